#include "log/publish.h"
#include "state/revtree.h"

bool
pkisn_log_check_disk(const pkisn_log *log, pkisn_error *err)
{
	return pkisn_file_check_writable(
	    pkisn_file_in(log->files.folder.text, "next-checkpoint").text, 1, err);
}

bool
pkisn_log_check_ready(pkisn_log *log, pkisn_error *err)
{
	return pkisn_static_files_check_ready(&log->files, &log->ledger, err) &&
	    pkisn_signer_prove(log->reads.signer, err);
}

/* The caller holds the readers' lock, so the file and the routes change together. */
static bool
replace_note(pkisn_log *log, const char *name, pkisn_buf *served, const pkisn_buf *note,
    pkisn_error *err)
{
	pkisn_buf copy = {0};
	bool ok;

	pkisn_put_span(&copy, pkisn_buf_span(note));
	if ((ok = pkisn_buf_ok(note, err) &&
	            pkisn_static_files_write_note(&log->files, name, &copy, err)))
		PKISN_SWAP(*served, copy);
	pkisn_buf_free(&copy);
	return ok;
}

/* The RevTree was previewed, so it only has to be swapped in. */
static bool
publish(pkisn_log *log, const pkisn_checkpoint *checkpoint, const pkisn_buf *note, pkisn_error *err)
{
	bool ok;

	pthread_rwlock_wrlock(&log->reads.lock);
	ok = replace_note(log, PKISN_CHECKPOINT_NAME, &log->reads.note, note, err) &&
	    pkisn_state_hash(log->ledger.state, &(pkisn_hash){0}, err);
	if (ok) {
		pkisn_timetree_set_signature(&log->ledger.tree, checkpoint);
		log->published = log->ledger.tree.signed_root;
		pkisn_static_files_move_on(&log->files, checkpoint->tree.size);
	}
	pthread_rwlock_unlock(&log->reads.lock);
	return ok;
}

/* Nothing is signed before it is durable, and no signature leaves before the store has it too. */
bool
pkisn_log_finish_update(pkisn_log *log, pkisn_error *err)
{
	pkisn_ledger *ledger = &log->ledger;
	pkisn_checkpoint checkpoint = ledger->tree.signed_root.checkpoint;
	pkisn_buf note = {0};
	bool ok;

	if (ledger->tree.has_signature)
		return true;
	if (!pkisn_ledger_save(ledger, err) ||
	    !pkisn_static_files_write_tiles(&log->files, ledger, err) ||
	    !pkisn_checkpoint_sign(&checkpoint, &ledger->key, log->reads.signer, err))
		return false;
	pkisn_put_checkpoint_note(&note, &checkpoint, &ledger->key);
	ok = pkisn_store_set(ledger->store, PKISN_CHECKPOINT_NAME, &note, err) &&
	    publish(log, &checkpoint, &note, err);
	pkisn_buf_free(&note);
	return ok;
}

static bool
is_new(const pkisn_buf *note, const pkisn_buf *served)
{
	return note->len > 0 && !pkisn_span_equal(pkisn_buf_span(note), pkisn_buf_span(served));
}

bool
pkisn_log_check_revtree(pkisn_log *log, pkisn_error *err)
{
	bool ok;

	pthread_rwlock_wrlock(&log->reads.lock);
	if (!(ok = pkisn_ledger_check_revtree(&log->ledger, err)) && err->status == PKISN_SYSTEM)
		pkisn_log_break(log);
	pthread_rwlock_unlock(&log->reads.lock);
	return ok;
}

bool
pkisn_log_adopt_checkpoint(pkisn_log *log, const pkisn_buf *note, pkisn_error *err)
{
	pkisn_ledger *ledger = &log->ledger;
	pkisn_checkpoint checkpoint;

	if (note->len == 0 || (ledger->tree.has_signature && !is_new(note, &log->reads.note)))
		return true;
	if (!pkisn_checkpoint_open(pkisn_buf_span(note), &ledger->key, &checkpoint, err))
		return pkisn_fail_in(err, "the database's own checkpoint");
	if (checkpoint.tree.size != ledger->tree.signed_root.checkpoint.tree.size)
		return true;
	if (!pkisn_hash_equal(&checkpoint.tree.root,
	        &ledger->tree.signed_root.checkpoint.tree.root))
		return pkisn_fail(err, PKISN_REFUSED,
		    "the database's checkpoint is not that of the entries that were read from it");
	return (ledger->tree.has_signature ||
	           (pkisn_log_check_revtree(log, err) &&
	               pkisn_static_files_write_tiles(&log->files, ledger, err))) &&
	    publish(log, &checkpoint, note, err);
}

bool
pkisn_log_adopt_cosigned(pkisn_log *log, const pkisn_buf *note, pkisn_error *err)
{
	pkisn_checkpoint checkpoint;
	bool ok;

	if (!is_new(note, &log->reads.cosigned))
		return true;
	if (!pkisn_checkpoint_open(pkisn_buf_span(note), &log->ledger.key, &checkpoint, err))
		return pkisn_fail_in(err, "the database's cosigned checkpoint");
	if (checkpoint.tree.size > log->published.checkpoint.tree.size)
		return true;
	pthread_rwlock_wrlock(&log->reads.lock);
	ok = replace_note(log, PKISN_COSIGNED_NAME, &log->reads.cosigned, note, err);
	pthread_rwlock_unlock(&log->reads.lock);
	return ok;
}
