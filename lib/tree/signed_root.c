#include "tree/signed_root.h"
#include "base/time.h"

void
pkisn_head_complete(pkisn_head *head)
{
	pkisn_entry entry = pkisn_entry_of_update(&head->update);
	pkisn_hash leaf = pkisn_entry_hash(&entry);
	pkisn_frontier after = head->before;

	pkisn_frontier_add(&after, 0, &leaf);
	head->checkpoint.tree = (pkisn_tree){after.size, pkisn_frontier_root(&after)};
}

void
pkisn_put_bare_head(pkisn_buf *out, const pkisn_head *head)
{
	pkisn_put_uint(out, head->before.size, 8);
	for (unsigned level = 0; level < PKISN_LEVELS; level++)
		if (head->before.size >> level & 1)
			pkisn_put_hash(out, &head->before.peaks[level]);
	pkisn_put_time(out, head->update.time);
	pkisn_put_uint(out, head->update.revocations, 4);
	pkisn_put_uint(out, head->update.ca_revocations, 4);
	pkisn_put(out, &head->checkpoint.signature, sizeof(pkisn_signature));
}

void
pkisn_get_bare_head(pkisn_reader *reader, pkisn_head *out)
{
	*out = (pkisn_head){.before.size = pkisn_get_uint(reader, 8)};
	reader->failed |= out->before.size >= INT64_MAX;
	for (unsigned level = 0; level < PKISN_LEVELS; level++)
		if (out->before.size >> level & 1)
			out->before.peaks[level] = pkisn_get_hash(reader);
	out->update.time = pkisn_get_time(reader);
	out->update.revocations = (uint32_t)pkisn_get_uint(reader, 4);
	out->update.ca_revocations = (uint32_t)pkisn_get_uint(reader, 4);
	pkisn_get_bytes(reader, &out->checkpoint.signature, sizeof(pkisn_signature));
}

void
pkisn_put_head(pkisn_buf *out, const pkisn_head *head)
{
	pkisn_put_bare_head(out, head);
	pkisn_put_hash(out, &head->update.revtree);
}

void
pkisn_get_head(pkisn_reader *reader, pkisn_head *out)
{
	pkisn_get_bare_head(reader, out);
	out->update.revtree = pkisn_get_hash(reader);
	pkisn_head_complete(out);
}

bool
pkisn_heads_conflict(const pkisn_head *a, const pkisn_head *b)
{
	const pkisn_tree *x = &a->checkpoint.tree, *y = &b->checkpoint.tree;

	if (x->size == y->size)
		return !pkisn_hash_equal(&x->root, &y->root);
	return x->size < y->size ? a->update.time >= b->update.time
	                         : a->update.time <= b->update.time;
}
