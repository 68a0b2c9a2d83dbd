/* Algorithm 1: pre-validation, proofs, legitimacy periods. */
#include "validate/algorithm1.h"
#include "base/time.h"
#include "tree/spared.h"

const char *
pkisn_reason_code(pkisn_reason reason)
{
	static const char *const codes[] = {"undecided", "valid", "bad_chain", "no_staple",
	    "bad_staple", "stale", "not_logged", "revoked", "issuer_distrusted", "expired",
	    "not_yet_valid", "no_quorum"};

	return (size_t)reason < PKISN_COUNT(codes) ? codes[reason] : codes[0];
}

/* Gives the failure in err its reason. */
static bool
fail_with(pkisn_validation *validation, pkisn_reason reason, pkisn_error *err)
{
	validation->verdict =
	    (pkisn_verdict){.reason = err->status == PKISN_SYSTEM ? PKISN_UNDECIDED : reason};
	err->status = err->status == PKISN_SYSTEM ? PKISN_SYSTEM : PKISN_REFUSED;
	return false;
}

#define reject(reason, ...) \
	(pkisn_error_set(err, PKISN_REFUSED, __VA_ARGS__), fail_with(validation, reason, err))

/* Of several paths, the one to validate is the one that the log committed to. */
static bool
prevalidate(pkisn_validation *validation, const pkisn_verifier *verifier, pkisn_span staple,
    const char *name, pkisn_error *err)
{
	pkisn_error unreadable;
	bool parsed = pkisn_staple_parse(staple, &validation->staple, &unreadable), bound = false;
	pkisn_paths paths;

	if (!pkisn_paths_find(validation->pool.at[0], &validation->pool, &verifier->roots, &paths,
	        err))
		return fail_with(validation, PKISN_BAD_CHAIN, err);
	validation->path = paths.at[0];
	for (size_t i = 0; parsed && !bound && i < paths.count; i++)
		if ((bound = pkisn_staple_bind(&validation->staple, &paths.at[i], &verifier->log)))
			validation->path = paths.at[i];
	/* A trust anchor is a name and a key. The log may have another certificate of it. */
	for (size_t i = 0; parsed && !bound && i < paths.count; i++)
		if ((bound = pkisn_staple_bind_below_root(&validation->staple, &paths.at[i],
		         &verifier->log)))
			validation->path = paths.at[i];
	if (validation->for_client ? !pkisn_path_check_client(&validation->path, err)
	                           : !pkisn_path_check(&validation->path, name, err))
		return fail_with(validation, PKISN_BAD_CHAIN, err);
	if (staple.len == 0)
		return verifier->tcrl_file.len > 0
		    ? reject(PKISN_NO_STAPLE,
		          "there is no staple, and even a TCRL needs the chain's commitment")
		    : reject(PKISN_NO_STAPLE, "there is no staple and no TCRL");
	if (!parsed)
		return reject(PKISN_BAD_STAPLE, "%s", unreadable.message);
	return bound ||
	    reject(PKISN_BAD_STAPLE,
	        "the staple has no commitment by %s to this chain: it was altered, or is for "
	        "another chain, root or log",
	        verifier->log.name);
}

/* A commitment has only the log's word for its times, so a TCRL is no substitute for the proof. */
static bool
check_quorum(pkisn_validation *validation, const pkisn_verifier *verifier, pkisn_error *err)
{
	const pkisn_staple *staple = &validation->staple;

	if (verifier->policy == NULL || verifier->policy->quorum == NULL)
		return true;
	if (!validation->proven)
		return reject(PKISN_NO_QUORUM,
		    "the staple has only the chain's commitment, which no witness has seen");
	return pkisn_witness_policy_check(verifier->policy,
	           &(pkisn_log_tree){&verifier->log, staple->proof.signed_root.checkpoint.tree},
	           staple->cosignatures, NULL, err) ||
	    fail_with(validation, PKISN_NO_QUORUM, err);
}

/* Where there is both a proof and a TCRL, the later one speaks. */
static bool
check_proofs(pkisn_validation *validation, pkisn_verifier *verifier, int64_t now, pkisn_error *err)
{
	pkisn_staple *staple = &validation->staple;
	const pkisn_update *update = &staple->proof.signed_root.update;

	if (staple->has_proof &&
	    !pkisn_verifier_check_proof(verifier, &staple->proof, &staple->commitment, err))
		return fail_with(validation, PKISN_BAD_STAPLE, err);
	validation->proven = staple->has_proof;
	if (verifier->tcrl_file.len > 0 &&
	    (!validation->proven || verifier->tcrl.header.time > update->time))
		validation->tcrl = &verifier->tcrl;
	if (!validation->proven && validation->tcrl == NULL)
		return reject(PKISN_NO_STAPLE,
		    "the staple has only the chain's commitment, and there is no TCRL");
	validation->as_of = validation->tcrl != NULL ? verifier->tcrl.header.time : update->time;
	if (!pkisn_check_fresh(validation->tcrl != NULL ? "the TCRL" : "the staple's signed root",
	        validation->as_of, now, verifier->max_age, err))
		return fail_with(validation, PKISN_STALE, err);
	return !validation->proven || pkisn_proof_present(&staple->proof) ||
	    reject(PKISN_NOT_LOGGED, "the staple proves that the chain is not in the log");
}

static bool
is_spared(const void *arg, const pkisn_spared *list, const pkisn_hash *id, int64_t registered)
{
	const pkisn_validation *validation = arg;

	return (validation->tcrl != NULL &&
	           pkisn_tcrl_spares(validation->tcrl, list, id, registered)) ||
	    pkisn_spared_branches_show(validation->staple.proof.spared_branches, list, id);
}

void
pkisn_validation_begin(pkisn_validation *validation, const pkisn_commitment *chain,
    const pkisn_key *vendor, pkisn_span vendor_replacements)
{
	pkisn_history *history = &validation->history;

	validation->checker.path = &validation->path;
	validation->checker.chain = chain;
	validation->checker.vendor = vendor;
	validation->checker.vendor_replacements = vendor_replacements;
	history->spared = (pkisn_spared_source){is_spared, validation};
	for (size_t i = 0; i < validation->path.count; i++)
		pkisn_history_add_cert(history, validation->path.at[i], chain->path[i].time);
	/* The dates of the client's own certificate say nothing of the one in the log, which
	 * admission checked. */
	if (!pkisn_hash_equal(&chain->path[0].id, &validation->path.at[0]->id)) {
		history->periods[0].not_before = 0;
		history->periods[0].not_after = PKISN_TIME_MAX;
	}
}

bool
pkisn_validation_add_revocation(pkisn_validation *validation, const pkisn_listed_revocation *listed,
    bool pending, pkisn_error *err)
{
	pkisn_checked_revocation *checked;

	if (!pkisn_make_room(validation->revocations, validation->revocation_count, err))
		return false;
	checked = &validation->revocations[validation->revocation_count++];
	if (!pkisn_listed_check(&validation->checker, listed, checked, err))
		return false;
	checked->pending = pending;
	return checked->rejected != NULL ||
	    pkisn_history_add_revocation(&validation->history, listed->level,
	        &(pkisn_path_revocation){.message = checked->revocation,
	            .registered = listed->registered,
	            .counts = listed->status == PKISN_LISTED_COUNTS},
	        listed->status == PKISN_LISTED_BY_PATH) ||
	    reject(PKISN_BAD_STAPLE, "there are more revocations than a log may take");
}

/*
 * If a signature fails, the chain is invalid. It may be a true revocation, and a log that wants a
 * chain refused can withhold its proof anyway.
 */
static bool
check_none_rejected(pkisn_validation *validation, pkisn_error *err)
{
	const pkisn_checked_revocation *first = NULL;
	uint32_t count = 0;

	for (size_t i = 0; i < validation->revocation_count; i++)
		if (validation->revocations[i].rejected != NULL && count++ == 0)
			first = &validation->revocations[i];
	validation->verdict.ignored = count;
	if (first == NULL)
		return true;
	if (validation->verdict.reason != PKISN_VALID)
		return false; /* it is refused already, and that reason says more */
	validation->verdict = (pkisn_verdict){.reason = PKISN_BAD_STAPLE, .ignored = count};
	return pkisn_fail(err, PKISN_REFUSED,
	    "the log lists a %srevocation of %s that does not verify: %s",
	    first->pending ? "pending " : "",
	    pkisn_cert_site(validation->path.at[first->level]).text, first->rejected);
}

bool
pkisn_validation_judge(pkisn_validation *validation, int64_t now, pkisn_error *err)
{
	static const pkisn_reason reasons[] = {
	    [PKISN_STANDING_VALID] = PKISN_VALID,
	    [PKISN_STANDING_REVOKED] = PKISN_REVOKED,
	    [PKISN_STANDING_ILLEGITIMATE] = PKISN_ISSUER_DISTRUSTED,
	    [PKISN_STANDING_EXPIRED] = PKISN_EXPIRED,
	    [PKISN_STANDING_PREMATURE] = PKISN_NOT_YET_VALID,
	};
	pkisn_judgement judgement = pkisn_history_judge(&validation->history, now);

	validation->judged = true;
	validation->verdict =
	    (pkisn_verdict){.reason = reasons[judgement.standing], .reissue = judgement.reissue};
	if (judgement.standing != PKISN_STANDING_VALID)
		pkisn_history_explain(&validation->history, judgement, err);
	return check_none_rejected(validation, err) && judgement.standing == PKISN_STANDING_VALID;
}

static bool
add_from_proof(pkisn_validation *validation, pkisn_error *err)
{
	for (size_t level = 0; level < validation->path.count; level++) {
		pkisn_reader list = {.rest = validation->staple.proof.levels[level].revocations};

		for (pkisn_listed_revocation listed; pkisn_next_listed(&list, false, &listed);) {
			listed.level = level;
			if (!pkisn_validation_add_revocation(validation, &listed, false, err))
				return false;
		}
	}
	return true;
}

/* Those that the deciding root or TCRL is late enough to know about are no longer news. */
static bool
add_pending(pkisn_validation *validation, const pkisn_verifier *verifier, pkisn_error *err)
{
	pkisn_reader list = {.rest = validation->staple.proof.pending};

	for (pkisn_listed_revocation listed; pkisn_next_listed(&list, true, &listed);) {
		pkisn_commitment commitment =
		    pkisn_pending_commitment(validation->staple.commitment.path, &listed);

		if (!pkisn_commitment_verify(&commitment, &verifier->log, err))
			return fail_with(validation, PKISN_BAD_STAPLE, err);
		if ((validation->tcrl == NULL || listed.registered > validation->as_of) &&
		    !pkisn_validation_add_revocation(validation, &listed, true, err))
			return false;
	}
	return true;
}

static bool
add_listed(void *validation, const pkisn_listed_revocation *listed, pkisn_error *err)
{
	return pkisn_validation_add_revocation(validation, listed, false, err);
}

static bool
add_from_tcrl(pkisn_validation *validation, const pkisn_verifier *verifier, pkisn_error *err)
{
	for (size_t level = 0; level < validation->path.count && validation->path.at[level]->ca;
	     level++)
		if (!pkisn_tcrl_cas_visit(&verifier->tcrl, &verifier->tcrl_cas, &validation->path,
		        &validation->staple.commitment, level, add_listed, validation, err))
			return fail_with(validation, PKISN_BAD_STAPLE, err);
	return true;
}

static bool
judge_with_tcrl(pkisn_validation *validation, const pkisn_verifier *verifier, int64_t now,
    pkisn_error *err)
{
	const pkisn_cert *leaf = validation->path.at[validation->path.count - 1];

	if (!add_from_tcrl(validation, verifier, err) ||
	    !pkisn_validation_judge(validation, now, err))
		return false;
	if (pkisn_tcrl_lists(&verifier->tcrl, &validation->path, &validation->staple.commitment))
		return reject(PKISN_REVOKED, "%s is revoked: it is on the TCRL",
		    pkisn_cert_site(leaf).text);
	/* A list drops what has expired, and our clock may be a little behind it. */
	return leaf->not_after >= validation->as_of ||
	    reject(PKISN_EXPIRED, "%s had expired when the TCRL was made",
	        pkisn_cert_site(leaf).text);
}

/* The proof and the TCRL each have those up to their own time. */
static pkisn_span
latest_replacements(const pkisn_validation *validation)
{
	pkisn_span in_proof = validation->staple.proof.vendor_replacements;

	return validation->tcrl != NULL && validation->tcrl->vendor_replacements.len > in_proof.len
	    ? validation->tcrl->vendor_replacements
	    : in_proof;
}

bool
pkisn_validation_run(pkisn_validation *validation, pkisn_verifier *verifier, pkisn_span staple,
    const char *name, int64_t now, pkisn_error *err)
{
	int64_t last;

	if (!prevalidate(validation, verifier, staple, name, err) ||
	    !check_proofs(validation, verifier, now, err) ||
	    !check_quorum(validation, verifier, err))
		return false;
	pkisn_validation_begin(validation, &validation->staple.commitment, verifier->vendor,
	    latest_replacements(validation));
	if (validation->tcrl != NULL
	        ? !judge_with_tcrl(validation, verifier, now, err)
	        : !add_from_proof(validation, err) || !pkisn_validation_judge(validation, now, err))
		return false;
	/* Only a chain that is valid without them is judged again, so they can only do harm. */
	validation->verdict.reason = PKISN_UNDECIDED;
	if (!add_pending(validation, verifier, err) ||
	    !pkisn_validation_judge(validation, now, err))
		return false;
	last = validation->history.periods[validation->history.count - 1].end - 1;
	validation->verdict.until = last < validation->as_of + verifier->max_age
	    ? last
	    : validation->as_of + verifier->max_age;
	return true;
}

bool
pkisn_validation_run_der(pkisn_validation *validation, pkisn_verifier *verifier,
    const pkisn_span *chain, size_t count, pkisn_span staple, const char *name, int64_t now,
    pkisn_error *err)
{
	if (count == 0 || count > PKISN_CHAIN_MAX)
		return reject(PKISN_BAD_CHAIN, "a chain has 1 to %d certificates, not %zu",
		    PKISN_CHAIN_MAX, count);
	for (size_t i = 0; i < count; i++)
		if (!pkisn_cache_add(&verifier->cache, chain[i], &validation->pool, err))
			return fail_with(validation, PKISN_BAD_CHAIN, err);
	return pkisn_validation_run(validation, verifier, staple, name, now, err);
}

void
pkisn_validation_free(pkisn_validation *validation)
{
	for (size_t i = 0; i < validation->revocation_count; i++)
		pkisn_checked_revocation_free(&validation->revocations[i]);
	OPENSSL_free(validation->revocations);
	pkisn_vendor_keys_free(&validation->checker.vendors);
	pkisn_certs_free(&validation->pool);
}

static bool
verify(pkisn_verifier *verifier, const pkisn_span *chain, size_t count, pkisn_span staple,
    const char *name, bool for_client, int64_t now, pkisn_verdict *verdict, pkisn_error *err)
{
	pkisn_validation validation = {.for_client = for_client};
	bool valid =
	    pkisn_validation_run_der(&validation, verifier, chain, count, staple, name, now, err);

	*verdict = validation.verdict;
	pkisn_validation_free(&validation);
	return valid;
}

bool
pkisn_verify(pkisn_verifier *verifier, const pkisn_span *chain, size_t count, pkisn_span staple,
    const char *name, int64_t now, pkisn_verdict *verdict, pkisn_error *err)
{
	return verify(verifier, chain, count, staple, name != NULL ? name : "", false, now, verdict,
	    err);
}

bool
pkisn_verify_client(pkisn_verifier *verifier, const pkisn_span *chain, size_t count,
    pkisn_span staple, int64_t now, pkisn_verdict *verdict, pkisn_error *err)
{
	return verify(verifier, chain, count, staple, NULL, true, now, verdict, err);
}

bool
pkisn_verify_chain(pkisn_verifier *verifier, const pkisn_span *chain, size_t count,
    pkisn_span staple, int64_t now, pkisn_verdict *verdict, pkisn_error *err)
{
	return verify(verifier, chain, count, staple, NULL, false, now, verdict, err);
}
