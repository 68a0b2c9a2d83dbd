/* What a light monitor may forget, and folding that into inner nodes. */
#include "base/time.h"
#include "monitor/light_file.h"

/* Clients come back with roots of about this age at most. */
#define UPDATES_KEPT (7 * PKISN_DAY)

typedef struct {
	const pkisn_light *light;
	int64_t now;
	bool live_leaf_seen;

	pkisn_buf traces, run;
	pkisn_pen pen;
	pkisn_stroke dead[2 * PKISN_TILE_HEIGHT + 2]; /* not written yet, as they may still merge */
	size_t dead_count;
} folding;

static bool
is_expired(const folding *f, const pkisn_kept *kept)
{
	return kept->kind == PKISN_STROKE_FOLDED ||
	    (kept->kind == PKISN_STROKE_LEAF && kept->time < f->now);
}

/* Updates are kept from the oldest live leaf on. CAs are kept for good: a leaf can outlive them. */
static bool
is_history(const folding *f, int64_t time)
{
	return !f->live_leaf_seen && time < f->now - UPDATES_KEPT;
}

static bool
leave_trace(folding *f, const pkisn_entry *entry)
{
	pkisn_revocation *revocation;
	pkisn_error why;

	if (!pkisn_revocation_parse(entry->data.data, entry->data.len, &revocation, &why))
		return false;
	pkisn_put(&f->traces, &revocation->claim.target, PKISN_TRACE_LEN);
	pkisn_revocation_free(revocation);
	return true;
}

/* What a stroke is stored as from now on. */
static pkisn_stroke
fate_of(folding *f, const pkisn_kept *kept)
{
	pkisn_stroke stroke = {
	    kept->hash, (pkisn_stroke_kind)kept->kind, kept->level, kept->time, {0}};
	bool last = kept == &f->light->kept[f->light->count - 1], dead = is_expired(f, kept);
	pkisn_entry entry;

	if (pkisn_light_entry(f->light, kept, &entry, &stroke.entry)) {
		stroke.time = entry.time;
		if (entry.type == PKISN_ENTRY_UPDATE && !last)
			stroke.kind = PKISN_STROKE_UPDATE;
		if (entry.type == PKISN_ENTRY_TCRL)
			dead = entry.time < f->now - UPDATES_KEPT;
		if (entry.type == PKISN_ENTRY_REVOCATION)
			dead = is_expired(f, pkisn_light_at(f->light, entry.link)) &&
			    leave_trace(f, &entry);
	}
	if (dead || (stroke.kind == PKISN_STROKE_UPDATE && is_history(f, stroke.time)))
		stroke.kind = PKISN_STROKE_FOLDED;
	f->live_leaf_seen |= stroke.kind == PKISN_STROKE_LEAF;
	return stroke;
}

static void
flush(folding *f)
{
	for (size_t i = 0; i < f->dead_count; i++)
		pkisn_put_stroke(&f->run, &f->pen, &f->dead[i]);
	f->dead_count = 0;
}

/* Merges with its left sibling for as long as that is dead too, up to the height of a tile. */
static void
fold(folding *f, pkisn_stroke stroke, uint64_t index)
{
	uint64_t end = index + (1U << stroke.level);

	while (f->dead_count > 0 && f->dead[f->dead_count - 1].level == stroke.level &&
	    stroke.level < PKISN_TILE_HEIGHT && end % (2U << stroke.level) == 0) {
		stroke.hash = pkisn_merkle_node(&f->dead[--f->dead_count].hash, &stroke.hash);
		stroke.level++;
	}
	f->dead[f->dead_count++] = stroke;
	if (end % PKISN_TILE_WIDTH == 0)
		flush(f);
}

void
pkisn_put_light_folded(pkisn_buf *out, const pkisn_light *light)
{
	folding f = {.light = light, .now = light->tree.signed_root.update.time};
	pkisn_put_span(&f.traces, pkisn_buf_span(&light->traces));

	for (const pkisn_kept *kept = light->kept; kept < light->kept + light->count; kept++) {
		pkisn_stroke stroke = fate_of(&f, kept);

		if (stroke.kind == PKISN_STROKE_FOLDED) {
			fold(&f, stroke, kept->index);
			continue;
		}
		flush(&f);
		pkisn_put_stroke(&f.run, &f.pen, &stroke);
	}
	pkisn_put_light_header(out, &light->key, pkisn_buf_span(&f.traces));
	pkisn_put_vector(out, pkisn_buf_span(&f.run), 4);
	pkisn_put_instalment_end(out, &light->tree.signed_root.checkpoint);
	out->failed |= f.run.failed || f.traces.failed;
	pkisn_buf_free(&f.traces);
	pkisn_buf_free(&f.run);
}
