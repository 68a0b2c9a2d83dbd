/* The things that an officer must look at or act on, as every form of the report lists them. */
#ifndef PKISN_IMPACT_ROWS_H
#define PKISN_IMPACT_ROWS_H

#include <jansson.h>

#include "impact/impact.h"

typedef enum {
	ROW_DOUBT,
	ROW_UNKNOWN,
	ROW_REISSUE,
	ROW_UNDONE,
	ROW_PARTLY,
	ROW_NEVER_LOGGED,
	ROW_KINDS
} row_kind;

/* Of a certificate or, for a revocation, of its target. A text may be empty, and a time 0. */
typedef struct {
	row_kind kind;
	const char *what; /* "certificate", "ca_certificate" or "revocation" */
	const char
	    *known; /* to the CA: "yes", "by_serial", "no", "no_records", or a doubt's name */
	int64_t registered, not_after;
	const char *site, *subject, *serial, *id;
} row;

typedef void row_visitor(void *arg, const row *r);

const char *row_kind_name(row_kind kind);
size_t rows_count(const pkisn_impact *impact, row_kind kind);

/* Visits the first rows of a kind, in the order of the log. */
PKISN_CHECK bool rows_visit(const pkisn_impact *impact, row_kind kind, size_t limit,
    row_visitor *visit, void *arg, pkisn_error *err);

/* csv.c: appends all the rows. */
PKISN_CHECK bool put_csv(pkisn_buf *out, const pkisn_impact *impact, pkisn_error *err);

/* html.c: appends one page that needs nothing else. The facts are those of the JSON report. */
PKISN_CHECK bool put_html(pkisn_buf *out, const pkisn_impact *impact, bool has_time,
    const json_t *facts, pkisn_error *err);

/* chart.c: appends an SVG of the leaves that were registered between two times. */
void put_chart(pkisn_buf *out, const pkisn_impact *impact, int64_t start, int64_t end,
    bool has_time);

#endif
