/* The RevTree of a state: keeping it up to date, and proving things with it. */
#include <stdlib.h>

#include "ledger/state.h"

#define LOOK_AHEAD 8
#define HASH_EVERY 512

typedef struct {
	uint32_t at[PKISN_NODE_REVOCATIONS_MAX];
	size_t count;
} revocation_list;

static bool
appears_at(const pkisn_state *state, uint32_t node, const pkisn_claim *claim)
{
	if (claim->authority != PKISN_BY_ISSUER)
		return true;
	while ((node = state->nodes[node].parent) != PKISN_NONE)
		if (pkisn_hash_equal(&pkisn_state_cert(state, node)->key->id, &claim->signer))
			return true;
	return false;
}

/*
 * A node's revocations, pending ones too, in the order of the log. Admission bounds their number.
 */
static void
list_revocations(const pkisn_state *state, uint32_t node, revocation_list *out)
{
	const pkisn_node *n = &state->nodes[node];

	out->count = 0;
	for (uint32_t at = PKISN_NONE; n->has_revocations &&
	     (at = pkisn_state_next_revocation(state, &n->registration.id, at)) != PKISN_NONE;) {
		size_t i = out->count;

		if (i == PKISN_COUNT(out->at) ||
		    !appears_at(state, node, &state->revocations[at].revocation->claim))
			continue;
		for (; i > 0 && out->at[i - 1] > at; i--)
			out->at[i] = out->at[i - 1];
		out->at[i] = at;
		out->count++;
	}
}

static pkisn_listed_revocation
listed_of(const pkisn_logged_revocation *logged, size_t level)
{
	return (pkisn_listed_revocation){.registered = logged->registered,
	    .der = pkisn_buf_span(&logged->revocation->der),
	    .level = level};
}

static void
put_revocations(pkisn_buf *out, const pkisn_state *state, uint32_t node)
{
	revocation_list list;

	list_revocations(state, node, &list);
	for (size_t i = 0; i < list.count && list.at[i] < state->hashed.revocations; i++) {
		pkisn_listed_revocation listed = listed_of(&state->revocations[list.at[i]], 0);

		pkisn_put_listed(out, &listed, false);
	}
}

/* What put_revocations() would hash to. An update must not depend on finding memory halfway. */
static pkisn_hash
hash_revocations(const pkisn_state *state, uint32_t node)
{
	uint8_t headers[PKISN_NODE_REVOCATIONS_MAX][PKISN_LISTED_HEADER_LEN];
	pkisn_span parts[2 * PKISN_NODE_REVOCATIONS_MAX];
	revocation_list list;
	size_t i;

	list_revocations(state, node, &list);
	for (i = 0; i < list.count && list.at[i] < state->hashed.revocations; i++) {
		pkisn_listed_revocation listed = listed_of(&state->revocations[list.at[i]], 0);

		parts[2 * i] = pkisn_listed_header(&listed, headers[i]);
		parts[2 * i + 1] = listed.der;
	}
	return i > 0 ? pkisn_sha256_parts(parts, 2 * i) : (pkisn_hash){{0}};
}

static pkisn_hash
key_of(const void *arg, uint32_t node)
{
	return pkisn_registration_key(&((const pkisn_state *)arg)->nodes[node].registration);
}

static pkisn_trie
children_of(const pkisn_state *state, uint32_t node)
{
	if (node == PKISN_NONE)
		return state->top;
	return state->nodes[node].ca != PKISN_NONE ? state->cas[state->nodes[node].ca].children : 0;
}

static void
trie_leaf_of(const void *arg, uint32_t node, pkisn_trie_leaf *out)
{
	const pkisn_state *state = arg;

	*out = (pkisn_trie_leaf){.key = key_of(state, node),
	    .children = pkisn_trie_hash(&state->forest, children_of(state, node))};
	if (state->nodes[node].has_revocations)
		out->revocations = hash_revocations(state, node);
}

void
pkisn_state_init(pkisn_state *state)
{
	*state = (pkisn_state){.forest = {.key = key_of, .trie_leaf = trie_leaf_of, .arg = state}};
}

/* A node's trie leaf has changed, and so have those of all above it. */
static void
touch(const pkisn_state *state, uint32_t node)
{
	for (; node != PKISN_NONE; node = state->nodes[node].parent)
		pkisn_trie_touch(&state->forest, children_of(state, state->nodes[node].parent),
		    node);
}

typedef struct {
	uint32_t parent, prefix, node;
} new_node;

/* Roots, whose parent is PKISN_NONE, wrap around to come first. A parent precedes its children. */
static int
by_place(const void *a, const void *b)
{
	const new_node *x = a, *y = b;
	uint64_t p = (uint64_t)(x->parent + 1) << 32 | x->prefix,
	         q = (uint64_t)(y->parent + 1) << 32 | y->prefix;

	return (p > q) - (p < q);
}

/*
 * In order of key, each insertion finds most of its path still in the processor's cache. Hashing
 * now and then finds the new nodes there too.
 */
static bool
insert_nodes(pkisn_state *state, size_t first, size_t count, pkisn_error *err)
{
	new_node *new_nodes = OPENSSL_malloc(count * sizeof(*new_nodes));
	bool ok = true;

	if (new_nodes == NULL)
		return pkisn_fail_memory(err);
	for (uint32_t i = 0, node = (uint32_t)first; i < count; i++, node++) {
		pkisn_hash key = key_of(state, node);

		new_nodes[i] = (new_node){state->nodes[node].parent,
		    (uint32_t)pkisn_get_uint(&(pkisn_reader){.rest = pkisn_hash_span(&key)}, 4),
		    node};
	}
	qsort(new_nodes, count, sizeof(*new_nodes), by_place);
	for (size_t i = 0; ok && i < count; i++) {
		uint32_t parent = new_nodes[i].parent;

		if (i + LOOK_AHEAD < count) {
			__builtin_prefetch(&state->nodes[new_nodes[i + LOOK_AHEAD].node]
			                        .registration);
			__builtin_prefetch(&state->nodes[new_nodes[i + LOOK_AHEAD].node]
			                        .has_revocations);
		}

		if (i == 0 || parent != new_nodes[i - 1].parent)
			touch(state, parent);
		ok = pkisn_trie_insert(&state->forest,
		    parent == PKISN_NONE ? &state->top
		                         : &state->cas[state->nodes[parent].ca].children,
		    new_nodes[i].node, err);
		if (ok && (i + 1) % HASH_EVERY == 0)
			pkisn_trie_hash(&state->forest, children_of(state, parent));
	}
	OPENSSL_free(new_nodes);
	return ok;
}

bool
pkisn_state_hash(pkisn_state *state, pkisn_hash *out, pkisn_error *err)
{
	pkisn_state_counts before = state->hashed;

	for (size_t i = before.revocations; before.nodes > 0 && i < state->due.revocations; i++) {
		const pkisn_hash *target = &state->revocations[i].revocation->claim.target;

		for (uint32_t node = PKISN_NONE;
		     (node = pkisn_state_next_node(state, target, node)) != PKISN_NONE;)
			if (node < before.nodes)
				touch(state, node);
	}
	state->hashed = state->due;
	if (state->due.nodes > before.nodes &&
	    !insert_nodes(state, before.nodes, state->due.nodes - before.nodes, err))
		return false;
	*out = pkisn_trie_hash(&state->forest, state->top);
	return true;
}

bool
pkisn_state_close(pkisn_state *state, int64_t time, pkisn_update *out, pkisn_error *err)
{
	state->due = (pkisn_state_counts){time, state->node_count, state->revocation_count};
	*out = (pkisn_update){.time = time,
	    .revocations = (uint32_t)state->revocation_count,
	    .ca_revocations = (uint32_t)state->ca_revocation_count};
	return pkisn_state_hash(state, &out->revtree, err);
}

pkisn_query
pkisn_query_of(const pkisn_commitment *commitment)
{
	pkisn_query query = {.count = commitment->count};

	for (size_t i = 0; i < commitment->count; i++)
		query.keys[i] = pkisn_registration_key(&commitment->path[i]);
	return query;
}

/* Writes a level for each certificate that is found, and then the ending. */
static pkisn_node_path
put_descent(pkisn_buf *out, const pkisn_state *state, const pkisn_query *query)
{
	pkisn_buf part = {0};
	pkisn_node_path found = {0};
	pkisn_trie trie = state->top;
	pkisn_trie_leaf trie_leaf = {0};

	for (; found.count < query->count && trie != 0;
	     trie = children_of(state, found.at[found.count++])) {
		pkisn_buf_truncate(&part, 0);
		found.at[found.count] =
		    pkisn_put_branch(&part, &state->forest, trie, &query->keys[found.count]);
		trie_leaf_of(state, found.at[found.count], &trie_leaf);
		if (!pkisn_hash_equal(&trie_leaf.key, &query->keys[found.count]))
			break;
		pkisn_put_span(out, pkisn_buf_span(&part));
		pkisn_buf_truncate(&part, 0);
		put_revocations(&part, state, found.at[found.count]);
		pkisn_put_vector(out, pkisn_buf_span(&part), 3);
	}
	if (found.count == query->count) {
		pkisn_put_uint(out, trie != 0 ? PKISN_PRESENT : PKISN_PRESENT_CHILDLESS, 1);
		pkisn_put(out, &trie_leaf.children, trie != 0 ? sizeof(trie_leaf.children) : 0);
	} else if (trie == 0) {
		pkisn_put_uint(out, PKISN_ABSENT_FROM_EMPTY, 1);
	} else {
		pkisn_put_uint(out, PKISN_ABSENT, 1);
		pkisn_put_span(out, pkisn_buf_span(&part));
		pkisn_put(out, &trie_leaf, sizeof(trie_leaf));
	}
	out->failed |= part.failed;
	pkisn_buf_free(&part);
	return found;
}

static bool
put_pending(pkisn_buf *out, const pkisn_state *state, uint32_t node, size_t level,
    pkisn_signer *signer, uint64_t durable, pkisn_error *err)
{
	revocation_list list;

	list_revocations(state, node, &list);
	for (size_t i = 0; i < list.count && state->revocations[list.at[i]].entry < durable; i++) {
		pkisn_listed_revocation listed = listed_of(&state->revocations[list.at[i]], level);
		pkisn_commitment commitment;

		if (list.at[i] < state->hashed.revocations)
			continue;
		commitment =
		    pkisn_pending_commitment(pkisn_state_commitment(state, node).path, &listed);
		if (!pkisn_commitment_sign(&commitment, signer, err))
			return false;
		listed.signature = commitment.signature;
		pkisn_put_listed(out, &listed, true);
	}
	return true;
}

bool
pkisn_state_prove(const pkisn_state *state, const pkisn_signed_root *signed_root,
    const pkisn_query *query, pkisn_signer *signer, uint64_t durable, pkisn_buf *out,
    pkisn_error *err)
{
	pkisn_buf pending = {0};
	pkisn_node_path found;
	size_t count_at;
	bool ok = true;

	pkisn_put_uint(out, PKISN_PROOF_VERSION, 1);
	pkisn_put_partial_root(out, signed_root);
	count_at = out->len;
	pkisn_put_uint(out, 0, 1);
	found = put_descent(out, state, query);
	for (size_t i = 0; ok && signer != NULL && i < found.count; i++)
		ok = put_pending(&pending, state, found.at[i], i, signer, durable, err);
	pkisn_put_vector(out, pkisn_buf_span(&pending), 3);
	ok = ok && pkisn_buf_ok(&pending, err) && pkisn_buf_ok(out, err);
	if (ok)
		out->data[count_at] = (uint8_t)found.count;
	pkisn_buf_free(&pending);
	return ok;
}
