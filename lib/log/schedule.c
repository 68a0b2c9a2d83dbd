#include <sys/param.h>

#include "base/time.h"
#include "log/schedule.h"

#define GRACE_MS 1000

static int64_t
now_ms(const pkisn_log *log)
{
	return pkisn_log_clock_now_ms(&log->clock, pkisn_state_time(log->ledger.state));
}

int64_t
pkisn_log_now(const pkisn_log *log)
{
	return now_ms(log) / 1000;
}

static int64_t
next_time(const pkisn_log *log, int64_t now)
{
	int64_t last = pkisn_state_time(log->ledger.state);
	int64_t boundary = (now / log->period + 1) * log->period;

	/* Entries that await an update were promised with its time. */
	if (pkisn_state_is_open(log->ledger.state))
		return last;
	/* After a long stop, clients should not have to wait a period for a fresh root. */
	if (now - last > log->period)
		return last + 1;
	/* While the clock is behind the log, time creeps on by a second an update. */
	if (boundary <= last)
		return last + 1;
	return boundary;
}

/* The deadline is by the steady clock, so each period has an update whatever the time of day. */
void
pkisn_log_schedule(pkisn_log *log)
{
	int64_t from_ms = now_ms(log), wait_ms;

	log->next = next_time(log, from_ms / 1000);
	wait_ms = MIN(log->next * 1000 - from_ms, log->period * 1000);
	log->deadline_ms = pkisn_time_steady_ms() + wait_ms + GRACE_MS;
}

bool
pkisn_log_is_due(const pkisn_log *log)
{
	if (pkisn_log_now(log) >= log->next)
		return true;
	return pkisn_time_steady_ms() >= log->deadline_ms;
}

int64_t
pkisn_log_update_time(const pkisn_log *log, int64_t now)
{
	/* What was promised appears with its promised time. */
	if (pkisn_state_is_open(log->ledger.state))
		return log->next;
	/* An empty update that is late says so. */
	return MAX(now, log->next);
}
