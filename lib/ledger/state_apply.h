/* Adding entries to a state. */
#ifndef LEDGER_STATE_APPLY_H
#define LEDGER_STATE_APPLY_H

#include "ledger/state.h"

/*
 * Adds an entry that was admitted, and takes its revocation or key. Indexes rise, but an excerpt
 * may skip some. After a lack of memory the state can only be freed.
 */
PKISN_CHECK bool pkisn_state_apply(pkisn_state *state, uint64_t index, pkisn_parsed_entry *item,
    pkisn_error *err);

/* The part of that which makes this the last entry. */
void pkisn_state_set_last(pkisn_state *state, uint64_t index, const pkisn_entry *entry);

void pkisn_state_free(pkisn_state *state);

#endif
