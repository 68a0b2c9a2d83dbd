/*
 * A TimeTree in memory: its right edge, the levels from the tiles' height up, and its updates.
 * The lower levels, which are nearly all of it, are asked of their keeper when a proof needs them.
 */
#ifndef TREE_TIMETREE_H
#define TREE_TIMETREE_H

#include "tree/signed_root.h"
#include "tree/tile.h"

typedef struct {
	int64_t time;
	uint64_t size;
} pkisn_update_position;

/* Starts as {0}, but for lower. */
typedef struct {
	pkisn_tree_source lower;
	pkisn_frontier frontier;
	pkisn_hash *upper[PKISN_LEVELS];
	pkisn_update_position *updates;
	size_t update_count;
	pkisn_signed_root signed_root; /* of the last update */
	bool has_signature;
} pkisn_timetree;

/* Appends a subtree no higher than a tile. After a failure the tree can only be freed. */
PKISN_CHECK bool pkisn_timetree_add(pkisn_timetree *tree, unsigned level, const pkisn_hash *hash,
    pkisn_error *err);

/* Appends an update's entry, which gives a new signed root with no signature yet. */
PKISN_CHECK bool pkisn_timetree_add_update(pkisn_timetree *tree, const pkisn_update *update,
    pkisn_error *err);

/* Notes that the last entry was an update, of which only the hash is at hand. */
PKISN_CHECK bool pkisn_timetree_add_position(pkisn_timetree *tree, int64_t time, pkisn_error *err);

/* Takes the signature of a verified checkpoint if it is that of the signed root. */
bool pkisn_timetree_set_signature(pkisn_timetree *tree, const pkisn_checkpoint *checkpoint);

/* The last update at or before a time, or NULL. */
const pkisn_update_position *pkisn_timetree_at(const pkisn_timetree *tree, int64_t time);

pkisn_tree_source pkisn_timetree_source(const pkisn_timetree *tree);
void pkisn_timetree_free(pkisn_timetree *tree);

#endif
