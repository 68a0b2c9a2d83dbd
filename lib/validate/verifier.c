/* What a client trusts. */
#include <string.h>

#include <sodium.h>

#include "base/time.h"
#include "validate/verifier.h"

static void
renew_nonce(pkisn_verifier *verifier)
{
	randombytes_buf(verifier->nonce, sizeof(verifier->nonce));
}

bool
pkisn_verifier_make(const pkisn_log_key *log, pkisn_key *vendor, pkisn_verifier **out,
    pkisn_error *err)
{
	pkisn_verifier *verifier = sodium_init() < 0 ? NULL : OPENSSL_malloc(sizeof(*verifier));

	if (verifier == NULL) {
		pkisn_key_free(vendor);
		return pkisn_fail_memory(err);
	}
	*verifier = (pkisn_verifier){.references = 1,
	    .log = *log,
	    .vendor = vendor,
	    .max_age = PKISN_DAY,
	    .mutex = PTHREAD_MUTEX_INITIALIZER};
	pkisn_cache_init(&verifier->cache);
	renew_nonce(verifier);
	*out = verifier;
	return true;
}

bool
pkisn_verifier_new(const char *log_key, pkisn_span vendor_key, pkisn_verifier **out,
    pkisn_error *err)
{
	pkisn_log_key log;
	pkisn_key *vendor;

	return (pkisn_log_key_parse(pkisn_span_of(log_key), &log, err) ||
	           pkisn_fail_in(err, "the log's key")) &&
	    pkisn_key_parse(vendor_key.data, vendor_key.len, &vendor, err) &&
	    pkisn_verifier_make(&log, vendor, out, err);
}

bool
pkisn_verifier_add_root(pkisn_verifier *verifier, pkisn_span der, pkisn_error *err)
{
	return pkisn_cache_add(&verifier->cache, der, &verifier->roots, err);
}

bool
pkisn_verifier_load(const char *log_key, const char *vendor_key, const char *roots,
    pkisn_verifier **out, pkisn_error *err)
{
	pkisn_verifier *verifier;
	pkisn_log_key log;
	pkisn_key *vendor;

	if (!pkisn_log_key_load(log_key, &log, err) ||
	    !pkisn_load_public_key(NULL, vendor_key, &vendor, err) ||
	    !pkisn_verifier_make(&log, vendor, &verifier, err))
		return false;
	if (!pkisn_load_certs(NULL, roots, &verifier->roots, err)) {
		pkisn_verifier_free(verifier);
		return false;
	}
	for (size_t i = 0; i < verifier->roots.count; i++)
		pkisn_cache_keep(&verifier->cache, verifier->roots.at[i]);
	*out = verifier;
	return true;
}

void
pkisn_verifier_set_max_age(pkisn_verifier *verifier, uint32_t seconds)
{
	verifier->max_age = seconds;
	renew_nonce(verifier);
}

bool
pkisn_verifier_set_witness_policy(pkisn_verifier *verifier, pkisn_span text, pkisn_error *err)
{
	pkisn_witness_policy *policy;

	if (!pkisn_witness_policy_parse(text, &verifier->log, &policy, err))
		return false;
	pkisn_witness_policy_free(verifier->policy);
	verifier->policy = policy;
	renew_nonce(verifier);
	return true;
}

bool
pkisn_verifier_set_tcrl(pkisn_verifier *verifier, pkisn_span tcrl, pkisn_error *err)
{
	pkisn_tcrl_cas cas = {0};
	pkisn_buf copy = {0};
	pkisn_tcrl list;

	pkisn_put_span(&copy, tcrl);
	if (pkisn_buf_ok(&copy, err) && pkisn_tcrl_parse(pkisn_buf_span(&copy), &list, err) &&
	    (!list.delta ||
	        pkisn_fail(err, PKISN_INPUT,
	            "is a delta; pkisn-tcrl apply makes a whole TCRL of it")) &&
	    pkisn_tcrl_verify(&list, &verifier->log, verifier->vendor, err) &&
	    (list.header.time >= verifier->tcrl.header.time ||
	        pkisn_fail(err, PKISN_REFUSED, "the TCRL is older than the one at hand")) &&
	    pkisn_tcrl_cas_read(&list, &cas, err)) {
		pkisn_tcrl_cas_free(&verifier->tcrl_cas);
		verifier->tcrl_cas = cas;
		pkisn_buf_free(&verifier->tcrl_file);
		verifier->tcrl_file = copy;
		verifier->tcrl = list;
		renew_nonce(verifier);
		return true;
	}
	pkisn_tcrl_cas_free(&cas);
	pkisn_buf_free(&copy);
	return false;
}

void
pkisn_verifier_free(pkisn_verifier *verifier)
{
	if (verifier == NULL || atomic_fetch_sub(&verifier->references, 1) > 1)
		return;
	pkisn_tcrl_cas_free(&verifier->tcrl_cas);
	pkisn_buf_free(&verifier->tcrl_file);
	pkisn_cache_free(&verifier->cache);
	pkisn_certs_free(&verifier->roots);
	pkisn_witness_policy_free(verifier->policy);
	pkisn_key_free(verifier->vendor);
	OPENSSL_free(verifier);
}

static pkisn_checkpoint *
slot_for(pkisn_verifier *verifier, const pkisn_checkpoint *checkpoint)
{
	return &verifier->seen[checkpoint->tree.root.bytes[0] % PKISN_COUNT(verifier->seen)];
}

bool
pkisn_verifier_check_proof(pkisn_verifier *verifier, pkisn_proof *proof,
    const pkisn_commitment *commitment, pkisn_error *err)
{
	const pkisn_checkpoint *checkpoint = &proof->signed_root.checkpoint;
	bool seen;

	if (!pkisn_proof_follow(proof, commitment, err))
		return false;
	pthread_mutex_lock(&verifier->mutex);
	seen = memcmp(slot_for(verifier, checkpoint), checkpoint, sizeof(*checkpoint)) == 0;
	pthread_mutex_unlock(&verifier->mutex);
	if (seen)
		return true;
	if (!pkisn_proof_verify(proof, commitment, &verifier->log, err))
		return false;
	pthread_mutex_lock(&verifier->mutex);
	*slot_for(verifier, checkpoint) = *checkpoint;
	pthread_mutex_unlock(&verifier->mutex);
	return true;
}

bool
pkisn_check_fresh(const char *what, int64_t time, int64_t now, int64_t max_age, pkisn_error *err)
{
	if (time - PKISN_CLOCK_SKEW > now)
		return pkisn_fail(err, PKISN_REFUSED,
		    "%s is from the future, %s; is this machine's clock right?", what,
		    pkisn_time_format(time).text);
	return time + max_age >= now ||
	    pkisn_fail(err, PKISN_REFUSED, "%s is stale: it dates from %s, more than %s ago", what,
	        pkisn_time_format(time).text, pkisn_time_span(max_age).text);
}
