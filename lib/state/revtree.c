#include <stdlib.h>
#include <sys/param.h>

#include "state/evaluation.h"
#include "state/listing.h"
#include "state/revtree.h"

/* An update must not depend on finding memory halfway, so the list is hashed where it lies. */
static pkisn_hash
hash_revocations(const pkisn_state *state, pkisn_node_no node)
{
	uint8_t headers[PKISN_NODE_REVOCATIONS_MAX][PKISN_LISTED_HEADER_LEN];
	pkisn_span parts[2 * PKISN_NODE_REVOCATIONS_MAX];
	pkisn_listing listing;

	pkisn_listing_of(&state->hashed, node, &listing);
	for (size_t i = 0; i < listing.count; i++) {
		parts[2 * i] = pkisn_listed_header(&listing.at[i], headers[i]);
		parts[2 * i + 1] = listing.at[i].der;
	}
	return listing.count > 0 ? pkisn_sha256_parts(parts, 2 * listing.count) : (pkisn_hash){{0}};
}

static pkisn_hash
key_of(const void *arg, uint32_t node)
{
	return pkisn_registration_key(&((const pkisn_state *)arg)->nodes[node].registration);
}

pkisn_trie
pkisn_state_children(const pkisn_state *state, pkisn_node_no node)
{
	if (pkisn_is_none(node))
		return state->top;
	if (pkisn_is_none(node_row(state, node)->ca))
		return 0;
	return ca_row(state, node_row(state, node)->ca)->children;
}

static void
trie_leaf_of(const void *arg, uint32_t number, pkisn_trie_leaf *out)
{
	const pkisn_state *state = arg;
	pkisn_node_no node = {number};

	*out = (pkisn_trie_leaf){.key = key_of(state, number),
	    .children = pkisn_trie_hash(&state->forest, pkisn_state_children(state, node))};
	if (pkisn_may_be_reached(state, node))
		out->revocations = hash_revocations(state, node);
}

/*
 * The rows are the tries' leaves. The benchmark's "from start to serving" takes 4.1 s of user time
 * with this, and 5.3 s if only the inner nodes are prefetched.
 */
static void
prefetch_node(const void *arg, uint32_t node)
{
	const pkisn_node_row *at = &((const pkisn_state *)arg)->nodes[node];

	__builtin_prefetch(&at->registration);
	__builtin_prefetch(&at->same);
}

pkisn_forest
pkisn_revtree_forest(pkisn_state *state)
{
	return (pkisn_forest){
	    .key = key_of, .trie_leaf = trie_leaf_of, .prefetch = prefetch_node, .arg = state};
}

/* A node's trie leaf has changed, and so have those of all above it. */
static void
touch(pkisn_state *state, pkisn_node_no node)
{
	while (!pkisn_is_none(node)) {
		pkisn_node_no parent = node_row(state, node)->parent;

		pkisn_trie_touch(&state->forest, pkisn_state_children(state, parent), node.n);
		node = parent;
	}
}

typedef struct {
	pkisn_node_no parent, node;
	uint32_t prefix; /* of its key */
} new_node;

/* Roots, which have no parent, wrap around to come first. A parent precedes its children. */
static int
by_place(const void *a, const void *b)
{
	const new_node *x = a, *y = b;
	uint64_t p = (uint64_t)(x->parent.n + 1) << 32 | x->prefix,
	         q = (uint64_t)(y->parent.n + 1) << 32 | y->prefix;

	return (p > q) - (p < q);
}

/*
 * They have one parent, and are so few that their paths are still in the processor's cache to hash.
 * The benchmark's "an update with 10,000 chains" takes 130 ms so, and 150 ms if all the hashing is
 * left to the end.
 */
static bool
insert_siblings(pkisn_state *state, const new_node *siblings, size_t count, pkisn_error *err)
{
	pkisn_node_no parent = siblings->parent;
	pkisn_trie *trie = pkisn_is_none(parent)
	    ? &state->top
	    : &ca_row(state, node_row(state, parent)->ca)->children;
	pkisn_hash starts[PKISN_TRIE_PREFETCH_KEYS] = {0};

	for (size_t i = 0; i < count; i++) {
		prefetch_node(state, siblings[i].node.n);
		pkisn_encode_uint(starts[i].bytes, siblings[i].prefix, sizeof(siblings[i].prefix));
	}
	pkisn_trie_prefetch(&state->forest, *trie, starts, count);
	touch(state, parent);
	for (size_t i = 0; i < count; i++)
		if (!pkisn_trie_insert(&state->forest, trie, siblings[i].node.n, err))
			return false;
	if (count == PKISN_TRIE_PREFETCH_KEYS)
		pkisn_trie_hash(&state->forest, *trie);
	return true;
}

/*
 * In order of key, each insertion shares much of its path with the one before. The benchmark's "an
 * update with 10,000 chains" takes 139 ms of processor time so, and 159 ms in the log's order.
 */
static bool
insert_nodes(pkisn_state *state, size_t first, size_t count, pkisn_error *err)
{
	new_node *new_nodes = OPENSSL_malloc(count * sizeof(*new_nodes));
	bool ok = true;

	if (new_nodes == NULL)
		return pkisn_fail_memory(err);
	for (size_t i = 0; i < count; i++) {
		pkisn_node_no node = {(uint32_t)(first + i)};
		pkisn_hash key = key_of(state, node.n);

		new_nodes[i] = (new_node){node_row(state, node)->parent, node,
		    (uint32_t)pkisn_get_uint(&(pkisn_reader){.rest = pkisn_hash_span(&key)}, 4)};
	}
	qsort(new_nodes, count, sizeof(*new_nodes), by_place);
	for (size_t start = 0, end = 0; ok && start < count; start = end) {
		while (end < MIN(count, start + PKISN_TRIE_PREFETCH_KEYS) &&
		    pkisn_same(new_nodes[end].parent, new_nodes[start].parent))
			end++;
		ok = insert_siblings(state, new_nodes + start, end - start, err);
	}
	OPENSSL_free(new_nodes);
	return ok;
}

static bool
is_below(const pkisn_state *state, pkisn_node_no node, pkisn_key_no key)
{
	pkisn_node_path above = pkisn_state_node_path(state, node_row(state, node)->parent);

	for (size_t i = 0; i < above.count; i++)
		if (pkisn_same(pkisn_state_key_at(state, above.at[i]), key))
			return true;
	return false;
}

/* A CA's revocation is listed only on the paths through that CA. */
static void
touch_revoked_leaf(pkisn_state *state, const pkisn_logged_revocation *r, size_t hashed)
{
	const pkisn_claim *claim = &r->revocation->claim;
	pkisn_node_no node = PKISN_NO_NODE;

	while (pkisn_state_each_node(state, &claim->target, &node)) {
		if (node.n >= hashed)
			continue;
		if (claim->authority != PKISN_BY_ISSUER || is_below(state, node, r->issuer))
			touch(state, node);
	}
}

/* When a CA's limits change, its revocations of leaves may begin or cease to count. */
static void
touch_ca(pkisn_state *state, pkisn_ca_no number, size_t hashed, bool upgraded)
{
	const pkisn_ca_status *status = ca_status(&state->hashed, number);
	const pkisn_ca_row *ca = ca_row(state, number);

	if ((upgraded || status->evaluated == state->hashed.pass) &&
	    pkisn_may_be_reached(state, ca->node))
		touch(state, ca->node);
	if (upgraded || status->changed == state->hashed.pass)
		for (size_t i = 0; i < ca->revoked_leaf_count; i++)
			if (ca->revoked_leaves[i].n < hashed)
				touch(state, ca->revoked_leaves[i]);
}

static bool
hash_due(pkisn_state *state, pkisn_hash *out, pkisn_error *err)
{
	pkisn_state_counts before = state->hashed.counts;
	bool upgraded = before.rules != state->due.rules;
	pkisn_ca_no first;

	if (!pkisn_evaluation_advance(&state->hashed, &state->due, &first, err))
		return false;
	for (pkisn_ca_no ca = {upgraded ? 0 : first.n}; ca.n < before.cas; ca.n++)
		touch_ca(state, ca, before.nodes, upgraded);
	for (size_t i = before.revocations; before.nodes > 0 && i < state->due.revocations; i++)
		if (!state->revocations[i].revocation->claim.ca)
			touch_revoked_leaf(state, &state->revocations[i], before.nodes);
	if (state->due.nodes > before.nodes &&
	    !insert_nodes(state, before.nodes, state->due.nodes - before.nodes, err))
		return false;
	*out = pkisn_trie_hash(&state->forest, state->top);
	return true;
}

static void
swap_preview(pkisn_state *state)
{
	pkisn_forest_swap(&state->forest);
	PKISN_SWAP(state->hashed, state->previewed);
	PKISN_SWAP(state->top, state->previewed_top);
	for (size_t i = 0; i < state->ca_count; i++)
		PKISN_SWAP(state->cas[i].children, state->cas[i].previewed_children);
}

static bool
begin_preview(pkisn_state *state, pkisn_error *err)
{
	pkisn_forest_begin_journal(&state->forest);
	state->previewed_top = state->top;
	for (size_t i = 0; i < state->ca_count; i++)
		state->cas[i].previewed_children = state->cas[i].children;
	return pkisn_evaluation_advance(&state->previewed, &state->hashed.counts, NULL, err);
}

bool
pkisn_state_preview(pkisn_state *state, pkisn_hash *out, pkisn_error *err)
{
	if (state->forest.journal.undone)
		swap_preview(state);
	else if (!begin_preview(state, err))
		return false;
	if (!hash_due(state, out, err) || !pkisn_buf_ok(&state->forest.journal.changes, err))
		return false;
	swap_preview(state);
	return true;
}

bool
pkisn_state_hash(pkisn_state *state, pkisn_hash *out, pkisn_error *err)
{
	if (state->forest.journal.undone)
		swap_preview(state);
	pkisn_forest_end_journal(&state->forest);
	return hash_due(state, out, err);
}

pkisn_update
pkisn_state_close(pkisn_state *state, int64_t time)
{
	state->due = pkisn_state_counts_now(state);
	state->due.time = time;
	return (pkisn_update){.time = time,
	    .revocations = (uint32_t)state->revocation_count,
	    .ca_entries = (uint32_t)pkisn_state_counted(state)};
}
