/* The full monitor's round: fetch bundles, tie them to the checkpoint, and only then judge them. */
#include <inttypes.h>

#include "base/parallel.h"
#include "monitor/evidence_build.h"
#include "monitor/full_sync.h"

#define SAVE_EVERY 4096        /* entries */
#define FETCH_AHEAD (32 << 20) /* bytes */

typedef struct {
	pkisn_span bytes;
	pkisn_parsed_entry item;
	bool parsed;
} fetched;

typedef struct {
	const pkisn_state *state;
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

/* Bytes that the log has not signed for could be anyone's, and prove nothing against it. */
static bool
authenticate(const pkisn_monitor *m, pkisn_tiles *tiles, const pkisn_frontier *frontier,
    uint64_t first, pkisn_error *err)
{
	pkisn_tree_source source = pkisn_tiles_source(tiles);
	pkisn_hashes proof;

	return pkisn_merkle_consistency(&source, frontier->size, tiles->size, &proof, err) &&
	    (pkisn_merkle_extends(&m->latest.tree,
	         &(pkisn_tree){frontier->size, pkisn_frontier_root(frontier)}, &proof) ||
	        pkisn_fail(err, PKISN_SYSTEM,
	            "the tiles that were sent, from entry %" PRIu64
	            " on, do not match the signed checkpoint",
	            first));
}

/* Appends the entries of the next bundle that are new to the frontier, and adds them to it. */
static bool
fetch_bundle(const pkisn_monitor *m, pkisn_frontier *frontier, pkisn_buf *entries, pkisn_error *err)
{
	uint64_t known = frontier->size % PKISN_TILE_WIDTH;
	pkisn_tile tile = pkisn_tile_of(PKISN_TILE_ENTRIES, frontier->size / PKISN_TILE_WIDTH,
	    m->latest.tree.size);
	pkisn_buf bytes = {0};
	bool ok = pkisn_api_get_tile(&m->remote, tile, &bytes, err);
	pkisn_reader reader = {.rest = pkisn_buf_span(&bytes)};

	for (unsigned i = 0; ok && i < tile.width; i++) {
		pkisn_span entry = pkisn_get_vector(&reader, 2);
		pkisn_hash hash;

		if (i < known)
			continue;
		hash = pkisn_merkle_leaf(entry);
		pkisn_frontier_add(frontier, 0, &hash);
		pkisn_put_vector(entries, entry, 2);
	}
	pkisn_buf_free(&bytes);
	return ok && pkisn_buf_ok(entries, err);
}

/* A mirror can serve no root between two checkpoints, so it fetches ahead of what it applies. */
static bool
fetch(const pkisn_monitor *m, pkisn_tiles *tiles, pkisn_buf *entries, bool *all, pkisn_error *err)
{
	pkisn_frontier frontier = m->ledger.tree.frontier;

	while (frontier.size < tiles->size && entries->len < FETCH_AHEAD)
		if (!fetch_bundle(m, &frontier, entries, err))
			return false;
	*all = frontier.size >= tiles->size;
	return entries->len == 0 ||
	    authenticate(m, tiles, &frontier, pkisn_state_size(m->ledger.state), err);
}

/* Most of the work, and it changes nothing: a certificate remembers that its signature held. */
static void
prepare_entry(void *arg, size_t index)
{
	bundle *b = arg;
	fetched *f = &b->entries[index];
	pkisn_error ignored;
	pkisn_node_no parent;

	f->parsed = pkisn_parsed_entry_from_bytes(f->bytes, &f->item, &ignored);
	if (!f->parsed || f->item.cert == NULL)
		return;
	parent = pkisn_state_node_at(b->state, pkisn_entry_at(f->item.entry.link));
	if (!pkisn_is_none(parent) && pkisn_state_cert(b->state, parent) != NULL)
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
	    !pkisn_audit_entry(ledger->state, &f->item,
	        pkisn_state_size(ledger->state) + 1 == tiles->size, &earlier, err))
		return pkisn_error_blames_entry(err) &&
		    pkisn_monitor_report_entry(m, tiles, f->bytes, err);
	m->broken = !pkisn_ledger_add(ledger, &f->item, err);
	return !m->broken;
}

static bool
take_some(pkisn_monitor *m, pkisn_tiles *tiles, pkisn_reader *entries, pkisn_error *err)
{
	bundle b = {.state = m->ledger.state};
	bool ok = true;

	while (entries->rest.len > 0 && b.count < PKISN_TILE_WIDTH)
		b.entries[b.count++].bytes = pkisn_get_vector(entries, 2);
	pkisn_parallel(b.count, prepare_entry, &b);
	for (size_t i = 0; i < b.count; i++) {
		ok = ok && take(m, tiles, &b.entries[i], err);
		pkisn_parsed_entry_free(&b.entries[i].item);
	}
	return ok &&
	    (pkisn_state_size(m->ledger.state) - m->ledger.saved < SAVE_EVERY ||
	        pkisn_ledger_save(&m->ledger, err));
}

static bool
take_signature(pkisn_monitor *m, pkisn_error *err)
{
	return pkisn_timetree_set_signature(&m->ledger.tree, &m->latest) ||
	    pkisn_fail(err, PKISN_INPUT,
	        "%s: the copy does not match the log's checkpoint, so it is damaged; start again "
	        "in a new folder",
	        m->folder);
}

/* A mirror's readers are kept out only once nothing more is needed from the network. */
static bool
sync_some(pkisn_monitor *m, pkisn_tiles *tiles, bool *all, pkisn_error *err)
{
	pkisn_buf entries = {0};
	bool ok = fetch(m, tiles, &entries, all, err);
	pkisn_reader reader = {.rest = pkisn_buf_span(&entries)};
	pkisn_error unsaved;

	pthread_rwlock_wrlock(&m->reads.lock);
	while (ok && reader.rest.len > 0)
		ok = take_some(m, tiles, &reader, err);
	ok = pkisn_ledger_save(&m->ledger, ok ? err : &unsaved) && ok &&
	    (!*all || take_signature(m, err));
	m->ledger.tree.has_signature &= !m->broken;
	pthread_rwlock_unlock(&m->reads.lock);
	pkisn_buf_free(&entries);
	return ok;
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
	bool ok = remember(m, checkpoint, err), all = false;

	while (ok && !all)
		ok = sync_some(m, &tiles, &all, err);
	pkisn_tiles_free(&tiles);
	return ok;
}
