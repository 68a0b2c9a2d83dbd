#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "base/input.h"
#include "log/copy.h"
#include "log/folder.h"
#include "log/static_files.h"
#include "store/sqlite.h"

static bool
open_store(pkisn_copy *copy, const char *path, pkisn_error *err)
{
	pkisn_store_status status = {0};

	if (!pkisn_file_exists(path) ||
	    !pkisn_sqlite_open(path, PKISN_STORE_READ, &copy->store, err))
		return false;
	copy->stored = pkisn_store_poll(copy->store, &status, err) ? status.size : 0;
	return true;
}

static bool
has_tiles(pkisn_copy *copy, pkisn_filename folder)
{
	if (!pkisn_file_exists(pkisn_file_in(folder.text, PKISN_CHECKPOINT_NAME).text) &&
	    !pkisn_file_exists(pkisn_file_in(folder.text, "tile").text))
		return false;
	copy->tiles = folder;
	return true;
}

bool
pkisn_copy_open(pkisn_copy *copy, const char *path, pkisn_error *err)
{
	struct stat st;
	bool stored;

	copy->path = path;
	if (stat(path, &st) != 0)
		return pkisn_fail_errno(err, PKISN_INPUT, path, "open");
	if (!S_ISDIR(st.st_mode))
		return copy->has_settings = open_store(copy, path, err);
	pkisn_error_set(err, PKISN_INPUT,
	    "%s: holds no database of a log or a full monitor, and no tiles", path);
	copy->has_settings = open_store(copy, pkisn_file_in(path, PKISN_LOG_DATABASE).text, err);
	stored =
	    copy->has_settings || open_store(copy, pkisn_file_in(path, "monitor.db").text, err);
	return has_tiles(copy, pkisn_file_in(path, "public")) ||
	    has_tiles(copy, pkisn_file_in(path, ".")) || stored;
}

/* A checkpoint that is damaged is as good as none. */
static void
take_checkpoint(pkisn_buf *note, bool read, const pkisn_log_key *key, pkisn_checkpoint *out)
{
	pkisn_error ignored;

	if (!read || !pkisn_checkpoint_open(pkisn_buf_span(note), key, out, &ignored))
		out->tree.size = 0;
	pkisn_buf_free(note);
}

bool
pkisn_copy_read_checkpoints(pkisn_copy *copy, const pkisn_log_key *key, pkisn_error *err)
{
	pkisn_buf text = {0};
	pkisn_log_key own;
	bool foreign = copy->store != NULL && pkisn_store_get(copy->store, "log-key", &text, err) &&
	    pkisn_log_key_parse(pkisn_buf_span(&text), &own, err) &&
	    !pkisn_hash_equal(&own.id, &key->id);

	pkisn_buf_free(&text);
	take_checkpoint(&text,
	    copy->store != NULL && pkisn_store_get(copy->store, PKISN_CHECKPOINT_NAME, &text, err),
	    key, &copy->checkpoints[0]);
	take_checkpoint(&text,
	    copy->tiles.text[0] != '\0' &&
	        pkisn_file_read(pkisn_file_in(copy->tiles.text, PKISN_CHECKPOINT_NAME).text,
	            PKISN_NOTE_MAX, &text, err),
	    key, &copy->checkpoints[1]);
	return !foreign ||
	    pkisn_fail(err, PKISN_USAGE, "%s: is a copy of another log, %s", copy->path, own.name);
}

static void
keep_if_sound(pkisn_copy *copy, uint64_t index, pkisn_span entry, const pkisn_hash *hash)
{
	pkisn_hash own = pkisn_merkle_leaf(entry);
	size_t place = index % PKISN_TILE_WIDTH;

	if (copy->entries[place].len > 0 || !pkisn_hash_equal(&own, hash))
		return;
	copy->entries[place].start = copy->bytes.len;
	copy->entries[place].len = entry.len;
	pkisn_put_span(&copy->bytes, entry);
}

typedef struct {
	pkisn_copy *copy;
	uint64_t next;
} scan;

static bool
keep_stored(void *arg, const pkisn_stored_entry *stored, pkisn_error *err)
{
	scan *s = arg;

	keep_if_sound(s->copy, stored->index, pkisn_stored_entry_bytes(stored), &stored->hash);
	s->next = stored->index + 1;
	return pkisn_buf_ok(&s->copy->bytes, err);
}

/* Goes on behind each row that cannot be read. */
static void
read_stored(pkisn_copy *copy, uint64_t first)
{
	uint64_t end = MIN(copy->stored, first + PKISN_TILE_WIDTH);
	scan s = {copy, first};
	pkisn_error ignored;

	while (s.next < end &&
	    !pkisn_store_scan(copy->store, s.next, end, true, keep_stored, &s, &ignored))
		s.next++;
}

/* The widest that is there, since the checkpoint that names one may be lost. */
static void
read_widest(const pkisn_copy *copy, pkisn_tile tile, pkisn_buf *out)
{
	pkisn_error ignored;

	for (tile.width = PKISN_TILE_WIDTH; tile.width > 0; tile.width--) {
		pkisn_filename path = pkisn_file_in(copy->tiles.text, pkisn_tile_format(tile).text);

		if (pkisn_file_exists(path.text) &&
		    pkisn_file_read_bytes(path.text, PKISN_BUNDLE_MAX, out, &ignored))
			return;
		pkisn_buf_free(out);
	}
}

static void
read_published(pkisn_copy *copy, uint64_t index)
{
	pkisn_buf bundle = {0}, tile = {0};
	pkisn_reader entries = {0}, hashes = {0};

	read_widest(copy, (pkisn_tile){PKISN_TILE_ENTRIES, index, 0}, &bundle);
	read_widest(copy, (pkisn_tile){0, index, 0}, &tile);
	entries.rest = pkisn_buf_span(&bundle);
	hashes.rest = pkisn_buf_span(&tile);
	for (size_t i = 0; i < PKISN_TILE_WIDTH; i++) {
		pkisn_hash hash = pkisn_get_hash(&hashes);

		keep_if_sound(copy, i, pkisn_get_vector(&entries, 2), &hash);
	}
	pkisn_buf_free(&bundle);
	pkisn_buf_free(&tile);
}

bool
pkisn_copy_read_tile(pkisn_copy *copy, uint64_t index, pkisn_error *err)
{
	pkisn_buf_truncate(&copy->bytes, 0);
	memset(copy->entries, 0, sizeof(copy->entries));
	if (copy->tiles.text[0] != '\0')
		read_published(copy, index);
	if (copy->store != NULL)
		read_stored(copy, index * PKISN_TILE_WIDTH);
	return pkisn_buf_ok(&copy->bytes, err);
}

pkisn_span
pkisn_copy_entry(const pkisn_copy *copy, uint64_t index)
{
	size_t place = index % PKISN_TILE_WIDTH;

	return (pkisn_span){pkisn_buf_span(&copy->bytes).data + copy->entries[place].start,
	    copy->entries[place].len};
}

void
pkisn_copy_close(pkisn_copy *copy)
{
	pkisn_store_close(copy->store);
	copy->store = NULL;
	pkisn_buf_free(&copy->bytes);
}
