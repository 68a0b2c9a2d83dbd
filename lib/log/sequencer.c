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
#include "log/sequencer.h"
#include "log/witnesses.h"
#include "validate/verifier.h"

#define POLL_MS 200 /* how soon a step of the clock is noticed */
#define GROUP_MS 5  /* at least, from one write to the next: under load, groups then grow large */
#define RETRY_MS 500
#define GRACE_MS 1000
#define FOLLOW_MS 100
#define RENEW_MS (PKISN_LEASE_MS / 4)
#define ANNOUNCE_MS 50
#define REPEAT_MS 10000

static int64_t
trusted_time_ms(const pkisn_log *log)
{
	return pkisn_log_clock_now_ms(&log->clock, pkisn_state_time(log->ledger.state));
}

/* If the clock is behind the log, time creeps on by a second an update until it catches up. */
static void
schedule(pkisn_log *log)
{
	const pkisn_state *state = log->ledger.state;
	int64_t now_ms = trusted_time_ms(log),
	        boundary = (now_ms / 1000 / log->period + 1) * log->period, wait_ms;

	log->next = pkisn_state_is_open(state)   ? pkisn_state_time(state)
	    : boundary > pkisn_state_time(state) ? boundary
	                                         : pkisn_state_time(state) + 1;
	/* After a long stop, clients should not have to wait a period for a fresh root. */
	if (!pkisn_state_is_open(state) && now_ms / 1000 - pkisn_state_time(state) > log->period)
		log->next = pkisn_state_time(state) + 1;
	wait_ms = log->next * 1000 - now_ms;
	log->deadline_ms = pkisn_time_steady_ms() +
	    (wait_ms < log->period * 1000 ? wait_ms : log->period * 1000) + GRACE_MS;
}

bool
pkisn_log_is_due(const pkisn_log *log)
{
	return trusted_time_ms(log) / 1000 >= log->next ||
	    pkisn_time_steady_ms() >= log->deadline_ms;
}

/* What was promised appears with its promised time, but new roots get no time that is long past. An
 * empty update that is late says so. */
static bool
close_update(pkisn_log *log, pkisn_error *err)
{
	int64_t now = trusted_time_ms(log) / 1000,
	        time = pkisn_state_is_open(log->ledger.state) || now < log->next ? log->next : now;
	pkisn_certs roots = {0};
	bool ok = time + log->period < now || pkisn_log_read_new_roots(log, &roots, err);

	pthread_rwlock_wrlock(&log->reads.lock);
	if (ok &&
	    !(ok = pkisn_log_accept_roots(log, &roots, time, err) &&
	            pkisn_ledger_update(&log->ledger, time, err)))
		pkisn_log_break(log);
	pthread_rwlock_unlock(&log->reads.lock);
	if (ok)
		schedule(log);
	pkisn_certs_free(&roots);
	return ok;
}

static bool
update(pkisn_log *log, pkisn_error *err)
{
	return pkisn_log_finish_update(log, err) &&
	    (!pkisn_log_is_due(log) ||
	        (pkisn_ledger_save(&log->ledger, err) && pkisn_log_check_ready(log, err) &&
	            close_update(log, err) && pkisn_log_finish_update(log, err)));
}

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

/* Followers learn of a write only from the next, so the last of a row is announced soon. */
static bool
renew_lease(pkisn_log *log, pkisn_error *err)
{
	bool news = log->announced < log->ledger.saved, ok;

	if (log->ledger.saved < pkisn_state_size(log->ledger.state) ||
	    (!log->reads.failing &&
	        pkisn_time_steady_ms() - log->renewed_ms < (news ? ANNOUNCE_MS : RENEW_MS)))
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
	return commit_group(log, err) && !log->broken &&
	    (!log->reads.failing || pkisn_log_check_disk(log, err)) && update(log, err) &&
	    pkisn_witnesses_publish(log, err) &&
	    pkisn_log_clock_check(&log->clock, pkisn_state_time(log->ledger.state), err) &&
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
	schedule(log);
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
follow_once(pkisn_log *log, pkisn_error *err)
{
	pkisn_store_status status;
	bool ok, takes;

	pthread_mutex_unlock(&log->mutex);
	ok = pkisn_log_follow(log, &status, err) &&
	    pkisn_log_clock_check(&log->clock, pkisn_state_time(log->ledger.state), err);
	takes = ok && status.lease != PKISN_LEASE_TAKEN;
	if (takes && pkisn_log_is_shared(log) && status.lease == PKISN_LEASE_OURS &&
	    pkisn_time_steady_ms() < log->renewed_ms + 2 * (int64_t)PKISN_LEASE_MS) {
		*err = log->failure;
		ok = takes = false;
	}
	if (takes) {
		log->renewed_ms = pkisn_time_steady_ms();
		ok = pkisn_log_take_lease(log, err);
	}
	pthread_mutex_lock(&log->mutex);
	return ok && (!takes || begin_writing(log, err));
}

/* While a failure lasts, another cause of it is told now and then. */
static void
note_result(pkisn_log *log, bool ok, const pkisn_error *why)
{
	bool news = ok ? log->reads.failing
	               : !log->reads.failing ||
	        (pkisn_time_steady_ms() > log->told_ms + REPEAT_MS &&
	            strcmp(why->message, log->told.message) != 0);

	if (news && !log->broken) {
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
	if (!ok || log->ledger.saved == pkisn_state_size(log->ledger.state))
		pthread_cond_broadcast(&log->progress);
	if (!ok && log->reads.writes && !log->broken)
		step_down_if_replaced(log);
}

static void
await_work(pkisn_log *log)
{
	int64_t wait_ms = log->reads.writes ? MIN(POLL_MS, log->next * 1000 - pkisn_time_now_ms())
	                                    : FOLLOW_MS,
	        until_ms = pkisn_time_steady_ms() + (log->reads.failing ? RETRY_MS : wait_ms) + 1;

	if (!log->stopping &&
	    (log->reads.failing || log->ledger.saved == pkisn_state_size(log->ledger.state)))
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
		if (!log->broken && (log->reads.writes || !log->stopping))
			work_once(log);
	}
	pthread_cond_broadcast(&log->progress);
	pthread_mutex_unlock(&log->mutex);
	return NULL;
}

/* A disk, a network or a clock may come right while the last root is served. Anything else is
 * refused. */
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
