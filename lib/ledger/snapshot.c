#include <sys/param.h>

#include "base/time.h"
#include "ledger/snapshot.h"
#include "state/apply.h"
#include "state/evaluation.h"
#include "state/index.h"
#include "state/revtree.h"

#define NODES_IN_PART 16384
#define REVOCATIONS_IN_PART 4096
#define TRIE_NODE_LEN (2 * 4 + 1)

static void
put_timetree(pkisn_buf *out, const pkisn_timetree *tree, const pkisn_signed_root *root)
{
	size_t updates = (size_t)(pkisn_timetree_at(tree, root->update.time) - tree->updates);

	pkisn_put_signed_root(out, root);
	pkisn_put(out, tree->upper[PKISN_TILE_HEIGHT],
	    root->before.size / PKISN_TILE_WIDTH * sizeof(pkisn_hash));
	pkisn_put_uint(out, updates, 4);
	for (size_t i = 0; i < updates; i++) {
		pkisn_put_time(out, tree->updates[i].time);
		pkisn_put_uint(out, tree->updates[i].size, 4);
	}
}

/* Those that are few, and are read from the store. */
static void
put_other_entries(pkisn_buf *out, const pkisn_state *state, uint64_t size)
{
	for (size_t i = 0; i < state->ca_entry_count && state->ca_entries[i].n < size; i++)
		pkisn_put_uint(out, state->ca_entries[i].n, 4);
	for (size_t i = 0; i < state->tcrl_count && state->tcrls[i].entry.n < size; i++)
		pkisn_put_uint(out, state->tcrls[i].entry.n, 4);
	pkisn_put_uint(out, PKISN_NONE, 4);
}

static void
put_revtree_shape(pkisn_buf *out, const pkisn_state *state)
{
	uint8_t *to;

	pkisn_put_uint(out, state->top, 4);
	for (size_t i = 0; i < state->hashed.counts.cas; i++)
		pkisn_put_uint(out, state->cas[i].children, 4);
	to = pkisn_buf_extend(out, state->forest.count * TRIE_NODE_LEN);
	for (size_t i = 0; to != NULL && i < state->forest.count; i++, to += TRIE_NODE_LEN) {
		const pkisn_trie_node *node = &state->forest.nodes[i];

		pkisn_encode_uint(to, (uint64_t)node->sides[0] << 32 | node->sides[1], 8);
		to[8] = node->bit;
	}
}

static void
put_node(pkisn_buf *out, const pkisn_state *state, size_t number, size_t count)
{
	const pkisn_node_row *node = &state->nodes[number];
	pkisn_node_no same = node->same;

	while (!pkisn_is_none(same) && same.n >= count)
		same = node_row(state, same)->same;
	pkisn_put_hash(out, &node->registration.id);
	pkisn_put_time(out, node->registration.time);
	pkisn_put_uint(out, (uint64_t)node->not_after, 8);
	pkisn_put_uint(out, node->entry, 4);
	pkisn_put_uint(out, node->parent.n, 4);
	pkisn_put_uint(out, same.n, 4);
}

static void
put_revocation(pkisn_buf *out, const pkisn_state *state, size_t number, size_t count)
{
	const pkisn_logged_revocation *logged = &state->revocations[number];
	const pkisn_claim *claim = &logged->revocation->claim;

	(void)count;
	pkisn_put_uint(out, logged->entry.n, 4);
	pkisn_put_uint(out, logged->link.n, 4);
	pkisn_put_time(out, logged->registered);
	pkisn_put_uint(out, claim->ca, 1);
	pkisn_put_uint(out, claim->authority, 1);
	pkisn_put_uint(out, (uint64_t)claim->reason, 1);
	pkisn_put_hash(out, &claim->target);
	pkisn_put_hash(out, &claim->signer);
	pkisn_put_vector(out, pkisn_buf_span(&logged->revocation->der), 2);
}

typedef struct {
	const pkisn_ledger *ledger;
	pthread_rwlock_t *lock;
	pkisn_part_writer *write;
	void *arg;
	pkisn_buf part;
} writer;

/* What is written of an element never changes, so the log may go on between two parts. */
static bool
write_array(writer *w, void (*put)(pkisn_buf *, const pkisn_state *, size_t, size_t), size_t count,
    size_t in_part, pkisn_error *err)
{
	for (size_t first = 0; first < count; first += in_part) {
		pkisn_buf_truncate(&w->part, 0);
		pthread_rwlock_rdlock(w->lock);
		for (size_t i = first; i < MIN(count, first + in_part); i++)
			put(&w->part, w->ledger->state, i, count);
		pthread_rwlock_unlock(w->lock);
		if (!w->write(w->arg, &w->part, err))
			return false;
	}
	return true;
}

bool
pkisn_snapshot_write(const pkisn_ledger *ledger, const pkisn_signed_root *root,
    pthread_rwlock_t *lock, pkisn_part_writer *write, void *arg, uint64_t *size, pkisn_error *err)
{
	writer w = {ledger, lock, write, arg, {0}};
	pkisn_state_counts counts;
	bool ok;

	pthread_rwlock_rdlock(lock);
	counts = ledger->state->hashed.counts;
	if ((*size = root->checkpoint.tree.size) > 0) {
		put_timetree(&w.part, &ledger->tree, root);
		pkisn_put_uint(&w.part, counts.nodes, 4);
		put_other_entries(&w.part, ledger->state, *size);
		put_revtree_shape(&w.part, ledger->state);
	}
	pthread_rwlock_unlock(lock);
	ok = (*size > 0 || pkisn_fail(err, PKISN_SYSTEM, "no root is published")) &&
	    write(arg, &w.part, err) &&
	    write_array(&w, put_node, counts.nodes, NODES_IN_PART, err) &&
	    write_array(&w, put_revocation, counts.revocations, REVOCATIONS_IN_PART, err);
	pkisn_buf_free(&w.part);
	return ok;
}

typedef struct {
	pkisn_ledger *ledger;
	pkisn_part_reader *read;
	void *arg;
	pkisn_buf first, part;
	pkisn_signed_root root;
} loader;

static bool
fail_malformed(pkisn_error *err)
{
	return pkisn_fail(err, PKISN_INPUT, "it is malformed");
}

static bool
is_root_update(void *root, const pkisn_stored_entry *stored, pkisn_error *err)
{
	pkisn_entry entry = pkisn_entry_of_update(&((const pkisn_signed_root *)root)->update);
	pkisn_hash hash = pkisn_entry_hash(&entry);

	return pkisn_hash_equal(&hash, &stored->hash) ||
	    pkisn_fail(err, PKISN_REFUSED, "its root is not in the database");
}

static bool
get_root(loader *l, pkisn_reader *in, uint64_t limit, pkisn_error *err)
{
	pkisn_get_signed_root(in, &l->root);
	if (in->failed || !pkisn_checkpoint_holds(&l->root.checkpoint, &l->ledger->key))
		return fail_malformed(err);
	return (l->root.before.size < limit ||
	           pkisn_fail(err, PKISN_REFUSED, "it is newer than the database")) &&
	    pkisn_store_scan(l->ledger->store, l->root.before.size, l->root.before.size + 1, false,
	        is_root_update, &l->root, err);
}

static bool
get_timetree(loader *l, pkisn_reader *in, pkisn_error *err)
{
	const pkisn_frontier *before = &l->root.before;
	pkisn_timetree *tree = &l->ledger->tree;
	bool ok = true;

	while (ok && tree->frontier.size + PKISN_TILE_WIDTH <= before->size) {
		pkisn_hash hash = pkisn_get_hash(in);

		ok = pkisn_timetree_add(tree, PKISN_TILE_HEIGHT, &hash, err);
	}
	for (unsigned level = PKISN_TILE_HEIGHT; ok && level-- > 0;)
		ok = !(before->size >> level & 1) ||
		    pkisn_timetree_add(tree, level, &before->peaks[level], err);
	for (uint64_t count = pkisn_get_uint(in, 4);
	     ok && !in->failed && tree->update_count < count;) {
		if ((ok = pkisn_timetree_add_position(tree, pkisn_get_time(in), err)))
			tree->updates[tree->update_count - 1].size = pkisn_get_uint(in, 4);
	}
	return ok && pkisn_timetree_add_update(tree, &l->root.update, err);
}

static bool
get_node(pkisn_state *state, pkisn_reader *in, size_t count, pkisn_error *err)
{
	pkisn_node_row node = {.registration.id = pkisn_get_hash(in), .ca = PKISN_NO_CA};

	node.registration.time = pkisn_get_time(in);
	node.not_after = (int64_t)pkisn_get_uint(in, 8);
	node.entry = pkisn_get_uint(in, 4) & INT32_MAX;
	node.parent.n = (uint32_t)pkisn_get_uint(in, 4);
	node.same.n = (uint32_t)pkisn_get_uint(in, 4);
	if (in->failed || (!pkisn_is_none(node.parent) && node.parent.n >= state->node_count) ||
	    (!pkisn_is_none(node.same) && node.same.n >= count))
		return fail_malformed(err);
	if (!pkisn_make_room(state->nodes, state->node_count, err))
		return false;
	state->nodes[state->node_count++] = node;
	return true;
}

static bool
get_revocation(pkisn_state *state, pkisn_reader *in, size_t count, pkisn_error *err)
{
	pkisn_parsed_entry item = {.entry.type = PKISN_ENTRY_REVOCATION};
	uint64_t index = pkisn_get_uint(in, 4);
	pkisn_claim claim = {0};
	pkisn_span der;
	bool ok;

	(void)count;
	item.entry.link = pkisn_get_uint(in, 4);
	item.entry.time = pkisn_get_time(in);
	claim.ca = pkisn_get_uint(in, 1) != 0;
	claim.authority = (pkisn_authority)pkisn_get_uint(in, 1);
	claim.reason = (int)pkisn_get_uint(in, 1);
	claim.target = pkisn_get_hash(in);
	claim.signer = pkisn_get_hash(in);
	der = pkisn_get_vector(in, 2);
	ok = (!in->failed || fail_malformed(err)) &&
	    (claim.ca ? pkisn_revocation_parse(der.data, der.len, &item.revocation, err)
	              : pkisn_revocation_rebuild(der, &claim, &item.revocation, err)) &&
	    pkisn_state_apply(state, index, &item, err);
	pkisn_parsed_entry_free(&item);
	return ok;
}

static bool
read_array(loader *l, bool (*get)(pkisn_state *, pkisn_reader *, size_t, pkisn_error *),
    size_t count, pkisn_error *err)
{
	pkisn_reader in = {0};

	for (size_t i = 0; i < count; i++) {
		if (in.rest.len == 0) {
			if (!l->read(l->arg, &l->part, err))
				return false;
			in.rest = pkisn_buf_span(&l->part);
		}
		if (!get(l->ledger->state, &in, count, err))
			return false;
	}
	return true;
}

/* The CAs' revocations are listed too, but come with the others, in the order of the log. */
static bool
apply_other_entry(void *state, const pkisn_stored_entry *stored, pkisn_error *err)
{
	pkisn_hash hash = pkisn_merkle_leaf(stored->summary);
	pkisn_parsed_entry item = {0};
	bool ok = (pkisn_hash_equal(&hash, &stored->hash) ||
	              pkisn_fail(err, PKISN_INPUT, "a stored entry does not match its own hash")) &&
	    pkisn_parsed_entry_from_bytes(stored->summary, &item, err);

	if (ok && item.entry.type == PKISN_ENTRY_CERT)
		ok = pkisn_state_complete_ca(state, pkisn_entry_at(stored->index), &item, err);
	else if (ok && item.entry.type != PKISN_ENTRY_REVOCATION)
		ok = pkisn_state_apply(state, stored->index, &item, err);
	pkisn_parsed_entry_free(&item);
	return ok;
}

static bool
get_other_entries(pkisn_ledger *ledger, pkisn_reader *in, pkisn_error *err)
{
	for (uint64_t index; (index = pkisn_get_uint(in, 4)) != PKISN_NONE && !in->failed;)
		if (!pkisn_store_scan(ledger->store, index, index + 1, false, apply_other_entry,
		        ledger->state, err))
			return false;
	return true;
}

static pkisn_trie
get_trie(pkisn_reader *in, size_t leaves, size_t inner_nodes)
{
	pkisn_trie trie = (pkisn_trie)pkisn_get_uint(in, 4);

	in->failed |= trie % 2 == 1 ? trie / 2 >= leaves : trie / 2 > inner_nodes;
	return trie;
}

static bool
get_revtree_shape(pkisn_state *state, pkisn_reader *in, pkisn_error *err)
{
	size_t count =
	    (in->rest.len - MIN(in->rest.len, 4 * (1 + state->ca_count))) / TRIE_NODE_LEN;
	pkisn_forest *forest = &state->forest;

	state->top = get_trie(in, state->node_count, count);
	for (size_t i = 0; i < state->ca_count; i++)
		state->cas[i].children = get_trie(in, state->node_count, count);
	for (; forest->count < count; forest->count++) {
		pkisn_trie_node node = {
		    .sides[0] = get_trie(in, state->node_count, count), .stale = true};

		node.sides[1] = get_trie(in, state->node_count, count);
		node.bit = (uint8_t)pkisn_get_uint(in, 1);
		if (!pkisn_make_room(forest->nodes, forest->count, err))
			return false;
		forest->nodes[forest->count] = node;
	}
	return pkisn_reader_done(in) || fail_malformed(err);
}

static bool
check_roots(loader *l, pkisn_error *err)
{
	pkisn_parsed_entry update = {.entry = pkisn_entry_of_update(&l->root.update)};
	pkisn_state *state = l->ledger->state;
	pkisn_hash revtree;

	pkisn_state_complete(state);
	if (!pkisn_state_apply(state, l->root.before.size, &update, err) ||
	    !pkisn_state_evaluate(state, err) ||
	    !pkisn_evaluation_advance(&state->hashed, &state->due, NULL, err))
		return false;
	for (size_t i = state->ca_count; i-- > 0;)
		pkisn_trie_hash_ahead(&state->forest, state->cas[i].children);
	revtree = pkisn_trie_hash(&state->forest, state->top);
	l->ledger->saved = state->size;
	return (pkisn_hash_equal(&revtree, &l->root.update.revtree) &&
	           pkisn_hash_equal(&l->ledger->tree.signed_root.checkpoint.tree.root,
	               &l->root.checkpoint.tree.root)) ||
	    pkisn_fail(err, PKISN_REFUSED, "its trees do not give its signed root");
}

bool
pkisn_snapshot_read(pkisn_ledger *ledger, uint64_t limit, pkisn_part_reader *read, void *arg,
    pkisn_error *err)
{
	loader l = {.ledger = ledger, .read = read, .arg = arg};
	bool ok = read(arg, &l.first, err);
	pkisn_reader in = {.rest = pkisn_buf_span(&l.first)};

	ok = ok && get_root(&l, &in, limit, err) && get_timetree(&l, &in, err) &&
	    read_array(&l, get_node, pkisn_get_uint(&in, 4), err) &&
	    pkisn_index_all_nodes(ledger->state, err) && get_other_entries(ledger, &in, err) &&
	    read_array(&l, get_revocation, l.root.update.revocations, err) &&
	    get_revtree_shape(ledger->state, &in, err);
	pkisn_buf_free(&l.first);
	pkisn_buf_free(&l.part);
	return ok && check_roots(&l, err);
}
