#include <inttypes.h>
#include <sys/param.h>

#include "base/input.h"
#include "base/time.h"
#include "log/backup.h"
#include "log/folder.h"
#include "log/roots.h"
#include "store/batch.h"
#include "store/postgres_link.h"
#include "store/sqlite.h"

#define ENTRIES_AT_ONCE 4096

static bool
keep_stored(void *batch, const pkisn_stored_entry *stored, pkisn_error *err)
{
	pkisn_hash hash = pkisn_merkle_leaf(pkisn_stored_entry_bytes(stored));

	pkisn_put_stored_entry(batch, stored);
	return pkisn_hash_equal(&hash, &stored->hash) ||
	    pkisn_fail(err, PKISN_REFUSED,
	        "the database is damaged in entry %" PRIu64 "; pkisn-log restore repairs it",
	        stored->index);
}

static bool
copy_entries(pkisn_store *from, pkisn_store *to, uint64_t first, uint64_t size, pkisn_error *err)
{
	bool ok = true;

	for (; ok && first < size; first += ENTRIES_AT_ONCE) {
		pkisn_stored_entry *entries = NULL;
		pkisn_buf batch = {0};
		size_t count;

		ok = pkisn_store_scan(from, first, MIN(size, first + ENTRIES_AT_ONCE), true,
		         keep_stored, &batch, err) &&
		    pkisn_batch_split(&batch, first, &entries, &count, err) &&
		    pkisn_store_append(to, entries, count, err);
		OPENSSL_free(entries);
		pkisn_buf_free(&batch);
	}
	return ok;
}

bool
pkisn_log_copy_setting(pkisn_store *from, pkisn_store *to, const char *name, pkisn_error *err)
{
	pkisn_buf value = {0};
	bool ok = pkisn_store_get(from, name, &value, err) &&
	    (value.len == 0 || pkisn_store_set(to, name, &value, err));

	pkisn_buf_free(&value);
	return ok;
}

static bool
copy_roots(const pkisn_log *from, pkisn_store *to, pkisn_error *err)
{
	pkisn_certs roots = {0};
	bool ok = pkisn_log_read_roots(from, &roots, err) && pkisn_log_store_roots(to, &roots, err);

	pkisn_certs_free(&roots);
	return ok;
}

/* A log of 0.1 has its checkpoint only in the file. */
static bool
copy_checkpoint(const pkisn_log *from, pkisn_store *to, pkisn_tree *tree, pkisn_error *err)
{
	pkisn_checkpoint checkpoint = {0};
	pkisn_buf note = {0};
	bool ok = pkisn_store_get(from->ledger.store, PKISN_CHECKPOINT_NAME, &note, err) &&
	    (note.len > 0 ||
	        pkisn_file_read(pkisn_file_in(from->folder, "public/" PKISN_CHECKPOINT_NAME).text,
	            PKISN_NOTE_MAX, &note, err)) &&
	    pkisn_checkpoint_open(pkisn_buf_span(&note), &from->ledger.key, &checkpoint, err) &&
	    pkisn_store_set(to, PKISN_CHECKPOINT_NAME, &note, err);

	*tree = checkpoint.tree;
	pkisn_buf_free(&note);
	return ok;
}

/* All but the period, without which nothing serves the copy. It is then loaded, as a start would.
 */
static bool
copy_log(const pkisn_log *from, pkisn_ledger *to, uint64_t first, pkisn_error *err)
{
	pkisn_store *source = from->ledger.store;
	pkisn_store_status status;
	pkisn_tree signed_tree;

	return copy_checkpoint(from, to->store, &signed_tree, err) &&
	    pkisn_store_poll(source, &status, err) &&
	    copy_entries(source, to->store, first, status.confirmed, err) &&
	    copy_roots(from, to->store, err) &&
	    pkisn_log_copy_setting(source, to->store, "private-key", err) &&
	    pkisn_ledger_load(to, err) && pkisn_static_files_check_extends(to, &signed_tree, err);
}

bool
pkisn_log_back_up(const pkisn_log *log, const char *path, uint64_t *size, pkisn_error *err)
{
	pkisn_buf name = {0}, time = {0};
	pkisn_ledger copy = {0};
	const char *draft;
	pkisn_error ignored;
	bool ok;

	pkisn_put_format(&name, "%s.partial", path);
	pkisn_put_text(&time, pkisn_time_format(pkisn_time_now()).text);
	draft = pkisn_buf_text(&name);
	ok = pkisn_buf_ok(&name, err) && pkisn_file_check_writable(path, 1, err) &&
	    pkisn_sqlite_remove(draft, err) &&
	    pkisn_ledger_open(&copy, draft, PKISN_STORE_CREATE, &log->ledger.key, err) &&
	    pkisn_store_set(copy.store, "backup", &time, err) && copy_log(log, &copy, 0, err) &&
	    pkisn_log_copy_setting(log->ledger.store, copy.store, "period", err) &&
	    pkisn_sqlite_make_single_file(copy.store, err);
	*size = ok ? pkisn_state_size(copy.state) : 0;
	pkisn_ledger_close(&copy);
	if (!(ok = ok && pkisn_file_rename(draft, path, err)) && name.len > 0 &&
	    !pkisn_sqlite_remove(draft, &ignored))
		pkisn_error_add(err, "%s", ignored.message);
	pkisn_buf_free(&name);
	pkisn_buf_free(&time);
	return ok;
}

static bool
take_target(pkisn_log *target, const pkisn_log_key *key, uint64_t *size, pkisn_error *err)
{
	pkisn_store_status status = {0};
	pkisn_buf period = {0};
	bool ok = pkisn_log_folder_open_store(target->folder, &target->database, PKISN_STORE_CREATE,
	              &target->ledger.store, err) &&
	    pkisn_store_get(target->ledger.store, "period", &period, err) &&
	    (period.len == 0 ||
	        pkisn_fail(err, PKISN_REFUSED, "the PostgreSQL database already holds a log")) &&
	    pkisn_ledger_attach(&target->ledger, target->ledger.store, key, err) &&
	    pkisn_store_poll(target->ledger.store, &status, err) &&
	    pkisn_store_take_lease(target->ledger.store, err);

	*size = status.size;
	pkisn_buf_free(&period);
	return ok;
}

/* The old database loses its name before the new one gets its period, so only one can be served. */
static bool
switch_over(pkisn_log *log, pkisn_log *target, pkisn_error *err)
{
	pkisn_filename old = pkisn_file_in(log->folder, PKISN_LOG_DATABASE ".moved");
	bool ok;

	pkisn_store_close(log->ledger.store);
	log->ledger.store = NULL;
	if (!pkisn_sqlite_rename(pkisn_file_in(log->folder, PKISN_LOG_DATABASE).text, old.text,
	        err))
		return false;
	ok = pkisn_log_store_period(target->ledger.store, log->period, err) &&
	    pkisn_log_folder_set_database(log->folder, &target->database, err) &&
	    pkisn_store_give_up_lease(target->ledger.store, err);
	return ok ||
	    pkisn_fail_also(err,
	        "try pkisn-log serve --database; if that finds no period, give %s its name back "
	        "and move again",
	        old.text);
}

bool
pkisn_log_move(pkisn_log *log, const char *uri, uint64_t *size, pkisn_error *err)
{
	pkisn_log target;
	uint64_t first;
	bool ok;

	if (pkisn_log_is_shared(log))
		return pkisn_fail(err, PKISN_USAGE, "%s: the log is in PostgreSQL already",
		    log->folder);
	pkisn_log_init(&target, log->folder);
	pkisn_put_text(&target.database, uri);
	ok = pkisn_pg_check_uri(uri, err) && pkisn_buf_ok(&target.database, err) &&
	    take_target(&target, &log->ledger.key, &first, err) &&
	    copy_log(log, &target.ledger, first, err) &&
	    pkisn_log_open_static_files(&target, err) && switch_over(log, &target, err);
	*size = ok ? pkisn_state_size(target.ledger.state) : 0;
	pkisn_log_close(&target);
	return ok;
}
