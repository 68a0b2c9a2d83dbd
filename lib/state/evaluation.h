/* Applying the rules to every CA of a log, and again to those that new entries bear on. */
#ifndef STATE_EVALUATION_H
#define STATE_EVALUATION_H

#include "state/state.h"

/*
 * Brings an evaluation up to later counts. Its "pass" is then in each status that was worked out
 * anew, and none of those lies before *first, which may be NULL. After a failure it can only be
 * freed.
 */
PKISN_CHECK bool pkisn_evaluation_advance(pkisn_evaluation *e, const pkisn_state *state,
    const pkisn_state_counts *to, size_t *first, pkisn_error *err);

/* The same for state->current, up to all that has been applied. */
PKISN_CHECK bool pkisn_state_evaluate(pkisn_state *state, pkisn_error *err);

void pkisn_evaluation_free(pkisn_evaluation *e);

#endif
