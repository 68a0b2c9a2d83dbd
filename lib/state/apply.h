/* Adding entries to a state. */
#ifndef STATE_APPLY_H
#define STATE_APPLY_H

#include "state/state.h"

/*
 * Adds an entry that was admitted, and takes its revocation or key. Indexes rise, but an excerpt
 * may skip some. After a lack of memory the state can only be freed.
 */
PKISN_CHECK bool pkisn_state_apply(pkisn_state *state, uint64_t index, pkisn_parsed_entry *item,
    pkisn_error *err);

/* The part of that which makes this the last entry. */
void pkisn_state_set_last(pkisn_state *state, uint64_t index, const pkisn_entry *entry);

/*
 * For a snapshot, which puts all nodes into an empty state as if they were unrevoked leaves. These
 * follow in turn, the second for each CA. Before the third, the other entries are applied as usual.
 */
PKISN_CHECK bool pkisn_state_index_nodes(pkisn_state *state, pkisn_error *err);
PKISN_CHECK bool pkisn_state_complete_ca(pkisn_state *state, uint32_t index,
    const pkisn_parsed_entry *item, pkisn_error *err);
void pkisn_state_complete(pkisn_state *state);

#endif
