/* The insides of a verifier, and of one validation. */
#ifndef VALIDATE_VERIFIER_H
#define VALIDATE_VERIFIER_H

#include <pkisn/verify.h>

#include "validate/staple.h"
#include "validate/tcrl.h"
#include "x509/cache.h"

#define PKISN_CLOCK_SKEW 300

typedef struct {
	pkisn_revocation *revocation;
	int64_t registered;
} pkisn_dated;

struct pkisn_verifier {
	atomic_uint references;
	pkisn_log_key log;
	pkisn_key *vendor; /* only our own programs go without, and then take the log's word */
	pkisn_certs roots;
	int64_t max_age;
	uint8_t nonce[16]; /* changes with what is trusted */

	pkisn_buf tcrl_file;
	pkisn_tcrl tcrl;
	pkisn_dated *ca_revocations; /* the TCRL's, by target */
	size_t ca_revocation_count;

	pkisn_cache cache;
	pthread_mutex_t mutex;
	pkisn_checkpoint seen[8]; /* verified */
};

/* Takes over the vendor's key, even on failure. */
PKISN_CHECK bool pkisn_verifier_make(const pkisn_log_key *log, pkisn_key *vendor,
    pkisn_verifier **out, pkisn_error *err);

/* pkisn_proof_verify(), skipping the signature of a root that was seen before. */
PKISN_CHECK bool pkisn_verifier_check_proof(pkisn_verifier *verifier, pkisn_proof *proof,
    const pkisn_receipt *receipt, pkisn_error *err);

/* That a signed root or TCRL of this time is neither too old nor ahead. */
PKISN_CHECK bool pkisn_check_fresh(const char *what, int64_t time, int64_t now, int64_t max_age,
    pkisn_error *err);

/* A revocation that a proof or a TCRL brought. */
typedef struct {
	pkisn_revocation *revocation; /* NULL if it is malformed */
	size_t level;
	int64_t registered;
	bool pending;
	char *rejected; /* why the client does not accept it, or NULL */
} pkisn_exhibit;

/* All that a validation found, for those who want to explain it. Starts as {0}. */
typedef struct {
	pkisn_verdict verdict;
	pkisn_certs pool;
	pkisn_path path;
	pkisn_staple staple;
	bool proven; /* staple.proof.head is verified */
	bool by_tcrl, judged;
	int64_t as_of; /* the time of the signed root or the TCRL that decided */
	pkisn_history history;
	pkisn_exhibit *exhibits;
	size_t exhibit_count;
} pkisn_trial;

/* pkisn_verify(), where the name may be NULL to leave that check out. Free the trial afterwards. */
PKISN_CHECK bool pkisn_trial_run(pkisn_trial *trial, pkisn_verifier *verifier,
    const pkisn_span *chain, size_t count, pkisn_span staple, const char *name, int64_t now,
    pkisn_error *err);

/* The same, once trial->pool holds the chain. */
PKISN_CHECK bool pkisn_trial_hold(pkisn_trial *trial, pkisn_verifier *verifier, pkisn_span staple,
    const char *name, int64_t now, pkisn_error *err);

/* The last steps alone, once trial->path is set: begin, hear each revocation, judge. */
void pkisn_trial_begin(pkisn_trial *trial, const pkisn_receipt *chain);
PKISN_CHECK bool pkisn_trial_hear(pkisn_trial *trial, const pkisn_key *vendor,
    const pkisn_listed *listed, bool pending, pkisn_error *err);
PKISN_CHECK bool pkisn_trial_judge(pkisn_trial *trial, int64_t now, pkisn_error *err);

void pkisn_trial_free(pkisn_trial *trial);

#endif
