#include "revocation/history.h"
#include "base/time.h"

void
pkisn_history_add_cert(pkisn_history *history, const pkisn_cert *cert, int64_t registered)
{
	pkisn_history_level *level = &history->levels[history->count];

	level->cert = cert;
	level->count = 0;
	level->by_path = 0;
	history->periods[history->count++] = (pkisn_period){.ca = cert->ca,
	    .not_before = cert->not_before,
	    .not_after = cert->not_after,
	    .registered = registered};
}

bool
pkisn_history_add_revocation(pkisn_history *history, size_t level,
    const pkisn_path_revocation *revocation, bool by_path)
{
	pkisn_history_level *at = &history->levels[level];

	if (at->count == PKISN_NODE_REVOCATIONS_MAX)
		return false;
	at->by_path |= (uint64_t)by_path << at->count;
	at->revocations[at->count++] = *revocation;
	return true;
}

/*
 * How many CAs, from the root down, have power over a level. A CA's key has none over itself, nor
 * has any CA that it certified: promise 5.
 */
static size_t
count_empowered(const pkisn_history *history, size_t level)
{
	if (!history->periods[level].ca)
		return level;
	for (size_t i = 0; i < level; i++)
		if (pkisn_cert_same_key(history->levels[i].cert, history->levels[level].cert))
			return i;
	return level;
}

/* For a revocation of which the log has not said whether it counts. */
static bool
counts_by_path(const pkisn_history *history, size_t level, const pkisn_path_revocation *r)
{
	const pkisn_claim *claim = &r->message->claim;
	size_t empowered = count_empowered(history, level);

	if (claim->authority == PKISN_BY_REVOCATION_KEY)
		return empowered == level; /* or the key gave it to itself: promise 5 */
	if (claim->authority != PKISN_BY_ISSUER)
		return true; /* nobody can cut the vendor or a leaf's owner off */
	for (size_t i = 0; i < empowered; i++) {
		const pkisn_history_level *ca = &history->levels[i];

		if (!pkisn_hash_equal(&ca->cert->key->id, &claim->signer))
			continue;
		if (pkisn_rules_trust(&ca->limits, &r->message->id, r->registered,
		        &history->spared))
			return true;
	}
	return false;
}

/* Works out the limits of one level. Those above it must have theirs. */
static void
decide_level(pkisn_history *history, size_t i)
{
	pkisn_history_level *level = &history->levels[i];
	pkisn_period *period = &history->periods[i];

	for (size_t j = 0; j < level->count; j++)
		if (level->by_path >> j & 1)
			level->revocations[j].counts =
			    counts_by_path(history, i, &level->revocations[j]);
	if (period->ca)
		pkisn_rules_decide_ca(level->revocations, level->count, period->not_after,
		    &level->limits);
	else
		pkisn_rules_decide_leaf(level->revocations, level->count, period->not_after,
		    &level->limits);
	period->end = level->limits.end;
	period->revoked = level->limits.revoked;
}

pkisn_judgement
pkisn_history_judge(pkisn_history *history, int64_t now)
{
	uint32_t issued = 0;

	for (size_t i = 0; i < history->count; i++) {
		pkisn_history_level *level = &history->levels[i];
		int64_t registered = history->periods[i].registered;

		decide_level(history, i);
		level->spared = false;
		if (i == 0)
			continue;
		if (!pkisn_rules_may_issue(&level[-1].limits, &level->cert->id, registered,
		        &history->spared))
			continue;
		issued |= 1U << i;
		level->spared = registered >= level[-1].limits.end;
	}
	return pkisn_rules_judge(history->periods, history->count, issued, now);
}

/* Who signed the revocation that sets a level's end. */
static const char *
decider(const pkisn_history_level *level)
{
	for (const pkisn_path_revocation *r = level->revocations;
	     r < level->revocations + level->count; r++)
		if (r->effect == PKISN_DECIDES &&
		    (!r->message->claim.ca || r->message->claim.from == level->limits.end))
			return pkisn_authority_phrase(r->message->claim.authority);
	return "no one";
}

static pkisn_name_text
name_at(const pkisn_history *history, size_t level)
{
	return pkisn_cert_site(history->levels[level].cert);
}

static void
explain_illegitimate(const pkisn_history *history, size_t level, pkisn_error *out)
{
	const pkisn_period *parent = &history->periods[level - 1];
	pkisn_time_text registered = pkisn_time_format(history->periods[level].registered);

	if (parent->revoked)
		pkisn_error_set(out, PKISN_REFUSED,
		    "%s was logged after its issuer was revoked: its time is %s, and %s is revoked "
		    "from %s by %s",
		    name_at(history, level).text, registered.text, name_at(history, level - 1).text,
		    pkisn_time_format(parent->end).text, decider(&history->levels[level - 1]));
	else
		pkisn_error_set(out, PKISN_REFUSED,
		    "%s was logged outside its issuer's period: its time is %s, and %s could issue "
		    "only from %s to %s",
		    name_at(history, level).text, registered.text, name_at(history, level - 1).text,
		    pkisn_time_format(parent->registered).text,
		    pkisn_time_format(parent->not_after).text);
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
		    decider(&history->levels[judgement.culprit]));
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
