#include <sys/param.h>
#include <unistd.h>

#include "base/text.h"
#include "log/folder.h"
#include "log/log.h"

static bool
published_node(void *arg, unsigned level, uint64_t index, pkisn_hash *out, pkisn_error *err)
{
	const pkisn_log *log = arg;
	pkisn_tree_source tree = pkisn_timetree_source(&log->ledger.tree);

	return level < PKISN_TILE_HEIGHT
	    ? pkisn_static_files_node(&log->files, level, index, out, err)
	    : tree.node(tree.arg, level, index, out, err);
}

void
pkisn_log_init(pkisn_log *log, const char *folder)
{
	*log = (pkisn_log){.folder = folder,
	    .lock_fd = -1,
	    .reads = {.lock = PKISN_READ_LOCK,
	        .key = &log->ledger.key,
	        .tree = &log->ledger.tree,
	        .ledger = &log->ledger,
	        .published = &log->published,
	        .source = {published_node, log}},
	    .submissions = PKISN_READ_LOCK,
	    .mutex = PTHREAD_MUTEX_INITIALIZER,
	    .work = PTHREAD_COND_INITIALIZER,
	    .progress = PTHREAD_COND_INITIALIZER};
	pkisn_ledger_init(&log->ledger);
	pkisn_cache_init(&log->cache);
}

void
pkisn_log_close(pkisn_log *log)
{
	pkisn_store_close(log->reads.bulk_store);
	pkisn_last_promise_close(&log->last_promise);
	pkisn_ledger_close(&log->ledger);
	pkisn_cache_free(&log->cache);
	pkisn_buf_free(&log->reads.note);
	pkisn_buf_free(&log->reads.cosigned);
	pkisn_buf_free(&log->key_name);
	pkisn_buf_free(&log->database);
	if (log->lock_fd >= 0)
		close(log->lock_fd);
}

void
pkisn_log_break(pkisn_log *log)
{
	log->published.checkpoint.tree.size = 0;
	log->broken = true;
}

void
pkisn_log_say(const pkisn_log *log, const char *fmt, ...)
{
	pkisn_buf text = {0};
	va_list ap;

	va_start(ap, fmt);
	pkisn_put_vformat(&text, fmt, ap);
	va_end(ap);
	if (log->emit != NULL)
		log->emit(pkisn_buf_text(&text));
	pkisn_buf_free(&text);
}

static bool
read_settings(pkisn_log *log, pkisn_error *err)
{
	pkisn_store *store = log->ledger.store;
	pkisn_buf period = {0}, backup = {0};
	uint64_t seconds = 0;
	bool ok = pkisn_store_get(store, "private-key", &log->key_name, err) &&
	    pkisn_store_get(store, "period", &period, err) &&
	    pkisn_store_get(store, "backup", &backup, err) &&
	    ((pkisn_text_number(pkisn_buf_span(&period), PKISN_PERIOD_MAX, &seconds) &&
	         seconds > 0) ||
	        pkisn_fail(err, PKISN_INPUT,
	            "%s: has no period, so the init or the move that made it did not finish",
	            pkisn_store_name(store))) &&
	    (backup.len == 0 ||
	        pkisn_fail(err, PKISN_REFUSED,
	            "%s: is a backup, and may lack promises; give it to pkisn-log restore",
	            pkisn_store_name(store)));

	log->period = (int64_t)seconds;
	pkisn_buf_free(&period);
	pkisn_buf_free(&backup);
	return ok;
}

static bool
open_database(pkisn_log *log, pkisn_store_mode mode, pkisn_error *err)
{
	pkisn_store *store;

	return pkisn_log_folder_open_store(log->folder, &log->database, mode, &store, err) &&
	    pkisn_ledger_attach(&log->ledger, store, NULL, err) && read_settings(log, err);
}

bool
pkisn_log_attach(pkisn_log *log, const char *folder, const char *database, pkisn_store_mode mode,
    pkisn_error *err)
{
	pkisn_log_init(log, folder);
	return pkisn_log_folder_find_database(folder, database, &log->database, err) &&
	    open_database(log, mode, err);
}

bool
pkisn_log_open(pkisn_log *log, const char *folder, const char *database, pkisn_store_mode mode,
    pkisn_error *err)
{
	pkisn_log_init(log, folder);
	return pkisn_log_folder_find_database(folder, database, &log->database, err) &&
	    (database == NULL || pkisn_folder_make(folder, 0, err)) &&
	    pkisn_folder_lock(folder, &log->lock_fd, err) && open_database(log, mode, err);
}

bool
pkisn_log_open_static_files(pkisn_log *log, pkisn_error *err)
{
	return pkisn_static_files_open(&log->files, pkisn_file_in(log->folder, "public").text,
	           &log->ledger, &log->reads.note, err) &&
	    pkisn_last_promise_check(log->folder, &log->ledger, err);
}

static bool
adopt_folder(pkisn_log *log, pkisn_signer *signer, pkisn_error *err)
{
	const pkisn_log_key *key = &log->ledger.key;

	if (!pkisn_span_equal(signer->key->bits, (pkisn_span){key->public, sizeof(key->public)}))
		return pkisn_fail(err, PKISN_REFUSED, "the private key is not that of the log %s",
		    key->name);
	log->reads.signer = signer;
	return log->database.len == 0 ||
	    (pkisn_log_folder_set_key(log->folder, key, err) &&
	        pkisn_log_folder_set_database(log->folder, &log->database, err));
}

/* What this node has promised was confirmed, though it may have died before it could say so. */
static bool
load_entries(pkisn_log *log, pkisn_error *err)
{
	pkisn_store_status status;
	uint64_t promised;

	return pkisn_store_poll(log->ledger.store, &status, err) &&
	    pkisn_last_promise_size(log->folder, &promised, err) &&
	    pkisn_ledger_load_until(&log->ledger, MIN(status.size, MAX(status.confirmed, promised)),
	        err) &&
	    (log->ledger.tree.update_count > 0 ||
	        pkisn_fail(err, PKISN_INPUT, "%s: the database is empty", log->folder)) &&
	    pkisn_ledger_check_revtree(&log->ledger, err);
}

/* A signed checkpoint vouches for the entries below it. The rest must match their own hashes. */
static bool
check_unsigned_entries(pkisn_log *log, const pkisn_buf *stored_note, pkisn_error *err)
{
	pkisn_ledger *ledger = &log->ledger;
	pkisn_checkpoint stored = {0};

	if (stored_note->len > 0 &&
	    (!pkisn_checkpoint_open(pkisn_buf_span(stored_note), &ledger->key, &stored, err) ||
	        !pkisn_static_files_check_extends(ledger, &stored.tree, err)))
		return pkisn_fail_in(err, "the database's own checkpoint");
	return pkisn_store_scan(ledger->store, MAX(stored.tree.size, log->files.size),
	    ledger->state.size, true, pkisn_record_check, NULL, err);
}

bool
pkisn_log_load(pkisn_log *log, pkisn_signer *signer, pkisn_error *err)
{
	pkisn_buf note = {0};
	bool ok = adopt_folder(log, signer, err) &&
	    pkisn_store_get(log->ledger.store, PKISN_CHECKPOINT_NAME, &note, err) &&
	    load_entries(log, err) && pkisn_log_open_static_files(log, err) &&
	    check_unsigned_entries(log, &note, err) &&
	    pkisn_log_folder_open_store(log->folder, &log->database, PKISN_STORE_READ,
	        &log->reads.bulk_store, err);

	pkisn_last_promise_keep(&log->last_promise, log->folder, &log->ledger);
	pkisn_buf_free(&note);
	return ok;
}

bool
pkisn_log_check(pkisn_log *log, pkisn_error *err)
{
	return pkisn_ledger_audit(&log->ledger, err) && pkisn_log_open_static_files(log, err) &&
	    pkisn_static_files_check(&log->files, &log->ledger, err);
}
