#include <sys/param.h>
#include <unistd.h>

#include "api/cosigned_client.h"
#include "base/time.h"
#include "monitor/consistency.h"
#include "monitor/full_sync.h"
#include "monitor/light_sync.h"
#include "monitor/sync.h"

bool
pkisn_monitor_open(pkisn_monitor *m, pkisn_error *err)
{
	m->lock_fd = -1;
	m->reads = (pkisn_read_context){.lock = PKISN_READ_LOCK,
	    .key = &m->remote.key,
	    .tree = m->is_light ? &m->light.tree : &m->ledger.tree,
	    .ledger = m->is_light ? NULL : &m->ledger};
	if (!pkisn_folder_make(m->folder, 0, err) ||
	    !pkisn_folder_lock(m->folder, &m->lock_fd, err))
		return false;
	return m->is_light ? pkisn_light_open(m, err) : pkisn_full_open(m, err);
}

void
pkisn_monitor_close(pkisn_monitor *m)
{
	pkisn_ledger_close(&m->ledger);
	pkisn_light_free(&m->light);
	pkisn_buf_free(&m->reads.cosigned);
	if (m->lock_fd > 0)
		close(m->lock_fd);
}

/* A key that this log's vendor never had is a mistake in the set-up, not the log's fault. */
static bool
check_vendor(const pkisn_monitor *m, pkisn_error *err)
{
	const pkisn_vendor_keys *keys =
	    m->is_light ? &m->light.vendors : pkisn_state_vendors(m->ledger.state);

	return pkisn_vendor_keys_find(keys, &m->vendor->id) != NULL ||
	    pkisn_fail(err, PKISN_USAGE,
	        "this log has another vendor's key than --vendor-key, one with the id %s",
	        pkisn_hash_hex(&pkisn_vendor_keys_last(keys)->id).text);
}

/* Once the log has answered with this key, a checkpoint that does not verify was damaged on the
 * way. */
static bool
get_checkpoint(const pkisn_monitor *m, pkisn_checkpoint *out, pkisn_error *err)
{
	if (pkisn_api_get_checkpoint(&m->remote, out, err))
		return true;
	if (err->status == PKISN_REFUSED && m->latest.tree.size > 0)
		err->status = PKISN_SYSTEM;
	return false;
}

/* Puts the latest checkpoint that has a quorum in the place of the log's latest. A copy that is
 * ahead of that was made without the policy, and is not passed on. */
static bool
find_cosigned(pkisn_monitor *m, pkisn_checkpoint *checkpoint, pkisn_cosigned *cosigned,
    pkisn_error *err)
{
	uint64_t wanted = MAX(checkpoint->tree.size, m->latest.tree.size);

	if (!pkisn_api_await_cosigned(&m->remote, m->policy, wanted, m->quorum_seconds, cosigned,
	        err))
		return false;
	m->lacks_quorum = cosigned->checkpoint.tree.size < wanted;
	m->lack = cosigned->lack;
	*checkpoint = cosigned->checkpoint;
	if (checkpoint->tree.size > 0 &&
	    (!m->lacks_quorum || checkpoint->tree.size >= m->latest.tree.size))
		return pkisn_monitor_compare(m, checkpoint, err);
	return pkisn_fail(err, PKISN_SYSTEM, "%s", m->lack.message);
}

static void
serve_cosigned(pkisn_monitor *m, pkisn_cosigned *cosigned)
{
	pthread_rwlock_wrlock(&m->reads.lock);
	if (cosigned->checkpoint.tree.size == m->latest.tree.size)
		PKISN_SWAP(m->reads.cosigned, cosigned->note);
	pthread_rwlock_unlock(&m->reads.lock);
}

bool
pkisn_monitor_sync(pkisn_monitor *m, pkisn_error *err)
{
	pkisn_checkpoint checkpoint;
	pkisn_cosigned cosigned = {0};
	bool ok;

	m->lacks_quorum = false;
	ok = get_checkpoint(m, &checkpoint, err) && pkisn_monitor_compare(m, &checkpoint, err) &&
	    (m->policy == NULL || find_cosigned(m, &checkpoint, &cosigned, err));

	/* An older one is a cache's doing, and no fault. */
	if (ok && checkpoint.tree.size < m->latest.tree.size)
		checkpoint = m->latest;
	if (ok &&
	    (checkpoint.tree.size > m->reads.tree->frontier.size || !m->reads.tree->has_signature))
		ok = (m->is_light ? pkisn_light_sync : pkisn_full_sync)(m, &checkpoint, err);
	ok = ok && check_vendor(m, err) && (!m->is_light || pkisn_light_fetch_cas(m, err));
	if (ok) {
		serve_cosigned(m, &cosigned);
		m->audited = m->ledger.saved;
	}
	pkisn_cosigned_free(&cosigned);
	if (ok || m->reads.tree->update_count > 0)
		m->stale = !pkisn_check_fresh("the log's last update",
		    m->reads.tree->signed_root.update.time, pkisn_time_now(), PKISN_DAY,
		    &m->staleness);
	m->reads.failing = !ok || m->stale || m->lacks_quorum;
	return ok;
}
