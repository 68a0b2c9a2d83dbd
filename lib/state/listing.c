/*
 * A list has the released form wherever a released client would judge it as today's rules do.
 * Anywhere else each revocation's status is stated, which such a client refuses to read.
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

/* Whether a released client finds the issuer's key above, and agrees on its standing. */
static bool
issuer_is_plain(const pkisn_reach *reach, const pkisn_node *node, const pkisn_path_revocation *r)
{
	bool found = false, in_period = false;

	for (uint32_t above = node->parent; above != PKISN_NONE;
	     above = reach->state->nodes[above].parent) {
		if (pkisn_hash_equal(&pkisn_state_cert(reach->state, above)->key->id,
		        &r->message->claim.signer)) {
			found = true;
			in_period |= r->registered < pkisn_reach_status(reach, above)->limits.end;
		}
	}
	return found && in_period == r->counts;
}

static bool
is_plain(const pkisn_reach *reach, const pkisn_node *node, const pkisn_path_revocation *r)
{
	const pkisn_claim *claim = &r->message->claim;

	if (!pkisn_hash_equal(&claim->target, &node->registration.id) ||
	    !pkisn_terms_are_empty(&r->message->terms) ||
	    (claim->ca && claim->from >= node->not_after))
		return false;
	if (claim->authority == PKISN_BY_VENDOR)
		return pkisn_hash_equal(&claim->signer, &reach->state->vendors.at[0]->id);
	return claim->authority == PKISN_BY_ISSUER ? issuer_is_plain(reach, node, r) : r->counts;
}

static bool
has_key_above(const pkisn_state *state, const pkisn_ca *ca)
{
	for (uint32_t above = ca->parent; above != PKISN_NONE; above = state->cas[above].parent)
		if (state->cas[above].key == ca->key)
			return true;
	return false;
}

static bool
all_are_plain(const pkisn_reach *reach, const pkisn_node *node, const pkisn_reached *reached)
{
	for (size_t i = 0; i < reached->count; i++)
		if (!is_plain(reach, node, &reached->at[i]))
			return false;
	return node->ca == PKISN_NONE ||
	    (!has_key_above(reach->state, &reach->state->cas[node->ca]) &&
	        pkisn_v1_end(reached->at, reached->count, node->not_after) == reached->limits.end);
}

static void
add(pkisn_listing *listing, const pkisn_state *state, uint32_t number, pkisn_listed_status status)
{
	listing->numbers[listing->count] = number;
	listing->at[listing->count++] = pkisn_listed_of(&state->revocations[number], status);
}

void
pkisn_listing_stated(const pkisn_state *state, const pkisn_reached *reached, pkisn_listing *out)
{
	out->count = 0;
	for (size_t i = 0; i < reached->count; i++)
		add(out, state, reached->at[i].number,
		    reached->at[i].counts ? PKISN_LISTED_COUNTS : PKISN_LISTED_VOID);
}

void
pkisn_listing_of(const pkisn_reach *reach, uint32_t node, pkisn_listing *out)
{
	const pkisn_node *n = &reach->state->nodes[node];
	pkisn_revocation_numbers numbers;
	pkisn_reached reached;

	out->count = 0;
	if (reach->as_of->counts.rules == 1) {
		pkisn_v1_list(reach->state, n->parent, &n->registration.id,
		    reach->as_of->counts.revocations, &numbers);
		for (size_t i = 0; i < numbers.count; i++)
			add(out, reach->state, numbers.at[i], PKISN_LISTED_BY_PATH);
		return;
	}
	pkisn_reach_node(reach, node, PKISN_NONE, &reached);
	pkisn_listing_stated(reach->state, &reached, out);
	if (all_are_plain(reach, n, &reached))
		for (size_t i = 0; i < out->count; i++)
			out->at[i].status = PKISN_LISTED_BY_PATH;
}
