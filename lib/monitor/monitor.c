#include <unistd.h>

#include "base/time.h"
#include "monitor/monitor.h"

#define DATABASE "monitor.db"

bool
pkisn_monitor_check_vendor(const pkisn_monitor *m, const pkisn_key *logs, pkisn_error *err)
{
	return logs == NULL || pkisn_hash_equal(&logs->id, &m->vendor->id) ||
	    pkisn_fail(err, PKISN_USAGE,
	        "this log was founded with another vendor's key than --vendor-key, one with the id "
	        "%s",
	        pkisn_hash_hex(&logs->id).text);
}

static bool
open_full(pkisn_monitor *m, pkisn_error *err)
{
	pkisn_buf note = {0};
	bool ok = pkisn_ledger_open(&m->ledger, pkisn_file_in(m->folder, DATABASE).text,
	              PKISN_STORE_CREATE, &m->remote.key, err) &&
	    pkisn_ledger_load(&m->ledger, err) &&
	    pkisn_store_get(m->ledger.store, "checkpoint", &note, err) &&
	    (note.len == 0 ||
	        pkisn_checkpoint_open(pkisn_buf_span(&note), &m->remote.key, &m->latest, err)) &&
	    pkisn_monitor_check_vendor(m, m->ledger.state.vendor, err);

	if (ok && note.len > 0)
		pkisn_timetree_adopt(&m->ledger.tree, &m->latest);
	pkisn_buf_free(&note);
	return ok;
}

bool
pkisn_monitor_open(pkisn_monitor *m, pkisn_error *err)
{
	m->lock_fd = -1;
	m->view = (pkisn_view){.lock = PKISN_VIEW_LOCK,
	    .key = &m->remote.key,
	    .tree = m->is_light ? &m->light.tree : &m->ledger.tree,
	    .ledger = m->is_light ? NULL : &m->ledger};
	if (!pkisn_folder_make(m->folder, 0, err) ||
	    !pkisn_folder_lock(m->folder, &m->lock_fd, err))
		return false;
	return m->is_light ? pkisn_outline_open(m, err) : open_full(m, err);
}

void
pkisn_monitor_close(pkisn_monitor *m)
{
	pkisn_ledger_close(&m->ledger);
	pkisn_light_free(&m->light);
	if (m->lock_fd > 0)
		close(m->lock_fd);
}

bool
pkisn_monitor_read(const char *folder, pkisn_ledger *out, pkisn_error *err)
{
	pkisn_filename path = pkisn_file_in(folder, DATABASE);

	*out = (pkisn_ledger){0};
	if (!pkisn_file_exists(path.text))
		return pkisn_fail(err, PKISN_INPUT,
		    "%s: holds no full copy of a log; pkisn-monitor, without --light, makes one",
		    folder);
	return pkisn_ledger_open(out, path.text, PKISN_STORE_READ, NULL, err) &&
	    pkisn_ledger_load(out, err) &&
	    (out->tree.update_count > 0 ||
	        pkisn_fail(err, PKISN_INPUT, "%s: the copy is still empty; run pkisn-monitor",
	            folder));
}

bool
pkisn_monitor_tell(const pkisn_monitor *m, json_t *event, pkisn_error *err)
{
	bool ok = (event != NULL || pkisn_fail_memory(err)) && m->tell(m->arg, event, err);

	json_decref(event);
	return ok;
}

bool
pkisn_monitor_accuse(pkisn_monitor *m, pkisn_buf *evidence, pkisn_error *err)
{
	pkisn_finding finding;
	pkisn_error untold;
	char file[sizeof(finding.file)];
	bool filed = pkisn_evidence_file(evidence, &m->remote.key,
	    pkisn_file_in(m->folder, "evidence").text, &finding, err);

	pkisn_buf_free(evidence);
	if (!filed)
		return false;
	m->findings++;
	pkisn_text_escape(file, sizeof(file), pkisn_span_of(finding.file.text));
	pkisn_error_set(err, PKISN_REFUSED, "MISBEHAVIOUR: %s", finding.account.message);
	pkisn_error_add(err, "the evidence is %s", file);
	if (!pkisn_monitor_tell(m,
	        json_pack("{s:s,s:s,s:s,s:s}", "event", "misbehaviour", "kind", finding.kind,
	            "account", finding.account.message, "evidence", file),
	        &untold))
		pkisn_error_add(err, "%s", untold.message);
	return false;
}

static bool
prefix_from(const pkisn_tree_source *source, const pkisn_tree *tree, pkisn_tree *prefix,
    pkisn_hashes *proof, pkisn_error *err)
{
	return pkisn_merkle_root(source, prefix->size, &prefix->root, err) &&
	    pkisn_merkle_consistency(source, prefix->size, tree->size, proof, err) &&
	    (pkisn_merkle_extends(tree, prefix, proof) ||
	        pkisn_fail(err, PKISN_SYSTEM,
	            "the tiles that were sent do not match the signed checkpoint"));
}

/*
 * What a signed tree was at an earlier size: from our own copy if that has it, or else as served.
 */
static bool
find_prefix(const pkisn_monitor *m, const pkisn_tree *tree, pkisn_tree *prefix, pkisn_hashes *proof,
    pkisn_error *err)
{
	pkisn_tiles tiles = {.remote = &m->remote, .size = tree->size};
	pkisn_tree_source own = pkisn_timetree_source(m->view.tree),
	                  served = pkisn_tiles_source(&tiles);
	bool ok = true;

	proof->count = 0;
	if (prefix->size == tree->size)
		*prefix = *tree;
	else if (tree->size > m->view.tree->frontier.size ||
	    !prefix_from(&own, tree, prefix, proof, err))
		ok = m->is_light ? pkisn_remote_consistency(&m->remote, tree, prefix, proof, err)
		                 : prefix_from(&served, tree, prefix, proof, err);
	pkisn_tiles_free(&tiles);
	return ok;
}

bool
pkisn_monitor_compare(pkisn_monitor *m, const pkisn_checkpoint *other, pkisn_error *err)
{
	const pkisn_checkpoint *smaller =
	    other->tree.size < m->latest.tree.size ? other : &m->latest;
	const pkisn_checkpoint *larger = smaller == other ? &m->latest : other;
	pkisn_tree prefix = {.size = smaller->tree.size};
	pkisn_buf evidence = {0};
	pkisn_hashes proof;

	if (prefix.size == 0)
		return true;
	if (!find_prefix(m, &larger->tree, &prefix, &proof, err))
		return false;
	if (pkisn_hash_equal(&prefix.root, &smaller->tree.root))
		return true;
	pkisn_put_fork_evidence(&evidence, smaller, larger, &prefix.root, &proof);
	return pkisn_monitor_accuse(m, &evidence, err);
}

bool
pkisn_monitor_sync(pkisn_monitor *m, pkisn_error *err)
{
	pkisn_checkpoint checkpoint;
	bool ok = pkisn_remote_checkpoint(&m->remote, &checkpoint, err) &&
	    pkisn_monitor_compare(m, &checkpoint, err);

	/* An older one is a cache's doing, and no fault. */
	if (ok && checkpoint.tree.size < m->latest.tree.size)
		checkpoint = m->latest;
	if (ok &&
	    (checkpoint.tree.size > m->view.tree->frontier.size || !m->view.tree->head_signed))
		ok = (m->is_light ? pkisn_outline_follow : pkisn_follow)(m, &checkpoint, err);
	if (ok)
		m->stale = !pkisn_check_fresh("the log's last update",
		    m->view.tree->head.update.time, pkisn_time_now(), PKISN_DAY, &m->staleness);
	m->view.troubled = !ok || m->stale;
	return ok;
}
