#include "state/index.h"

static pkisn_hash
with_number(const pkisn_hash *hash, uint32_t number)
{
	pkisn_hash mixed = *hash;

	for (size_t i = 0; i < sizeof(number); i++)
		mixed.bytes[i] ^= (uint8_t)(number >> 8 * i);
	mixed.bytes[sizeof(number)] ^= 1;
	return mixed;
}

static bool
file_under(pkisn_hash_index *index, pkisn_hash hash, pkisn_error *err)
{
	return pkisn_hash_index_add(index, &hash, err);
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
static pkisn_hash
node_scope(const pkisn_hash *id, pkisn_node_no parent, bool is_first)
{
	return is_first ? *id : with_number(id, parent.n);
}

bool
pkisn_index_last_node(pkisn_state *state, bool is_first, pkisn_error *err)
{
	const pkisn_node_row *node = &state->nodes[state->node_count - 1];

	return file_under(&state->index.nodes,
	    node_scope(&node->registration.id, node->parent, is_first), err);
}

typedef struct {
	const pkisn_node_row *nodes;
	bool *is_later; /* than another node of its certificate */
} all_nodes;

static pkisn_hash
scope_among_all(const void *arg, uint32_t number)
{
	const all_nodes *all = arg;
	const pkisn_node_row *node = &all->nodes[number];

	return node_scope(&node->registration.id, node->parent, !all->is_later[number]);
}

bool
pkisn_index_all_nodes(pkisn_state *state, pkisn_error *err)
{
	all_nodes all = {state->nodes, OPENSSL_zalloc(state->node_count + 1)};
	bool ok;

	if (all.is_later == NULL)
		return pkisn_fail_memory(err);
	for (size_t i = 0; i < state->node_count; i++)
		if (!pkisn_is_none(state->nodes[i].same))
			all.is_later[state->nodes[i].same.n] = true;
	ok = pkisn_hash_index_fill(&state->index.nodes, (uint32_t)state->node_count,
	    scope_among_all, &all, err);
	OPENSSL_free(all.is_later);
	return ok;
}

pkisn_node_no
pkisn_state_first_node(const pkisn_state *state, const pkisn_hash *id)
{
	pkisn_node_no first = PKISN_NO_NODE;

	for (pkisn_node_no at = PKISN_NO_NODE; step(&state->index.nodes, *id, &at.n);)
		if (pkisn_before(at, first) &&
		    pkisn_hash_equal(&node_row(state, at)->registration.id, id))
			first = at;
	return first;
}

bool
pkisn_state_each_node(const pkisn_state *state, const pkisn_hash *id, pkisn_node_no *at)
{
	*at = pkisn_is_none(*at) ? pkisn_state_first_node(state, id) : node_row(state, *at)->same;
	return !pkisn_is_none(*at);
}

pkisn_node_no
pkisn_state_child(const pkisn_state *state, pkisn_node_no parent, const pkisn_hash *id)
{
	pkisn_node_no first = pkisn_state_first_node(state, id), at = PKISN_NO_NODE;

	if (pkisn_is_none(first) || pkisn_same(node_row(state, first)->parent, parent))
		return first;
	while (step(&state->index.nodes, node_scope(id, parent, false), &at.n))
		if (pkisn_same(node_row(state, at)->parent, parent) &&
		    pkisn_hash_equal(&node_row(state, at)->registration.id, id))
			break;
	return at;
}

const pkisn_hash *
pkisn_state_key_identity(const pkisn_state *state, pkisn_key_no key)
{
	return &ca_row(state, key_row(state, key)->first)->cert->key_identity;
}

bool
pkisn_index_last_key(pkisn_state *state, pkisn_error *err)
{
	pkisn_key_no last = {(uint32_t)state->key_count - 1};

	return file_under(&state->index.keys, *pkisn_state_key_identity(state, last), err);
}

pkisn_key_no
pkisn_state_find_key(const pkisn_state *state, const pkisn_hash *identity)
{
	pkisn_key_no at = PKISN_NO_KEY;

	while (step(&state->index.keys, *identity, &at.n))
		if (pkisn_hash_equal(pkisn_state_key_identity(state, at), identity))
			break;
	return at;
}

pkisn_ca_no
pkisn_state_find_ca_by_key_id(const pkisn_state *state, const pkisn_hash *id)
{
	for (uint32_t at = PKISN_NONE; step(&state->index.encodings, *id, &at);)
		if (pkisn_hash_equal(&ca_row(state, state->encodings[at])->cert->key->id, id))
			return state->encodings[at];
	return PKISN_NO_CA;
}

bool
pkisn_index_key_id(pkisn_state *state, pkisn_ca_no ca, pkisn_error *err)
{
	const pkisn_hash *id = &ca_row(state, ca)->cert->key->id;
	size_t count = state->index.encodings.count;

	if (!pkisn_is_none(pkisn_state_find_ca_by_key_id(state, id)))
		return true;
	if (!pkisn_make_room(state->encodings, count, err))
		return false;
	state->encodings[count] = ca;
	return file_under(&state->index.encodings, *id, err);
}

static pkisn_hash
list_scope(const pkisn_spared *name)
{
	return with_number(&name->root, name->count);
}

bool
pkisn_index_last_list(pkisn_state *state, pkisn_error *err)
{
	return file_under(&state->index.lists,
	    list_scope(&state->lists[state->list_count - 1].name), err);
}

pkisn_list_no
pkisn_state_find_list(const pkisn_state *state, const pkisn_spared *name)
{
	pkisn_list_no at = PKISN_NO_LIST;

	while (step(&state->index.lists, list_scope(name), &at.n))
		if (pkisn_spared_equal(&state->lists[at.n].name, name))
			break;
	return at;
}

/* An index numbers what it is given, so a surplus grant is filed too: where nothing looks. */
bool
pkisn_index_last_grant(pkisn_state *state, pkisn_error *err)
{
	const pkisn_grant_row *grant = &state->grants[state->grant_count - 1];
	const pkisn_ca_row *ca = ca_row(state, grant->ca);
	pkisn_hash by_issuer = grant->surplus
	    ? ca->cert->id
	    : with_number(pkisn_state_key_identity(state, ca->key), grant->issuer.n);

	return file_under(&state->index.grants_by_revocation_key,
	           with_number(&ca->cert->revocation_key->id, ca->key.n), err) &&
	    file_under(&state->index.grants_by_issuer, by_issuer, err);
}

bool
pkisn_each_grant_by(const pkisn_state *state, pkisn_key_no key, pkisn_key_no issuer,
    pkisn_grant_no *at)
{
	pkisn_hash scope = with_number(pkisn_state_key_identity(state, key), issuer.n);

	while (step(&state->index.grants_by_issuer, scope, &at->n)) {
		const pkisn_grant_row *grant = grant_row(state, *at);

		if (pkisn_same(grant->issuer, issuer) && !grant->surplus &&
		    pkisn_same(ca_row(state, grant->ca)->key, key))
			return true;
	}
	return false;
}

bool
pkisn_each_grant_of(const pkisn_state *state, pkisn_key_no key, const pkisn_hash *revocation_key,
    pkisn_grant_no *at)
{
	pkisn_hash scope = with_number(revocation_key, key.n);

	while (step(&state->index.grants_by_revocation_key, scope, &at->n)) {
		const pkisn_ca_row *ca = ca_row(state, grant_row(state, *at)->ca);

		if (pkisn_same(ca->key, key) &&
		    pkisn_hash_equal(&ca->cert->revocation_key->id, revocation_key))
			return true;
	}
	return false;
}

pkisn_key_no
pkisn_state_issuer_of(const pkisn_state *state, const pkisn_claim *claim)
{
	pkisn_ca_no ca;

	if (claim->authority != PKISN_BY_ISSUER)
		return PKISN_NO_KEY;
	ca = pkisn_state_find_ca_by_key_id(state, &claim->signer);
	return pkisn_is_none(ca) ? PKISN_NO_KEY : ca_row(state, ca)->key;
}

pkisn_revoker
pkisn_revoker_issuer(pkisn_key_no key)
{
	return (pkisn_revoker){key.n};
}

static pkisn_revoker
revoker(pkisn_authority authority, pkisn_key_no issuer)
{
	if (authority == PKISN_BY_ISSUER)
		return pkisn_revoker_issuer(issuer);
	return authority == PKISN_BY_VENDOR ? PKISN_REVOKER_VENDOR : PKISN_REVOKER_SELF;
}

pkisn_revoker
pkisn_revoker_of(const pkisn_state *state, const pkisn_claim *claim)
{
	return revoker(claim->authority, pkisn_state_issuer_of(state, claim));
}

static pkisn_revoker
signer_of(const pkisn_logged_revocation *logged)
{
	return revoker(logged->revocation->claim.authority, logged->issuer);
}

static pkisn_hash
key_scope(const pkisn_state *state, pkisn_key_no key, pkisn_revoker signer,
    const pkisn_hash *revocation_key)
{
	if (pkisn_same(signer, PKISN_REVOKER_SELF))
		return with_number(revocation_key, key.n);
	return with_number(pkisn_state_key_identity(state, key), signer.n);
}

/* One that is about no key is filed in that index too: where nothing looks. */
bool
pkisn_index_last_revocation(pkisn_state *state, pkisn_error *err)
{
	const pkisn_logged_revocation *logged = &state->revocations[state->revocation_count - 1];
	const pkisn_revocation *message = logged->revocation;
	pkisn_revoker signer = signer_of(logged);
	pkisn_hash by_key = message->id;

	if (!pkisn_is_none(logged->key) && pkisn_revocation_is_about_key(message))
		by_key = key_scope(state, logged->key, signer, &message->claim.signer);
	return file_under(&state->index.revocations, message->id, err) &&
	    file_under(&state->index.revocations_by_target,
	        with_number(&message->claim.target, signer.n), err) &&
	    file_under(&state->index.revocations_by_key, by_key, err);
}

pkisn_revocation_no
pkisn_state_find_revocation(const pkisn_state *state, const pkisn_hash *id)
{
	pkisn_revocation_no at = PKISN_NO_REVOCATION;

	while (step(&state->index.revocations, *id, &at.n))
		if (pkisn_hash_equal(&revocation_row(state, at)->revocation->id, id))
			break;
	return at;
}

bool
pkisn_each_naming(const pkisn_state *state, const pkisn_hash *target, pkisn_revoker signer,
    pkisn_revocation_no *at)
{
	while (step(&state->index.revocations_by_target, with_number(target, signer.n), &at->n)) {
		const pkisn_logged_revocation *logged = revocation_row(state, *at);

		if (pkisn_same(signer_of(logged), signer) &&
		    pkisn_hash_equal(&logged->revocation->claim.target, target))
			return true;
	}
	return false;
}

pkisn_revocation_no
pkisn_state_find_revocation_by(const pkisn_state *state, const pkisn_hash *target,
    pkisn_authority authority, pkisn_key_no issuer)
{
	pkisn_revocation_no found = PKISN_NO_REVOCATION;

	pkisn_each_naming(state, target, revoker(authority, issuer), &found);
	return found;
}

bool
pkisn_each_about_key(const pkisn_state *state, pkisn_key_no key, pkisn_revoker signer,
    const pkisn_hash *revocation_key, pkisn_revocation_no *at)
{
	pkisn_hash scope = key_scope(state, key, signer, revocation_key);

	while (step(&state->index.revocations_by_key, scope, &at->n)) {
		const pkisn_logged_revocation *logged = revocation_row(state, *at);

		if (!pkisn_same(logged->key, key) || !pkisn_same(signer_of(logged), signer))
			continue;
		if (!pkisn_revocation_is_about_key(logged->revocation))
			continue;
		if (!pkisn_same(signer, PKISN_REVOKER_SELF) ||
		    pkisn_hash_equal(&logged->revocation->claim.signer, revocation_key))
			return true;
	}
	return false;
}

bool
pkisn_is_spent(const pkisn_state *state, pkisn_key_no key, const pkisn_hash *revocation_key)
{
	pkisn_revocation_no any = PKISN_NO_REVOCATION;

	return pkisn_each_about_key(state, key, PKISN_REVOKER_SELF, revocation_key, &any);
}
