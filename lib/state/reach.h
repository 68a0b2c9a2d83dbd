/*
 * Which of a log's revocations reach a certificate on one path, and whether each counts there.
 * revocation/rules.h then says what they do. The work for one certificate does not grow with what
 * others have logged, since only the keys on its own path are looked up.
 */
#ifndef STATE_REACH_H
#define STATE_REACH_H

#include "state/reached.h"
#include "state/tables.h"

/* The revocation "wanted", if there is one, is listed if it reaches, though it may not matter. */
void pkisn_reach_node(const pkisn_evaluation *as_of, pkisn_node_no node, pkisn_revocation_no wanted,
    pkisn_reached *out);

/* For a leaf that need not be registered under this parent. */
void pkisn_reach_leaf(const pkisn_evaluation *as_of, pkisn_node_no parent, const pkisn_hash *id,
    int64_t not_after, pkisn_reached *out);

/* For a key below the issuers of its home, whatever path that was logged on. */
void pkisn_reach_home(const pkisn_evaluation *as_of, pkisn_key_no key, pkisn_reached *out);

/* False if no revocation can reach the node. */
bool pkisn_may_be_reached(const pkisn_state *state, pkisn_node_no node);

#endif
