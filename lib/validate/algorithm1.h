/* The paper's Algorithm 1: one validation of a chain, and all that it found. */
#ifndef VALIDATE_ALGORITHM1_H
#define VALIDATE_ALGORITHM1_H

#include "validate/listed_check.h"
#include "validate/verifier.h"

/* All that a validation found, for those who want to explain it. Starts as {0}, and must not be
 * moved. */
typedef struct {
	bool for_client; /* set by the caller, who then gives no name */
	pkisn_verdict verdict;
	pkisn_certs pool;
	pkisn_path path;
	pkisn_staple staple;
	bool proven; /* staple.proof.signed_root is verified */
	bool judged;
	int64_t as_of;          /* the time of the signed root or the TCRL that decided */
	const pkisn_tcrl *tcrl; /* if that decided */
	pkisn_listed_checker checker;
	pkisn_history history;
	pkisn_checked_revocation *revocations;
	size_t revocation_count;
} pkisn_validation;

/* pkisn_verify(), where the name may be NULL to leave that check out. Free the validation
 * afterwards. */
PKISN_CHECK bool pkisn_validation_run_der(pkisn_validation *validation, pkisn_verifier *verifier,
    const pkisn_span *chain, size_t count, pkisn_span staple, const char *name, int64_t now,
    pkisn_error *err);

/* The same, once validation->pool holds the chain. */
PKISN_CHECK bool pkisn_validation_run(pkisn_validation *validation, pkisn_verifier *verifier,
    pkisn_span staple, const char *name, int64_t now, pkisn_error *err);

/* The last steps alone, once the path is set: begin, add each revocation, judge. */
void pkisn_validation_begin(pkisn_validation *validation, const pkisn_commitment *chain,
    const pkisn_key *vendor, pkisn_span vendor_replacements);
PKISN_CHECK bool pkisn_validation_add_revocation(pkisn_validation *validation,
    const pkisn_listed_revocation *listed, bool pending, pkisn_error *err);
PKISN_CHECK bool pkisn_validation_judge(pkisn_validation *validation, int64_t now,
    pkisn_error *err);

void pkisn_validation_free(pkisn_validation *validation);

#endif
