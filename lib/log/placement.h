/*
 * Giving a submission its place in the log: finding it there, or entering it. The caller holds the
 * writer's lock.
 */
#ifndef LOG_PLACEMENT_H
#define LOG_PLACEMENT_H

#include "ledger/ledger.h"
#include "log/submission.h"

/* Whether it is in the log already. If so, it is placed. */
PKISN_CHECK bool pkisn_submission_find(pkisn_submission *s, const pkisn_state *state);

/*
 * Admits it and enters it. A new CA certificate can change what is admitted below it, so each is
 * entered in its turn, and stays even if what follows is refused.
 */
PKISN_CHECK bool pkisn_submission_enter(pkisn_submission *s, pkisn_ledger *ledger, int64_t time,
    pkisn_error *err);

/* Fails for a revocation that is placed, but does nothing to the chain that came with it. */
PKISN_CHECK bool pkisn_submission_check_effect(const pkisn_submission *s, const pkisn_state *state,
    pkisn_error *err);

#endif
