#include <inttypes.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/input.h"
#include "base/parallel.h"
#include "base/refresh.h"
#include "log/static_files.h"

#define UPDATE_ROOM (256 << 10) /* for the hash tiles, the checkpoint and the database's pages */
#define TILE_THREADS 8
#define BUNDLES_AT_ONCE 64 /* after a failure, these are all written again */

static pkisn_filename
path_of(const pkisn_static_files *files, pkisn_tile tile)
{
	return pkisn_file_in(files->folder.text, pkisn_tile_format(tile).text);
}

static bool
fail_damaged(const char *which, uint64_t index, pkisn_error *err)
{
	return pkisn_fail(err, PKISN_REFUSED,
	    "the database is damaged %s entry %" PRIu64
	    ", so nothing more is published; pkisn-log restore repairs it",
	    which, index);
}

static bool
add_entry(void *out, const pkisn_stored_entry *stored, pkisn_error *err)
{
	pkisn_hash hash = pkisn_merkle_leaf(pkisn_stored_entry_bytes(stored));

	pkisn_put_vector(out, pkisn_stored_entry_bytes(stored), 2);
	return pkisn_buf_ok(out, err) &&
	    (pkisn_hash_equal(&hash, &stored->hash) || fail_damaged("in", stored->index, err));
}

static bool
add_hash(void *out, const pkisn_stored_entry *stored, pkisn_error *err)
{
	pkisn_put_hash(out, &stored->hash);
	return pkisn_buf_ok(out, err);
}

static bool
put_tile(pkisn_buf *out, const pkisn_ledger *ledger, pkisn_tile tile, pkisn_error *err)
{
	uint64_t first = tile.index * PKISN_TILE_WIDTH;
	bool entries = tile.level == PKISN_TILE_ENTRIES;

	if (tile.level <= 0)
		return pkisn_store_scan(ledger->store, first, first + tile.width, entries,
		    entries ? add_entry : add_hash, out, err);
	pkisn_put(out, ledger->tree.upper[(size_t)tile.level * PKISN_TILE_HEIGHT] + first,
	    tile.width * sizeof(pkisn_hash));
	return pkisn_buf_ok(out, err);
}

static bool
make_folders(const pkisn_static_files *files, pkisn_filename path, pkisn_error *err)
{
	for (char *slash = path.text + strlen(files->folder.text);
	     (slash = strchr(slash, '/')) != NULL; slash++) {
		*slash = '\0';
		if (!pkisn_folder_make(path.text, 0, err))
			return false;
		*slash = '/';
	}
	return true;
}

/* C2SP lets partial tiles go once the full one is there. One that stays does no harm. */
static void
remove_partials(const pkisn_static_files *files, pkisn_tile tile)
{
	pkisn_filename folder;

	tile.width = 1;
	folder = path_of(files, tile);
	*strrchr(folder.text, '/') = '\0';
	if (!pkisn_file_exists(folder.text))
		return;
	for (; tile.width < PKISN_TILE_WIDTH; tile.width++)
		unlink(path_of(files, tile).text);
	rmdir(folder.text);
}

static bool
write_bytes(const pkisn_static_files *files, pkisn_tile tile, const pkisn_buf *bytes,
    pkisn_error *err)
{
	pkisn_filename path = path_of(files, tile);

	return make_folders(files, path, err) &&
	    pkisn_file_write(path.text, pkisn_buf_span(bytes), PKISN_OUTPUT_REPLACE, err);
}

static bool
write_tile(const pkisn_static_files *files, const pkisn_ledger *ledger, pkisn_tile tile,
    pkisn_error *err)
{
	pkisn_buf bytes = {0};
	bool ok = put_tile(&bytes, ledger, tile, err) && write_bytes(files, tile, &bytes, err);

	pkisn_buf_free(&bytes);
	return ok;
}

bool
pkisn_static_files_check_extends(const pkisn_ledger *ledger, const pkisn_tree *published,
    pkisn_error *err)
{
	pkisn_tree_source source = pkisn_timetree_source(&ledger->tree);
	pkisn_hash root;

	if (published->size > pkisn_state_size(ledger->state))
		return pkisn_fail(err, PKISN_REFUSED,
		    "the database, with %" PRIu64
		    " entries, is older than the published checkpoint, with %" PRIu64
		    "; serving it would fork the log, so find the newer database",
		    pkisn_state_size(ledger->state), published->size);
	return pkisn_merkle_root(&source, published->size, &root, err) &&
	    (pkisn_hash_equal(&root, &published->root) ||
	        pkisn_fail(err, PKISN_REFUSED,
	            "the database conflicts with the published checkpoint; serving it would fork "
	            "the log, so find the right database"));
}

bool
pkisn_static_files_open(pkisn_static_files *files, const char *folder, const pkisn_ledger *ledger,
    pkisn_buf *note, pkisn_error *err)
{
	pkisn_filename path = pkisn_file_in(folder, PKISN_CHECKPOINT_NAME);
	pkisn_checkpoint published = {0};
	bool ok = !pkisn_file_exists(path.text) ||
	    (pkisn_file_read(path.text, PKISN_NOTE_MAX, note, err) &&
	        (pkisn_checkpoint_open(pkisn_buf_span(note), &ledger->key, &published, err) ||
	            pkisn_fail_in(err, "%s", path.text)) &&
	        pkisn_static_files_check_extends(ledger, &published.tree, err));

	*files = (pkisn_static_files){
	    .size = published.tree.size, .bundles = published.tree.size / PKISN_TILE_WIDTH};
	snprintf(files->folder.text, sizeof(files->folder.text), "%s", folder);
	return ok;
}

/* Compares the hashes of a full tile, as they were read from the store, with the tree in memory. */
static bool
check_full_tile(const pkisn_ledger *ledger, uint64_t index, const pkisn_buf *hashes,
    pthread_rwlock_t *lock, pkisn_error *err)
{
	pkisn_hash leaves[PKISN_TILE_WIDTH], stored, promised;

	pkisn_get_bytes(&(pkisn_reader){.rest = pkisn_buf_span(hashes)}, leaves, sizeof(leaves));
	stored = pkisn_merkle_fold(leaves, PKISN_TILE_HEIGHT);
	if (lock != NULL)
		pthread_rwlock_rdlock(lock);
	promised = ledger->tree.upper[PKISN_TILE_HEIGHT][index];
	if (lock != NULL)
		pthread_rwlock_unlock(lock);
	return pkisn_hash_equal(&stored, &promised) ||
	    fail_damaged("in or soon after", index * PKISN_TILE_WIDTH, err);
}

static bool
check_last_tile(const pkisn_ledger *ledger, const pkisn_tree *tree, pkisn_error *err)
{
	pkisn_tree_source source = pkisn_timetree_source(&ledger->tree);
	pkisn_hash root;

	return pkisn_merkle_root(&source, tree->size, &root, err) &&
	    (pkisn_hash_equal(&root, &tree->root) ||
	        fail_damaged("in or soon after", tree->size - tree->size % PKISN_TILE_WIDTH, err));
}

typedef struct {
	pkisn_buf entries, hashes;
} bundle;

static bool
add_to_bundle(void *arg, const pkisn_stored_entry *stored, pkisn_error *err)
{
	bundle *b = arg;

	return add_entry(&b->entries, stored, err) && add_hash(&b->hashes, stored, err);
}

typedef struct {
	const pkisn_static_files *files;
	const pkisn_ledger *ledger;
	pthread_rwlock_t *lock;
	atomic_bool failed;
	pkisn_error *err; /* of the thread that failed first */
} full_tiles;

static void
write_full_tile(void *arg, size_t number)
{
	full_tiles *job = arg;
	uint64_t index = job->files->bundles + number, first = index * PKISN_TILE_WIDTH;
	pkisn_error why;
	bundle b = {0};

	if (!job->failed &&
	    !(pkisn_store_scan(job->ledger->store, first, first + PKISN_TILE_WIDTH, true,
	          add_to_bundle, &b, &why) &&
	        check_full_tile(job->ledger, index, &b.hashes, job->lock, &why) &&
	        write_bytes(job->files, (pkisn_tile){PKISN_TILE_ENTRIES, index, PKISN_TILE_WIDTH},
	            &b.entries, &why) &&
	        write_bytes(job->files, (pkisn_tile){0, index, PKISN_TILE_WIDTH}, &b.hashes,
	            &why)) &&
	    !atomic_exchange(&job->failed, true))
		*job->err = why;
	pkisn_buf_free(&b.entries);
	pkisn_buf_free(&b.hashes);
}

/* On several threads, so that one works while another waits for the disk. */
static bool
write_full_tiles(pkisn_static_files *files, const pkisn_ledger *ledger, uint64_t size,
    pthread_rwlock_t *lock, pkisn_error *err)
{
	full_tiles job = {.files = files, .ledger = ledger, .lock = lock, .err = err};

	while (!job.failed && files->bundles < size / PKISN_TILE_WIDTH) {
		uint64_t count = MIN(size / PKISN_TILE_WIDTH - files->bundles, BUNDLES_AT_ONCE);

		pkisn_parallel_on(TILE_THREADS, count, write_full_tile, &job);
		files->bundles += job.failed ? 0 : count;
	}
	return !job.failed;
}

bool
pkisn_static_files_advance(pkisn_static_files *files, const pkisn_ledger *ledger,
    pthread_rwlock_t *lock, pkisn_error *err)
{
	return write_full_tiles(files, ledger, ledger->saved, lock, err);
}

bool
pkisn_static_files_check_last_hashes(const pkisn_ledger *ledger, pkisn_error *err)
{
	const pkisn_frontier *now = &ledger->tree.frontier;
	uint64_t full = now->size / PKISN_TILE_WIDTH;
	pkisn_buf hashes = {0};
	bool ok = now->size % PKISN_TILE_WIDTH != 0
	    ? check_last_tile(ledger, &(pkisn_tree){now->size, pkisn_frontier_root(now)}, err)
	    : put_tile(&hashes, ledger, (pkisn_tile){0, full - 1, PKISN_TILE_WIDTH}, err) &&
	        check_full_tile(ledger, full - 1, &hashes, NULL, err);

	pkisn_buf_free(&hashes);
	return ok;
}

bool
pkisn_static_files_check_ready(const pkisn_static_files *files, const pkisn_ledger *ledger,
    pkisn_error *err)
{
	const pkisn_frontier *now = &ledger->tree.frontier;
	pkisn_buf entries = {0};
	bool ok = pkisn_static_files_check_last_hashes(ledger, err) &&
	    put_tile(&entries, ledger,
	        pkisn_tile_of(PKISN_TILE_ENTRIES, now->size / PKISN_TILE_WIDTH, now->size), err) &&
	    pkisn_file_check_writable(pkisn_file_in(files->folder.text, "next-checkpoint").text,
	        entries.len + UPDATE_ROOM, err);

	pkisn_buf_free(&entries);
	return ok;
}

/* The first tile of a level that is not full in a tree of this size. */
static uint64_t
edge_of(int level, uint64_t size)
{
	return (level > 0 ? size >> (PKISN_TILE_HEIGHT * level) : size) / PKISN_TILE_WIDTH;
}

static bool
write_level(const pkisn_static_files *files, const pkisn_ledger *ledger, int level, uint64_t size,
    pkisn_error *err)
{
	uint64_t index = edge_of(level, level <= 0 ? size : files->size);

	for (pkisn_tile tile; (tile = pkisn_tile_of(level, index, size)).width > 0; index++)
		if (tile.width != pkisn_tile_of(level, index, files->size).width &&
		    !write_tile(files, ledger, tile, err))
			return false;
	return true;
}

bool
pkisn_static_files_write_tiles(pkisn_static_files *files, const pkisn_ledger *ledger,
    pkisn_error *err)
{
	const pkisn_tree *tree = &ledger->tree.signed_root.checkpoint.tree;
	bool ok = write_full_tiles(files, ledger, tree->size, NULL, err) &&
	    check_last_tile(ledger, tree, err);

	for (int level = PKISN_TILE_ENTRIES; ok && level < PKISN_TILE_LEVELS; level++)
		ok = write_level(files, ledger, level, tree->size, err);
	return ok;
}

/* A file that says so already is left alone, so a log can start on a full disk. */
bool
pkisn_static_files_write_note(const pkisn_static_files *files, const char *name,
    const pkisn_buf *note, pkisn_error *err)
{
	return pkisn_buf_ok(note, err) &&
	    pkisn_file_refresh(pkisn_file_in(files->folder.text, name).text, pkisn_buf_span(note),
	        &(bool){0}, err);
}

void
pkisn_static_files_move_on(pkisn_static_files *files, uint64_t size)
{
	for (int level = PKISN_TILE_ENTRIES; level < PKISN_TILE_LEVELS; level++)
		if (edge_of(level, files->size) < edge_of(level, size))
			remove_partials(files, (pkisn_tile){level, edge_of(level, files->size), 0});
	files->size = size;
}

bool
pkisn_static_files_read(const pkisn_static_files *files, pkisn_tile tile, pkisn_buf *out,
    pkisn_error *err)
{
	return pkisn_file_read_bytes(path_of(files, tile).text, PKISN_BUNDLE_MAX, out, err);
}

bool
pkisn_static_files_node(const pkisn_static_files *files, unsigned level, uint64_t index,
    pkisn_hash *out, pkisn_error *err)
{
	uint64_t first = index << level;
	pkisn_hash leaves[PKISN_TILE_WIDTH / 2];
	pkisn_buf tile = {0};
	bool ok = pkisn_static_files_read(files,
	    pkisn_tile_of(0, first / PKISN_TILE_WIDTH, files->size), &tile, err);
	pkisn_reader reader = {.rest = pkisn_buf_span(&tile)};

	pkisn_get(&reader, first % PKISN_TILE_WIDTH * sizeof(pkisn_hash));
	pkisn_get_bytes(&reader, leaves, sizeof(pkisn_hash) << level);
	*out = pkisn_merkle_fold(leaves, level);
	pkisn_buf_free(&tile);
	return (ok && !reader.failed) || pkisn_fail(err, PKISN_SYSTEM, "a tile is missing");
}

static bool
check_tile(const pkisn_static_files *files, const pkisn_ledger *ledger, pkisn_tile tile,
    bool repair, pkisn_error *err)
{
	pkisn_buf expected = {0}, found = {0};
	bool ok = put_tile(&expected, ledger, tile, err) &&
	    ((pkisn_static_files_read(files, tile, &found, err) &&
	         pkisn_span_equal(pkisn_buf_span(&found), pkisn_buf_span(&expected))) ||
	        (repair ? write_tile(files, ledger, tile, err)
	                : pkisn_fail(err, PKISN_REFUSED,
	                      "%s: is missing or differs from the database; pkisn-log restore "
	                      "repairs it",
	                      path_of(files, tile).text)));

	pkisn_buf_free(&found);
	pkisn_buf_free(&expected);
	return ok;
}

bool
pkisn_static_files_check(const pkisn_static_files *files, const pkisn_ledger *ledger, bool repair,
    pkisn_error *err)
{
	for (int level = PKISN_TILE_ENTRIES; level < PKISN_TILE_LEVELS; level++)
		for (pkisn_tile tile = pkisn_tile_of(level, 0, files->size); tile.width > 0;
		     tile = pkisn_tile_of(level, tile.index + 1, files->size))
			if (!check_tile(files, ledger, tile, repair, err))
				return false;
	return true;
}
