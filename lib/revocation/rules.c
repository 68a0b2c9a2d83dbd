/* pkisn-rules(7), from "Several revocations" to "The verdict". */
#include "revocation/rules.h"

/*
 * An overruling revocation sets aside those of lower rank that were registered before it. Without
 * that term, a higher rank sets nothing aside: promise 4. What is left is in force, and is called
 * redundant until it is found to decide something.
 */
static void
set_aside(pkisn_path_revocation *revocations, size_t count)
{
	/* The vendor ranks highest, and has the least value. Nothing ranks below an owner. */
	pkisn_authority overruler = PKISN_BY_OWNER;

	for (size_t i = count; i-- > 0;) {
		pkisn_path_revocation *r = &revocations[i];

		if (!r->counts) {
			r->effect = PKISN_OUT_OF_PERIOD;
			continue;
		}
		if (r->message->claim.authority > overruler) {
			r->effect = PKISN_OVERRULED;
			continue;
		}
		r->effect = PKISN_REDUNDANT;
		if (r->message->terms.overrules)
			overruler = r->message->claim.authority;
	}
}

/*
 * The earliest time wins, whoever signed it, so a later revocation revives nothing: promise 4. Of
 * equal times, the one that was registered first wins.
 */
static pkisn_path_revocation *
earlier_of(pkisn_path_revocation *best, pkisn_path_revocation *r)
{
	if (best == NULL)
		return r;
	return r->message->claim.from < best->message->claim.from ? r : best;
}

static bool
has_list(const pkisn_limits *limits, const pkisn_spared *list)
{
	for (size_t i = 0; i < limits->cutoff_count; i++)
		if (pkisn_spared_equal(limits->cutoffs[i].spared, list))
			return true;
	return false;
}

/* The earliest compromise in force that may cut off more than these limits do, or NULL. */
static pkisn_path_revocation *
next_compromise(pkisn_path_revocation *revocations, size_t count, const pkisn_limits *limits)
{
	pkisn_path_revocation *best = NULL;

	for (pkisn_path_revocation *r = revocations; r < revocations + count; r++) {
		if (r->effect != PKISN_REDUNDANT || !pkisn_claim_is_compromise(&r->message->claim))
			continue;
		if (has_list(limits, &r->message->terms.spared))
			continue; /* an earlier one with that list cuts off all that this one does
			           */
		best = earlier_of(best, r);
	}
	return best;
}

static pkisn_path_revocation *
first_retirement(pkisn_path_revocation *revocations, size_t count)
{
	pkisn_path_revocation *best = NULL;

	for (pkisn_path_revocation *r = revocations; r < revocations + count; r++)
		if (r->effect == PKISN_REDUNDANT && !pkisn_claim_is_compromise(&r->message->claim))
			best = earlier_of(best, r);
	return best;
}

/*
 * An entry stays valid only if every compromise that would cut it off spares it: promise 1. So this
 * takes compromises up to the first that spares nothing, and returns that one's time.
 */
static int64_t
take_cutoffs(pkisn_path_revocation *revocations, size_t count, pkisn_limits *limits)
{
	pkisn_path_revocation *r;

	while ((r = next_compromise(revocations, count, limits)) != NULL) {
		pkisn_key_cutoff *cutoff = &limits->cutoffs[limits->cutoff_count++];

		r->effect = PKISN_DECIDES;
		*cutoff =
		    (pkisn_key_cutoff){.from = r->message->claim.from, .key_wide = r->key_wide};
		if (r->message->terms.spared.count == 0)
			return cutoff->from;
		/* The last place spares nothing, so leaving later ones out lets no more through. */
		if (limits->cutoff_count == PKISN_CUTOFFS_MAX)
			return cutoff->from;
		cutoff->spared = &r->message->terms.spared;
	}
	return INT64_MAX;
}

/* A retirement, like expiry, ends issuing under one certificate. */
static void
take_retirement(pkisn_path_revocation *r, int64_t last_cutoff, pkisn_limits *limits)
{
	if (r == NULL)
		return;
	if (r->message->claim.from >= limits->issuing_end)
		return; /* the certificate has expired by then */
	if (r->message->claim.from >= last_cutoff)
		return; /* nothing that the key signs is valid by then */
	r->effect = PKISN_DECIDES;
	limits->issuing_end = r->message->claim.from;
}

void
pkisn_rules_decide_ca(pkisn_path_revocation *revocations, size_t count, int64_t not_after,
    pkisn_limits *out)
{
	int64_t last_cutoff;

	*out = (pkisn_limits){.issuing_end = not_after + 1};
	set_aside(revocations, count);
	last_cutoff = take_cutoffs(revocations, count, out);
	take_retirement(first_retirement(revocations, count), last_cutoff, out);
	/* The period ends with the earliest of expiry, retirement and the first cut-off. */
	out->end = out->issuing_end;
	if (out->cutoff_count > 0 && out->cutoffs[0].from < out->end)
		out->end = out->cutoffs[0].from;
	out->revoked = out->end <= not_after;
}

/* A leaf is revoked if any of its revocations counts. Nobody can overrule that: promise 3. */
void
pkisn_rules_decide_leaf(pkisn_path_revocation *revocations, size_t count, int64_t not_after,
    pkisn_limits *out)
{
	*out = (pkisn_limits){.end = not_after + 1};
	for (pkisn_path_revocation *r = revocations; r < revocations + count; r++) {
		if (!r->counts) {
			r->effect = PKISN_OUT_OF_PERIOD;
		} else if (out->revoked) {
			r->effect = PKISN_REDUNDANT;
		} else {
			r->effect = PKISN_DECIDES;
			out->revoked = true;
			if (r->registered < out->end)
				out->end = r->registered;
		}
	}
}

static bool
cuts_off(const pkisn_key_cutoff *cutoff, const pkisn_hash *id, int64_t registered,
    const pkisn_spared_source *spared)
{
	if (registered < cutoff->from)
		return false; /* promise 2 */
	if (cutoff->spared != NULL && spared->has(spared->arg, cutoff->spared, id, registered))
		return false; /* it counts as if it had been registered before the cut-off */
	return true; /* from the cut-off on, nothing that the key signs has effect: promise 1 */
}

/*
 * Neither expiry nor retirement matters here, nor when the CA's own certificate was registered.
 * Otherwise a leaf could shed its CA's revocation by being served with another of the CA's
 * certificates: promise 3.
 */
bool
pkisn_rules_trust(const pkisn_limits *ca, const pkisn_hash *id, int64_t registered,
    const pkisn_spared_source *spared)
{
	for (size_t i = 0; i < ca->cutoff_count; i++)
		if (cuts_off(&ca->cutoffs[i], id, registered, spared))
			return false;
	return true;
}

bool
pkisn_rules_may_issue(const pkisn_limits *ca, const pkisn_hash *id, int64_t registered,
    const pkisn_spared_source *spared)
{
	if (registered >= ca->issuing_end)
		return false; /* sparing does not lift an expiry or a retirement */
	return pkisn_rules_trust(ca, id, registered, spared);
}

static pkisn_judgement
invalid(pkisn_standing standing, size_t culprit)
{
	return (pkisn_judgement){.standing = standing, .culprit = culprit};
}

static bool
is_legitimate(const pkisn_period *path, size_t i, uint32_t issued)
{
	if (path[i].registered < path[i - 1].registered)
		return false; /* its issuer's period had not begun */
	return (issued >> i & 1) != 0;
}

static bool
is_revoked(const pkisn_period *cert, int64_t now)
{
	if (!cert->revoked)
		return false;
	if (!cert->ca)
		return true; /* at any time, even while the revocation is pending */
	return now >= cert->end;
}

/* If a CA expires or is revoked later, what it issued in time stays valid: promise 2. */
static bool
should_reissue(const pkisn_period *path, size_t count, int64_t now)
{
	for (const pkisn_period *ca = path; ca < path + count - 1; ca++)
		if (ca->revoked || now >= ca->end)
			return true;
	return false;
}

pkisn_judgement
pkisn_rules_judge(const pkisn_period *path, size_t count, uint32_t issued, int64_t now)
{
	size_t last = count - 1;

	/* Each certificate was registered within its issuer's period, or is spared. */
	for (size_t i = 1; i < count; i++)
		if (!is_legitimate(path, i, issued))
			return invalid(PKISN_STANDING_ILLEGITIMATE, i);
	/* The last is neither revoked nor expired. */
	if (is_revoked(&path[last], now))
		return invalid(PKISN_STANDING_REVOKED, last);
	if (now >= path[last].end)
		return invalid(PKISN_STANDING_EXPIRED, last);
	/* The time is not before any certificate's notBefore or registration. */
	for (size_t i = 0; i < count; i++)
		if (now < path[i].not_before || now < path[i].registered)
			return invalid(PKISN_STANDING_PREMATURE, i);
	return (pkisn_judgement){
	    .standing = PKISN_STANDING_VALID, .reissue = should_reissue(path, count, now)};
}
