#include "tree/timetree.h"

bool
pkisn_timetree_add(pkisn_timetree *tree, unsigned level, const pkisn_hash *hash, pkisn_error *err)
{
	pkisn_frontier_add(&tree->frontier, level, hash);
	for (level = PKISN_TILE_HEIGHT; level <= (unsigned)__builtin_ctzll(tree->frontier.size);
	     level++) {
		size_t count = (size_t)(tree->frontier.size >> level) - 1;
		if (!pkisn_make_room(tree->upper[level], count, err))
			return false;
		tree->upper[level][count] = tree->frontier.peaks[level];
	}
	return true;
}

bool
pkisn_timetree_add_position(pkisn_timetree *tree, int64_t time, pkisn_error *err)
{
	if (!pkisn_make_room(tree->updates, tree->update_count, err))
		return false;
	tree->updates[tree->update_count++] = (pkisn_update_position){time, tree->frontier.size};
	return true;
}

bool
pkisn_timetree_add_update(pkisn_timetree *tree, const pkisn_update *update, pkisn_error *err)
{

	pkisn_entry entry = pkisn_entry_of_update(update);
	pkisn_hash hash = pkisn_entry_hash(&entry);

	if (pkisn_hash_is_zero(&hash))
		return pkisn_fail_memory(err);
	tree->signed_root = (pkisn_signed_root){.before = tree->frontier, .update = *update};
	tree->has_signature = false;
	if (!pkisn_timetree_add(tree, 0, &hash, err))
		return false;
	tree->signed_root.checkpoint.tree =
	    (pkisn_tree){tree->frontier.size, pkisn_frontier_root(&tree->frontier)};
	return pkisn_timetree_add_position(tree, update->time, err);
}

bool
pkisn_timetree_set_signature(pkisn_timetree *tree, const pkisn_checkpoint *checkpoint)
{
	const pkisn_tree *own = &tree->signed_root.checkpoint.tree;

	if (own->size != checkpoint->tree.size ||
	    !pkisn_hash_equal(&own->root, &checkpoint->tree.root))
		return false;
	tree->signed_root.checkpoint = *checkpoint;
	tree->has_signature = true;
	return true;
}

const pkisn_update_position *
pkisn_timetree_at(const pkisn_timetree *tree, int64_t time)
{
	size_t low = 0, high = tree->update_count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (tree->updates[middle].time <= time)
			low = middle + 1;
		else
			high = middle;
	}
	return low > 0 ? &tree->updates[low - 1] : NULL;
}

static bool
get_node(void *arg, unsigned level, uint64_t index, pkisn_hash *out, pkisn_error *err)
{
	const pkisn_timetree *tree = arg;

	if (level >= PKISN_LEVELS || index >= tree->frontier.size >> level)
		return pkisn_fail(err, PKISN_REFUSED, "the tree is not that large");
	if (level < PKISN_TILE_HEIGHT)
		return tree->lower.node(tree->lower.arg, level, index, out, err);
	*out = tree->upper[level][index];
	return true;
}

pkisn_tree_source
pkisn_timetree_source(const pkisn_timetree *tree)
{
	return (pkisn_tree_source){get_node, (void *)tree};
}

void
pkisn_timetree_free(pkisn_timetree *tree)
{
	for (size_t level = 0; level < PKISN_LEVELS; level++)
		OPENSSL_free(tree->upper[level]);
	OPENSSL_free(tree->updates);
}
