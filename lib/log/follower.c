#include <inttypes.h>
#include <sys/param.h>

#include "log/follower.h"
#include "log/publish.h"
#include "log/snapshot_file.h"
#include "state/evaluation.h"
#include "state/revtree.h"
#include "store/batch.h"

#define ENTRIES_AT_ONCE 4096

/* To the root that is published, and then to what is saved. Readers can then be handed over. */
static bool
load_again(pkisn_log *log, pkisn_ledger *fresh, pkisn_error *err)
{
	const pkisn_checkpoint *published = &log->published.checkpoint;
	uint64_t saved = log->ledger.saved, promised;

	pkisn_log_load_snapshot(log, fresh,
	    published->tree.size > 0 ? published->tree.size : saved);
	if (published->tree.size > 0 &&
	    (!pkisn_ledger_load_until(fresh, published->tree.size, err) ||
	        !pkisn_ledger_check_revtree(fresh, err) ||
	        !pkisn_state_hash(fresh->state, &(pkisn_hash){0}, err) ||
	        !(pkisn_timetree_set_signature(&fresh->tree, published) ||
	            pkisn_fail(err, PKISN_REFUSED,
	                "the database conflicts with the published checkpoint"))))
		return false;
	return pkisn_last_promise_size(log->folder, &promised, err) &&
	    pkisn_ledger_load_until(fresh, MAX(promised, saved), err) &&
	    pkisn_last_promise_check(log->folder, fresh, err);
}

/* A writer that has lost the lease has entries in memory that were never promised. */
static bool
forget_unsaved(pkisn_log *log, pkisn_error *err)
{
	pkisn_ledger fresh;
	bool ok = pkisn_ledger_borrow(&fresh, &log->ledger, err) && load_again(log, &fresh, err);

	if (ok) {
		pthread_rwlock_wrlock(&log->submissions);
		pthread_rwlock_wrlock(&log->reads.lock);
		pkisn_ledger_exchange(&log->ledger, &fresh);
		pthread_rwlock_unlock(&log->reads.lock);
		pthread_rwlock_unlock(&log->submissions);
	}
	pkisn_ledger_close(&fresh);
	return ok;
}

static bool
keep_summary(void *batch, const pkisn_stored_entry *stored, pkisn_error *err)
{
	pkisn_put_stored_entry(batch,
	    &(pkisn_stored_entry){.hash = stored->hash, .summary = stored->summary});
	return pkisn_stored_entry_check(NULL, stored, err);
}

static bool
apply_all(pkisn_log *log, const pkisn_stored_entry *entries, size_t count, pkisn_error *err)
{
	pkisn_ledger *ledger = &log->ledger;
	bool ok = true;

	pthread_rwlock_wrlock(&log->reads.lock);
	for (size_t i = 0; ok && i < count; i++)
		ok = pkisn_ledger_apply_stored(ledger, &entries[i], err);
	if ((ok = ok && pkisn_state_evaluate(ledger->state, err)))
		ledger->saved = pkisn_state_size(ledger->state);
	else
		pkisn_log_break(log);
	pthread_rwlock_unlock(&log->reads.lock);
	return ok;
}

/* A follower signs for what it has read too, so it keeps its own last promise. */
static bool
read_some(pkisn_log *log, uint64_t until, pkisn_error *err)
{
	pkisn_ledger *ledger = &log->ledger;
	pkisn_stored_entry *entries = NULL;
	pkisn_buf batch = {0};
	size_t count = 0;
	bool ok =
	    pkisn_store_scan(ledger->store, ledger->saved,
	        MIN(until, ledger->saved + ENTRIES_AT_ONCE), true, keep_summary, &batch, err) &&
	    pkisn_batch_split(&batch, ledger->saved, &entries, &count, err) &&
	    ledger->on_stored(ledger->on_stored_arg, &entries[count - 1], err) &&
	    apply_all(log, entries, count, err);

	OPENSSL_free(entries);
	pkisn_buf_free(&batch);
	return ok;
}

/* A database that has lost commits may have other entries in the place of those that we read. */
static bool
catch_up(pkisn_log *log, const pkisn_store_status *status, pkisn_error *err)
{
	pkisn_ledger *ledger = &log->ledger;
	bool ok;

	if (status->size < ledger->saved)
		return pkisn_fail(err, PKISN_REFUSED,
		    "the database has %" PRIu64 " entries, and the log has promised %" PRIu64
		    "; find the newer database",
		    status->size, (uint64_t)ledger->saved);
	ok = (pkisn_state_size(ledger->state) == ledger->saved || forget_unsaved(log, err)) &&
	    (status->confirmed <= ledger->saved ||
	        pkisn_static_files_check_last_hashes(ledger, err));
	while (ok && ledger->saved < status->confirmed && !log->stopping)
		ok = read_some(log, status->confirmed, err);
	return ok;
}

/* The notes are read first, so that the entries below them count as confirmed. */
bool
pkisn_log_follow(pkisn_log *log, pkisn_store_status *status, pkisn_error *err)
{
	pkisn_store *store = log->ledger.store;
	pkisn_buf note = {0}, cosigned = {0};
	bool ok = pkisn_store_get(store, PKISN_COSIGNED_NAME, &cosigned, err) &&
	    pkisn_store_get(store, PKISN_CHECKPOINT_NAME, &note, err) &&
	    pkisn_store_poll(store, status, err) && catch_up(log, status, err) &&
	    pkisn_log_adopt_checkpoint(log, &note, err) &&
	    pkisn_log_adopt_cosigned(log, &cosigned, err) &&
	    pkisn_static_files_advance(&log->files, &log->ledger, NULL, err);

	if (!ok && err->status != PKISN_SYSTEM)
		pkisn_store_reconnect(store);
	pkisn_buf_free(&note);
	pkisn_buf_free(&cosigned);
	return ok;
}

bool
pkisn_log_take_lease(pkisn_log *log, pkisn_error *err)
{
	pkisn_store_status status;

	return pkisn_log_check_ready(log, err) && pkisn_store_take_lease(log->ledger.store, err) &&
	    pkisn_log_follow(log, &status, err) &&
	    ((status.lease == PKISN_LEASE_OURS && log->ledger.saved == status.size) ||
	        pkisn_fail(err, PKISN_SYSTEM, "the lease was lost before it could be used")) &&
	    (log->ledger.tree.has_signature || pkisn_log_check_revtree(log, err));
}
