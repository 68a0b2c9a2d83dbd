/*
 * The RevTree's sub-trees: crit-bit Merkle tries. A trie's shape depends only on its keys, an
 * insertion changes one path, and a key has exactly one place where it could be.
 */
#ifndef TREE_REVTREE_H
#define TREE_REVTREE_H

#include "base/hash.h"

/* What a leaf's hash covers. A zero hash stands for no revocations, and for no children. */
typedef struct {
	pkisn_hash key, revocations, children;
} pkisn_trie_leaf;

pkisn_hash pkisn_trie_leaf_hash(const pkisn_trie_leaf *trie_leaf);

/* The way from a trie's root to a leaf: the bits that are tested, and the siblings from the top. */
typedef struct {
	pkisn_span bits, siblings;
} pkisn_branch;

void pkisn_get_branch(pkisn_reader *reader, pkisn_branch *out);

/* The root of the trie in which looking for key, by this branch, leads to the trie leaf. */
pkisn_hash pkisn_branch_root(const pkisn_branch *branch, const pkisn_hash *key,
    const pkisn_trie_leaf *trie_leaf);

/* 0 is the empty trie. */
typedef uint32_t pkisn_trie;

typedef struct {
	pkisn_hash hash;
	pkisn_trie sides[2];
	uint8_t bit;
	bool stale;
} pkisn_trie_node;

/* The inner nodes of many tries. Leaves are numbers below 2^31, which the owner describes. */
typedef struct {
	pkisn_trie_node *nodes;
	size_t count;
	pkisn_hash (*key)(const void *arg, uint32_t leaf);
	void (*trie_leaf)(const void *arg, uint32_t leaf, pkisn_trie_leaf *out);
	void (*prefetch)(const void *arg, uint32_t leaf); /* or NULL */
	const void *arg;

	struct {
		size_t count;       /* of nodes when it was begun, or 0 */
		size_t other_count; /* what that member would be after a swap */
		pkisn_buf changes;  /* of those nodes: each as it is on the other side of a swap */
		bool undone;
	} journal;
} pkisn_forest;

/*
 * Begins a journal of the changes. Each swap then undoes them all, or makes them again. While they
 * are undone, the forest must not be changed. Ending the journal leaves the forest as it is.
 */
void pkisn_forest_begin_journal(pkisn_forest *forest);
void pkisn_forest_swap(pkisn_forest *forest);
void pkisn_forest_end_journal(pkisn_forest *forest);

#define PKISN_TRIE_PREFETCH_KEYS 64

/* Brings what inserting up to that many keys will read into the processor's cache. */
void pkisn_trie_prefetch(const pkisn_forest *forest, pkisn_trie trie, const pkisn_hash *keys,
    size_t count);

/* Fails if the key is there already. */
PKISN_CHECK bool pkisn_trie_insert(pkisn_forest *forest, pkisn_trie *trie, uint32_t leaf,
    pkisn_error *err);

/* Says that a leaf has changed. */
void pkisn_trie_touch(pkisn_forest *forest, pkisn_trie trie, uint32_t leaf);

/* Hashes what is stale. If nothing is, it writes nothing, and threads may share the forest. */
pkisn_hash pkisn_trie_hash(const pkisn_forest *forest, pkisn_trie trie);

/* Hashes most of what is stale in a large trie, on all processors. */
void pkisn_trie_hash_ahead(const pkisn_forest *forest, pkisn_trie trie);

/*
 * Looks for a key in a trie that is not empty. Writes the branch, and returns the leaf at its end.
 */
uint32_t pkisn_put_branch(pkisn_buf *out, const pkisn_forest *forest, pkisn_trie trie,
    const pkisn_hash *key);

#endif
