/* Keeping a state's RevTree up to date. */
#ifndef STATE_REVTREE_H
#define STATE_REVTREE_H

#include "state/state.h"

/* An empty forest whose trie leaves are this state's nodes. */
pkisn_forest pkisn_revtree_forest(pkisn_state *state);

/* Brings the RevTree up to the last update, and gives its root. */
PKISN_CHECK bool pkisn_state_hash(pkisn_state *state, pkisn_hash *out, pkisn_error *err);

/*
 * Gives the same root, but leaves the RevTree as it is, so that proofs stay under the root before.
 * The work is kept for pkisn_state_hash(). After a failure of either, the state can only be freed.
 */
PKISN_CHECK bool pkisn_state_preview(pkisn_state *state, pkisn_hash *out, pkisn_error *err);

/*
 * The update that closes the entries so far, but for its RevTree's root, which those two now give.
 * It must be the next thing applied.
 */
pkisn_update pkisn_state_close(pkisn_state *state, int64_t time);

/* The trie of a node's children, or for no node that of the roots. */
pkisn_trie pkisn_state_children(const pkisn_state *state, pkisn_node_no node);

#endif
