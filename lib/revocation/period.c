/*
 * The public way in to the rules. Its structures have no reason and no terms, so each revocation
 * of a CA is a compromise that overrules nothing and spares nothing.
 */
#include "revocation/rules.h"

static bool
counts(const pkisn_period_revocation *revocation, const pkisn_limits *above, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if ((revocation->signers >> i & 1) &&
		    pkisn_rules_trust(&above[i], NULL, revocation->registered, NULL))
			return true;
	return revocation->authority != PKISN_BY_ISSUER;
}

/* Gives the one of up to two that decides, or NULL. Those that are given count. */
static pkisn_period_revocation *
decide(const pkisn_period *cert, pkisn_period_revocation *a, pkisn_period_revocation *b,
    pkisn_limits *out)
{
	bool swap = a == NULL || (b != NULL && b->registered < a->registered);
	pkisn_period_revocation *given[] = {swap ? b : a, swap ? a : b};
	pkisn_revocation messages[PKISN_COUNT(given)];
	pkisn_path_revocation applied[PKISN_COUNT(given)];
	size_t count = 0;

	for (; count < PKISN_COUNT(given) && given[count] != NULL; count++) {
		messages[count] = (pkisn_revocation){.claim = {.ca = cert->ca,
		                                         .authority = given[count]->authority,
		                                         .from = given[count]->from}};
		applied[count] = (pkisn_path_revocation){.message = &messages[count],
		    .registered = given[count]->registered,
		    .counts = true};
	}
	(cert->ca ? pkisn_rules_decide_ca : pkisn_rules_decide_leaf)(applied, count,
	    cert->not_after, out);
	while (count > 0)
		if (applied[--count].effect == PKISN_DECIDES)
			return given[count];
	return NULL;
}

/* There may be any number of revocations, so each is compared with the one that decides so far. */
void
pkisn_periods_compute(pkisn_period *path, size_t count)
{
	pkisn_limits limits[PKISN_PATH_MAX];

	for (size_t i = 0; i < count; i++) {
		pkisn_period_revocation *decider = decide(&path[i], NULL, NULL, &limits[i]);

		for (size_t j = 0; j < path[i].revocation_count; j++) {
			pkisn_period_revocation *r = &path[i].revocations[j];

			r->effect = counts(r, limits, i) ? PKISN_REDUNDANT : PKISN_OUT_OF_PERIOD;
			if (r->effect == PKISN_REDUNDANT)
				decider = decide(&path[i], decider, r, &limits[i]);
		}
		if (decider != NULL && limits[i].revoked)
			decider->effect = PKISN_DECIDES;
		path[i].end = limits[i].end;
		path[i].revoked = limits[i].revoked;
	}
}

pkisn_judgement
pkisn_periods_judge(const pkisn_period *path, size_t count, int64_t now)
{
	uint32_t issued = 0;

	for (size_t i = 1; i < count; i++)
		issued |= (uint32_t)(path[i].registered < path[i - 1].end) << i;
	return pkisn_rules_judge(path, count, issued, now);
}
