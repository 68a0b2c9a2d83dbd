/* The insides of a verifier. */
#ifndef VALIDATE_VERIFIER_H
#define VALIDATE_VERIFIER_H

#include <pkisn/verify.h>

#include "tcrl/cas.h"
#include "tree/witness_policy.h"
#include "validate/staple.h"
#include "x509/cache.h"

#define PKISN_CLOCK_SKEW 300

struct pkisn_verifier {
	atomic_uint references;
	pkisn_log_key log;
	pkisn_key *vendor; /* only our own programs go without, and then take the log's word */
	pkisn_certs roots;
	pkisn_witness_policy *policy; /* or NULL */
	int64_t max_age;
	uint8_t nonce[16]; /* changes with what is trusted */

	pkisn_buf tcrl_file;
	pkisn_tcrl tcrl;
	pkisn_tcrl_cas tcrl_cas;

	pkisn_cache cache;
	pthread_mutex_t mutex;
	pkisn_checkpoint seen[8]; /* verified */
};

/* Takes over the vendor's key, even on failure. */
PKISN_CHECK bool pkisn_verifier_make(const pkisn_log_key *log, pkisn_key *vendor,
    pkisn_verifier **out, pkisn_error *err);

/* pkisn_proof_verify(), skipping the signature of a root that was seen before. */
PKISN_CHECK bool pkisn_verifier_check_proof(pkisn_verifier *verifier, pkisn_proof *proof,
    const pkisn_commitment *commitment, pkisn_error *err);

/* That a signed root or TCRL of this time is neither too old nor ahead. */
PKISN_CHECK bool pkisn_check_fresh(const char *what, int64_t time, int64_t now, int64_t max_age,
    pkisn_error *err);

#endif
