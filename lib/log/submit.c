#include "log/submit.h"
#include "base/time.h"
#include "log/schedule.h"

#define LOOKUP_MS 1000 /* for which a chain that was just entered may be on its way here */
#define LOOKUP_PAUSE_MS 20

static bool
fail_for_now(pkisn_error *err)
{
	return pkisn_fail(err, PKISN_SYSTEM, "this node can promise nothing just now");
}

static bool
is_working_writer(const pkisn_log *log)
{
	return log->reads.writes && !log->reads.failing && !log->broken;
}

bool
pkisn_log_check_writer(const pkisn_log *log, pkisn_error *err)
{
	return is_working_writer(log) || fail_for_now(err);
}

static bool
enter(pkisn_log *log, pkisn_submission *s, pkisn_error *err)
{
	bool ok;

	if (!pkisn_log_clock_check(&log->clock, pkisn_state_time(log->ledger.state), err))
		return false;
	pthread_rwlock_wrlock(&log->reads.lock);
	ok = pkisn_submission_enter(s, &log->ledger, log->next, err);
	if (s->broke_ledger) {
		log->failure = *err;
		pkisn_log_break(log);
	}
	pthread_rwlock_unlock(&log->reads.lock);
	pthread_cond_signal(&log->work);
	return ok;
}

static bool
place(pkisn_log *log, pkisn_submission *s, pkisn_error *err)
{
	/* A time that has come is not handed out: that would date a thief's work too early. */
	while (is_working_writer(log) && pkisn_log_is_due(log)) {
		pthread_cond_signal(&log->work);
		pthread_cond_wait(&log->progress, &log->mutex);
	}
	return pkisn_log_check_writer(log, err) &&
	    (pkisn_submission_find(s, log->ledger.state) || enter(log, s, err)) &&
	    pkisn_submission_check_effect(s, log->ledger.state, err);
}

bool
pkisn_log_enter(pkisn_log *log, pkisn_submission *s, pkisn_error *err)
{
	bool ok;

	pthread_mutex_lock(&log->mutex);
	ok = place(log, s, err);
	pthread_mutex_unlock(&log->mutex);
	return ok;
}

/* The caller's hold on log->submissions keeps unsaved entries from being replaced by another
 * node's. */
bool
pkisn_log_await_saved(pkisn_log *log, uint64_t size, pkisn_error *err)
{
	bool ok = true;

	pthread_mutex_lock(&log->mutex);
	while (log->ledger.saved < size && (ok = pkisn_log_check_writer(log, err)))
		pthread_cond_wait(&log->progress, &log->mutex);
	pthread_mutex_unlock(&log->mutex);
	return ok;
}

bool
pkisn_log_submit(pkisn_log *log, pkisn_submission *s, pkisn_error *err)
{
	return pkisn_log_enter(log, s, err) && pkisn_log_await_saved(log, s->needs, err) &&
	    (s->only_spared || pkisn_commitment_sign(&s->commitment, log->reads.signer, err));
}

static bool
is_logged(pkisn_log *log, pkisn_submission *s)
{
	bool found;

	s->needs = 0;
	pthread_rwlock_rdlock(&log->reads.lock);
	found = !log->broken && pkisn_submission_find(s, log->ledger.state);
	pthread_rwlock_unlock(&log->reads.lock);
	return found;
}

bool
pkisn_log_look_up(pkisn_log *log, pkisn_submission *s, pkisn_error *err)
{
	int64_t until_ms = pkisn_time_steady_ms() + LOOKUP_MS;
	bool found;

	while (((found = is_logged(log, s)) ? log->ledger.saved < s->needs : !log->reads.writes) &&
	    pkisn_time_steady_ms() < until_ms)
		pkisn_sleep_ms(LOOKUP_PAUSE_MS);
	if (found && log->ledger.saved >= s->needs)
		return pkisn_commitment_sign(&s->commitment, log->reads.signer, err);
	if (found || log->reads.failing)
		return fail_for_now(err);
	if (s->refusal.status == PKISN_OK)
		return pkisn_fail(err, PKISN_REFUSED,
		    "the chain is not in the log; register it with pkisn-submit");
	*err = s->refusal;
	return false;
}
