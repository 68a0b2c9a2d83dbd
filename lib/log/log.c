#include <inttypes.h>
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

bool
pkisn_log_is_shared(const pkisn_log *log)
{
	return log->database.len > 0;
}

bool
pkisn_log_store_period(pkisn_store *store, int64_t seconds, pkisn_error *err)
{
	pkisn_buf text = {0};
	bool ok;

	pkisn_put_format(&text, "%" PRId64, seconds);
	ok = pkisn_store_set(store, "period", &text, err);
	pkisn_buf_free(&text);
	return ok;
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

bool
pkisn_log_check(pkisn_log *log, pkisn_error *err)
{
	return pkisn_ledger_audit(&log->ledger, err) && pkisn_log_open_static_files(log, err) &&
	    pkisn_static_files_check(&log->files, &log->ledger, false, err);
}
