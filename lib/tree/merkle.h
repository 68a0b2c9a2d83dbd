/* RFC 6962 hashing and proofs. */
#ifndef TREE_MERKLE_H
#define TREE_MERKLE_H

#include "base/hash.h"

#define PKISN_LEVELS 64

pkisn_hash pkisn_merkle_leaf(pkisn_span entry);
pkisn_hash pkisn_merkle_node(const pkisn_hash *left, const pkisn_hash *right);

/* The root of 2^level hashes, which are overwritten. */
pkisn_hash pkisn_merkle_fold(pkisn_hash *hashes, unsigned level);

/*
 * The right edge of a tree: enough to extend it and give its root. Starts as {0}. peaks[level] is
 * the last complete subtree of that level, and part of the edge if that bit of size is set.
 */
typedef struct {
	uint64_t size;
	pkisn_hash peaks[PKISN_LEVELS];
} pkisn_frontier;

/* Appends a subtree of 2^level leaves, which must divide the size. */
void pkisn_frontier_add(pkisn_frontier *frontier, unsigned level, const pkisn_hash *hash);
pkisn_hash pkisn_frontier_root(const pkisn_frontier *frontier);

/* Its size, and a hash for each bit that is set in that. */
void pkisn_put_frontier(pkisn_buf *out, const pkisn_frontier *frontier);
void pkisn_get_frontier(pkisn_reader *reader, pkisn_frontier *out);

/* Gives the hash of the index'th complete subtree of 2^level leaves. */
typedef struct {
	bool (*node)(void *arg, unsigned level, uint64_t index, pkisn_hash *out, pkisn_error *err);
	void *arg;
} pkisn_tree_source;

typedef struct {
	pkisn_hash at[PKISN_LEVELS + 1];
	size_t count;
} pkisn_hashes;

void pkisn_put_hashes(pkisn_buf *out, const pkisn_hashes *hashes);
void pkisn_get_hashes(pkisn_reader *reader, pkisn_hashes *out);

/* These need 0 < size, index < size and 0 < old_size <= size. */
PKISN_CHECK bool pkisn_merkle_root(const pkisn_tree_source *source, uint64_t size, pkisn_hash *out,
    pkisn_error *err);
PKISN_CHECK bool pkisn_merkle_inclusion(const pkisn_tree_source *source, uint64_t index,
    uint64_t size, pkisn_hashes *out, pkisn_error *err);
PKISN_CHECK bool pkisn_merkle_consistency(const pkisn_tree_source *source, uint64_t old_size,
    uint64_t size, pkisn_hashes *out, pkisn_error *err);

/* A tree at one moment. */
typedef struct {
	uint64_t size;
	pkisn_hash root;
} pkisn_tree;

PKISN_CHECK bool pkisn_merkle_includes(const pkisn_tree *tree, uint64_t index,
    const pkisn_hash *leaf, const pkisn_hashes *proof);
PKISN_CHECK bool pkisn_merkle_extends(const pkisn_tree *tree, const pkisn_tree *old,
    const pkisn_hashes *proof);

#endif
