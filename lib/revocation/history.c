#include "revocation/history.h"
#include "base/time.h"

void
pkisn_history_add_leaf(pkisn_history *history, int64_t not_after, int64_t registered)
{
	size_t level = history->count++;

	history->certs[level] = NULL;
	history->periods[level] = (pkisn_period){.not_after = not_after,
	    .registered = registered,
	    .revocations = history->revocations[level]};
}

void
pkisn_history_add_cert(pkisn_history *history, const pkisn_cert *cert, int64_t registered)
{
	size_t level = history->count;

	pkisn_history_add_leaf(history, cert->not_after, registered);
	history->certs[level] = cert;
	history->periods[level].ca = cert->ca;
	history->periods[level].not_before = cert->not_before;
}

bool
pkisn_history_add_claim(pkisn_history *history, size_t level, const pkisn_claim *claim,
    int64_t registered)
{
	pkisn_period *period = &history->periods[level];
	uint32_t signers = 0;

	for (size_t i = 0; i < level; i++)
		if (pkisn_hash_equal(&history->certs[i]->key->id, &claim->signer))
			signers |= 1U << i;
	if ((claim->authority == PKISN_BY_ISSUER && signers == 0) ||
	    period->revocation_count == PKISN_NODE_REVOCATIONS_MAX)
		return false;
	history->messages[level][period->revocation_count] = NULL;
	period->revocations[period->revocation_count++] =
	    (pkisn_period_revocation){.authority = claim->authority,
	        .registered = registered,
	        .from = claim->from,
	        .signers = signers};
	return true;
}

bool
pkisn_history_add_revocation(pkisn_history *history, size_t level,
    const pkisn_revocation *revocation, int64_t registered)
{
	if (!pkisn_history_add_claim(history, level, &revocation->claim, registered))
		return false;
	history->messages[level][history->periods[level].revocation_count - 1] = revocation;
	return true;
}

pkisn_judgement
pkisn_history_judge(pkisn_history *history, int64_t now)
{
	pkisn_periods_compute(history->periods, history->count);
	return pkisn_periods_judge(history->periods, history->count, now);
}

static const char *
decider(const pkisn_period *period)
{
	for (size_t i = 0; i < period->revocation_count; i++)
		if (period->revocations[i].effect == PKISN_DECIDES)
			return pkisn_authority_phrase(period->revocations[i].authority);
	return "no one";
}

static pkisn_name_text
name_at(const pkisn_history *history, size_t level)
{
	return history->certs[level] != NULL ? pkisn_cert_site(history->certs[level])
	                                     : (pkisn_name_text){"the leaf"};
}

static void
explain_illegitimate(const pkisn_history *history, size_t level, pkisn_error *out)
{
	const pkisn_period *parent = &history->periods[level - 1];

	if (parent->revoked)
		pkisn_error_set(out, PKISN_REFUSED, "its issuer, %s, is revoked from %s by %s",
		    name_at(history, level - 1).text, pkisn_time_format(parent->end).text,
		    decider(parent));
	else
		pkisn_error_set(out, PKISN_REFUSED,
		    "its issuer, %s, could issue only from %s to %s",
		    name_at(history, level - 1).text, pkisn_time_format(parent->registered).text,
		    pkisn_time_format(parent->not_after).text);
	pkisn_error_prefix(out, "%s comes too late, with a registration at %s",
	    name_at(history, level).text,
	    pkisn_time_format(history->periods[level].registered).text);
}

void
pkisn_history_explain(const pkisn_history *history, pkisn_judgement judgement, pkisn_error *out)
{
	const pkisn_period *period = &history->periods[judgement.culprit];
	pkisn_name_text name = name_at(history, judgement.culprit);

	if (judgement.standing == PKISN_STANDING_ILLEGITIMATE)
		explain_illegitimate(history, judgement.culprit, out);
	else if (judgement.standing == PKISN_STANDING_REVOKED)
		pkisn_error_set(out, PKISN_REFUSED, "%s is revoked by %s", name.text,
		    decider(period));
	else if (judgement.standing == PKISN_STANDING_EXPIRED)
		pkisn_error_set(out, PKISN_REFUSED, "%s expired at %s", name.text,
		    pkisn_time_format(period->not_after).text);
	else
		pkisn_error_set(out, PKISN_REFUSED, "%s is not valid before %s", name.text,
		    pkisn_time_format(period->not_before > period->registered ? period->not_before
		                                                              : period->registered)
		        .text);
}

bool
pkisn_revocation_verify_at(const pkisn_revocation *revocation, const pkisn_path *path, size_t level,
    const pkisn_key *vendor, pkisn_error *err)
{
	pkisn_cert *chain[PKISN_PATH_MAX] = {0};

	for (size_t i = 0; i <= level; i++)
		chain[i] = path->at[level - i];
	return pkisn_revocation_verify(revocation, chain, level + 1, vendor, err);
}

bool
pkisn_path_shows(const pkisn_path *path, size_t level, const pkisn_claim *claim)
{
	bool shown = claim->authority != PKISN_BY_ISSUER;

	for (size_t i = 0; i < level; i++)
		shown |= pkisn_hash_equal(&path->at[i]->key->id, &claim->signer);
	return shown && pkisn_hash_equal(&path->at[level]->id, &claim->target);
}
