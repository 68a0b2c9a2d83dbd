/*
 * What someone asks a log to take, read and verified. All that is costly is done here, with no lock
 * held.
 */
#ifndef LOG_SUBMISSION_H
#define LOG_SUBMISSION_H

#include <pthread.h>

#include "api/spared_client.h"
#include "state/admission.h"
#include "x509/cache.h"

/* The caller sets the first two, and the rest starts as {0}. */
typedef struct {
	pkisn_commitment_kind kind;
	bool only_spared; /* the revocation comes only to vouch for parts of its list */

	pkisn_certs pool;
	pkisn_cert *target;
	pkisn_revocation *revocation;
	pkisn_buf spared; /* parts, each a vector with a length of two bytes */
	pkisn_spared_part parts[PKISN_SUBMISSION_PARTS_MAX];
	size_t part_count;
	pkisn_tcrl_header tcrl;
	const pkisn_key *tcrl_signer;
	pkisn_replacement replacement;
	pkisn_paths paths;   /* those that pass validation, best first */
	pkisn_error refusal; /* why there are none, or why the first was not admitted */

	/* Once it is placed. */
	pkisn_revocation_no logged;  /* of a revocation that the log has */
	pkisn_commitment commitment; /* unsigned */
	uint64_t needs;    /* how many entries must be on disk before the commitment may leave */
	bool broke_ledger; /* entering it failed halfway */
} pkisn_submission;

/*
 * Checks each signature once. The lock, unless it is NULL, guards the state, and is held for
 * reading only to look things up. The body must outlive the submission.
 */
PKISN_CHECK bool pkisn_submission_read(pkisn_submission *s, pkisn_span body, pkisn_cache *cache,
    const pkisn_state *state, pthread_rwlock_t *lock, pkisn_error *err);

void pkisn_submission_free(pkisn_submission *s);

#endif
