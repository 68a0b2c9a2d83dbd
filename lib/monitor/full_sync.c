/* The full monitor's round: fetch bundles, tie them to the checkpoint, and only then judge them. */
#include <inttypes.h>

#include "base/parallel.h"
#include "monitor/evidence_build.h"
#include "monitor/full_sync.h"

#define SAVE_EVERY 4096 /* entries */

typedef struct {
	pkisn_span bytes;
	pkisn_parsed_entry item;
	bool parsed;
} fetched;

typedef struct {
	const pkisn_state *state;
	pkisn_buf tile;
	fetched entries[PKISN_TILE_WIDTH];
	size_t count;
} bundle;

bool
pkisn_full_open(pkisn_monitor *m, pkisn_error *err)
{
	pkisn_buf note = {0};
	bool ok =
	    pkisn_ledger_open(&m->ledger, pkisn_file_in(m->folder, PKISN_MONITOR_DATABASE).text,
	        PKISN_STORE_CREATE, &m->remote.key, err) &&
	    pkisn_ledger_load(&m->ledger, err) &&
	    pkisn_store_get(m->ledger.store, "checkpoint", &note, err) &&
	    (note.len == 0 ||
	        pkisn_checkpoint_open(pkisn_buf_span(&note), &m->remote.key, &m->latest, err));

	if (ok && note.len > 0)
		pkisn_timetree_set_signature(&m->ledger.tree, &m->latest);
	pkisn_buf_free(&note);
	return ok;
}

/* Takes the entries of the next bundle that are new to us. */
static bool
fetch(const pkisn_monitor *m, bundle *b, pkisn_error *err)
{
	uint64_t size = m->ledger.state.size;
	pkisn_tile tile =
	    pkisn_tile_of(PKISN_TILE_ENTRIES, size / PKISN_TILE_WIDTH, m->latest.tree.size);
	pkisn_reader reader = {0};

	if (!pkisn_api_get_tile(&m->remote, tile, &b->tile, err))
		return false;
	reader.rest = pkisn_buf_span(&b->tile);
	for (unsigned i = 0; i < tile.width; i++) {
		pkisn_span bytes = pkisn_get_vector(&reader, 2);

		if (i >= size % PKISN_TILE_WIDTH)
			b->entries[b->count++].bytes = bytes;
	}
	return true;
}

/* Bytes that the log has not signed for could be anyone's, and prove nothing against it. */
static bool
authenticate(const pkisn_monitor *m, pkisn_tiles *tiles, const bundle *b, pkisn_error *err)
{
	pkisn_tree_source source = pkisn_tiles_source(tiles);
	pkisn_frontier frontier = m->ledger.tree.frontier;
	pkisn_hashes proof;

	for (size_t i = 0; i < b->count; i++) {
		pkisn_hash hash = pkisn_merkle_leaf(b->entries[i].bytes);

		pkisn_frontier_add(&frontier, 0, &hash);
	}
	return pkisn_merkle_consistency(&source, frontier.size, tiles->size, &proof, err) &&
	    (pkisn_merkle_extends(&m->latest.tree,
	         &(pkisn_tree){frontier.size, pkisn_frontier_root(&frontier)}, &proof) ||
	        pkisn_fail(err, PKISN_SYSTEM,
	            "the tiles that were sent, from entry %" PRIu64
	            " on, do not match the signed checkpoint",
	            m->ledger.state.size));
}

/* Most of the work, and it changes nothing: a certificate remembers that its signature held. */
static void
prepare_entry(void *arg, size_t index)
{
	bundle *b = arg;
	fetched *f = &b->entries[index];
	pkisn_error ignored;
	uint32_t parent;

	f->parsed = pkisn_parsed_entry_from_bytes(f->bytes, &f->item, &ignored);
	if (f->parsed && f->item.cert != NULL &&
	    (parent = pkisn_state_node_at(b->state, f->item.entry.link)) != PKISN_NONE &&
	    pkisn_state_cert(b->state, parent) != NULL)
		pkisn_cert_issued(pkisn_state_cert(b->state, parent), f->item.cert);
}

static bool
take(pkisn_monitor *m, pkisn_tiles *tiles, fetched *f, pkisn_error *err)
{
	pkisn_ledger *ledger = &m->ledger;
	pkisn_entry_source earlier = pkisn_ledger_entries(ledger);

	if (!f->parsed) {
		pkisn_parsed_entry_free(&f->item);
		f->parsed =
		    pkisn_parsed_entry_from_bytes(f->bytes, &f->item, err); /* for the reason */
	}
	m->broken = true;
	if (!f->parsed ||
	    !pkisn_audit_entry(&ledger->state, &f->item, ledger->state.size + 1 == tiles->size,
	        &earlier, err))
		return pkisn_error_blames_entry(err) &&
		    pkisn_monitor_report_entry(m, tiles, f->bytes, err);
	m->broken = !pkisn_ledger_add(ledger, &f->item, err);
	return !m->broken;
}

static bool
sync_bundle(pkisn_monitor *m, pkisn_tiles *tiles, pkisn_error *err)
{
	bundle b = {.state = &m->ledger.state};
	bool ok = fetch(m, &b, err) && authenticate(m, tiles, &b, err);

	if (ok)
		pkisn_parallel(b.count, prepare_entry, &b);
	/* A mirror's readers are kept out only now, so that they do not wait for the next bundle.
	 */
	pthread_rwlock_wrlock(&m->reads.lock);
	for (size_t i = 0; i < b.count; i++) {
		ok = ok && take(m, tiles, &b.entries[i], err);
		pkisn_parsed_entry_free(&b.entries[i].item);
	}
	m->ledger.tree.has_signature &= !m->broken;
	pthread_rwlock_unlock(&m->reads.lock);
	pkisn_buf_free(&b.tile);
	return ok &&
	    (m->ledger.state.size - m->ledger.saved < SAVE_EVERY ||
	        pkisn_ledger_save(&m->ledger, err));
}

/* Stored first, so that whatever part of it is copied, we can prove that the log signed that. */
static bool
remember(pkisn_monitor *m, const pkisn_checkpoint *checkpoint, pkisn_error *err)
{
	pkisn_buf note = {0};
	bool ok;

	pkisn_put_checkpoint_note(&note, checkpoint, &m->remote.key);
	if ((ok = pkisn_store_set(m->ledger.store, "checkpoint", &note, err)))
		m->latest = *checkpoint;
	pkisn_buf_free(&note);
	return ok;
}

bool
pkisn_full_sync(pkisn_monitor *m, const pkisn_checkpoint *checkpoint, pkisn_error *err)
{
	pkisn_tiles tiles = {.remote = &m->remote, .size = checkpoint->tree.size};
	bool ok = remember(m, checkpoint, err);
	pkisn_error unsaved;

	while (ok && m->ledger.state.size < tiles.size)
		ok = sync_bundle(m, &tiles, err);
	if (!pkisn_ledger_save(&m->ledger, ok ? err : &unsaved))
		ok = false;
	pthread_rwlock_wrlock(&m->reads.lock);
	ok = ok &&
	    (pkisn_timetree_set_signature(&m->ledger.tree, checkpoint) ||
	        pkisn_fail(err, PKISN_INPUT,
	            "%s: the copy does not match the log's checkpoint, so it is damaged; start "
	            "again in a new folder",
	            m->folder));
	pthread_rwlock_unlock(&m->reads.lock);
	pkisn_tiles_free(&tiles);
	return ok;
}
