/* Algorithm 1: pre-validation, proofs, legitimacy periods. */
#include "validate/algorithm1.h"

const char *
pkisn_reason_code(pkisn_reason reason)
{
	static const char *const codes[] = {"undecided", "valid", "bad_chain", "no_staple",
	    "bad_staple", "stale", "not_logged", "revoked", "issuer_distrusted", "expired",
	    "not_yet_valid"};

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
	if (!pkisn_path_check(&validation->path, name, err))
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
	validation->by_tcrl = verifier->tcrl_file.len > 0 &&
	    (!validation->proven || verifier->tcrl.header.time > update->time);
	if (!validation->proven && !validation->by_tcrl)
		return reject(PKISN_NO_STAPLE,
		    "the staple has only the chain's commitment, and there is no TCRL");
	validation->as_of = validation->by_tcrl ? verifier->tcrl.header.time : update->time;
	if (!pkisn_check_fresh(validation->by_tcrl ? "the TCRL" : "the staple's signed root",
	        validation->as_of, now, verifier->max_age, err))
		return fail_with(validation, PKISN_STALE, err);
	return !validation->proven || pkisn_proof_present(&staple->proof) ||
	    reject(PKISN_NOT_LOGGED, "the staple proves that the chain is not in the log");
}

void
pkisn_validation_begin(pkisn_validation *validation, const pkisn_commitment *chain)
{
	for (size_t i = 0; i < validation->path.count; i++)
		pkisn_history_add_cert(&validation->history, validation->path.at[i],
		    chain->path[i].time);
}

static bool
verifies(const pkisn_validation *validation, const pkisn_key *vendor,
    const pkisn_listed_revocation *listed, pkisn_revocation **out, pkisn_error *why)
{
	return pkisn_revocation_parse(listed->der.data, listed->der.len, out, why) &&
	    ((vendor == NULL && (*out)->claim.authority == PKISN_BY_VENDOR) ||
	        pkisn_revocation_verify_at(*out, &validation->path, listed->level, vendor, why));
}

/* What the client cannot verify is ignored: a log has no power to revoke. */
bool
pkisn_validation_add_revocation(pkisn_validation *validation, const pkisn_key *vendor,
    const pkisn_listed_revocation *listed, bool pending, pkisn_error *err)
{
	pkisn_checked_revocation *checked;
	pkisn_error why;

	if (!pkisn_make_room(validation->revocations, validation->revocation_count, err))
		return false;
	checked = &validation->revocations[validation->revocation_count++];
	*checked = (pkisn_checked_revocation){
	    .level = listed->level, .registered = listed->registered, .pending = pending};
	if (verifies(validation, vendor, listed, &checked->revocation, &why))
		return pkisn_history_add_revocation(&validation->history, listed->level,
		           checked->revocation, listed->registered) ||
		    reject(PKISN_BAD_STAPLE, "there are more revocations than a log may take");
	/* OpenSSL does not tell a bad signature from a lack of memory, so ask twice. */
	pkisn_revocation_free(checked->revocation);
	checked->revocation = NULL;
	if (why.status == PKISN_SYSTEM ||
	    verifies(validation, vendor, listed, &checked->revocation, &why))
		return pkisn_fail_memory(err);
	return (checked->rejected = OPENSSL_strdup(why.message)) != NULL || pkisn_fail_memory(err);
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
	for (size_t i = 0; i < validation->revocation_count; i++)
		validation->verdict.ignored += validation->revocations[i].rejected != NULL;
	if (judgement.standing != PKISN_STANDING_VALID)
		pkisn_history_explain(&validation->history, judgement, err);
	return judgement.standing == PKISN_STANDING_VALID;
}

static bool
add_from_proof(pkisn_validation *validation, const pkisn_verifier *verifier, pkisn_error *err)
{
	for (size_t level = 0; level < validation->path.count; level++) {
		pkisn_reader list = {.rest = validation->staple.proof.levels[level].revocations};

		for (pkisn_listed_revocation listed; pkisn_next_listed(&list, false, &listed);) {
			listed.level = level;
			if (!pkisn_validation_add_revocation(validation, verifier->vendor, &listed,
			        false, err))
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
		if (validation->by_tcrl && listed.registered <= validation->as_of)
			continue;
		if (!pkisn_validation_add_revocation(validation, verifier->vendor, &listed, true,
		        err))
			return false;
		/* A commitment does not cover the signature, so this may be damage on the way. */
		if (validation->revocations[validation->revocation_count - 1].rejected != NULL)
			return reject(PKISN_BAD_STAPLE,
			    "the staple has a pending revocation that does not verify");
	}
	return true;
}

static const pkisn_tcrl_revocation *
first_for(const pkisn_verifier *verifier, const pkisn_hash *target)
{
	const pkisn_tcrl_revocation *low = verifier->ca_revocations;

	for (size_t count = verifier->ca_revocation_count; count > 0;) {
		bool before =
		    pkisn_hash_compare(&low[count / 2].revocation->claim.target, target) < 0;

		low += before ? count / 2 + 1 : 0;
		count = before ? count - count / 2 - 1 : count / 2;
	}
	return low;
}

static bool
add_from_tcrl(pkisn_validation *validation, const pkisn_verifier *verifier, pkisn_error *err)
{
	for (size_t level = 0; level < validation->path.count && verifier->ca_revocation_count > 0;
	     level++) {
		const pkisn_tcrl_revocation *end =
		    verifier->ca_revocations + verifier->ca_revocation_count;
		const pkisn_hash *id = &validation->path.at[level]->id;

		for (const pkisn_tcrl_revocation *at = first_for(verifier, id);
		     at < end && pkisn_hash_equal(&at->revocation->claim.target, id); at++) {
			pkisn_listed_revocation listed = {.registered = at->registered,
			    .der = pkisn_buf_span(&at->revocation->der),
			    .level = level};

			if (pkisn_path_shows(&validation->path, level, &at->revocation->claim) &&
			    !pkisn_validation_add_revocation(validation, verifier->vendor, &listed,
			        false, err))
				return false;
		}
	}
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
	if (pkisn_tcrl_lists(&verifier->tcrl, &validation->staple.commitment))
		return reject(PKISN_REVOKED, "%s is revoked: it is on the TCRL",
		    pkisn_cert_site(leaf).text);
	/* A list drops what has expired, and our clock may be a little behind it. */
	return leaf->not_after >= validation->as_of ||
	    reject(PKISN_EXPIRED, "%s had expired when the TCRL was made",
	        pkisn_cert_site(leaf).text);
}

bool
pkisn_validation_run(pkisn_validation *validation, pkisn_verifier *verifier, pkisn_span staple,
    const char *name, int64_t now, pkisn_error *err)
{
	int64_t last;

	if (!prevalidate(validation, verifier, staple, name, err) ||
	    !check_proofs(validation, verifier, now, err))
		return false;
	pkisn_validation_begin(validation, &validation->staple.commitment);
	if (validation->by_tcrl ? !judge_with_tcrl(validation, verifier, now, err)
	                        : !add_from_proof(validation, verifier, err) ||
	            !pkisn_validation_judge(validation, now, err))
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
	for (size_t i = 0; i < validation->revocation_count; i++) {
		pkisn_revocation_free(validation->revocations[i].revocation);
		OPENSSL_free(validation->revocations[i].rejected);
	}
	OPENSSL_free(validation->revocations);
	pkisn_certs_free(&validation->pool);
}

bool
pkisn_verify(pkisn_verifier *verifier, const pkisn_span *chain, size_t count, pkisn_span staple,
    const char *name, int64_t now, pkisn_verdict *verdict, pkisn_error *err)
{
	pkisn_validation validation = {0};
	bool valid = pkisn_validation_run_der(&validation, verifier, chain, count, staple,
	    name != NULL ? name : "", now, err);

	*verdict = validation.verdict;
	pkisn_validation_free(&validation);
	return valid;
}
