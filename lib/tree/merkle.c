#include <string.h>

#include "tree/merkle.h"

pkisn_hash
pkisn_merkle_leaf(pkisn_span entry)
{
	pkisn_span parts[] = {{(const uint8_t *)"", 1}, entry};

	return pkisn_sha256_parts(parts, PKISN_COUNT(parts));
}

pkisn_hash
pkisn_merkle_node(const pkisn_hash *left, const pkisn_hash *right)
{
	uint8_t both[1 + 2 * PKISN_HASH_LEN] = {1};

	memcpy(both + 1, left, PKISN_HASH_LEN);
	memcpy(both + 1 + PKISN_HASH_LEN, right, PKISN_HASH_LEN);
	return pkisn_sha256((pkisn_span){both, sizeof(both)});
}

pkisn_hash
pkisn_merkle_fold(pkisn_hash *hashes, unsigned level)
{
	while (level-- > 0)
		for (size_t i = 0; i < (size_t)1 << level; i++)
			hashes[i] = pkisn_merkle_node(&hashes[2 * i], &hashes[2 * i + 1]);
	return hashes[0];
}

void
pkisn_frontier_add(pkisn_frontier *frontier, unsigned level, const pkisn_hash *hash)
{
	uint64_t before = frontier->size;
	pkisn_hash carry = *hash;

	frontier->size += UINT64_C(1) << level;
	for (; level < PKISN_LEVELS - 1 && (before >> level & 1); level++) {
		pkisn_hash parent = pkisn_merkle_node(&frontier->peaks[level], &carry);

		frontier->peaks[level] = carry;
		carry = parent;
	}
	frontier->peaks[level] = carry;
}

pkisn_hash
pkisn_frontier_root(const pkisn_frontier *frontier)
{
	unsigned level;
	pkisn_hash root;

	if (frontier->size == 0)
		return pkisn_sha256(pkisn_span_of(""));
	level = (unsigned)__builtin_ctzll(frontier->size);
	for (root = frontier->peaks[level++]; level < PKISN_LEVELS; level++)
		if (frontier->size >> level & 1)
			root = pkisn_merkle_node(&frontier->peaks[level], &root);
	return root;
}

void
pkisn_put_frontier(pkisn_buf *out, const pkisn_frontier *frontier)
{
	pkisn_put_uint(out, frontier->size, 8);
	for (unsigned level = 0; level < PKISN_LEVELS; level++)
		if (frontier->size >> level & 1)
			pkisn_put_hash(out, &frontier->peaks[level]);
}

void
pkisn_get_frontier(pkisn_reader *reader, pkisn_frontier *out)
{
	*out = (pkisn_frontier){.size = pkisn_get_uint(reader, 8)};
	reader->failed |= out->size >= INT64_MAX;
	for (unsigned level = 0; level < PKISN_LEVELS; level++)
		if (out->size >> level & 1)
			out->peaks[level] = pkisn_get_hash(reader);
}

void
pkisn_put_hashes(pkisn_buf *out, const pkisn_hashes *hashes)
{
	pkisn_put_uint(out, hashes->count, 1);
	pkisn_put(out, hashes->at, hashes->count * PKISN_HASH_LEN);
}

void
pkisn_get_hashes(pkisn_reader *reader, pkisn_hashes *out)
{
	if ((out->count = pkisn_get_uint(reader, 1)) > PKISN_COUNT(out->at)) {
		reader->failed = true;
		out->count = 0;
	}
	pkisn_get_bytes(reader, out->at, out->count * PKISN_HASH_LEN);
}

/* RFC 6962's k: the largest power of two below a width of two or more. */
static uint64_t
split(uint64_t width)
{
	return UINT64_C(1) << (63 - __builtin_clzll(width - 1));
}

static bool
range_hash(const pkisn_tree_source *source, uint64_t start, uint64_t width, pkisn_hash *out,
    pkisn_error *err)
{
	pkisn_hash left, right;

	if ((width & (width - 1)) == 0)
		return source->node(source->arg, (unsigned)__builtin_ctzll(width),
		    start >> __builtin_ctzll(width), out, err);
	if (!range_hash(source, start, split(width), &left, err) ||
	    !range_hash(source, start + split(width), width - split(width), &right, err))
		return false;
	*out = pkisn_merkle_node(&left, &right);
	return true;
}

bool
pkisn_merkle_root(const pkisn_tree_source *source, uint64_t size, pkisn_hash *out, pkisn_error *err)
{
	return range_hash(source, 0, size, out, err);
}

/*
 * Both proofs are the siblings on the way down to one subtree: a leaf, or the last complete subtree
 * of the old tree. A descent lists them from the top.
 */
typedef struct {
	struct {
		uint64_t start, width;
		bool left;
	} siblings[PKISN_LEVELS];
	size_t count;
	uint64_t start, width; /* where it ended */
} descent;

/* Goes down towards the leaf before end, and stops early if a subtree ends just there. */
static void
descend(uint64_t size, uint64_t end, bool to_leaf, descent *d)
{
	d->count = 0;
	d->start = 0;
	for (d->width = size; d->width > 1 && (to_leaf || d->start + d->width != end); d->count++) {
		uint64_t k = split(d->width);
		bool left = end > d->start + k;

		d->siblings[d->count].left = left;
		d->siblings[d->count].start = left ? d->start : d->start + k;
		d->siblings[d->count].width = left ? k : d->width - k;
		d->start += left ? k : 0;
		d->width = left ? d->width - k : k;
	}
}

static bool
add_siblings(const pkisn_tree_source *source, const descent *d, pkisn_hashes *out, pkisn_error *err)
{
	for (size_t i = d->count; i-- > 0;)
		if (!range_hash(source, d->siblings[i].start, d->siblings[i].width,
		        &out->at[out->count++], err))
			return false;
	return true;
}

bool
pkisn_merkle_inclusion(const pkisn_tree_source *source, uint64_t index, uint64_t size,
    pkisn_hashes *out, pkisn_error *err)
{
	descent d;

	descend(size, index + 1, true, &d);
	out->count = 0;
	return add_siblings(source, &d, out, err);
}

bool
pkisn_merkle_consistency(const pkisn_tree_source *source, uint64_t old_size, uint64_t size,
    pkisn_hashes *out, pkisn_error *err)
{
	descent d;

	descend(size, old_size, false, &d);
	out->count = 0;
	/* A subtree that starts at 0 is the old root, which the verifier has. */
	return (d.start == 0 ||
	           range_hash(source, d.start, d.width, &out->at[out->count++], err)) &&
	    add_siblings(source, &d, out, err);
}

/* Climbs back up with the siblings on the left, and those on the right too if whole is set. */
static bool
climbs_to(const descent *d, pkisn_hash hash, const pkisn_hash *siblings, bool whole,
    const pkisn_hash *root)
{
	for (size_t i = d->count; i-- > 0; siblings++) {
		if (d->siblings[i].left)
			hash = pkisn_merkle_node(siblings, &hash);
		else if (whole)
			hash = pkisn_merkle_node(&hash, siblings);
	}
	return pkisn_hash_equal(&hash, root);
}

bool
pkisn_merkle_includes(const pkisn_tree *tree, uint64_t index, const pkisn_hash *leaf,
    const pkisn_hashes *proof)
{
	descent d;

	if (index >= tree->size)
		return false;
	descend(tree->size, index + 1, true, &d);
	return proof->count == d.count && climbs_to(&d, *leaf, proof->at, true, &tree->root);
}

bool
pkisn_merkle_extends(const pkisn_tree *tree, const pkisn_tree *old, const pkisn_hashes *proof)
{
	const pkisn_hash *last;
	size_t given;
	descent d;

	if (old->size == 0 || old->size > tree->size)
		return false;
	descend(tree->size, old->size, false, &d);
	given = d.start != 0;
	last = given ? &proof->at[0] : &old->root;
	return proof->count == given + d.count &&
	    climbs_to(&d, *last, proof->at + given, false, &old->root) &&
	    climbs_to(&d, *last, proof->at + given, true, &tree->root);
}
