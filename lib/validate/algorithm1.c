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
because(pkisn_trial *trial, pkisn_reason reason, pkisn_error *err)
{
	trial->verdict =
	    (pkisn_verdict){.reason = err->status == PKISN_SYSTEM ? PKISN_UNDECIDED : reason};
	err->status = err->status == PKISN_SYSTEM ? PKISN_SYSTEM : PKISN_REFUSED;
	return false;
}

#define reject(reason, ...) \
	(pkisn_error_set(err, PKISN_REFUSED, __VA_ARGS__), because(trial, reason, err))

/* Of several paths, the one to validate is the one that the log committed to. */
static bool
prevalidate(pkisn_trial *trial, const pkisn_verifier *verifier, pkisn_span staple, const char *name,
    pkisn_error *err)
{
	pkisn_error unreadable;
	bool parsed = pkisn_staple_parse(staple, &trial->staple, &unreadable), bound = false;
	pkisn_paths paths;

	if (!pkisn_paths_find(trial->pool.at[0], &trial->pool, &verifier->roots, &paths, err))
		return because(trial, PKISN_BAD_CHAIN, err);
	trial->path = paths.at[0];
	for (size_t i = 0; parsed && !bound && i < paths.count; i++)
		if ((bound = pkisn_staple_bind(&trial->staple, &paths.at[i], &verifier->log)))
			trial->path = paths.at[i];
	if (!pkisn_path_check(&trial->path, name, err))
		return because(trial, PKISN_BAD_CHAIN, err);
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
check_proofs(pkisn_trial *trial, pkisn_verifier *verifier, int64_t now, pkisn_error *err)
{
	pkisn_staple *staple = &trial->staple;
	const pkisn_update *update = &staple->proof.signed_root.update;

	if (staple->has_proof &&
	    !pkisn_verifier_check_proof(verifier, &staple->proof, &staple->commitment, err))
		return because(trial, PKISN_BAD_STAPLE, err);
	trial->proven = staple->has_proof;
	trial->by_tcrl = verifier->tcrl_file.len > 0 &&
	    (!trial->proven || verifier->tcrl.header.time > update->time);
	if (!trial->proven && !trial->by_tcrl)
		return reject(PKISN_NO_STAPLE,
		    "the staple has only the chain's commitment, and there is no TCRL");
	trial->as_of = trial->by_tcrl ? verifier->tcrl.header.time : update->time;
	if (!pkisn_check_fresh(trial->by_tcrl ? "the TCRL" : "the staple's signed root",
	        trial->as_of, now, verifier->max_age, err))
		return because(trial, PKISN_STALE, err);
	return !trial->proven || pkisn_proof_present(&staple->proof) ||
	    reject(PKISN_NOT_LOGGED, "the staple proves that the chain is not in the log");
}

void
pkisn_trial_begin(pkisn_trial *trial, const pkisn_commitment *chain)
{
	for (size_t i = 0; i < trial->path.count; i++)
		pkisn_history_add_cert(&trial->history, trial->path.at[i], chain->path[i].time);
}

static bool
is_genuine(const pkisn_trial *trial, const pkisn_key *vendor, const pkisn_listed_revocation *listed,
    pkisn_revocation **out, pkisn_error *why)
{
	return pkisn_revocation_parse(listed->der.data, listed->der.len, out, why) &&
	    ((vendor == NULL && (*out)->claim.authority == PKISN_BY_VENDOR) ||
	        pkisn_revocation_verify_at(*out, &trial->path, listed->level, vendor, why));
}

/* What the client cannot verify is ignored: a log has no power to revoke. */
bool
pkisn_trial_hear(pkisn_trial *trial, const pkisn_key *vendor, const pkisn_listed_revocation *listed,
    bool pending, pkisn_error *err)
{
	pkisn_exhibit *exhibit;
	pkisn_error why;

	if (!pkisn_make_room(trial->exhibits, trial->exhibit_count, err))
		return false;
	exhibit = &trial->exhibits[trial->exhibit_count++];
	*exhibit = (pkisn_exhibit){
	    .level = listed->level, .registered = listed->registered, .pending = pending};
	if (is_genuine(trial, vendor, listed, &exhibit->revocation, &why))
		return pkisn_history_add_revocation(&trial->history, listed->level,
		           exhibit->revocation, listed->registered) ||
		    reject(PKISN_BAD_STAPLE, "there are more revocations than a log may take");
	/* OpenSSL does not tell a bad signature from a lack of memory, so ask twice. */
	pkisn_revocation_free(exhibit->revocation);
	exhibit->revocation = NULL;
	if (why.status == PKISN_SYSTEM ||
	    is_genuine(trial, vendor, listed, &exhibit->revocation, &why))
		return pkisn_fail_memory(err);
	return (exhibit->rejected = OPENSSL_strdup(why.message)) != NULL || pkisn_fail_memory(err);
}

bool
pkisn_trial_judge(pkisn_trial *trial, int64_t now, pkisn_error *err)
{
	static const pkisn_reason reasons[] = {
	    [PKISN_STANDING_VALID] = PKISN_VALID,
	    [PKISN_STANDING_REVOKED] = PKISN_REVOKED,
	    [PKISN_STANDING_ILLEGITIMATE] = PKISN_ISSUER_DISTRUSTED,
	    [PKISN_STANDING_EXPIRED] = PKISN_EXPIRED,
	    [PKISN_STANDING_PREMATURE] = PKISN_NOT_YET_VALID,
	};
	pkisn_judgement judgement = pkisn_history_judge(&trial->history, now);

	trial->judged = true;
	trial->verdict =
	    (pkisn_verdict){.reason = reasons[judgement.standing], .reissue = judgement.reissue};
	for (size_t i = 0; i < trial->exhibit_count; i++)
		trial->verdict.ignored += trial->exhibits[i].rejected != NULL;
	if (judgement.standing != PKISN_STANDING_VALID)
		pkisn_history_explain(&trial->history, judgement, err);
	return judgement.standing == PKISN_STANDING_VALID;
}

static bool
hear_proof(pkisn_trial *trial, const pkisn_verifier *verifier, pkisn_error *err)
{
	for (size_t level = 0; level < trial->path.count; level++) {
		pkisn_reader list = {.rest = trial->staple.proof.levels[level].revocations};

		for (pkisn_listed_revocation listed; pkisn_next_listed(&list, false, &listed);) {
			listed.level = level;
			if (!pkisn_trial_hear(trial, verifier->vendor, &listed, false, err))
				return false;
		}
	}
	return true;
}

/* Those that the deciding root or TCRL is late enough to know about are no longer news. */
static bool
hear_pending(pkisn_trial *trial, const pkisn_verifier *verifier, pkisn_error *err)
{
	pkisn_reader list = {.rest = trial->staple.proof.pending};

	for (pkisn_listed_revocation listed; pkisn_next_listed(&list, true, &listed);) {
		pkisn_commitment commitment =
		    pkisn_pending_commitment(trial->staple.commitment.path, &listed);

		if (!pkisn_commitment_verify(&commitment, &verifier->log, err))
			return because(trial, PKISN_BAD_STAPLE, err);
		if (trial->by_tcrl && listed.registered <= trial->as_of)
			continue;
		if (!pkisn_trial_hear(trial, verifier->vendor, &listed, true, err))
			return false;
		/* A commitment does not cover the signature, so this may be damage on the way. */
		if (trial->exhibits[trial->exhibit_count - 1].rejected != NULL)
			return reject(PKISN_BAD_STAPLE,
			    "the staple has a pending revocation that does not verify");
	}
	return true;
}

static const pkisn_dated *
first_for(const pkisn_verifier *verifier, const pkisn_hash *target)
{
	const pkisn_dated *low = verifier->ca_revocations;

	for (size_t count = verifier->ca_revocation_count; count > 0;) {
		bool before =
		    pkisn_hash_compare(&low[count / 2].revocation->claim.target, target) < 0;

		low += before ? count / 2 + 1 : 0;
		count = before ? count - count / 2 - 1 : count / 2;
	}
	return low;
}

static bool
hear_tcrl(pkisn_trial *trial, const pkisn_verifier *verifier, pkisn_error *err)
{
	for (size_t level = 0; level < trial->path.count && verifier->ca_revocation_count > 0;
	     level++) {
		const pkisn_dated *end = verifier->ca_revocations + verifier->ca_revocation_count;
		const pkisn_hash *id = &trial->path.at[level]->id;

		for (const pkisn_dated *at = first_for(verifier, id);
		     at < end && pkisn_hash_equal(&at->revocation->claim.target, id); at++) {
			pkisn_listed_revocation listed = {.registered = at->registered,
			    .der = pkisn_buf_span(&at->revocation->der),
			    .level = level};

			if (pkisn_path_shows(&trial->path, level, &at->revocation->claim) &&
			    !pkisn_trial_hear(trial, verifier->vendor, &listed, false, err))
				return false;
		}
	}
	return true;
}

static bool
judge_with_tcrl(pkisn_trial *trial, const pkisn_verifier *verifier, int64_t now, pkisn_error *err)
{
	const pkisn_cert *leaf = trial->path.at[trial->path.count - 1];

	if (!hear_tcrl(trial, verifier, err) || !pkisn_trial_judge(trial, now, err))
		return false;
	if (pkisn_tcrl_lists(&verifier->tcrl, &trial->staple.commitment))
		return reject(PKISN_REVOKED, "%s is revoked: it is on the TCRL",
		    pkisn_cert_site(leaf).text);
	/* A list drops what has expired, and our clock may be a little behind it. */
	return leaf->not_after >= trial->as_of ||
	    reject(PKISN_EXPIRED, "%s had expired when the TCRL was made",
	        pkisn_cert_site(leaf).text);
}

bool
pkisn_trial_hold(pkisn_trial *trial, pkisn_verifier *verifier, pkisn_span staple, const char *name,
    int64_t now, pkisn_error *err)
{
	int64_t last;

	if (!prevalidate(trial, verifier, staple, name, err) ||
	    !check_proofs(trial, verifier, now, err))
		return false;
	pkisn_trial_begin(trial, &trial->staple.commitment);
	if (trial->by_tcrl
	        ? !judge_with_tcrl(trial, verifier, now, err)
	        : !hear_proof(trial, verifier, err) || !pkisn_trial_judge(trial, now, err))
		return false;
	/* Only a chain that is valid without them is judged again, so they can only do harm. */
	trial->verdict.reason = PKISN_UNDECIDED;
	if (!hear_pending(trial, verifier, err) || !pkisn_trial_judge(trial, now, err))
		return false;
	last = trial->history.periods[trial->history.count - 1].end - 1;
	trial->verdict.until =
	    last < trial->as_of + verifier->max_age ? last : trial->as_of + verifier->max_age;
	return true;
}

bool
pkisn_trial_run(pkisn_trial *trial, pkisn_verifier *verifier, const pkisn_span *chain, size_t count,
    pkisn_span staple, const char *name, int64_t now, pkisn_error *err)
{
	if (count == 0 || count > PKISN_CHAIN_MAX)
		return reject(PKISN_BAD_CHAIN, "a chain has 1 to %d certificates, not %zu",
		    PKISN_CHAIN_MAX, count);
	for (size_t i = 0; i < count; i++)
		if (!pkisn_cache_add(&verifier->cache, chain[i], &trial->pool, err))
			return because(trial, PKISN_BAD_CHAIN, err);
	return pkisn_trial_hold(trial, verifier, staple, name, now, err);
}

void
pkisn_trial_free(pkisn_trial *trial)
{
	for (size_t i = 0; i < trial->exhibit_count; i++) {
		pkisn_revocation_free(trial->exhibits[i].revocation);
		OPENSSL_free(trial->exhibits[i].rejected);
	}
	OPENSSL_free(trial->exhibits);
	pkisn_certs_free(&trial->pool);
}

bool
pkisn_verify(pkisn_verifier *verifier, const pkisn_span *chain, size_t count, pkisn_span staple,
    const char *name, int64_t now, pkisn_verdict *verdict, pkisn_error *err)
{
	pkisn_trial trial = {0};
	bool valid = pkisn_trial_run(&trial, verifier, chain, count, staple,
	    name != NULL ? name : "", now, err);

	*verdict = trial.verdict;
	pkisn_trial_free(&trial);
	return valid;
}
