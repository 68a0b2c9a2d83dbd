#include <stdlib.h>

#include "tree/spared.h"

#define PART_VERSION 1
#define PART_LEVEL 10

_Static_assert(PKISN_SPARED_PART_IDS == 1 << PART_LEVEL, "a part is a complete subtree");

static size_t
parts_in(size_t count)
{
	return (count + PKISN_SPARED_PART_IDS - 1) / PKISN_SPARED_PART_IDS;
}

static size_t
ids_in_part(size_t count, size_t number)
{
	size_t rest = count - number * PKISN_SPARED_PART_IDS;

	return rest < PKISN_SPARED_PART_IDS ? rest : PKISN_SPARED_PART_IDS;
}

/* Of ids, or of nodes that are hashed already. */
static pkisn_hash
root_of(const pkisn_hash *hashes, size_t count, bool are_ids)
{
	pkisn_frontier frontier = {0};

	for (size_t i = 0; i < count; i++) {
		pkisn_hash hash =
		    are_ids ? pkisn_merkle_leaf(pkisn_hash_span(&hashes[i])) : hashes[i];

		pkisn_frontier_add(&frontier, 0, &hash);
	}
	return pkisn_frontier_root(&frontier);
}

/* A tree whose leaves are the parts' roots. */
static bool
node_over_parts(void *arg, unsigned level, uint64_t index, pkisn_hash *out, pkisn_error *err)
{
	const pkisn_spared_list *list = arg;

	(void)err;
	*out = root_of(list->part_roots + (index << level), (size_t)1 << level, false);
	return true;
}

static bool
node_over_ids(void *arg, unsigned level, uint64_t index, pkisn_hash *out, pkisn_error *err)
{
	const pkisn_spared_list *list = arg;

	if (level >= PART_LEVEL)
		return node_over_parts(arg, level - PART_LEVEL, index, out, err);
	*out = root_of(list->ids + (index << level), (size_t)1 << level, true);
	return true;
}

static void
put_inclusion(pkisn_buf *out, const pkisn_tree_source *source, size_t index, size_t size)
{
	pkisn_hashes proof = {0};
	pkisn_error ignored;

	out->failed |= !pkisn_merkle_inclusion(source, index, size, &proof, &ignored);
	pkisn_put_uint(out, index, 4);
	pkisn_put_hashes(out, &proof);
}

static bool
append(pkisn_hash **array, size_t *count, const pkisn_hash *hash, pkisn_error *err)
{
	if (!pkisn_make_room(*array, *count, err))
		return false;
	(*array)[(*count)++] = *hash;
	return true;
}

bool
pkisn_spared_add_id(pkisn_spared_list *list, const pkisn_hash *id, pkisn_error *err)
{
	return (list->count < PKISN_SPARED_MAX ||
	           pkisn_fail(err, PKISN_REFUSED, "a revocation can spare at most %d entries",
	               PKISN_SPARED_MAX)) &&
	    append(&list->ids, &list->count, id, err);
}

bool
pkisn_spared_finish(pkisn_spared_list *list, pkisn_error *err)
{
	qsort(list->ids, list->count, sizeof(pkisn_hash), pkisn_hash_compare);
	for (size_t i = 0; i < parts_in(list->count); i++) {
		pkisn_hash root = root_of(list->ids + i * PKISN_SPARED_PART_IDS,
		    ids_in_part(list->count, i), true);

		if (!append(&list->part_roots, &list->part_count, &root, err))
			return false;
	}
	list->name = (pkisn_spared){
	    root_of(list->part_roots, list->part_count, false), (uint32_t)list->count};
	return true;
}

void
pkisn_put_spared_part(pkisn_buf *out, const pkisn_spared_list *list, size_t number)
{
	pkisn_put_uint(out, PART_VERSION, 1);
	pkisn_put_hash(out, &list->name.root);
	pkisn_put_uint(out, list->name.count, 4);
	put_inclusion(out, &(pkisn_tree_source){node_over_parts, (void *)list}, number,
	    list->part_count);
	pkisn_put(out, list->ids + number * PKISN_SPARED_PART_IDS,
	    ids_in_part(list->count, number) * sizeof(pkisn_hash));
}

static bool
are_ascending(const pkisn_hash *ids, size_t count)
{
	for (size_t i = 1; i < count; i++)
		if (pkisn_hash_compare(&ids[i - 1], &ids[i]) >= 0)
			return false;
	return true;
}

bool
pkisn_spared_part_parse(pkisn_span bytes, pkisn_spared_part *out, pkisn_error *err)
{
	pkisn_reader reader = {.rest = bytes};
	const pkisn_hash *ids;
	pkisn_hashes proof;
	size_t count;

	out->bytes = bytes;
	pkisn_expect(&reader, PART_VERSION);
	out->name.root = pkisn_get_hash(&reader);
	out->name.count = (uint32_t)pkisn_get_uint(&reader, 4);
	out->number = pkisn_get_uint(&reader, 4);
	pkisn_get_hashes(&reader, &proof);
	reader.failed |=
	    out->name.count > PKISN_SPARED_MAX || out->number >= parts_in(out->name.count);
	count = reader.failed ? 0 : ids_in_part(out->name.count, out->number);
	out->ids = pkisn_get(&reader, count * sizeof(pkisn_hash));
	if (!pkisn_reader_done(&reader))
		return pkisn_fail(err, PKISN_INPUT,
		    "a part of the list of spared ids is damaged, or of a later version");
	ids = (const pkisn_hash *)out->ids.data;
	out->root = root_of(ids, count, true);
	return (are_ascending(ids, count) &&
	           pkisn_merkle_includes(&(pkisn_tree){parts_in(out->name.count), out->name.root},
	               out->number, &out->root, &proof)) ||
	    pkisn_fail(err, PKISN_INPUT, "the spared ids do not give the root of their list");
}

bool
pkisn_spared_check_next(const pkisn_spared_list *list, const pkisn_spared_part *part,
    pkisn_error *err)
{
	return (part->number == list->part_count &&
	           (list->count == 0 ||
	               (pkisn_spared_equal(&part->name, &list->name) &&
	                   pkisn_hash_compare(&list->ids[list->count - 1], part->ids.data) < 0))) ||
	    pkisn_fail(err, PKISN_INPUT,
	        "part %zu of the list of spared ids is missing, or out of order",
	        list->part_count + 1);
}

bool
pkisn_spared_add_part(pkisn_spared_list *list, const pkisn_spared_part *part, pkisn_error *err)
{
	if (!pkisn_spared_check_next(list, part, err))
		return false;
	list->name = part->name;
	for (pkisn_reader ids = {.rest = part->ids}; ids.rest.len > 0;) {
		pkisn_hash id = pkisn_get_hash(&ids);

		if (!append(&list->ids, &list->count, &id, err))
			return false;
	}
	return append(&list->part_roots, &list->part_count, &part->root, err);
}

bool
pkisn_spared_is_whole(const pkisn_spared_list *list)
{
	return list->count == list->name.count;
}

static const pkisn_hash *
find(const pkisn_spared_list *list, const pkisn_hash *id)
{
	return list->count > 0
	    ? bsearch(id, list->ids, list->count, sizeof(*id), pkisn_hash_compare)
	    : NULL;
}

bool
pkisn_spared_has(const pkisn_spared_list *list, const pkisn_hash *id)
{
	return find(list, id) != NULL;
}

void
pkisn_put_spared_branch(pkisn_buf *out, const pkisn_spared_list *list, const pkisn_hash *id)
{
	put_inclusion(out, &(pkisn_tree_source){node_over_ids, (void *)list},
	    (size_t)(find(list, id) - list->ids), list->count);
}

bool
pkisn_spared_branches_show(pkisn_span branches, const pkisn_spared *name, const pkisn_hash *id)
{
	pkisn_hash leaf = pkisn_merkle_leaf(pkisn_hash_span(id));
	pkisn_reader reader = {.rest = branches};

	while (reader.rest.len > 0 && !reader.failed) {
		uint64_t index = pkisn_get_uint(&reader, 4);
		pkisn_hashes proof;

		pkisn_get_hashes(&reader, &proof);
		if (!reader.failed &&
		    pkisn_merkle_includes(&(pkisn_tree){name->count, name->root}, index, &leaf,
		        &proof))
			return true;
	}
	return false;
}

void
pkisn_spared_free(pkisn_spared_list *list)
{
	OPENSSL_free(list->ids);
	OPENSSL_free(list->part_roots);
	*list = (pkisn_spared_list){0};
}
