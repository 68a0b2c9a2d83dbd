#include <string.h>

#include "state/rules_v1.h"

#define refuse(...) pkisn_fail(err, PKISN_REFUSED, __VA_ARGS__)

#define CA_REVOCATIONS_MAX 4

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
insert(pkisn_revocation_numbers *list, uint32_t number)
{
	size_t i = 0;

	while (i < list->count && list->at[i] < number)
		i++;
	if (list->count == PKISN_COUNT(list->at) || (i < list->count && list->at[i] == number))
		return;
	memmove(list->at + i + 1, list->at + i, (list->count++ - i) * sizeof(number));
	list->at[i] = number;
}

void
pkisn_v1_list(const pkisn_state *state, uint32_t parent, const pkisn_hash *id, size_t limit,
    pkisn_revocation_numbers *out)
{
	pkisn_node_path above = pkisn_state_node_path(state, parent);
	uint32_t signers[2 + PKISN_PATH_MAX] = {PKISN_SIGNER_VENDOR, PKISN_SIGNER_SELF};

	for (size_t i = 0; i < above.count; i++)
		signers[2 + i] = pkisn_state_key_at(state, above.at[i]);
	out->count = 0;
	for (size_t i = 0; i < 2 + above.count; i++)
		for (uint32_t at = PKISN_NONE;
		     (at = pkisn_state_next_by_target(state, id, signers[i], at)) != PKISN_NONE;)
			if (at < limit &&
			    (i < 2 ||
			        signers_among(state, &above,
			            &state->revocations[at].revocation->claim) != 0))
				insert(out, at);
}

void
pkisn_v1_path_of(const pkisn_state *state, uint32_t node, size_t limit, pkisn_v1_path *out)
{
	pkisn_node_path path = pkisn_state_node_path(state, node);

	out->count = path.count;
	for (size_t level = 0; level < path.count; level++) {
		const pkisn_node *n = &state->nodes[path.at[level]];
		pkisn_node_path above = pkisn_state_node_path(state, n->parent);
		pkisn_revocation_numbers list = {0};

		if (n->has_revocations)
			pkisn_v1_list(state, n->parent, &n->registration.id, limit, &list);
		for (size_t i = 0; i < list.count; i++) {
			const pkisn_logged_revocation *r = &state->revocations[list.at[i]];

			out->revocations[level][i] =
			    (pkisn_period_revocation){.authority = r->revocation->claim.authority,
			        .registered = r->registered,
			        .from = r->revocation->claim.from,
			        .signers = signers_among(state, &above, &r->revocation->claim)};
		}
		out->periods[level] = (pkisn_period){.ca = n->ca != PKISN_NONE,
		    .not_after = n->not_after,
		    .registered = n->registration.time,
		    .revocations = out->revocations[level],
		    .revocation_count = list.count};
	}
	compute(out->periods, out->count);
}

bool
pkisn_v1_is_legitimate(const pkisn_v1_path *path)
{
	for (size_t i = 1; i < path->count; i++)
		if (path->periods[i].registered >= path->periods[i - 1].end)
			return false;
	return true;
}

bool
pkisn_v1_admit_cert(const pkisn_state *state, uint32_t parent, const pkisn_cert *cert, int64_t time,
    pkisn_error *err)
{
	pkisn_v1_path path;

	if (cert->not_after < time)
		return refuse("%s had expired", pkisn_cert_site(cert).text);
	pkisn_v1_path_of(state, parent, state->revocation_count, &path);
	return (pkisn_v1_is_legitimate(&path) && time < path.periods[path.count - 1].end) ||
	    refuse("%s was logged after its issuer was revoked, or had expired",
	        pkisn_cert_site(cert).text);
}

static bool
check_quota(const pkisn_state *state, const pkisn_revocation *revocation, pkisn_error *err)
{
	const pkisn_claim *claim = &revocation->claim;
	size_t count = 0,
	       most = claim->ca && claim->authority != PKISN_BY_REVOCATION_KEY ? CA_REVOCATIONS_MAX
	                                                                       : 1;

	if (pkisn_state_revocation(state, &revocation->id) != PKISN_NONE)
		return refuse("the revocation is there already");
	for (uint32_t at = PKISN_NONE; (at = pkisn_state_next_by_target(state, &claim->target,
	                                    pkisn_state_signer(state, claim), at)) != PKISN_NONE;)
		count += pkisn_hash_equal(&state->revocations[at].revocation->claim.signer,
		    &claim->signer);
	return count < most || refuse("its signer had revoked this certificate as often as it may");
}

bool
pkisn_v1_admit_revocation(const pkisn_state *state, uint32_t node,
    const pkisn_revocation *revocation, int64_t time, pkisn_error *err)
{
	pkisn_node_path above = pkisn_state_node_path(state, state->nodes[node].parent);
	const pkisn_claim *claim = &revocation->claim;
	pkisn_period_revocation next = {.authority = claim->authority,
	    .registered = time,
	    .signers = signers_among(state, &above, claim)};
	pkisn_v1_path path = {0};

	if (!pkisn_terms_are_empty(&revocation->terms) ||
	    (claim->ca && claim->from >= state->nodes[node].not_after))
		return refuse("the log's rules at that time have no revocation of this kind");
	pkisn_v1_path_of(state, node, state->revocation_count, &path);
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
