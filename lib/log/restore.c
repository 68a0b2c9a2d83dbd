#include <inttypes.h>

#include "base/time.h"
#include "log/backup.h"
#include "log/copy.h"
#include "log/folder.h"
#include "log/restore.h"
#include "log/roots.h"
#include "log/snapshot_file.h"
#include "store/sqlite.h"

#define DRAFT PKISN_LOG_DATABASE ".restoring"
#define SAVE_EVERY 4096

typedef struct {
	pkisn_restore *order;
	pkisn_log log;
	pkisn_log_key key;
	pkisn_copy copies[PKISN_COPIES_MAX + 1];
	size_t count;
	pkisn_checkpoint largest;
} job;

static pkisn_filename
path_of(const job *j, const char *name)
{
	return pkisn_file_in(j->log.folder, name);
}

static bool
find_key(job *j, pkisn_error *err)
{
	pkisn_buf text = {0};
	bool found = false;

	if (pkisn_file_exists(path_of(j, "log.vkey").text))
		return pkisn_log_key_load(path_of(j, "log.vkey").text, &j->key, err);
	for (size_t i = 0; i < j->count && !found; i++) {
		found = j->copies[i].store != NULL &&
		    pkisn_store_get(j->copies[i].store, "log-key", &text, err) &&
		    pkisn_log_key_parse(pkisn_buf_span(&text), &j->key, err);
		pkisn_buf_free(&text);
	}
	return found ||
	    pkisn_fail(err, PKISN_INPUT, "no copy says which log it is of; put log.vkey into %s",
	        j->log.folder);
}

static bool
open_copies(job *j, pkisn_error *err)
{
	if (j->order->copy_count > PKISN_COPIES_MAX)
		return pkisn_fail(err, PKISN_USAGE, "name at most %d copies", PKISN_COPIES_MAX);
	j->count += pkisn_copy_open(&j->copies[0], j->log.folder, err);
	for (size_t i = 0; i < j->order->copy_count; i++)
		if (!pkisn_copy_open(&j->copies[j->count++], j->order->copies[i], err))
			return false;
	if (j->count == 0 || !find_key(j, err))
		return false;
	for (pkisn_copy *copy = j->copies; copy < j->copies + j->count; copy++) {
		if (!pkisn_copy_read_checkpoints(copy, &j->key, err))
			return false;
		for (size_t i = 0; i < PKISN_COUNT(copy->checkpoints); i++)
			if (copy->checkpoints[i].tree.size > j->largest.tree.size)
				j->largest = copy->checkpoints[i];
	}
	return j->largest.tree.size > 0 ||
	    pkisn_fail(err, PKISN_REFUSED, "no copy has a checkpoint that %s has signed",
	        j->key.name);
}

/* What no checkpoint covers could be made up, so it is taken only from the operator's own copies.
 */
static bool
is_own(const job *j, const pkisn_copy *copy)
{
	return copy->path == j->log.folder || copy->has_settings;
}

/* The entry has no length if no copy has it. */
static bool
find_entry(const job *j, uint64_t index, pkisn_span *out, pkisn_error *err)
{
	const char *first = NULL;

	*out = (pkisn_span){0};
	for (const pkisn_copy *copy = j->copies; copy < j->copies + j->count; copy++) {
		pkisn_span entry = pkisn_copy_entry(copy, index);

		if (entry.len == 0 || (index >= j->largest.tree.size && !is_own(j, copy)))
			continue;
		if (first != NULL && !pkisn_span_equal(entry, *out))
			return pkisn_fail(err, PKISN_REFUSED,
			    "%s and %s differ in entry %" PRIu64 ", so they are not of one history",
			    first, copy->path, index);
		first = copy->path;
		*out = entry;
	}
	return true;
}

/* A checkpoint will vouch for what is below it. What is above must be admitted again. */
static bool
add_entry(job *j, pkisn_span bytes, pkisn_error *err)
{
	pkisn_ledger *ledger = &j->log.ledger;
	pkisn_entry_source earlier = pkisn_ledger_entries(ledger);
	uint64_t index = pkisn_state_size(ledger->state);
	pkisn_parsed_entry item;
	bool ok = pkisn_parsed_entry_from_bytes(bytes, &item, err) &&
	    (index < j->largest.tree.size ||
	        pkisn_audit_entry(ledger->state, &item, false, &earlier, err)) &&
	    pkisn_ledger_add(ledger, &item, err) &&
	    (index % SAVE_EVERY != 0 || pkisn_ledger_save(ledger, err));

	pkisn_parsed_entry_free(&item);
	return ok || pkisn_fail_in(err, "entry %" PRIu64, index);
}

static bool
gather_entries(job *j, pkisn_error *err)
{
	for (uint64_t index = 0;; index++) {
		pkisn_span entry;

		for (size_t i = 0; index % PKISN_TILE_WIDTH == 0 && i < j->count; i++)
			if (!pkisn_copy_read_tile(&j->copies[i], index / PKISN_TILE_WIDTH, err))
				return false;
		if (!find_entry(j, index, &entry, err))
			return false;
		if (entry.len == 0)
			return pkisn_ledger_save(&j->log.ledger, err);
		if (!add_entry(j, entry, err))
			return false;
	}
}

/* No consent can make up for this: the log would sign a second history. */
static bool
check_checkpoints(job *j, pkisn_error *err)
{
	pkisn_ledger *ledger = &j->log.ledger;

	if (pkisn_state_size(ledger->state) < j->largest.tree.size)
		return pkisn_fail(err, PKISN_REFUSED,
		    "no copy has a sound entry %" PRIu64 ", and the log has signed for %" PRIu64
		    "; give a monitor's copy or the tiles with --from",
		    pkisn_state_size(ledger->state), j->largest.tree.size);
	for (const pkisn_copy *copy = j->copies; copy < j->copies + j->count; copy++)
		for (size_t i = 0; i < PKISN_COUNT(copy->checkpoints); i++)
			if (copy->checkpoints[i].tree.size > 0 &&
			    !pkisn_static_files_check_extends(ledger, &copy->checkpoints[i].tree,
			        err))
				return pkisn_fail_in(err, "%s", copy->path);
	return pkisn_ledger_check_revtree(ledger, err);
}

/* Only the folder of a log on one machine knows the very last promise. Other copies know less. */
static bool
check_nothing_lost(const job *j, pkisn_error *err)
{
	const pkisn_ledger *ledger = &j->log.ledger;
	uint64_t promised;

	if (!pkisn_last_promise_check(j->log.folder, ledger, err) ||
	    !pkisn_last_promise_size(j->log.folder, &promised, err))
		return false;
	for (const pkisn_copy *copy = j->copies; copy < j->copies + j->count; copy++)
		if (!pkisn_last_promise_check(copy->path, ledger, err))
			return pkisn_fail_in(err, "%s", copy->path);
	if (pkisn_log_folder_names_database(j->log.folder))
		return pkisn_fail(err, PKISN_REFUSED,
		    "the log is on PostgreSQL, where another node may have promised more, or may "
		    "still be running");
	return promised >= j->largest.tree.size ||
	    pkisn_fail(err, PKISN_REFUSED,
	        "%s has no last-promise, or an old one, so the log may have promised more than "
	        "these %" PRIu64 " entries",
	        j->log.folder, pkisn_state_size(ledger->state));
}

static bool
check_consent(job *j, pkisn_error *err)
{
	pkisn_error *doubt = &j->order->doubt;

	if (check_nothing_lost(j, doubt)) {
		doubt->status = PKISN_OK;
		return true;
	}
	*err = *doubt;
	err->status = PKISN_REFUSED;
	return j->order->accept_loss ||
	    pkisn_fail_also(err,
	        "find a later copy, or read pkisn-log(1) about --accept-lost-promises");
}

/* Of the copies that have a setting, the first one's counts. */
static bool
write_settings(job *j, pkisn_error *err)
{
	pkisn_store *store = j->log.ledger.store;
	pkisn_buf note = {0};
	bool ok;

	pkisn_put_checkpoint_note(&note, &j->largest, &j->key);
	ok = pkisn_log_store_period(store, j->order->period, err) &&
	    pkisn_store_set(store, PKISN_CHECKPOINT_NAME, &note, err);
	for (size_t i = j->count; ok && i-- > 0;)
		if (j->copies[i].has_settings &&
		    (!pkisn_log_copy_setting(j->copies[i].store, store, "period", err) ||
		        !pkisn_log_copy_setting(j->copies[i].store, store, "private-key", err)))
			ok = err->status != PKISN_SYSTEM;
	pkisn_buf_free(&note);
	return ok;
}

/* Without its checkpoint, the next start writes every tile. */
static bool
repair_files(job *j, pkisn_error *err)
{
	pkisn_log *log = &j->log;
	pkisn_certs roots = pkisn_state_roots(log->ledger.state);

	return (pkisn_static_files_open(&log->files, path_of(j, "public").text, &log->ledger,
	            &log->reads.note, err)
	               ? pkisn_static_files_check(&log->files, &log->ledger, true, err)
	               : pkisn_file_remove(path_of(j, "public/" PKISN_CHECKPOINT_NAME).text,
	                     err)) &&
	    (pkisn_file_exists(path_of(j, "roots.pem").text) ||
	        pkisn_log_write_roots(log, &roots, err));
}

static bool
install(const job *j, pkisn_error *err)
{
	pkisn_filename database = path_of(j, PKISN_LOG_DATABASE);
	char name[64];

	snprintf(name, sizeof(name), PKISN_LOG_DATABASE ".before-%" PRId64, pkisn_time_now_ms());
	if (pkisn_file_exists(database.text))
		j->order->old = path_of(j, name);
	return pkisn_log_folder_set_key(j->log.folder, &j->key, err) &&
	    pkisn_file_remove(path_of(j, PKISN_SNAPSHOT_NAME).text, err) &&
	    pkisn_sqlite_rename(database.text, path_of(j, name).text, err) &&
	    pkisn_sqlite_rename(path_of(j, DRAFT).text, database.text, err) &&
	    pkisn_log_folder_set_database(j->log.folder, &j->log.database, err) &&
	    (j->order->doubt.status == PKISN_OK ||
	        pkisn_file_remove(path_of(j, PKISN_LAST_PROMISE_NAME).text, err));
}

static bool
run(job *j, pkisn_error *err)
{
	pkisn_ledger *ledger = &j->log.ledger;
	pkisn_filename draft = path_of(j, DRAFT);
	pkisn_error why;
	bool ok;

	if (!pkisn_folder_make(j->log.folder, 0, err) ||
	    !pkisn_folder_lock(j->log.folder, &j->log.lock_fd, err))
		return false;
	ok = open_copies(j, err) && pkisn_sqlite_remove(draft.text, err) &&
	    pkisn_ledger_open(ledger, draft.text, PKISN_STORE_CREATE, &j->key, err) &&
	    gather_entries(j, err) && check_checkpoints(j, err) && check_consent(j, err) &&
	    write_settings(j, err) && repair_files(j, err);
	j->order->size = ok ? pkisn_state_size(ledger->state) : 0;
	for (size_t i = 0; i < PKISN_COUNT(j->copies); i++)
		pkisn_copy_close(&j->copies[i]);
	pkisn_store_close(ledger->store);
	ledger->store = NULL;
	if (!ok && !pkisn_sqlite_remove(draft.text, &why))
		pkisn_error_add(err, "%s", why.message);
	return ok && install(j, err);
}

bool
pkisn_log_restore(pkisn_restore *restore, pkisn_error *err)
{
	job *j = OPENSSL_zalloc(sizeof(*j));
	bool ok;

	if (j == NULL)
		return pkisn_fail_memory(err);
	j->order = restore;
	pkisn_log_init(&j->log, restore->folder);
	ok = run(j, err);
	pkisn_log_close(&j->log);
	OPENSSL_free(j);
	return ok;
}
