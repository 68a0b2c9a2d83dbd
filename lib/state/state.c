/* Looking things up in a state. */
#include <stdlib.h>

#include "state/state.h"

uint64_t
pkisn_state_size(const pkisn_state *state)
{
	return state->size;
}

int64_t
pkisn_state_time(const pkisn_state *state)
{
	return state->time;
}

bool
pkisn_state_is_open(const pkisn_state *state)
{
	return state->open;
}

int64_t
pkisn_state_update_time(const pkisn_state *state)
{
	return state->due.time;
}

unsigned
pkisn_state_rules(const pkisn_state *state)
{
	return state->rules;
}

const pkisn_vendor_keys *
pkisn_state_vendors(const pkisn_state *state)
{
	return &state->vendors;
}

pkisn_certs
pkisn_state_roots(const pkisn_state *state)
{
	return (pkisn_certs){(pkisn_cert **)state->roots, state->root_count};
}

static int
by_entry(const void *wanted, const void *node)
{
	uint64_t a = *(const uint64_t *)wanted, b = ((const pkisn_node *)node)->entry;

	return (a > b) - (a < b);
}

uint32_t
pkisn_state_node_at(const pkisn_state *state, uint64_t entry)
{
	const pkisn_node *node = state->node_count > 0
	    ? bsearch(&entry, state->nodes, state->node_count, sizeof(*node), by_entry)
	    : NULL;

	return node != NULL ? (uint32_t)(node - state->nodes) : PKISN_NONE;
}

uint32_t
pkisn_state_tcrl(const pkisn_state *state, const pkisn_hash *digest)
{
	for (uint32_t i = 0; i < state->tcrl_count; i++)
		if (pkisn_hash_equal(&state->tcrls[i].registration.id, digest))
			return i;
	return PKISN_NONE;
}

pkisn_cert *
pkisn_state_cert(const pkisn_state *state, uint32_t node)
{
	return state->nodes[node].ca != PKISN_NONE ? state->cas[state->nodes[node].ca].cert : NULL;
}

uint32_t
pkisn_state_key_at(const pkisn_state *state, uint32_t node)
{
	return node != PKISN_NONE && state->nodes[node].ca != PKISN_NONE
	    ? state->cas[state->nodes[node].ca].key
	    : PKISN_NONE;
}

size_t
pkisn_state_counted(const pkisn_state *state)
{
	return state->rules == 1 ? state->ca_revocation_count : state->ca_entry_count;
}

pkisn_state_counts
pkisn_state_counts_now(const pkisn_state *state)
{
	return (pkisn_state_counts){
	    state->time, state->rules, state->node_count, state->ca_count, state->revocation_count};
}

pkisn_state_counts
pkisn_state_counts_at(const pkisn_state *state, int64_t time)
{
	pkisn_state_counts at = pkisn_state_counts_now(state);

	at.time = time;
	at.rules = time < state->rules_since ? 1 : state->rules;
	while (at.nodes > 0 && state->nodes[at.nodes - 1].registration.time > time)
		at.cas -= state->nodes[--at.nodes].ca != PKISN_NONE;
	while (at.revocations > 0 && state->revocations[at.revocations - 1].registered > time)
		at.revocations--;
	return at;
}

pkisn_hash
pkisn_hash_with_number(const pkisn_hash *hash, uint32_t number)
{
	pkisn_hash mixed = *hash;

	for (size_t i = 0; i < sizeof(number); i++)
		mixed.bytes[i] ^= (uint8_t)(number >> 8 * i);
	mixed.bytes[sizeof(number)] ^= 1;
	return mixed;
}

static const pkisn_hash *
identity_of(const pkisn_state *state, uint32_t key)
{
	return &state->cas[state->keys[key].first].cert->key_identity;
}

pkisn_hash
pkisn_state_issuer_scope(const pkisn_state *state, uint32_t key, uint32_t issuer)
{
	return pkisn_hash_with_number(identity_of(state, key), issuer);
}

pkisn_hash
pkisn_state_key_scope(const pkisn_state *state, uint32_t key, uint32_t signer,
    const pkisn_hash *revocation_key)
{
	return signer == PKISN_SIGNER_SELF ? pkisn_hash_with_number(revocation_key, key)
	                                   : pkisn_state_issuer_scope(state, key, signer);
}

/* Moves to the next element that may be filed under the hash. False at the end. */
static bool
step(const pkisn_hash_index *index, pkisn_hash hash, uint32_t *at)
{
	*at = *at == PKISN_NONE ? pkisn_hash_index_first(index, &hash)
	                        : pkisn_hash_index_next(index, *at);
	return *at != PKISN_NONE;
}

/* A certificate's first node is filed under its id, and each later one under its parent too. */
uint32_t
pkisn_state_next_node(const pkisn_state *state, const pkisn_hash *id, uint32_t after)
{
	uint32_t first = PKISN_NONE;

	if (after != PKISN_NONE)
		return state->nodes[after].same;
	while (step(&state->index.nodes, *id, &after))
		if (after < first && pkisn_hash_equal(&state->nodes[after].registration.id, id))
			first = after;
	return first;
}

uint32_t
pkisn_state_child(const pkisn_state *state, uint32_t parent, const pkisn_hash *id)
{
	uint32_t node = pkisn_state_next_node(state, id, PKISN_NONE);

	if (node == PKISN_NONE || state->nodes[node].parent == parent)
		return node;
	for (node = PKISN_NONE;
	     step(&state->index.nodes, pkisn_hash_with_number(id, parent), &node);)
		if (state->nodes[node].parent == parent &&
		    pkisn_hash_equal(&state->nodes[node].registration.id, id))
			break;
	return node;
}

uint32_t
pkisn_state_revocation(const pkisn_state *state, const pkisn_hash *id)
{
	uint32_t at = PKISN_NONE;

	while (step(&state->index.revocations, *id, &at))
		if (pkisn_hash_equal(&state->revocations[at].revocation->id, id))
			break;
	return at;
}

uint32_t
pkisn_state_key(const pkisn_state *state, const pkisn_hash *identity)
{
	uint32_t at = PKISN_NONE;

	while (step(&state->index.keys, *identity, &at))
		if (pkisn_hash_equal(identity_of(state, at), identity))
			break;
	return at;
}

uint32_t
pkisn_state_ca_with_key_id(const pkisn_state *state, const pkisn_hash *id)
{
	for (uint32_t at = PKISN_NONE; step(&state->index.encodings, *id, &at);)
		if (pkisn_hash_equal(&state->cas[state->encodings[at]].cert->key->id, id))
			return state->encodings[at];
	return PKISN_NONE;
}

uint32_t
pkisn_state_list(const pkisn_state *state, const pkisn_spared *name)
{
	uint32_t at = PKISN_NONE;

	while (step(&state->index.lists, pkisn_hash_with_number(&name->root, name->count), &at))
		if (pkisn_spared_equal(&state->lists[at].name, name))
			break;
	return at;
}

const pkisn_logged_entry *
pkisn_state_replacement(const pkisn_state *state, const pkisn_hash *id)
{
	for (size_t i = 1; i < state->vendors.count; i++)
		if (pkisn_hash_equal(&state->replacements[i].registration.id, id))
			return &state->replacements[i];
	return NULL;
}

uint32_t
pkisn_state_signer(const pkisn_state *state, const pkisn_claim *claim)
{
	uint32_t ca;

	if (claim->authority != PKISN_BY_ISSUER)
		return claim->authority == PKISN_BY_VENDOR ? PKISN_SIGNER_VENDOR
		                                           : PKISN_SIGNER_SELF;
	ca = pkisn_state_ca_with_key_id(state, &claim->signer);
	return ca != PKISN_NONE ? state->cas[ca].key : PKISN_NONE;
}

uint32_t
pkisn_state_next_by_target(const pkisn_state *state, const pkisn_hash *target, uint32_t signer,
    uint32_t after)
{
	while (step(&state->index.revocations_by_target, pkisn_hash_with_number(target, signer),
	    &after))
		if (state->revocations[after].signer == signer &&
		    pkisn_hash_equal(&state->revocations[after].revocation->claim.target, target))
			break;
	return after;
}

uint32_t
pkisn_state_next_by_key(const pkisn_state *state, uint32_t key, uint32_t signer,
    const pkisn_hash *revocation_key, uint32_t after)
{
	while (step(&state->index.revocations_by_key,
	    pkisn_state_key_scope(state, key, signer, revocation_key), &after)) {
		const pkisn_logged_revocation *r = &state->revocations[after];

		if (r->key == key && r->signer == signer &&
		    pkisn_revocation_is_about_key(r->revocation) &&
		    (signer != PKISN_SIGNER_SELF ||
		        pkisn_hash_equal(&r->revocation->claim.signer, revocation_key)))
			break;
	}
	return after;
}

uint32_t
pkisn_state_next_grant_by(const pkisn_state *state, uint32_t key, uint32_t issuer, uint32_t after)
{
	while (step(&state->index.grants_by_issuer, pkisn_state_issuer_scope(state, key, issuer),
	    &after))
		if (state->grants[after].issuer == issuer && !state->grants[after].surplus &&
		    state->cas[state->grants[after].ca].key == key)
			break;
	return after;
}

uint32_t
pkisn_state_next_grant_of(const pkisn_state *state, uint32_t key, const pkisn_hash *revocation_key,
    uint32_t after)
{
	while (step(&state->index.grants_by_revocation_key,
	    pkisn_hash_with_number(revocation_key, key), &after)) {
		const pkisn_ca *ca = &state->cas[state->grants[after].ca];

		if (ca->key == key &&
		    pkisn_hash_equal(&ca->cert->revocation_key->id, revocation_key))
			break;
	}
	return after;
}

pkisn_node_path
pkisn_state_node_path(const pkisn_state *state, uint32_t node)
{
	pkisn_node_path node_path = {0};

	for (uint32_t at = node; at != PKISN_NONE; at = state->nodes[at].parent)
		node_path.count++;
	for (size_t i = node_path.count; i-- > 0; node = state->nodes[node].parent)
		node_path.at[i] = node;
	return node_path;
}

pkisn_node_path
pkisn_state_follow(const pkisn_state *state, const pkisn_path *path)
{
	pkisn_node_path node_path = {0};
	uint32_t node = PKISN_NONE;

	while (node_path.count < path->count &&
	    (node = pkisn_state_child(state, node, &path->at[node_path.count]->id)) != PKISN_NONE)
		node_path.at[node_path.count++] = node;
	return node_path;
}

pkisn_path
pkisn_state_path(const pkisn_state *state, uint32_t node, pkisn_cert *leaf)
{
	pkisn_node_path node_path = pkisn_state_node_path(state, node);
	pkisn_path path = {.count = node_path.count};

	for (size_t i = 0; i < node_path.count; i++)
		if ((path.at[i] = pkisn_state_cert(state, node_path.at[i])) == NULL)
			path.at[i] = leaf;
	return path;
}

pkisn_commitment
pkisn_state_commitment(const pkisn_state *state, uint32_t node)
{
	pkisn_node_path node_path = pkisn_state_node_path(state, node);
	pkisn_commitment commitment = {.kind = PKISN_COMMITMENT_CHAIN, .count = node_path.count};

	for (size_t i = 0; i < node_path.count; i++)
		commitment.path[i] = state->nodes[node_path.at[i]].registration;
	return commitment;
}

static bool
list_has(const void *arg, const pkisn_spared *name, const pkisn_hash *id, int64_t registered)
{
	const pkisn_state *state = arg;
	uint32_t list = pkisn_state_list(state, name);

	(void)registered;
	return list != PKISN_NONE && pkisn_spared_has(&state->lists[list], id);
}

pkisn_spared_source
pkisn_state_spared(const pkisn_state *state)
{
	return (pkisn_spared_source){list_has, state};
}
