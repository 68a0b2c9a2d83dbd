#include "tree/signed_root.h"
#include "base/time.h"

void
pkisn_signed_root_complete(pkisn_signed_root *signed_root)
{
	pkisn_entry entry = pkisn_entry_of_update(&signed_root->update);
	pkisn_hash leaf = pkisn_entry_hash(&entry);
	pkisn_frontier after = signed_root->before;

	pkisn_frontier_add(&after, 0, &leaf);
	signed_root->checkpoint.tree = (pkisn_tree){after.size, pkisn_frontier_root(&after)};
}

void
pkisn_put_partial_root(pkisn_buf *out, const pkisn_signed_root *signed_root)
{
	pkisn_put_frontier(out, &signed_root->before);
	pkisn_put_time(out, signed_root->update.time);
	pkisn_put_uint(out, signed_root->update.revocations, 4);
	pkisn_put_uint(out, signed_root->update.ca_entries, 4);
	pkisn_put(out, &signed_root->checkpoint.signature, sizeof(pkisn_signature));
}

void
pkisn_get_partial_root(pkisn_reader *reader, pkisn_signed_root *out)
{
	*out = (pkisn_signed_root){0};
	pkisn_get_frontier(reader, &out->before);
	out->update.time = pkisn_get_time(reader);
	out->update.revocations = (uint32_t)pkisn_get_uint(reader, 4);
	out->update.ca_entries = (uint32_t)pkisn_get_uint(reader, 4);
	pkisn_get_bytes(reader, &out->checkpoint.signature, sizeof(pkisn_signature));
}

void
pkisn_put_signed_root(pkisn_buf *out, const pkisn_signed_root *signed_root)
{
	pkisn_put_partial_root(out, signed_root);
	pkisn_put_hash(out, &signed_root->update.revtree);
}

void
pkisn_get_signed_root(pkisn_reader *reader, pkisn_signed_root *out)
{
	pkisn_get_partial_root(reader, out);
	out->update.revtree = pkisn_get_hash(reader);
	pkisn_signed_root_complete(out);
}

bool
pkisn_signed_roots_conflict(const pkisn_signed_root *a, const pkisn_signed_root *b)
{
	const pkisn_tree *x = &a->checkpoint.tree, *y = &b->checkpoint.tree;

	if (x->size == y->size)
		return !pkisn_hash_equal(&x->root, &y->root);
	return x->size < y->size ? a->update.time >= b->update.time
	                         : a->update.time <= b->update.time;
}
