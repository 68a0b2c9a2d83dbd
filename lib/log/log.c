#include <unistd.h>

#include "base/text.h"
#include "log/log.h"
#include "store/sqlite.h"

void
pkisn_log_init(pkisn_log *log, const char *folder)
{
	*log = (pkisn_log){.folder = folder,
	    .lock_fd = -1,
	    .reads = {.lock = PKISN_READ_LOCK,
	        .key = &log->ledger.key,
	        .tree = &log->ledger.tree,
	        .ledger = &log->ledger},
	    .mutex = PTHREAD_MUTEX_INITIALIZER,
	    .work = PTHREAD_COND_INITIALIZER,
	    .progress = PTHREAD_COND_INITIALIZER};
	pkisn_cache_init(&log->cache);
}

void
pkisn_log_close(pkisn_log *log)
{
	pkisn_store_close(log->reads.bulk_store);
	pkisn_last_promise_close(&log->last_promise);
	pkisn_ledger_close(&log->ledger);
	pkisn_cache_free(&log->cache);
	pkisn_buf_free(&log->key_name);
	if (log->lock_fd >= 0)
		close(log->lock_fd);
}

bool
pkisn_log_check_folder(const char *folder, pkisn_error *err)
{
	return (pkisn_file_exists(pkisn_file_in(folder, "log.vkey").text) &&
	           pkisn_file_exists(pkisn_file_in(folder, "log.db").text)) ||
	    pkisn_fail(err, PKISN_INPUT, "%s: holds no log; pkisn-log init makes one", folder);
}

bool
pkisn_log_open(pkisn_log *log, const char *folder, pkisn_store_mode mode, pkisn_error *err)
{
	pkisn_buf text = {0};
	uint64_t period = 0;
	bool ok;

	pkisn_log_init(log, folder);
	ok = pkisn_log_check_folder(folder, err) && pkisn_folder_lock(folder, &log->lock_fd, err) &&
	    pkisn_ledger_open(&log->ledger, pkisn_file_in(folder, "log.db").text, mode, NULL,
	        err) &&
	    pkisn_store_get(log->ledger.store, "private-key", &log->key_name, err) &&
	    pkisn_store_get(log->ledger.store, "period", &text, err) &&
	    ((pkisn_text_number(pkisn_buf_span(&text), PKISN_PERIOD_MAX, &period) && period > 0) ||
	        pkisn_fail(err, PKISN_INPUT, "%s: the database has no period", folder));
	log->period = (int64_t)period;
	pkisn_buf_free(&text);
	return ok;
}

bool
pkisn_log_open_static_files(pkisn_log *log, pkisn_error *err)
{
	return pkisn_static_files_open(&log->files, pkisn_file_in(log->folder, "public").text,
	           &log->ledger, err) &&
	    pkisn_last_promise_check(log->folder, &log->ledger, err);
}

bool
pkisn_log_load(pkisn_log *log, pkisn_signer *signer, pkisn_error *err)
{
	const pkisn_log_key *key = &log->ledger.key;

	if (!pkisn_span_equal(signer->key->bits, (pkisn_span){key->public, sizeof(key->public)}))
		return pkisn_fail(err, PKISN_REFUSED, "the private key is not that of the log %s",
		    key->name);
	log->reads.signer = signer;
	pkisn_last_promise_keep(&log->last_promise, log->folder, &log->ledger);
	return pkisn_ledger_load(&log->ledger, err) && pkisn_log_open_static_files(log, err) &&
	    pkisn_ledger_check_from(&log->ledger, log->files.size, err) &&
	    pkisn_sqlite_open(pkisn_file_in(log->folder, "log.db").text, PKISN_STORE_READ,
	        &log->reads.bulk_store, err) &&
	    (log->ledger.tree.update_count > 0 ||
	        pkisn_fail(err, PKISN_INPUT, "%s: the database is empty", log->folder));
}

bool
pkisn_log_check(pkisn_log *log, pkisn_error *err)
{
	return pkisn_ledger_audit(&log->ledger, err) && pkisn_log_open_static_files(log, err) &&
	    pkisn_static_files_check(&log->files, &log->ledger, err);
}

bool
pkisn_log_check_ready(pkisn_log *log, pkisn_error *err)
{
	pkisn_checkpoint again = log->ledger.tree.signed_root.checkpoint;

	return pkisn_static_files_check_ready(&log->files, &log->ledger, err) &&
	    pkisn_checkpoint_sign(&again, &log->ledger.key, log->reads.signer, err);
}

bool
pkisn_log_finish_update(pkisn_log *log, pkisn_error *err)
{
	pkisn_timetree *tree = &log->ledger.tree;

	if (!tree->has_signature)
		tree->has_signature = pkisn_ledger_save(&log->ledger, err) &&
		    pkisn_checkpoint_sign(&tree->signed_root.checkpoint, &log->ledger.key,
		        log->reads.signer, err) &&
		    pkisn_static_files_publish(&log->files, &log->ledger, err);
	return tree->has_signature;
}
