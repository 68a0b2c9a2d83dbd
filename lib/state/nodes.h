/* Adding certificates to a state's tables: nodes, and the CAs, keys and grants among them. */
#ifndef STATE_NODES_H
#define STATE_NODES_H

#include "state/tables.h"

PKISN_CHECK bool pkisn_nodes_add(pkisn_state *state, pkisn_entry_no entry,
    const pkisn_parsed_entry *item, pkisn_error *err);

/* Notes at each of a certificate's nodes that a revocation names it. */
PKISN_CHECK bool pkisn_nodes_mark_revoked(pkisn_state *state, const pkisn_hash *id,
    pkisn_error *err);

/*
 * These are for a snapshot, which puts all nodes into an empty state as if they were unrevoked
 * leaves. The first then makes one of them a CA's. The second follows when all are.
 */
PKISN_CHECK bool pkisn_nodes_make_ca(pkisn_state *state, pkisn_node_no node, pkisn_cert *cert,
    pkisn_error *err);
void pkisn_nodes_find_last_expiries(pkisn_state *state);

#endif
