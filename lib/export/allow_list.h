/* The forms that list every valid leaf, for programs that cannot load the module. */
#ifndef EXPORT_ALLOW_LIST_H
#define EXPORT_ALLOW_LIST_H

#include "export/module_list_build.h"
#include "ledger/ledger.h"

typedef struct {
	const char *name;
	const char *needs; /* what else must be configured: whole lines, with their indentation */
	const char *opening, *closing;
	void (*put_leaf)(pkisn_buf *out, pkisn_span der);
	bool makes_anchors; /* the program trusts each leaf as it would a root */
} pkisn_allow_format;

typedef struct {
	size_t listed, left_out;
} pkisn_allow_counts;

/* NULL if there is none. */
const pkisn_allow_format *pkisn_allow_format_named(const char *name);

extern const char pkisn_allow_list_covers[];

/* Appends the file, with the leaves that the module's list lets pass, and counts those. */
PKISN_CHECK bool pkisn_allow_list_build(const pkisn_allow_format *format, pkisn_ledger *ledger,
    const pkisn_list_scope *scope, pkisn_span module_list, pkisn_buf *out,
    pkisn_allow_counts *counts, pkisn_error *err);

#endif
