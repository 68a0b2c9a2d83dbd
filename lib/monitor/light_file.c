#include <string.h>

#include "base/time.h"
#include "monitor/light_file.h"
#include "state/state.h"

#define LIGHT_MAGIC "PKISN light monitor\n"
#define LIGHT_VERSION 1
#define LIGHT_VERSION_ABRIDGED 2

const pkisn_light_node *
pkisn_light_at(const pkisn_light *light, uint64_t index)
{
	const pkisn_light_node *low = light->nodes;

	for (size_t count = light->count; count > 1; count -= count / 2)
		if (low[count / 2].index <= index)
			low += count / 2;
	return low;
}

static bool
lower_node(void *arg, unsigned level, uint64_t index, pkisn_hash *out, pkisn_error *err)
{
	const pkisn_light_node *node = pkisn_light_at(arg, index << level);
	pkisn_hash left, right;

	if (node->level > level)
		return pkisn_fail(err, PKISN_REFUSED,
		    "that part of the log has expired, and is folded");
	if (node->level == level) {
		*out = node->hash;
		return true;
	}
	if (!lower_node(arg, level - 1, 2 * index, &left, err) ||
	    !lower_node(arg, level - 1, 2 * index + 1, &right, err))
		return false;
	*out = pkisn_merkle_node(&left, &right);
	return true;
}

void
pkisn_light_init(pkisn_light *light, const pkisn_log_key *key)
{
	*light = (pkisn_light){.key = *key, .tree.lower = {lower_node, light}};
}

void
pkisn_light_free(pkisn_light *light)
{
	pkisn_timetree_free(&light->tree);
	pkisn_vendor_keys_free(&light->vendors);
	pkisn_buf_free(&light->entries);
	pkisn_buf_free(&light->folded_targets);
	OPENSSL_free(light->nodes);
}

bool
pkisn_light_entry(const pkisn_light *light, const pkisn_light_node *node, pkisn_entry *out,
    pkisn_span *bytes)
{
	pkisn_reader reader = {.rest = pkisn_buf_span(&light->entries)};
	pkisn_error ignored;

	if (node->kind != PKISN_LIGHT_ENTRY)
		return false;
	pkisn_get(&reader, (size_t)node->time);
	*bytes = pkisn_get_vector(&reader, 2);
	return pkisn_entry_parse(*bytes, out, &ignored);
}

pkisn_span
pkisn_light_abridgement(const pkisn_light *light, const pkisn_light_node *node)
{
	pkisn_reader reader = {.rest = pkisn_buf_span(&light->entries)};

	if (node->kind != PKISN_LIGHT_ABRIDGED)
		return pkisn_span_of("");
	pkisn_get(&reader, (size_t)node->time);
	return pkisn_get_vector(&reader, 2);
}

size_t
pkisn_light_next_abridged(const pkisn_light *light, const pkisn_hash *leaf, size_t from)
{
	for (; from < light->count; from++) {
		pkisn_span abridgement = pkisn_light_abridgement(light, &light->nodes[from]);

		if (abridgement.len > 0 &&
		    memcmp(abridgement.data, leaf->bytes, PKISN_LIGHT_TARGET_LEN) == 0)
			break;
	}
	return from;
}

void
pkisn_put_light_header(pkisn_buf *out, const pkisn_log_key *key, pkisn_span folded_targets,
    const pkisn_hash *first_segment)
{
	pkisn_put_text(out, LIGHT_MAGIC);
	pkisn_put_uint(out, first_segment != NULL ? LIGHT_VERSION_ABRIDGED : LIGHT_VERSION, 1);
	pkisn_put_hash(out, &key->id);
	pkisn_put_uint(out, folded_targets.len / PKISN_LIGHT_TARGET_LEN, 4);
	pkisn_put_span(out, folded_targets);
	if (first_segment != NULL)
		pkisn_put_hash(out, first_segment);
}

void
pkisn_put_segment_end(pkisn_buf *out, const pkisn_checkpoint *checkpoint)
{
	pkisn_put_uint(out, 0, 4);
	pkisn_put_checkpoint(out, checkpoint);
}

/* Goes through the light items of one segment. */
typedef struct {
	pkisn_reader runs, run;
	pkisn_delta_codec codec;
} cursor;

static bool
next_item(cursor *c, pkisn_light_item *out)
{
	if (c->run.rest.len == 0) {
		c->run.rest = pkisn_get_vector(&c->runs, 4);
		c->codec = (pkisn_delta_codec){0};
	}
	return pkisn_next_light_item(&c->run, &c->codec, out);
}

static bool
is_in_order(const pkisn_light_item *light_item, uint64_t size, pkisn_light_item_kind last_kind,
    pkisn_entry *entry, pkisn_error *err)
{
	*entry = (pkisn_entry){.type = PKISN_ENTRY_CERT};
	if (light_item->kind == PKISN_LIGHT_ENTRY &&
	    (light_item->entry.len > PKISN_ENTRY_MAX ||
	        !pkisn_entry_parse(light_item->entry, entry, err)))
		return false;
	return light_item->kind <= last_kind && size % (1U << light_item->level) == 0 &&
	    size < PKISN_ENTRIES_MAX && (size > 0 || entry->type == PKISN_ENTRY_RULES);
}

/* The kinds of light item up to the last one are allowed. */
static bool
check(const pkisn_light *light, pkisn_span segment, pkisn_light_item_kind last_kind,
    pkisn_error *err)
{
	cursor c = {.runs.rest = segment};
	pkisn_frontier frontier = light->tree.frontier;
	uint32_t revocations = light->revocations;
	pkisn_checkpoint checkpoint;
	pkisn_entry last = {0};
	pkisn_hash root;

	for (pkisn_light_item light_item; next_item(&c, &light_item);) {
		if ((c.run.failed =
		            !is_in_order(&light_item, frontier.size, last_kind, &last, err)))
			break;
		revocations +=
		    last.type == PKISN_ENTRY_REVOCATION || light_item.kind == PKISN_LIGHT_ABRIDGED;
		pkisn_frontier_add(&frontier, light_item.level, &light_item.hash);
	}
	checkpoint = pkisn_get_checkpoint(&c.runs);
	root = pkisn_frontier_root(&frontier);
	if (c.run.failed || !pkisn_reader_done(&c.runs) || last.type != PKISN_ENTRY_UPDATE ||
	    checkpoint.tree.size != frontier.size ||
	    !pkisn_hash_equal(&root, &checkpoint.tree.root) ||
	    !pkisn_checkpoint_holds(&checkpoint, &light->key))
		return pkisn_fail(err, PKISN_INPUT,
		    "the hashes do not lead to the signed checkpoint");
	return revocations == last.update.revocations ||
	    pkisn_fail(err, PKISN_REFUSED,
	        "the log's update counts %u revocations, but %u were sent", last.update.revocations,
	        revocations);
}

bool
pkisn_light_check(const pkisn_light *light, pkisn_span segment, pkisn_error *err)
{
	return check(light, segment, PKISN_LIGHT_ENTRY, err);
}

static bool
add_vendor_key(pkisn_light *light, pkisn_span bytes, pkisn_error *err)
{
	pkisn_parsed_entry item;
	bool ok = pkisn_parsed_entry_from_bytes(bytes, &item, err) &&
	    (item.vendor != NULL
	            ? light->vendors.count > 0 ||
	                pkisn_vendor_keys_add(&light->vendors, &item.vendor, err)
	            : pkisn_vendor_keys_follow(&light->vendors, &item.replacement, err));

	pkisn_parsed_entry_free(&item);
	return ok;
}

static bool
add_item(pkisn_light *light, const pkisn_light_item *light_item, pkisn_error *err)
{
	bool whole = light_item->kind == PKISN_LIGHT_ENTRY,
	     abridged = light_item->kind == PKISN_LIGHT_ABRIDGED;
	pkisn_entry entry = {.type = PKISN_ENTRY_CERT};

	if (!pkisn_make_room(light->nodes, light->count, err) ||
	    (whole && !pkisn_entry_parse(light_item->entry, &entry, err)))
		return false;
	light->nodes[light->count++] = (pkisn_light_node){light_item->hash,
	    whole || abridged ? (int64_t)light->entries.len : light_item->time,
	    (uint32_t)light->tree.frontier.size, (uint8_t)light_item->kind,
	    (uint8_t)light_item->level};
	if (whole || abridged)
		pkisn_put_vector(&light->entries, light_item->entry, 2);
	light->revocations += entry.type == PKISN_ENTRY_REVOCATION || abridged;
	if (entry.type == PKISN_ENTRY_UPDATE)
		return pkisn_timetree_add_update(&light->tree, &entry.update, err);
	return ((entry.type != PKISN_ENTRY_RULES && entry.type != PKISN_ENTRY_VENDOR_KEY) ||
	           add_vendor_key(light, light_item->entry, err)) &&
	    pkisn_timetree_add(&light->tree, light_item->level, &light_item->hash, err) &&
	    (light_item->kind != PKISN_LIGHT_UPDATE ||
	        pkisn_timetree_add_position(&light->tree, light_item->time, err));
}

bool
pkisn_light_add(pkisn_light *light, pkisn_span segment, pkisn_error *err)
{
	cursor c = {.runs.rest = segment};
	pkisn_checkpoint checkpoint;

	for (pkisn_light_item light_item; next_item(&c, &light_item);)
		if (!add_item(light, &light_item, err))
			return false;
	checkpoint = pkisn_get_checkpoint(&c.runs);
	pkisn_timetree_set_signature(&light->tree, &checkpoint);
	light->file_size += segment.len;
	return pkisn_buf_ok(&light->entries, err);
}

bool
pkisn_light_fill_in(pkisn_light *light, size_t node, pkisn_span entry, pkisn_error *err)
{
	pkisn_hash hash = pkisn_merkle_leaf(entry);

	if (!pkisn_hash_equal(&hash, &light->nodes[node].hash))
		return pkisn_fail(err, PKISN_SYSTEM,
		    "the entry that was sent is not the one that the log signed");
	light->nodes[node].kind = PKISN_LIGHT_ENTRY;
	light->nodes[node].time = (int64_t)light->entries.len;
	pkisn_put_vector(&light->entries, entry, 2);
	return pkisn_buf_ok(&light->entries, err);
}

static pkisn_span
next_segment(pkisn_reader *file)
{
	pkisn_reader ahead = *file;

	while (pkisn_get_vector(&ahead, 4).len > 0)
		continue;
	pkisn_get_checkpoint(&ahead);
	return pkisn_get(file, ahead.failed ? SIZE_MAX : file->rest.len - ahead.rest.len);
}

static bool
check_first_segment(pkisn_reader segments, const pkisn_hash *expected, pkisn_error *err)
{
	pkisn_hash found = pkisn_sha256(next_segment(&segments));

	return pkisn_hash_equal(&found, expected) ||
	    pkisn_fail(err, PKISN_INPUT, "is damaged; start again in a new folder");
}

bool
pkisn_light_read(pkisn_light *light, pkisn_span file, pkisn_error *err)
{
	pkisn_reader reader = {.rest = file};
	pkisn_light_item_kind last_kind = PKISN_LIGHT_FOLDED;
	pkisn_hash key_id, first_segment = {{0}};
	uint64_t version;

	reader.failed =
	    !pkisn_span_equal(pkisn_get(&reader, strlen(LIGHT_MAGIC)), pkisn_span_of(LIGHT_MAGIC));
	version = pkisn_get_uint(&reader, 1);
	key_id = pkisn_get_hash(&reader);
	light->revocations = (uint32_t)pkisn_get_uint(&reader, 4);
	pkisn_put_span(&light->folded_targets,
	    pkisn_get(&reader, (size_t)light->revocations * PKISN_LIGHT_TARGET_LEN));
	if (version == LIGHT_VERSION_ABRIDGED) {
		first_segment = pkisn_get_hash(&reader);
		last_kind = PKISN_LIGHT_ABRIDGED;
	}
	if (reader.failed || version < LIGHT_VERSION || version > LIGHT_VERSION_ABRIDGED)
		return pkisn_fail(err, PKISN_INPUT,
		    "is not a light monitor's file, or is of a later version");
	if (!pkisn_hash_equal(&key_id, &light->key.id))
		return pkisn_fail(err, PKISN_USAGE,
		    "belongs to another log or key; use another folder");
	if (version == LIGHT_VERSION_ABRIDGED && !check_first_segment(reader, &first_segment, err))
		return false;
	light->file_size = file.len - reader.rest.len;
	for (pkisn_span segment; (segment = next_segment(&reader)).len > 0;
	     last_kind = PKISN_LIGHT_FOLDED)
		if (!check(light, segment, last_kind, err) || !pkisn_light_add(light, segment, err))
			return false;
	return pkisn_buf_ok(&light->folded_targets, err);
}
