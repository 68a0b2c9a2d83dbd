/* Making the module's list from a log's state. It is pure. */
#ifndef EXPORT_MODULE_LIST_BUILD_H
#define EXPORT_MODULE_LIST_BUILD_H

#include "list/verdict.h"
#include "state/state.h"

typedef struct {
	int64_t as_of, expires;
	const pkisn_certs *roots; /* only paths from their keys are listed; NULL for all */
} pkisn_list_scope;

typedef struct {
	size_t keys, limited_keys, survivors, spared, revocations;
} pkisn_list_counts;

/* Fills an empty buffer. */
PKISN_CHECK bool pkisn_module_list_build(const pkisn_state *state, const pkisn_list_scope *scope,
    pkisn_buf *out, pkisn_list_counts *counts, pkisn_error *err);

bool pkisn_list_scope_has(const pkisn_list_scope *scope, const pkisn_state *state,
    pkisn_node_no node);

/* A logged path, as the list is asked about it. */
void pkisn_state_chain_summary(const pkisn_state *state, pkisn_node_no node,
    pkisn_chain_summary *out);

#endif
