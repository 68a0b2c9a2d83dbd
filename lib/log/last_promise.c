#include <fcntl.h>
#include <inttypes.h>
#include <unistd.h>

#include "base/input.h"
#include "log/last_promise.h"

#define MAGIC "PKISN last promise\n"
#define VERSION 1
#define COPY_LEN (sizeof(MAGIC) - 1 + 1 + 8 + 2 * sizeof(pkisn_hash))

/* The file has two copies, written in turn, so that a torn write leaves the one before. */
#define COPY_SPACING ((size_t)4096)

static void
put_copy(pkisn_buf *out, uint64_t index, const pkisn_hash *hash)
{
	pkisn_hash checksum;

	pkisn_put_text(out, MAGIC);
	pkisn_put_uint(out, VERSION, 1);
	pkisn_put_uint(out, index, 8);
	pkisn_put_hash(out, hash);
	checksum = pkisn_sha256(pkisn_buf_span(out));
	pkisn_put_hash(out, &checksum);
}

static bool
parse_copy(const uint8_t *copy, uint64_t *index, pkisn_hash *hash)
{
	pkisn_reader reader = {.rest = {copy, COPY_LEN}};
	pkisn_buf again = {0};
	bool sound;

	pkisn_get(&reader, sizeof(MAGIC) - 1 + 1);
	*index = pkisn_get_uint(&reader, 8);
	*hash = pkisn_get_hash(&reader);
	put_copy(&again, *index, hash);
	sound = pkisn_span_equal((pkisn_span){copy, COPY_LEN}, pkisn_buf_span(&again));
	pkisn_buf_free(&again);
	return sound;
}

static bool
read_promise(const char *path, uint64_t *index, pkisn_hash *hash, pkisn_error *err)
{
	pkisn_buf bytes = {0};
	bool ok = pkisn_file_read_bytes(path, PKISN_FILE_MAX, &bytes, err), found = false;

	for (size_t i = 0; ok && i < 2 && bytes.len == COPY_SPACING + COPY_LEN; i++) {
		pkisn_hash its_hash;
		uint64_t its_index;

		if (parse_copy(bytes.data + i * COPY_SPACING, &its_index, &its_hash) &&
		    (!found || its_index > *index)) {
			*index = its_index;
			*hash = its_hash;
			found = true;
		}
	}
	pkisn_buf_free(&bytes);
	return ok &&
	    (found ||
	        pkisn_fail(err, PKISN_INPUT,
	            "%s: is damaged, or needs a later PKISN; remove it only if the database is "
	            "known to be the latest",
	            path));
}

bool
pkisn_last_promise_size(const char *folder, uint64_t *out, pkisn_error *err)
{
	pkisn_filename path = pkisn_file_in(folder, PKISN_LAST_PROMISE_NAME);

	*out = 0;
	if (!pkisn_file_exists(path.text))
		return true;
	if (!read_promise(path.text, out, &(pkisn_hash){0}, err))
		return false;
	++*out;
	return true;
}

bool
pkisn_last_promise_check(const char *folder, const pkisn_ledger *ledger, pkisn_error *err)
{
	pkisn_tree_source tree = pkisn_timetree_source(&ledger->tree);
	pkisn_filename path = pkisn_file_in(folder, PKISN_LAST_PROMISE_NAME);
	pkisn_hash promised, stored;
	uint64_t index = 0;

	if (!pkisn_file_exists(path.text))
		return true;
	if (!read_promise(path.text, &index, &promised, err))
		return false;
	if (index >= pkisn_state_size(ledger->state))
		return pkisn_fail(err, PKISN_REFUSED,
		    "the database has %" PRIu64 " entries, and the log has promised %" PRIu64
		    "; serving it would break those promises, so find the newer database",
		    pkisn_state_size(ledger->state), index + 1);
	return tree.node(tree.arg, 0, index, &stored, err) &&
	    (pkisn_hash_equal(&stored, &promised) ||
	        pkisn_fail(err, PKISN_REFUSED,
	            "entry %" PRIu64
	            " of the database is not the one that was promised; find the right database",
	            index));
}

static bool
write_both(pkisn_last_promise *promise, pkisn_span copy, pkisn_error *err)
{
	static const uint8_t gap[COPY_SPACING - COPY_LEN];
	pkisn_buf file = {0};
	bool ok;

	pkisn_put_span(&file, copy);
	pkisn_put(&file, gap, sizeof(gap));
	pkisn_put_span(&file, copy);
	ok = pkisn_buf_ok(&file, err) &&
	    pkisn_file_write(promise->path.text, pkisn_buf_span(&file), PKISN_OUTPUT_REPLACE, err);
	promise->open = ok && (promise->fd = open(promise->path.text, O_WRONLY | O_CLOEXEC)) >= 0;
	pkisn_buf_free(&file);
	return ok;
}

/* Every save waits for this, and writing in place takes one sync where a new file takes two. */
static bool
write_promise(pkisn_last_promise *promise, pkisn_span copy, pkisn_error *err)
{
	if (!promise->open)
		return write_both(promise, copy, err);
	if (pwrite(promise->fd, copy.data, copy.len, promise->second ? (off_t)COPY_SPACING : 0) !=
	        (ssize_t)copy.len ||
	    fdatasync(promise->fd) != 0)
		return pkisn_fail_errno(err, PKISN_SYSTEM, promise->path.text, "write");
	promise->second = !promise->second;
	return true;
}

static bool
note_saved(void *promise, const pkisn_stored_entry *last, pkisn_error *err)
{
	pkisn_buf bytes = {0};
	bool ok;

	put_copy(&bytes, last->index, &last->hash);
	ok = pkisn_buf_ok(&bytes, err) && write_promise(promise, pkisn_buf_span(&bytes), err);
	pkisn_buf_free(&bytes);
	return ok;
}

void
pkisn_last_promise_keep(pkisn_last_promise *promise, const char *folder, pkisn_ledger *ledger)
{
	promise->path = pkisn_file_in(folder, PKISN_LAST_PROMISE_NAME);
	ledger->on_stored = note_saved;
	ledger->on_stored_arg = promise;
}

void
pkisn_last_promise_close(pkisn_last_promise *promise)
{
	if (promise->open)
		close(promise->fd);
}
