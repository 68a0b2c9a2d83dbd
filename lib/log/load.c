#include <sys/param.h>

#include "log/folder.h"
#include "log/load.h"
#include "log/snapshot_file.h"

#define HOSTS_TRIED 8

static bool
adopt_folder(pkisn_log *log, pkisn_signer *signer, pkisn_error *err)
{
	const pkisn_log_key *key = &log->ledger.key;

	if (!pkisn_span_equal(signer->key->bits, (pkisn_span){key->public, sizeof(key->public)}))
		return pkisn_fail(err, PKISN_REFUSED, "the private key is not that of the log %s",
		    key->name);
	log->reads.signer = signer;
	return !pkisn_log_is_shared(log) ||
	    (pkisn_log_folder_set_key(log->folder, key, err) &&
	        pkisn_log_folder_set_database(log->folder, &log->database, err));
}

/* The first host may be a primary that was replaced. If none has our promises, the load says so. */
static bool
find_current_host(pkisn_log *log, pkisn_error *err)
{
	pkisn_store_status status;
	uint64_t promised;
	bool ok = pkisn_last_promise_size(log->folder, &promised, err);

	for (int i = 0; ok && i < HOSTS_TRIED &&
	     (ok = pkisn_store_poll(log->ledger.store, &status, err)) && status.size < promised;
	     i++)
		pkisn_store_reconnect(log->ledger.store);
	return ok;
}

/* What this node has promised was confirmed, though it may have died before it could say so. */
static bool
load_entries(pkisn_log *log, pkisn_error *err)
{
	pkisn_ledger *ledger = &log->ledger;
	pkisn_store_status status;
	uint64_t size;

	if (!pkisn_last_promise_size(log->folder, &size, err) ||
	    !pkisn_store_poll(ledger->store, &status, err))
		return false;
	size = MIN(status.size, MAX(status.confirmed, size));
	pkisn_log_load_snapshot(log, ledger, size);
	return pkisn_ledger_load_until(ledger, size, err) &&
	    (ledger->tree.update_count > 0 ||
	        pkisn_fail(err, PKISN_INPUT, "%s: the database is empty", log->folder)) &&
	    pkisn_ledger_check_revtree(ledger, err);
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
	    pkisn_state_size(ledger->state), true, pkisn_stored_entry_check, NULL, err);
}

bool
pkisn_log_load(pkisn_log *log, pkisn_signer *signer, pkisn_error *err)
{
	pkisn_buf note = {0};
	bool ok = adopt_folder(log, signer, err) && find_current_host(log, err) &&
	    pkisn_store_get(log->ledger.store, PKISN_CHECKPOINT_NAME, &note, err) &&
	    load_entries(log, err) && pkisn_log_open_static_files(log, err) &&
	    check_unsigned_entries(log, &note, err) &&
	    pkisn_log_folder_open_store(log->folder, &log->database, PKISN_STORE_READ,
	        &log->reads.bulk_store, err);

	pkisn_last_promise_keep(&log->last_promise, log->folder, &log->ledger);
	pkisn_buf_free(&note);
	return ok;
}
