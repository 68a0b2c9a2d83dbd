/* What a light monitor may forget, and folding that into inner nodes. */
#include <string.h>

#include "base/time.h"
#include "monitor/light_file.h"
#include "revocation/message.h"

/* Clients come back with roots of about this age at most. */
#define UPDATES_KEPT (7 * PKISN_DAY)

typedef struct {
	const pkisn_light *light;
	int64_t now;
	bool live_leaf_seen, some_abridged;

	uint8_t abridgement[PKISN_LIGHT_ABRIDGEMENT_LEN]; /* of the light item at hand */
	pkisn_buf folded_targets, run;
	pkisn_delta_codec codec;
	pkisn_light_item
	    unneeded[2 * PKISN_TILE_HEIGHT + 2]; /* not written yet, as they may still merge */
	size_t unneeded_count;
} folding;

static bool
is_expired(const folding *f, const pkisn_light_node *node)
{
	return node->kind == PKISN_LIGHT_FOLDED ||
	    (node->kind == PKISN_LIGHT_LEAF && node->time < f->now);
}

/* Updates are kept from the oldest live leaf on. CAs are kept for good: a leaf can outlive them. */
static bool
is_old_update(const folding *f, int64_t time)
{
	return !f->live_leaf_seen && time < f->now - UPDATES_KEPT;
}

/* A CA's revocation stays whole, since every verdict may depend on it. */
static void
abridge(folding *f, const pkisn_entry *entry, pkisn_light_item *light_item)
{
	pkisn_revocation *revocation = NULL;
	pkisn_error why;

	if (entry->link <= UINT32_MAX &&
	    pkisn_revocation_parse(entry->data.data, entry->data.len, &revocation, &why) &&
	    !revocation->claim.ca) {
		memcpy(f->abridgement, &revocation->claim.target, PKISN_LIGHT_TARGET_LEN);
		pkisn_encode_uint(f->abridgement + PKISN_LIGHT_TARGET_LEN, entry->link, 4);
		light_item->kind = PKISN_LIGHT_ABRIDGED;
		light_item->entry = (pkisn_span){f->abridgement, sizeof(f->abridgement)};
	}
	pkisn_revocation_free(revocation);
}

/* Keeps the target of an abridged revocation that has expired with its leaf. */
static bool
has_expired_target(folding *f, pkisn_span abridgement)
{
	pkisn_reader reader = {.rest = abridgement};
	pkisn_span target = pkisn_get(&reader, PKISN_LIGHT_TARGET_LEN);
	bool expired = is_expired(f, pkisn_light_at(f->light, pkisn_get_uint(&reader, 4)));

	if (expired)
		pkisn_put_span(&f->folded_targets, target);
	return expired;
}

/* What a light item is stored as from now on. */
static pkisn_light_item
stored_form(folding *f, const pkisn_light_node *node)
{
	pkisn_light_item light_item = {node->hash, (pkisn_light_item_kind)node->kind, node->level,
	    node->time, pkisn_light_abridgement(f->light, node)};
	bool last = node == &f->light->nodes[f->light->count - 1], unneeded = is_expired(f, node);
	pkisn_entry entry;

	if (pkisn_light_entry(f->light, node, &entry, &light_item.entry)) {
		light_item.time = entry.time;
		if (entry.type == PKISN_ENTRY_UPDATE && !last)
			light_item.kind = PKISN_LIGHT_UPDATE;
		if (entry.type == PKISN_ENTRY_TCRL)
			unneeded = entry.time < f->now - UPDATES_KEPT;
		if (entry.type == PKISN_ENTRY_REVOCATION)
			abridge(f, &entry, &light_item);
	}
	if (light_item.kind == PKISN_LIGHT_ABRIDGED)
		unneeded = has_expired_target(f, light_item.entry);
	if (unneeded ||
	    (light_item.kind == PKISN_LIGHT_UPDATE && is_old_update(f, light_item.time)))
		light_item.kind = PKISN_LIGHT_FOLDED;
	f->live_leaf_seen |= light_item.kind == PKISN_LIGHT_LEAF;
	f->some_abridged |= light_item.kind == PKISN_LIGHT_ABRIDGED;
	return light_item;
}

static void
flush(folding *f)
{
	for (size_t i = 0; i < f->unneeded_count; i++)
		pkisn_put_light_item(&f->run, &f->codec, &f->unneeded[i]);
	f->unneeded_count = 0;
}

/* Merges with its left sibling for as long as that is dead too, up to the height of a tile. */
static void
fold(folding *f, pkisn_light_item light_item, uint64_t index)
{
	uint64_t end = index + (1U << light_item.level);

	while (f->unneeded_count > 0 &&
	    f->unneeded[f->unneeded_count - 1].level == light_item.level &&
	    light_item.level < PKISN_TILE_HEIGHT && end % (2U << light_item.level) == 0) {
		light_item.hash =
		    pkisn_merkle_node(&f->unneeded[--f->unneeded_count].hash, &light_item.hash);
		light_item.level++;
	}
	f->unneeded[f->unneeded_count++] = light_item;
	if (end % PKISN_TILE_WIDTH == 0)
		flush(f);
}

void
pkisn_put_light_folded(pkisn_buf *out, const pkisn_light *light)
{
	folding f = {.light = light, .now = light->tree.signed_root.update.time};
	pkisn_buf segment = {0};
	pkisn_hash hash;

	pkisn_put_span(&f.folded_targets, pkisn_buf_span(&light->folded_targets));
	for (const pkisn_light_node *node = light->nodes; node < light->nodes + light->count;
	     node++) {
		pkisn_light_item light_item = stored_form(&f, node);

		if (light_item.kind == PKISN_LIGHT_FOLDED) {
			fold(&f, light_item, node->index);
			continue;
		}
		flush(&f);
		pkisn_put_light_item(&f.run, &f.codec, &light_item);
	}
	pkisn_put_vector(&segment, pkisn_buf_span(&f.run), 4);
	pkisn_put_segment_end(&segment, &light->tree.signed_root.checkpoint);
	out->failed |= f.run.failed || f.folded_targets.failed || segment.failed;
	pkisn_buf_free(&f.run);
	hash = pkisn_sha256(pkisn_buf_span(&segment));
	pkisn_put_light_header(out, &light->key, pkisn_buf_span(&f.folded_targets),
	    f.some_abridged ? &hash : NULL);
	pkisn_put_span(out, pkisn_buf_span(&segment));
	pkisn_buf_free(&f.folded_targets);
	pkisn_buf_free(&segment);
}
