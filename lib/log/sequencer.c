/*
 * The one thread that writes. Submissions are admitted in memory, wait here while a whole group of
 * them goes to disk, and only then get their commitments. After a failed write nothing new is
 * admitted, and the same write is tried again until it works: what is queued was never promised,
 * and what was promised is on disk. While another node has the lease, the thread follows that one.
 */
#include <string.h>
#include <sys/param.h>
#include <time.h>

#include "base/time.h"
#include "log/follower.h"
#include "log/publish.h"
#include "log/roots.h"
#include "log/schedule.h"
#include "log/sequencer.h"
#include "log/witnesses.h"
#include "validate/verifier.h"

#define POLL_MS 200 /* how soon a step of the clock is noticed */
#define GROUP_MS 5  /* at least, from one write to the next: under load, groups then grow large */
#define RETRY_MS 500
#define FOLLOW_MS 100
#define RENEW_MS (PKISN_LEASE_MS / 4)
#define ANNOUNCE_MS 50
#define REPEAT_MS 10000

static bool
has_unsaved_entries(const pkisn_log *log)
{
	return log->ledger.saved < pkisn_state_size(log->ledger.state);
}

static bool
check_clock(pkisn_log *log, pkisn_error *err)
{
	return pkisn_log_clock_check(&log->clock, pkisn_state_time(log->ledger.state), err);
}

/* A failure leaves the state changed halfway, and so ends all service. */
static bool
add_update(pkisn_log *log, const pkisn_certs *roots, int64_t time, pkisn_error *err)
{
	bool ok;

	pthread_rwlock_wrlock(&log->reads.lock);
	ok = pkisn_log_accept_roots(log, roots, time, err) &&
	    pkisn_ledger_update(&log->ledger, time, err);
	if (!ok)
		pkisn_log_break(log);
	pthread_rwlock_unlock(&log->reads.lock);
	return ok;
}

static bool
close_update(pkisn_log *log, pkisn_error *err)
{
	int64_t now = pkisn_log_now(log), time = pkisn_log_update_time(log, now);
	pkisn_certs roots = {0};
	bool ok = true;

	/* New roots get no time that is long past. They wait for the next update. */
	if (now - time <= log->period)
		ok = pkisn_log_read_new_roots(log, &roots, err);
	ok = ok && add_update(log, &roots, time, err);
	if (ok)
		pkisn_log_schedule(log);
	pkisn_certs_free(&roots);
	return ok;
}

/* Finishes an update that a failure has left undone, and makes the next if it is due. */
static bool
update(pkisn_log *log, pkisn_error *err)
{
	if (!pkisn_log_finish_update(log, err))
		return false;
	if (!pkisn_log_is_due(log))
		return true;
	return pkisn_ledger_save(&log->ledger, err) && pkisn_log_check_ready(log, err) &&
	    close_update(log, err) && pkisn_log_finish_update(log, err);
}

/* The mutex is free while the disk works, so the next group can gather meanwhile. */
static bool
commit_group(pkisn_log *log, pkisn_error *err)
{
	int64_t pause_ms = log->written_ms + GROUP_MS - pkisn_time_steady_ms();
	bool ok;

	pthread_mutex_unlock(&log->mutex);
	if (pause_ms > 0)
		pkisn_sleep_ms(pause_ms);
	log->written_ms = pkisn_time_steady_ms();
	ok = pkisn_ledger_save(&log->ledger, err);
	pthread_mutex_lock(&log->mutex);
	pthread_cond_broadcast(&log->progress);
	pthread_mutex_unlock(&log->mutex);
	ok = ok && pkisn_static_files_advance(&log->files, &log->ledger, &log->reads.lock, err);
	pthread_mutex_lock(&log->mutex);
	return ok;
}

static bool
should_renew(const pkisn_log *log)
{
	int64_t age_ms = pkisn_time_steady_ms() - log->renewed_ms;

	if (has_unsaved_entries(log))
		return false; /* their write is next, and renews it */
	if (log->reads.failing)
		return true; /* the failure is not over until this works too */
	/* Followers learn of a write only from the next, so the last of a row is announced soon. */
	if (log->announced < log->ledger.saved)
		return age_ms >= ANNOUNCE_MS;
	return age_ms >= RENEW_MS;
}

static bool
renew_lease(pkisn_log *log, pkisn_error *err)
{
	bool ok;

	if (!should_renew(log))
		return true;
	log->renewed_ms = pkisn_time_steady_ms();
	log->announced = log->ledger.saved;
	pthread_mutex_unlock(&log->mutex);
	ok = pkisn_store_renew_lease(log->ledger.store, err);
	pthread_mutex_lock(&log->mutex);
	return ok;
}

/* A writer that fails does not renew its lease, so that a sound node can take over. */
static bool
write_once(pkisn_log *log, pkisn_error *err)
{
	if (!commit_group(log, err) || log->broken)
		return false;
	/* With nothing to write, only a trial shows that the disk works again. */
	if (log->reads.failing && !pkisn_log_check_disk(log, err))
		return false;
	return update(log, err) && pkisn_witnesses_publish(log, err) && check_clock(log, err) &&
	    renew_lease(log, err);
}

static void
step_down_if_replaced(pkisn_log *log)
{
	pkisn_store_status status;
	pkisn_error ignored;
	bool replaced;

	pthread_mutex_unlock(&log->mutex);
	replaced = pkisn_store_poll(log->ledger.store, &status, &ignored) &&
	    status.lease != PKISN_LEASE_OURS;
	pthread_mutex_lock(&log->mutex);
	if (!replaced)
		return;
	log->reads.writes = false;
	pkisn_log_say(log, "another node is the writer now");
}

/* From this entry on, all that the log takes and publishes follows today's rules. */
static bool
upgrade(pkisn_log *log, pkisn_error *err)
{
	const pkisn_state *state = log->ledger.state;

	if (pkisn_state_rules(state) == PKISN_RULES)
		return true;
	pkisn_log_say(log,
	    "the log is upgraded to version 2 of the rules, which hold from its next update on; "
	    "see pkisn-rules(7)");
	pthread_rwlock_wrlock(&log->reads.lock);
	if (!pkisn_ledger_set_rules(&log->ledger, PKISN_RULES,
	        pkisn_vendor_keys_last(pkisn_state_vendors(state)), log->next, err))
		pkisn_log_break(log);
	pthread_rwlock_unlock(&log->reads.lock);
	return !log->broken && pkisn_ledger_save(&log->ledger, err);
}

/* An update that is overdue is followed at once by a fresh one. */
static bool
begin_writing(pkisn_log *log, pkisn_error *err)
{
	log->roots_seen = (pkisn_hash){{0}};
	pkisn_log_schedule(log);
	for (int round = 0; round < 2; round++)
		if (!update(log, err))
			return false;
	if (!upgrade(log, err))
		return false;
	log->reads.writes = true;
	if (pkisn_log_is_shared(log))
		pkisn_log_say(log, "this node is the writer now");
	return true;
}

/* A node that took the lease and could not use it leaves the others time to take it. */
static bool
must_let_others_try(const pkisn_log *log, const pkisn_store_status *status)
{
	if (!pkisn_log_is_shared(log))
		return false;
	if (status->lease != PKISN_LEASE_OURS)
		return false;
	return pkisn_time_steady_ms() < log->renewed_ms + 2 * (int64_t)PKISN_LEASE_MS;
}

/* Reads what the writer has added, and takes the lease if no other node has it. */
static bool
follow_or_take_lease(pkisn_log *log, bool *took, pkisn_error *err)
{
	pkisn_store_status status;

	*took = false;
	if (!pkisn_log_follow(log, &status, err) || !check_clock(log, err))
		return false;
	if (status.lease == PKISN_LEASE_TAKEN)
		return true;
	if (must_let_others_try(log, &status)) {
		*err = log->failure;
		return false;
	}
	log->renewed_ms = pkisn_time_steady_ms();
	*took = pkisn_log_take_lease(log, err);
	return *took;
}

static bool
follow_once(pkisn_log *log, pkisn_error *err)
{
	bool ok, took;

	pthread_mutex_unlock(&log->mutex);
	ok = follow_or_take_lease(log, &took, err);
	pthread_mutex_lock(&log->mutex);
	return took ? begin_writing(log, err) : ok;
}

static bool
is_news(const pkisn_log *log, bool ok, const pkisn_error *why)
{
	if (log->broken)
		return false; /* the program tells of that as it ends */
	if (ok)
		return log->reads.failing;
	if (!log->reads.failing)
		return true;
	/* While a failure lasts, another cause of it is told now and then. */
	if (pkisn_time_steady_ms() <= log->told_ms + REPEAT_MS)
		return false;
	return strcmp(why->message, log->told.message) != 0;
}

static void
note_result(pkisn_log *log, bool ok, const pkisn_error *why)
{
	if (is_news(log, ok, why)) {
		pkisn_log_say(log, "%s", ok ? "the log works again" : why->message);
		log->told = *why;
		log->told_ms = pkisn_time_steady_ms();
	}
	if (!ok && why->status != PKISN_OK)
		log->failure = *why;
	log->reads.failing = !ok;
	log->reads.ahead =
	    pkisn_state_time(log->ledger.state) - log->period > pkisn_time_now() + PKISN_CLOCK_SKEW;
}

static void
work_once(pkisn_log *log)
{
	pkisn_error why = {0};
	bool ok = log->reads.writes ? write_once(log, &why) : follow_once(log, &why);

	note_result(log, ok, &why);
	/* Submitters wait until their entries are saved, or until that has failed. */
	if (!ok || !has_unsaved_entries(log))
		pthread_cond_broadcast(&log->progress);
	if (!ok && log->reads.writes && !log->broken)
		step_down_if_replaced(log);
}

static int64_t
time_to_wait_ms(const pkisn_log *log)
{
	int64_t until_update_ms = log->next * 1000 - pkisn_time_now_ms();

	if (log->reads.failing)
		return RETRY_MS;
	if (!log->reads.writes)
		return FOLLOW_MS;
	return MIN(POLL_MS, until_update_ms);
}

static void
await_work(pkisn_log *log)
{
	int64_t until_ms = pkisn_time_steady_ms() + time_to_wait_ms(log) + 1;

	if (log->stopping)
		return;
	if (has_unsaved_entries(log) && !log->reads.failing)
		return;
	pthread_cond_clockwait(&log->work, &log->mutex, CLOCK_MONOTONIC,
	    &(struct timespec){until_ms / 1000, until_ms % 1000 * 1000000});
}

static void *
sequence(void *arg)
{
	pkisn_log *log = arg;

	pthread_mutex_lock(&log->mutex);
	while (!log->stopping && !log->broken) {
		await_work(log);
		if (log->broken)
			break;
		/* A writer that is stopping still saves what it has admitted. */
		if (log->reads.writes || !log->stopping)
			work_once(log);
	}
	pthread_cond_broadcast(&log->progress);
	pthread_mutex_unlock(&log->mutex);
	return NULL;
}

/*
 * A disk, a network or a clock may come right while the last root is served, so the log starts in
 * spite of those. Any other failure is refused.
 */
bool
pkisn_log_start(pkisn_log *log, pkisn_error *err)
{
	bool ok;

	pkisn_log_clock_start(&log->clock, pkisn_state_time(log->ledger.state), log->accept_clock);
	pthread_mutex_lock(&log->mutex);
	ok = pkisn_log_adopt_checkpoint(log, &log->reads.note, err) && follow_once(log, err);
	if (ok || (err->status == PKISN_SYSTEM && !log->broken)) {
		note_result(log, ok, err);
		log->started = pthread_create(&log->sequencer, NULL, sequence, log) == 0 ||
		    pkisn_fail(err, PKISN_SYSTEM, "cannot start a thread");
	}
	pthread_mutex_unlock(&log->mutex);
	return log->started;
}

void
pkisn_log_stop(pkisn_log *log)
{
	pkisn_error why;

	if (!log->started)
		return;
	pthread_mutex_lock(&log->mutex);
	log->stopping = true;
	pthread_cond_signal(&log->work);
	pthread_mutex_unlock(&log->mutex);
	pthread_join(log->sequencer, NULL);
	log->started = false;
	if (log->reads.writes && !log->reads.failing &&
	    !pkisn_store_give_up_lease(log->ledger.store, &why))
		pkisn_log_say(log, "%s", why.message);
}

bool
pkisn_log_alive(pkisn_log *log, pkisn_error *err)
{
	if (!log->broken)
		return true;
	pkisn_log_stop(log);
	pthread_mutex_lock(&log->mutex);
	*err = log->failure;
	pthread_mutex_unlock(&log->mutex);
	err->status = PKISN_SYSTEM;
	return false;
}
