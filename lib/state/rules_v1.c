#include <string.h>

#include "state/index.h"
#include "state/rules_v1.h"

#define refuse(...) pkisn_fail(err, PKISN_REFUSED, __VA_ARGS__)

#define CA_REVOCATIONS_MAX 4

/* The periods of one path, and the revocations that they point to. */
typedef struct {
	size_t count;
	pkisn_period periods[PKISN_PATH_MAX];
	pkisn_period_revocation revocations[PKISN_PATH_MAX][PKISN_NODE_REVOCATIONS_MAX];
} v1_path;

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

static void
compute(pkisn_period *path, size_t count)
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

/* Bit i is set if the i'th of the nodes has the key id that the claim names. */
static uint32_t
signers_among(const pkisn_state *state, const pkisn_node_path *above, const pkisn_claim *claim)
{
	uint32_t signers = 0;

	for (size_t i = 0; i < above->count; i++)
		if (pkisn_hash_equal(&pkisn_state_cert(state, above->at[i])->key->id,
		        &claim->signer))
			signers |= 1U << i;
	return signers;
}

static void
insert(pkisn_revocation_numbers *list, pkisn_revocation_no number)
{
	size_t i = 0;

	while (i < list->count && pkisn_before(list->at[i], number))
		i++;
	if (list->count == PKISN_COUNT(list->at))
		return;
	if (i < list->count && pkisn_same(list->at[i], number))
		return;
	memmove(list->at + i + 1, list->at + i, (list->count++ - i) * sizeof(number));
	list->at[i] = number;
}

void
pkisn_v1_list(const pkisn_state *state, pkisn_node_no node, size_t limit,
    pkisn_revocation_numbers *out)
{
	const pkisn_node_row *row = node_row(state, node);
	pkisn_node_path above = pkisn_state_node_path(state, row->parent);
	pkisn_revoker signers[2 + PKISN_PATH_MAX] = {PKISN_REVOKER_VENDOR, PKISN_REVOKER_SELF};

	for (size_t i = 0; i < above.count; i++)
		signers[2 + i] = pkisn_revoker_issuer(pkisn_state_key_at(state, above.at[i]));
	out->count = 0;
	for (size_t i = 0; i < 2 + above.count; i++) {
		pkisn_revocation_no at = PKISN_NO_REVOCATION;

		while (pkisn_each_naming(state, &row->registration.id, signers[i], &at)) {
			const pkisn_claim *claim = &revocation_row(state, at)->revocation->claim;

			if (at.n >= limit)
				continue;
			/* These rules took another encoding of a key for another key. */
			if (claim->authority == PKISN_BY_ISSUER &&
			    signers_among(state, &above, claim) == 0)
				continue;
			insert(out, at);
		}
	}
}

static void
path_of(const pkisn_state *state, pkisn_node_no node, size_t limit, v1_path *out)
{
	pkisn_node_path path = pkisn_state_node_path(state, node);

	out->count = path.count;
	for (size_t level = 0; level < path.count; level++) {
		const pkisn_node_row *n = node_row(state, path.at[level]);
		pkisn_node_path above = pkisn_state_node_path(state, n->parent);
		pkisn_revocation_numbers list = {0};

		if (n->has_revocations)
			pkisn_v1_list(state, path.at[level], limit, &list);
		for (size_t i = 0; i < list.count; i++) {
			const pkisn_logged_revocation *r = revocation_row(state, list.at[i]);

			out->revocations[level][i] =
			    (pkisn_period_revocation){.authority = r->revocation->claim.authority,
			        .registered = r->registered,
			        .from = r->revocation->claim.from,
			        .signers = signers_among(state, &above, &r->revocation->claim)};
		}
		out->periods[level] = (pkisn_period){.ca = !pkisn_is_none(n->ca),
		    .not_after = n->not_after,
		    .registered = n->registration.time,
		    .revocations = out->revocations[level],
		    .revocation_count = list.count};
	}
	compute(out->periods, out->count);
}

pkisn_v1_verdict
pkisn_v1_verdict_on(const pkisn_state *state, pkisn_node_no node, size_t limit)
{
	pkisn_v1_verdict verdict = {.legitimate = true};
	v1_path path;

	path_of(state, node, limit, &path);
	for (size_t i = 0; i < path.count; i++) {
		if (i > 0 && path.periods[i].registered >= path.periods[i - 1].end)
			verdict.legitimate = false;
		verdict.revoked = path.periods[i].revoked;
		verdict.end = path.periods[i].end;
	}
	return verdict;
}

bool
pkisn_v1_admit_cert(const pkisn_state *state, pkisn_node_no parent, const pkisn_cert *cert,
    int64_t time, pkisn_error *err)
{
	pkisn_v1_verdict issuer = pkisn_v1_verdict_on(state, parent, state->revocation_count);

	if (cert->not_after < time)
		return refuse("%s had expired", pkisn_cert_site(cert).text);
	if (!issuer.legitimate || time >= issuer.end)
		return refuse("%s was logged after its issuer was revoked, or had expired",
		    pkisn_cert_site(cert).text);
	return true;
}

static bool
check_quota(const pkisn_state *state, const pkisn_revocation *revocation, pkisn_error *err)
{
	const pkisn_claim *claim = &revocation->claim;
	bool only_once = !claim->ca || claim->authority == PKISN_BY_REVOCATION_KEY;
	pkisn_revocation_no at = PKISN_NO_REVOCATION;
	size_t count = 0;

	if (!pkisn_is_none(pkisn_state_find_revocation(state, &revocation->id)))
		return refuse("the revocation is there already");
	while (pkisn_each_naming(state, &claim->target, pkisn_revoker_of(state, claim), &at))
		if (pkisn_hash_equal(&revocation_row(state, at)->revocation->claim.signer,
		        &claim->signer))
			count++;
	if (count >= (only_once ? 1 : CA_REVOCATIONS_MAX))
		return refuse("its signer had revoked this certificate as often as it may");
	return true;
}

bool
pkisn_v1_admit_revocation(const pkisn_state *state, pkisn_node_no node,
    const pkisn_revocation *revocation, int64_t time, pkisn_error *err)
{
	pkisn_node_path above = pkisn_state_node_path(state, node_row(state, node)->parent);
	const pkisn_claim *claim = &revocation->claim;
	pkisn_period_revocation next = {.authority = claim->authority,
	    .registered = time,
	    .signers = signers_among(state, &above, claim)};
	v1_path path = {0};

	if (!pkisn_terms_are_empty(&revocation->terms) ||
	    (claim->ca && claim->from >= node_row(state, node)->not_after))
		return refuse("the log's rules at that time have no revocation of this kind");
	path_of(state, node, state->revocation_count, &path);
	return check_quota(state, revocation, err) &&
	    (counts(&next, path.periods, above.count) ||
	        refuse("the revocation would not count, since the CA that signed it was revoked or "
	               "had expired"));
}

int64_t
pkisn_v1_end(const pkisn_path_revocation *revocations, size_t count, int64_t not_after)
{
	pkisn_period_revocation all[PKISN_NODE_REVOCATIONS_MAX];
	pkisn_period cert = {.revocations = all, .revocation_count = count, .end = not_after + 1};

	for (size_t i = 0; i < count; i++)
		all[i] =
		    (pkisn_period_revocation){.authority = revocations[i].message->claim.authority,
		        .registered = revocations[i].registered,
		        .from = revocations[i].message->claim.from,
		        .effect = revocations[i].counts ? PKISN_REDUNDANT : PKISN_OUT_OF_PERIOD};
	end_ca(&cert);
	return cert.end;
}
