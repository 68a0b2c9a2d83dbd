#include <string.h>

#include <openssl/crypto.h>

#include "base/parallel.h"
#include "tree/revtree.h"

/* The TimeTree has 0 and 1. */
#define LEAF_PREFIX 2
#define NODE_PREFIX 3
#define SPLIT_DEPTH 12
#define PREFETCH_MAX 4096 /* nodes, which the processor's cache can hold */
#define KEY_BITS (8 * PKISN_HASH_LEN)

static unsigned
bit_of(const uint8_t *bytes, unsigned bit)
{
	return (unsigned)bytes[bit / 8] >> (7 - bit % 8) & 1;
}

pkisn_hash
pkisn_trie_leaf_hash(const pkisn_trie_leaf *trie_leaf)
{
	uint8_t all[1 + 3 * PKISN_HASH_LEN] = {LEAF_PREFIX};

	_Static_assert(sizeof(*trie_leaf) == sizeof(all) - 1,
	    "a trie leaf is three hashes and no padding");
	memcpy(all + 1, trie_leaf, sizeof(*trie_leaf));
	return pkisn_sha256((pkisn_span){all, sizeof(all)});
}

static pkisn_hash
node_hash(unsigned bit, const void *zero_side, const void *one_side)
{
	uint8_t all[2 + 2 * PKISN_HASH_LEN] = {NODE_PREFIX, (uint8_t)bit};

	memcpy(all + 2, zero_side, PKISN_HASH_LEN);
	memcpy(all + 2 + PKISN_HASH_LEN, one_side, PKISN_HASH_LEN);
	return pkisn_sha256((pkisn_span){all, sizeof(all)});
}

void
pkisn_get_branch(pkisn_reader *reader, pkisn_branch *out)
{
	size_t count = 0;

	out->bits = pkisn_get_vector(reader, 1);
	reader->failed |= out->bits.len > PKISN_HASH_LEN ||
	    (out->bits.len > 0 && out->bits.data[out->bits.len - 1] == 0);
	for (size_t i = 0; i < out->bits.len; i++)
		count += (size_t)__builtin_popcount(out->bits.data[i]);
	out->siblings = pkisn_get(reader, count * PKISN_HASH_LEN);
}

pkisn_hash
pkisn_branch_root(const pkisn_branch *branch, const pkisn_hash *key,
    const pkisn_trie_leaf *trie_leaf)
{
	const uint8_t *sibling = branch->siblings.data + branch->siblings.len;
	pkisn_hash hash = pkisn_trie_leaf_hash(trie_leaf);

	for (unsigned bit = 8 * (unsigned)branch->bits.len; bit-- > 0;) {
		if (bit_of(branch->bits.data, bit)) {
			sibling -= PKISN_HASH_LEN;
			hash = bit_of(key->bytes, bit) ? node_hash(bit, sibling, &hash)
			                               : node_hash(bit, &hash, sibling);
		}
	}
	return hash;
}

/* A trie is 2n + 1 for leaf n, or 2n + 2 for inner node n. */
static pkisn_trie_node *
node_of(const pkisn_forest *forest, pkisn_trie trie)
{
	return trie == 0 || trie % 2 == 1 ? NULL : &forest->nodes[trie / 2 - 1];
}

/* A node may lie across two lines of the cache. */
static void
prefetch_node(const pkisn_trie_node *node)
{
	__builtin_prefetch(&node->hash);
	__builtin_prefetch(&node->stale);
}

static void
prefetch(const pkisn_forest *forest, pkisn_trie trie)
{
	if (node_of(forest, trie) != NULL)
		prefetch_node(node_of(forest, trie));
	else if (trie != 0 && forest->prefetch != NULL)
		forest->prefetch(forest->arg, trie / 2);
}

/*
 * All keys go down one level at a time, so their cache misses overlap. The benchmark's "an update
 * with 10,000 chains" takes 130 ms with this, and 157 ms without.
 */
void
pkisn_trie_prefetch(const pkisn_forest *forest, pkisn_trie trie, const pkisn_hash *keys,
    size_t count)
{
	pkisn_trie at[PKISN_TRIE_PREFETCH_KEYS];

	for (size_t i = 0; i < count; i++)
		at[i] = trie;
	for (bool moved = true; moved;) {
		moved = false;
		for (size_t i = 0; i < count; i++) {
			const pkisn_trie_node *node = node_of(forest, at[i]);

			if (node == NULL)
				continue;
			prefetch(forest, node->sides[0]);
			prefetch(forest, node->sides[1]);
			at[i] = node->sides[bit_of(keys[i].bytes, node->bit)];
			moved = true;
		}
	}
}

/* The first bit in which the key differs from the leaf that looking for it leads to. */
static unsigned
critical_bit(const pkisn_forest *forest, pkisn_trie trie, const pkisn_hash *key)
{
	pkisn_hash other;
	unsigned bit = 0;

	for (const pkisn_trie_node *node; (node = node_of(forest, trie)) != NULL;)
		trie = node->sides[bit_of(key->bytes, node->bit)];
	other = forest->key(forest->arg, trie / 2);
	while (bit < KEY_BITS && bit_of(key->bytes, bit) == bit_of(other.bytes, bit))
		bit++;
	return bit;
}

typedef struct {
	uint32_t index;
	pkisn_trie_node node;
} change;

void
pkisn_forest_begin_journal(pkisn_forest *forest)
{
	forest->journal.count = forest->journal.other_count = forest->count;
}

/* A node may be in the journal more than once, so it is undone from the end. */
void
pkisn_forest_swap(pkisn_forest *forest)
{
	change *changes = (change *)forest->journal.changes.data;
	size_t count = forest->journal.changes.len / sizeof(change);

	for (size_t i = 0; i < count; i++) {
		change *c = &changes[forest->journal.undone ? i : count - 1 - i];

		PKISN_SWAP(c->node, forest->nodes[c->index]);
	}
	PKISN_SWAP(forest->count, forest->journal.other_count);
	forest->journal.undone = !forest->journal.undone;
}

void
pkisn_forest_end_journal(pkisn_forest *forest)
{
	pkisn_buf_free(&forest->journal.changes);
	forest->journal.count = 0;
}

/* Marks the inner nodes above a bit as stale, and returns the place below them. */
static pkisn_trie *
mark_stale(pkisn_forest *forest, pkisn_trie *at, const pkisn_hash *key, unsigned bit)
{
	for (pkisn_trie_node *node; (node = node_of(forest, *at)) != NULL && node->bit < bit;) {
		if (!node->stale && *at / 2 - 1 < forest->journal.count)
			pkisn_put(&forest->journal.changes, &(change){*at / 2 - 1, *node},
			    sizeof(change));
		node->stale = true;
		at = &node->sides[bit_of(key->bytes, node->bit)];
	}
	return at;
}

bool
pkisn_trie_insert(pkisn_forest *forest, pkisn_trie *trie, uint32_t leaf, pkisn_error *err)
{
	pkisn_hash key = forest->key(forest->arg, leaf);
	pkisn_trie_node *node;
	unsigned bit;

	if (*trie == 0) {
		*trie = 2 * leaf + 1;
		return true;
	}
	if ((bit = critical_bit(forest, *trie, &key)) == KEY_BITS)
		return pkisn_fail(err, PKISN_INPUT, "a certificate is in the RevTree twice");
	if (!pkisn_make_room(forest->nodes, forest->count, err))
		return false;
	trie = mark_stale(forest, trie, &key, bit);
	node = &forest->nodes[forest->count++];
	*node = (pkisn_trie_node){.sides = {*trie, *trie}, .bit = (uint8_t)bit, .stale = true};
	node->sides[bit_of(key.bytes, bit)] = 2 * leaf + 1;
	*trie = 2 * (pkisn_trie)forest->count;
	return true;
}

void
pkisn_trie_touch(pkisn_forest *forest, pkisn_trie trie, uint32_t leaf)
{
	pkisn_hash key = forest->key(forest->arg, leaf);

	mark_stale(forest, &trie, &key, KEY_BITS);
}

pkisn_hash
pkisn_trie_hash(const pkisn_forest *forest, pkisn_trie trie)
{
	pkisn_trie_node *node = node_of(forest, trie);
	pkisn_trie_leaf trie_leaf;

	if (trie == 0)
		return (pkisn_hash){{0}};
	if (node == NULL) {
		forest->trie_leaf(forest->arg, trie / 2, &trie_leaf);
		return pkisn_trie_leaf_hash(&trie_leaf);
	}
	if (node->stale) {
		pkisn_hash zero_side, one_side;

		zero_side = pkisn_trie_hash(forest, node->sides[0]);
		one_side = pkisn_trie_hash(forest, node->sides[1]);
		node->hash = node_hash(node->bit, &zero_side, &one_side);
		node->stale = false;
	}
	return node->hash;
}

typedef struct {
	const pkisn_forest *forest;
	pkisn_trie at[1 << SPLIT_DEPTH];
	size_t count;
} sub_tries;

static void
find_stale(sub_tries *found, pkisn_trie trie, unsigned depth)
{
	const pkisn_trie_node *node = node_of(found->forest, trie);

	if (node == NULL || !node->stale)
		return;
	if (depth == SPLIT_DEPTH)
		found->at[found->count++] = trie;
	for (size_t side = 0; depth < SPLIT_DEPTH && side < 2; side++)
		find_stale(found, node->sides[side], depth + 1);
}

/*
 * Breadth first, so that many cache misses overlap. Hashing goes depth first, and would wait for
 * each. The benchmark's "from start to serving" takes 4.1 s of user time with this, and 5.4 s
 * without.
 */
static void
prefetch_stale(const pkisn_forest *forest, pkisn_trie trie)
{
	pkisn_trie queue[PREFETCH_MAX];
	size_t count = 0;

	queue[count++] = trie;
	for (size_t i = 0; i < count && count + 2 <= PREFETCH_MAX; i++) {
		const pkisn_trie_node *node = node_of(forest, queue[i]);

		for (size_t side = 0; node != NULL && node->stale && side < 2; side++)
			prefetch(forest, queue[count++] = node->sides[side]);
	}
}

static void
hash_sub_trie(void *arg, size_t index)
{
	const sub_tries *found = arg;

	prefetch_stale(found->forest, found->at[index]);
	pkisn_trie_hash(found->forest, found->at[index]);
}

/* The benchmark's "from start to serving" takes 2.9 s with this, and 4.5 s without. */
void
pkisn_trie_hash_ahead(const pkisn_forest *forest, pkisn_trie trie)
{
	sub_tries found = {.forest = forest};

	find_stale(&found, trie, 0);
	if (found.count > 0)
		pkisn_parallel(found.count, hash_sub_trie, &found);
}

uint32_t
pkisn_put_branch(pkisn_buf *out, const pkisn_forest *forest, pkisn_trie trie, const pkisn_hash *key)
{
	uint8_t bits[PKISN_HASH_LEN] = {0};
	pkisn_trie siblings[KEY_BITS];
	size_t len = 0, count = 0;

	for (const pkisn_trie_node *node; (node = node_of(forest, trie)) != NULL;) {
		unsigned side = bit_of(key->bytes, node->bit);

		bits[node->bit / 8] |= (uint8_t)(0x80 >> node->bit % 8);
		len = node->bit / 8U + 1;
		siblings[count++] = node->sides[!side];
		trie = node->sides[side];
	}
	pkisn_put_vector(out, (pkisn_span){bits, len}, 1);
	for (size_t i = 0; i < count; i++) {
		pkisn_hash hash = pkisn_trie_hash(forest, siblings[i]);

		pkisn_put_hash(out, &hash);
	}
	return trie / 2;
}
