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
 * For a snapshot, once it has put all nodes into an empty state and indexed them. The first is for
 * each CA. Before the second, the other entries are applied as usual.
 */
PKISN_CHECK bool pkisn_state_complete_ca(pkisn_state *state, pkisn_entry_no entry,
    const pkisn_parsed_entry *item, pkisn_error *err);
void pkisn_state_complete(pkisn_state *state);

#endif
