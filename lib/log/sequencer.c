/*
 * The one thread that writes. Submissions are admitted in memory, wait here while a whole group of
 * them goes to disk, and only then get their commitments. After a failed write nothing new is
 * admitted, and the same write is tried again until it works: what is queued was never promised,
 * and what was promised is on disk.
 */
#include <time.h>

#include "base/time.h"
#include "log/roots.h"
#include "log/sequencer.h"
#include "validate/verifier.h"

#define POLL_MS 200 /* how soon a step of the clock is noticed */
#define GROUP_MS 5  /* at least, from one write to the next: under load, groups then grow large */
#define RETRY_MS 500
#define GRACE_MS 1000

static int64_t
trusted_time_ms(const pkisn_log *log)
{
	return pkisn_log_clock_now_ms(&log->clock, log->ledger.state.time);
}

/* If the clock is behind the log, time creeps on by a second an update until it catches up. */
static void
schedule(pkisn_log *log)
{
	const pkisn_state *state = &log->ledger.state;
	int64_t now_ms = trusted_time_ms(log),
	        boundary = (now_ms / 1000 / log->period + 1) * log->period, wait_ms;

	log->next = state->open ? state->time : boundary > state->time ? boundary : state->time + 1;
	wait_ms = log->next * 1000 - now_ms;
	log->deadline_ms = pkisn_time_steady_ms() +
	    (wait_ms < log->period * 1000 ? wait_ms : log->period * 1000) + GRACE_MS;
}

static bool
is_due(const pkisn_log *log)
{
	return trusted_time_ms(log) / 1000 >= log->next ||
	    pkisn_time_steady_ms() >= log->deadline_ms;
}

static bool
fail_for_good(pkisn_log *log, const pkisn_error *why)
{
	log->broken = true;
	log->reads.failing = true;
	log->failure = *why;
	return false;
}

/* What was promised appears with its promised time. An empty update that is late says so. */
static bool
close_update(pkisn_log *log, pkisn_error *err)
{
	int64_t now = trusted_time_ms(log) / 1000,
	        time = log->ledger.state.open || now < log->next ? log->next : now;

	if (!pkisn_log_accept_roots(log, time, err) ||
	    !pkisn_ledger_update(&log->ledger, time, err))
		return fail_for_good(log, err);
	schedule(log);
	return true;
}

/* Readers are kept out until the new root is published, so none sees one that could be lost. */
static bool
update(pkisn_log *log, pkisn_error *err)
{
	bool ok;

	pthread_rwlock_wrlock(&log->reads.lock);
	ok = pkisn_log_finish_update(log, err) &&
	    (!is_due(log) ||
	        (pkisn_ledger_save(&log->ledger, err) && pkisn_log_check_ready(log, err) &&
	            close_update(log, err) && pkisn_log_finish_update(log, err)));
	pthread_rwlock_unlock(&log->reads.lock);
	return ok;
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

static void
write_once(pkisn_log *log)
{
	pkisn_error why;
	bool ok = commit_group(log, &why) && !log->broken &&
	    ((log->ledger.tree.has_signature && !is_due(log)) || update(log, &why)) &&
	    pkisn_log_clock_check(&log->clock, log->ledger.state.time, &why);

	if (log->broken)
		return;
	if (ok == log->reads.failing && log->emit != NULL)
		log->emit(ok ? "the log works again" : why.message);
	if (!ok)
		log->failure = why;
	log->reads.failing = !ok;
	log->reads.ahead =
	    log->ledger.state.time - log->period > pkisn_time_now() + PKISN_CLOCK_SKEW;
}

static void
await_work(pkisn_log *log)
{
	int64_t wait_ms = log->next * 1000 - pkisn_time_now_ms(), until_ms;

	if (log->reads.failing || wait_ms > POLL_MS)
		wait_ms = log->reads.failing ? RETRY_MS : POLL_MS;
	until_ms = pkisn_time_steady_ms() + wait_ms + 1;
	if (!log->stopping && (log->reads.failing || log->ledger.saved == log->ledger.state.size))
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
		write_once(log);
		if (log->reads.failing || log->ledger.saved == log->ledger.state.size)
			pthread_cond_broadcast(&log->progress);
	}
	pthread_cond_broadcast(&log->progress);
	pthread_mutex_unlock(&log->mutex);
	return NULL;
}

/* From this entry on, all that the log takes and publishes follows today's rules. */
static bool
upgrade(pkisn_log *log, pkisn_error *err)
{
	const pkisn_state *state = &log->ledger.state;

	if (state->rules == PKISN_RULES)
		return true;
	if (log->emit != NULL)
		log->emit("the log is upgraded to version 2 of the rules, which hold from its next "
		          "update on; see pkisn-rules(7)");
	return pkisn_ledger_set_rules(&log->ledger, PKISN_RULES,
	           pkisn_vendor_keys_last(&state->vendors), log->next, err) &&
	    pkisn_ledger_save(&log->ledger, err);
}

bool
pkisn_log_start(pkisn_log *log, pkisn_error *err)
{
	const pkisn_state *state = &log->ledger.state;

	pkisn_log_clock_start(&log->clock, state->time, log->accept_clock);
	schedule(log);
	if (!update(log, err))
		return false;
	/* After a long stop, clients should not have to wait a period for a fresh root. */
	if (!state->open && trusted_time_ms(log) / 1000 - state->time > log->period) {
		log->next = state->time + 1;
		if (!update(log, err))
			return false;
	}
	if (!upgrade(log, err))
		return false;
	log->reads.failing = !pkisn_log_clock_check(&log->clock, state->time, &log->failure);
	if (log->reads.failing && log->emit != NULL)
		log->emit(log->failure.message);
	pthread_mutex_lock(&log->mutex);
	log->started = pthread_create(&log->sequencer, NULL, sequence, log) == 0;
	pthread_mutex_unlock(&log->mutex);
	return log->started || pkisn_fail(err, PKISN_SYSTEM, "cannot start a thread");
}

void
pkisn_log_stop(pkisn_log *log)
{
	if (!log->started)
		return;
	pthread_mutex_lock(&log->mutex);
	log->stopping = true;
	pthread_cond_signal(&log->work);
	pthread_mutex_unlock(&log->mutex);
	pthread_join(log->sequencer, NULL);
	log->started = false;
}

static bool
failing(const pkisn_log *log, pkisn_error *err)
{
	*err = log->failure;
	err->status = PKISN_SYSTEM;
	return false;
}

bool
pkisn_log_alive(pkisn_log *log, pkisn_error *err)
{
	bool ok;

	pthread_mutex_lock(&log->mutex);
	ok = !log->broken || failing(log, err);
	pthread_mutex_unlock(&log->mutex);
	return ok;
}

static bool
enter_now(pkisn_log *log, pkisn_submission *s, pkisn_error *err)
{
	bool ok;

	if (log->reads.failing)
		return failing(log, err);
	if (!pkisn_log_clock_check(&log->clock, log->ledger.state.time, err))
		return false;
	pthread_rwlock_wrlock(&log->reads.lock);
	ok = pkisn_submission_enter(s, &log->ledger, log->next, err);
	if (s->broke_ledger)
		log->ledger.tree.has_signature = fail_for_good(log, err);
	pthread_rwlock_unlock(&log->reads.lock);
	pthread_cond_signal(&log->work);
	return ok;
}

static bool
place(pkisn_log *log, pkisn_submission *s, bool enter, pkisn_error *err)
{
	/* A time that has come is not handed out: that would date a thief's work too early. */
	while (enter && !log->reads.failing && is_due(log)) {
		pthread_cond_signal(&log->work);
		pthread_cond_wait(&log->progress, &log->mutex);
	}
	if (log->broken)
		return failing(log, err);
	if (pkisn_submission_find(s, &log->ledger.state))
		return true;
	if (!enter && s->refusal.status != PKISN_OK)
		*err = s->refusal;
	else if (!enter)
		pkisn_error_set(err, PKISN_REFUSED,
		    "the chain is not in the log; register it with pkisn-submit");
	return enter && enter_now(log, s, err);
}

bool
pkisn_log_submit(pkisn_log *log, pkisn_submission *s, bool enter, pkisn_error *err)
{
	bool ok;

	pthread_mutex_lock(&log->mutex);
	ok = place(log, s, enter, err) && pkisn_submission_check_effect(s, &log->ledger.state, err);
	while (ok && log->ledger.saved < s->needs &&
	    (ok = !log->reads.failing || failing(log, err)))
		pthread_cond_wait(&log->progress, &log->mutex);
	pthread_mutex_unlock(&log->mutex);
	return ok &&
	    (s->only_spared || pkisn_commitment_sign(&s->commitment, log->reads.signer, err));
}
