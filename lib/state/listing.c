/*
 * A list has the form of release 0.1 wherever a client of 0.1 would judge it as today's rules do.
 * Anywhere else each revocation's status is stated, which such a client refuses to read:
 * promise 7.
 */
#include "state/listing.h"
#include "state/rules_v1.h"

pkisn_listed_revocation
pkisn_listed_of(const pkisn_logged_revocation *logged, pkisn_listed_status status)
{
	return (pkisn_listed_revocation){.status = status,
	    .registered = logged->registered,
	    .der = pkisn_buf_span(&logged->revocation->der)};
}

/* Whether a client of 0.1 finds the issuer's key above, and agrees that it counts or is void. */
static bool
issuer_is_plain(const pkisn_evaluation *as_of, const pkisn_node_row *node,
    const pkisn_path_revocation *r)
{
	pkisn_node_path above = pkisn_state_node_path(as_of->state, node->parent);
	bool found = false, in_period = false;

	for (size_t i = 0; i < above.count; i++) {
		const pkisn_key *key = pkisn_state_cert(as_of->state, above.at[i])->key;

		if (!pkisn_hash_equal(&key->id, &r->message->claim.signer))
			continue;
		found = true;
		if (r->registered < status_at(as_of, above.at[i])->limits.end)
			in_period = true;
	}
	return found && in_period == r->counts;
}

/* Whether a client of 0.1 reads this revocation as today's rules do. */
static bool
is_plain(const pkisn_evaluation *as_of, const pkisn_node_row *node, const pkisn_path_revocation *r)
{
	const pkisn_claim *claim = &r->message->claim;

	if (!pkisn_hash_equal(&claim->target, &node->registration.id))
		return false; /* it knows of no reach beyond the named certificate */
	if (!pkisn_terms_are_empty(&r->message->terms))
		return false; /* nor of sparing and overruling */
	if (claim->ca && claim->from >= node->not_after)
		return false; /* nor of a time after the certificate's expiry */
	if (claim->authority == PKISN_BY_VENDOR)
		return pkisn_hash_equal(&claim->signer, &as_of->state->vendors.at[0]->id);
	if (claim->authority == PKISN_BY_ISSUER)
		return issuer_is_plain(as_of, node, r);
	return r->counts; /* it takes an owner's and a revocation key's to count */
}

static bool
has_key_above(const pkisn_state *state, const pkisn_ca_row *ca)
{
	for (pkisn_ca_no at = ca->parent; !pkisn_is_none(at); at = ca_row(state, at)->parent)
		if (pkisn_same(ca_row(state, at)->key, ca->key))
			return true;
	return false;
}

static bool
all_are_plain(const pkisn_evaluation *as_of, const pkisn_node_row *node,
    const pkisn_reached *reached)
{
	for (size_t i = 0; i < reached->count; i++)
		if (!is_plain(as_of, node, &reached->at[i]))
			return false;
	if (pkisn_is_none(node->ca))
		return true;
	if (has_key_above(as_of->state, ca_row(as_of->state, node->ca)))
		return false; /* it would give a key power over itself */
	return pkisn_v1_end(reached->at, reached->count, node->not_after) == reached->limits.end;
}

static void
add(pkisn_listing *listing, const pkisn_state *state, pkisn_revocation_no number,
    pkisn_listed_status status)
{
	listing->numbers[listing->count] = number;
	listing->at[listing->count++] = pkisn_listed_of(revocation_row(state, number), status);
}

void
pkisn_listing_stated(const pkisn_state *state, const pkisn_reached *reached, pkisn_listing *out)
{
	out->count = 0;
	for (size_t i = 0; i < reached->count; i++)
		add(out, state, reached->numbers[i],
		    reached->at[i].counts ? PKISN_LISTED_COUNTS : PKISN_LISTED_VOID);
}

void
pkisn_listing_of(const pkisn_evaluation *as_of, pkisn_node_no node, pkisn_listing *out)
{
	pkisn_revocation_numbers numbers;
	pkisn_reached reached;

	out->count = 0;
	if (as_of->counts.rules == 1) {
		pkisn_v1_list(as_of->state, node, as_of->counts.revocations, &numbers);
		for (size_t i = 0; i < numbers.count; i++)
			add(out, as_of->state, numbers.at[i], PKISN_LISTED_BY_PATH);
		return;
	}
	pkisn_reach_node(as_of, node, PKISN_NO_REVOCATION, &reached);
	pkisn_listing_stated(as_of->state, &reached, out);
	if (all_are_plain(as_of, node_row(as_of->state, node), &reached))
		for (size_t i = 0; i < out->count; i++)
			out->at[i].status = PKISN_LISTED_BY_PATH;
}
