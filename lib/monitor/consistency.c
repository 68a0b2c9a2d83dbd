#include "monitor/consistency.h"
#include "monitor/events.h"

static bool
prefix_from(const pkisn_tree_source *source, const pkisn_tree *tree, pkisn_tree *prefix,
    pkisn_hashes *proof, pkisn_error *err)
{
	return pkisn_merkle_root(source, prefix->size, &prefix->root, err) &&
	    pkisn_merkle_consistency(source, prefix->size, tree->size, proof, err) &&
	    (pkisn_merkle_extends(tree, prefix, proof) ||
	        pkisn_fail(err, PKISN_SYSTEM,
	            "the tiles that were sent do not match the signed checkpoint"));
}

/*
 * What a signed tree was at an earlier size: from our own copy if that has it, or else as served.
 */
static bool
find_prefix(const pkisn_monitor *m, const pkisn_tree *tree, pkisn_tree *prefix, pkisn_hashes *proof,
    pkisn_error *err)
{
	pkisn_tiles tiles = {.remote = &m->remote, .size = tree->size};
	pkisn_tree_source own = pkisn_timetree_source(m->reads.tree),
	                  served = pkisn_tiles_source(&tiles);
	bool ok = true;

	proof->count = 0;
	if (prefix->size == tree->size)
		*prefix = *tree;
	else if (tree->size > m->reads.tree->frontier.size ||
	    !prefix_from(&own, tree, prefix, proof, err))
		ok = m->is_light ? pkisn_api_get_consistency(&m->remote, tree, prefix, proof, err)
		                 : prefix_from(&served, tree, prefix, proof, err);
	pkisn_tiles_free(&tiles);
	return ok;
}

bool
pkisn_monitor_compare(pkisn_monitor *m, const pkisn_checkpoint *other, pkisn_error *err)
{
	const pkisn_checkpoint *smaller =
	    other->tree.size < m->latest.tree.size ? other : &m->latest;
	const pkisn_checkpoint *larger = smaller == other ? &m->latest : other;
	pkisn_tree prefix = {.size = smaller->tree.size};
	pkisn_buf evidence = {0};
	pkisn_hashes proof;

	if (prefix.size == 0)
		return true;
	if (!find_prefix(m, &larger->tree, &prefix, &proof, err))
		return false;
	if (pkisn_hash_equal(&prefix.root, &smaller->tree.root))
		return true;
	pkisn_put_fork_evidence(&evidence, smaller, larger, &prefix.root, &proof);
	return pkisn_monitor_report_evidence(m, &evidence, err);
}
