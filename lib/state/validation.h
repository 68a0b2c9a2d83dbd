/* A monitor's verdict on a chain, from its own state. */
#ifndef STATE_VALIDATION_H
#define STATE_VALIDATION_H

#include "state/state.h"
#include "validate/algorithm1.h"

/*
 * Judges validation->path. Its CAs must be registered as the commitment says, and so must its leaf
 * unless the caller has confirmed that: a light monitor's state has no leaves.
 */
PKISN_CHECK bool pkisn_state_validate(const pkisn_state *state, pkisn_validation *validation,
    const pkisn_commitment *chain, bool leaf_confirmed, int64_t now, pkisn_error *err);

#endif
