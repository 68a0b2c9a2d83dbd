#include "revocation/rules.h"

/* An overruling revocation sets aside those of lower classes that were registered before it. */
static void
set_aside(pkisn_path_revocation *revocations, size_t count)
{
	pkisn_authority overruler = PKISN_BY_OWNER; /* which nothing is below */

	for (size_t i = count; i-- > 0;) {
		pkisn_path_revocation *r = &revocations[i];

		if (!r->counts)
			r->effect = PKISN_OUT_OF_PERIOD;
		else if (r->message->claim.authority > overruler)
			r->effect = PKISN_OVERRULED;
		else
			r->effect = PKISN_REDUNDANT;
		if (r->effect == PKISN_REDUNDANT && r->message->terms.overrules)
			overruler = r->message->claim.authority;
	}
}

/* A second compromise with the same list can cut nothing off that the first does not. */
static bool
repeats_list(const pkisn_limits *limits, const pkisn_spared *list)
{
	for (size_t i = 0; i < limits->cutoff_count; i++)
		if (pkisn_spared_equal(limits->cutoffs[i].spared, list))
			return true;
	return false;
}

/* Of those that are in force and have decided nothing yet: the least time, and of equals the first.
 */
static pkisn_path_revocation *
earliest(pkisn_path_revocation *revocations, size_t count, bool compromise,
    const pkisn_limits *limits)
{
	pkisn_path_revocation *best = NULL;

	for (pkisn_path_revocation *r = revocations; r < revocations + count; r++)
		if (r->effect == PKISN_REDUNDANT &&
		    pkisn_claim_is_compromise(&r->message->claim) == compromise &&
		    !(compromise && repeats_list(limits, &r->message->terms.spared)) &&
		    (best == NULL || r->message->claim.from < best->message->claim.from))
			best = r;
	return best;
}

/*
 * Takes compromises up to the first that spares nothing, and returns its time. The last for which
 * there is room spares nothing, so leaving out later ones never lets more through.
 */
static int64_t
take_cutoffs(pkisn_path_revocation *revocations, size_t count, pkisn_limits *limits)
{
	for (pkisn_path_revocation *r; (r = earliest(revocations, count, true, limits)) != NULL;) {
		const pkisn_spared *list = &r->message->terms.spared;
		bool spares = list->count > 0 && limits->cutoff_count + 1 < PKISN_CUTOFFS_MAX;

		r->effect = PKISN_DECIDES;
		limits->cutoffs[limits->cutoff_count++] =
		    (pkisn_key_cutoff){r->message->claim.from, spares ? list : NULL, r->key_wide};
		if (!spares)
			return r->message->claim.from;
	}
	return INT64_MAX;
}

void
pkisn_rules_decide_ca(pkisn_path_revocation *revocations, size_t count, int64_t not_after,
    pkisn_limits *out)
{
	pkisn_path_revocation *retirement;
	int64_t last_cutoff;

	*out = (pkisn_limits){.issuing_end = not_after + 1};
	set_aside(revocations, count);
	last_cutoff = take_cutoffs(revocations, count, out);
	retirement = earliest(revocations, count, false, out);
	if (retirement != NULL && retirement->message->claim.from <= not_after &&
	    retirement->message->claim.from < last_cutoff) {
		retirement->effect = PKISN_DECIDES;
		out->issuing_end = retirement->message->claim.from;
	}
	out->end = out->issuing_end;
	if (out->cutoff_count > 0 && out->cutoffs[0].from < out->end)
		out->end = out->cutoffs[0].from;
	out->revoked = out->end <= not_after;
}

void
pkisn_rules_decide_leaf(pkisn_path_revocation *revocations, size_t count, int64_t not_after,
    pkisn_limits *out)
{
	*out = (pkisn_limits){.end = not_after + 1};
	for (pkisn_path_revocation *r = revocations; r < revocations + count; r++) {
		r->effect = !r->counts ? PKISN_OUT_OF_PERIOD
		    : out->revoked     ? PKISN_REDUNDANT
		                       : PKISN_DECIDES;
		out->revoked |= r->counts;
		if (r->effect == PKISN_DECIDES && r->registered < out->end)
			out->end = r->registered;
	}
}

/*
 * Neither expiry nor retirement matters here, nor when the CA's own certificate was registered.
 * Otherwise a leaf could shed its CA's revocation by being served with another of the CA's
 * certificates.
 */
bool
pkisn_rules_trust(const pkisn_limits *ca, const pkisn_hash *id, int64_t registered,
    const pkisn_spared_source *spared)
{
	for (const pkisn_key_cutoff *c = ca->cutoffs; c < ca->cutoffs + ca->cutoff_count; c++)
		if (registered >= c->from &&
		    (c->spared == NULL || !spared->has(spared->arg, c->spared, id, registered)))
			return false;
	return true;
}

bool
pkisn_rules_may_issue(const pkisn_limits *ca, const pkisn_hash *id, int64_t registered,
    const pkisn_spared_source *spared)
{
	return registered < ca->issuing_end && pkisn_rules_trust(ca, id, registered, spared);
}

static pkisn_judgement
invalid(pkisn_standing standing, size_t culprit)
{
	return (pkisn_judgement){.standing = standing, .culprit = culprit};
}

pkisn_judgement
pkisn_rules_judge(const pkisn_period *path, size_t count, uint32_t issued, int64_t now)
{
	const pkisn_period *last = &path[count - 1];
	pkisn_judgement valid = {.standing = PKISN_STANDING_VALID};

	for (size_t i = 1; i < count; i++)
		if (path[i].registered < path[i - 1].registered || !(issued >> i & 1))
			return invalid(PKISN_STANDING_ILLEGITIMATE, i);
	/* A revoked leaf is revoked at any time, even while the revocation is pending. */
	if (last->revoked && (!last->ca || now >= last->end))
		return invalid(PKISN_STANDING_REVOKED, count - 1);
	if (now >= last->end)
		return invalid(PKISN_STANDING_EXPIRED, count - 1);
	for (size_t i = 0; i < count; i++) {
		if (now < path[i].not_before || now < path[i].registered)
			return invalid(PKISN_STANDING_PREMATURE, i);
		valid.reissue |= i < count - 1 && (path[i].revoked || now >= path[i].end);
	}
	return valid;
}
