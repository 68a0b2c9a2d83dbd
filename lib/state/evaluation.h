/* Applying the rules to every CA of a log, and again to those that new entries bear on. */
#ifndef STATE_EVALUATION_H
#define STATE_EVALUATION_H

#include "state/state.h"

/* Brings pkisn_state_now() up to all that is applied. After a failure, only free the state. */
PKISN_CHECK bool pkisn_state_evaluate(pkisn_state *state, pkisn_error *err);

/* The results for the log as it stood at a time. Free *out even after a failure. */
PKISN_CHECK bool pkisn_evaluation_at(const pkisn_state *state, int64_t time, pkisn_evaluation **out,
    pkisn_error *err);

/* Takes NULL too. */
void pkisn_evaluation_free(pkisn_evaluation *e);

/*
 * Brings an evaluation up to later counts. Its "pass" is then in each status that was worked out
 * anew, and none of those lies before *first, which may be NULL. After a failure it can only be
 * freed.
 */
PKISN_CHECK bool pkisn_evaluation_advance(pkisn_evaluation *e, const pkisn_state_counts *to,
    pkisn_ca_no *first, pkisn_error *err);

/* For an evaluation that is part of a state. */
void pkisn_evaluation_free_contents(pkisn_evaluation *e);

#endif
