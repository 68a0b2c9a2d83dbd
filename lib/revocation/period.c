/* The rules are spelled out in pkisn(7), under LEGITIMACY PERIODS. */
#include <pkisn/period.h>

static int64_t
earlier(int64_t a, int64_t b)
{
	return a < b ? a : b;
}

static int64_t
later(int64_t a, int64_t b)
{
	return a > b ? a : b;
}

/*
 * Only the end of the issuer's period matters. Were its beginning to matter too, a certificate
 * would shed its issuer's revocations by being registered again below a later cross-certificate.
 */
static bool
counts(const pkisn_period_revocation *revocation, const pkisn_period *path, size_t index)
{
	if (revocation->authority != PKISN_BY_ISSUER)
		return true;
	for (size_t i = 0; i < index; i++)
		if ((revocation->signers >> i & 1) && revocation->registered < path[i].end)
			return true;
	return false;
}

/* Of a class's revocations that count: the earliest time, and of equals the first registered. */
static pkisn_period_revocation *
deciding(const pkisn_period *cert, pkisn_authority authority)
{
	pkisn_period_revocation *best = NULL;

	for (size_t i = 0; i < cert->revocation_count; i++) {
		pkisn_period_revocation *r = &cert->revocations[i];

		if (r->authority != authority || r->effect == PKISN_OUT_OF_PERIOD)
			continue;
		if (best == NULL || r->from < best->from ||
		    (r->from == best->from && r->registered < best->registered))
			best = r;
	}
	return best;
}

static pkisn_period_revocation *
end_ca(pkisn_period *cert)
{
	pkisn_period_revocation *decisive = NULL;
	int64_t floor = 0;

	for (pkisn_authority class = PKISN_BY_VENDOR; class <= PKISN_BY_ISSUER; class ++) {
		pkisn_period_revocation *r = deciding(cert, class);

		if (r == NULL)
			continue;
		if (later(r->from, floor) < cert->end) {
			cert->end = later(r->from, floor);
			decisive = r;
		} else if (r->from < cert->end) {
			r->effect = PKISN_OVERRULED;
		}
		floor = later(floor, earlier(r->from, r->registered));
	}
	return decisive;
}

static pkisn_period_revocation *
end_leaf(pkisn_period *cert)
{
	pkisn_period_revocation *first = NULL;

	for (size_t i = 0; i < cert->revocation_count; i++) {
		pkisn_period_revocation *r = &cert->revocations[i];

		if (r->effect != PKISN_OUT_OF_PERIOD &&
		    (first == NULL || r->registered < first->registered))
			first = r;
	}
	if (first != NULL)
		cert->end = earlier(cert->end, first->registered);
	return first;
}

void
pkisn_periods_compute(pkisn_period *path, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		pkisn_period *cert = &path[i];
		pkisn_period_revocation *decisive;

		for (size_t j = 0; j < cert->revocation_count; j++)
			cert->revocations[j].effect = counts(&cert->revocations[j], path, i)
			    ? PKISN_REDUNDANT
			    : PKISN_OUT_OF_PERIOD;
		cert->end = cert->not_after + 1;
		decisive = cert->ca ? end_ca(cert) : end_leaf(cert);
		cert->revoked = decisive != NULL;
		if (decisive != NULL)
			decisive->effect = PKISN_DECIDES;
	}
}

static pkisn_judgement
invalid(pkisn_standing standing, size_t culprit)
{
	return (pkisn_judgement){.standing = standing, .culprit = culprit};
}

pkisn_judgement
pkisn_periods_judge(const pkisn_period *path, size_t count, int64_t now)
{
	const pkisn_period *last = &path[count - 1];
	pkisn_judgement valid = {.standing = PKISN_STANDING_VALID};

	for (size_t i = 1; i < count; i++)
		if (path[i].registered < path[i - 1].registered ||
		    path[i].registered >= path[i - 1].end)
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
