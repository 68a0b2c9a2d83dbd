/* A connection to PostgreSQL's primary, on which no statement waits for long or passes with a
 * warning. */
#ifndef STORE_POSTGRES_LINK_H
#define STORE_POSTGRES_LINK_H

#include <libpq-fe.h>

#include "base/buf.h"

#define PKISN_PG_PARAMETERS_MAX 8

/* Starts with the URI set. Must not be moved. */
typedef struct {
	pkisn_buf uri;
	PGconn *connection; /* or NULL until the next statement */
	unsigned failures;  /* each makes the next connection begin with another of the hosts */
	pkisn_error warning;
} pkisn_pg_link;

/* Refuses what libpq cannot read, and a password. No message repeats the text. */
PKISN_CHECK bool pkisn_pg_check_uri(const char *uri, pkisn_error *err);

/* Parameters and results are in binary. Starts as {0}, and must not be moved. */
typedef struct {
	const char *values[PKISN_PG_PARAMETERS_MAX];
	int lengths[PKISN_PG_PARAMETERS_MAX], formats[PKISN_PG_PARAMETERS_MAX];
	uint8_t numbers[PKISN_PG_PARAMETERS_MAX][8];
	int count;
} pkisn_pg_parameters;

void pkisn_pg_add_bytes(pkisn_pg_parameters *p, pkisn_span bytes);
void pkisn_pg_add_bigint(pkisn_pg_parameters *p, uint64_t value);

/*
 * Runs one statement as a transaction of its own, so a node that freezes holds no lock. After a
 * failure it may or may not have taken effect. *out is then NULL, and otherwise for PQclear().
 */
PKISN_CHECK bool pkisn_pg_run(pkisn_pg_link *link, const char *sql, const pkisn_pg_parameters *p,
    PGresult **out, pkisn_error *err);

/* Has the next statement go to another host. A stale primary answers without an error. */
void pkisn_pg_leave_host(pkisn_pg_link *link);

pkisn_span pkisn_pg_bytes(const PGresult *result, int row, int column);
uint64_t pkisn_pg_bigint(const PGresult *result, int row, int column);

void pkisn_pg_link_free(pkisn_pg_link *link);

#endif
