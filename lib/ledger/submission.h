/* What someone asks a log to take, and how it becomes entries and a commitment. */
#ifndef LEDGER_SUBMISSION_H
#define LEDGER_SUBMISSION_H

#include "ledger/ledger.h"
#include "x509/cache.h"

/* The caller sets the kind, and the rest starts as {0}. */
typedef struct {
	pkisn_commitment_kind kind;
	pkisn_certs pool;
	pkisn_cert *target;
	pkisn_revocation *revocation;
	pkisn_tcrl_header tcrl;
	pkisn_paths paths;   /* those that pass validation */
	pkisn_error refusal; /* why there are none, or why the first was not admitted */

	/* Once it is placed. */
	pkisn_path path;
	uint32_t logged;             /* a revocation's place in the state */
	pkisn_commitment commitment; /* unsigned */
	uint64_t needs; /* how many entries must be on disk before the commitment may leave */
} pkisn_submission;

/* The costly part, which needs no lock on the state. The body must outlive the submission. */
PKISN_CHECK bool pkisn_submission_read(pkisn_submission *s, pkisn_span body, pkisn_cache *cache,
    const pkisn_state *state, pkisn_error *err);

/* Whether it is in the log already. If so, it is placed. */
PKISN_CHECK bool pkisn_submission_find(pkisn_submission *s, const pkisn_state *state);

/* Changes nothing. If it succeeds, the very next thing must be to enter it. */
PKISN_CHECK bool pkisn_submission_admit(pkisn_submission *s, const pkisn_state *state, int64_t time,
    pkisn_error *err);
PKISN_CHECK bool pkisn_submission_enter(pkisn_submission *s, pkisn_ledger *ledger, int64_t time,
    pkisn_error *err);

/* Fails for a revocation that is placed, but does nothing to the chain that came with it. */
PKISN_CHECK bool pkisn_submission_check_effect(const pkisn_submission *s, const pkisn_state *state,
    pkisn_error *err);

void pkisn_submission_free(pkisn_submission *s);

#endif
