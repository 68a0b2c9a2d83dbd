#include "log/clock.h"
#include "base/time.h"

#define LEAP_MAX_MS (PKISN_DAY * 1000)
#define STOP_MAX (30 * PKISN_DAY)

void
pkisn_log_clock_start(pkisn_log_clock *clock, int64_t last, bool consent)
{
	int64_t now_ms = pkisn_time_now_ms();

	clock->offset_ms = (consent || now_ms / 1000 <= last + STOP_MAX ? now_ms : last * 1000) -
	    pkisn_time_steady_ms();
}

/* A clock that comes back from being behind the log has not leapt. */
static bool
has_leapt(const pkisn_log_clock *clock, int64_t last, int64_t now_ms)
{
	return now_ms > pkisn_time_steady_ms() + clock->offset_ms + LEAP_MAX_MS &&
	    now_ms > last * 1000 + LEAP_MAX_MS;
}

int64_t
pkisn_log_clock_now_ms(const pkisn_log_clock *clock, int64_t last)
{
	int64_t now_ms = pkisn_time_now_ms();

	return has_leapt(clock, last, now_ms) ? pkisn_time_steady_ms() + clock->offset_ms : now_ms;
}

bool
pkisn_log_clock_check(pkisn_log_clock *clock, int64_t last, pkisn_error *err)
{
	int64_t now_ms = pkisn_time_now_ms();

	if (has_leapt(clock, last, now_ms))
		return pkisn_fail(err, PKISN_SYSTEM,
		    "the clock has leapt from %s to %s; set it right or, if it is right, restart "
		    "the log with --accept-clock",
		    pkisn_time_format(last).text, pkisn_time_format(now_ms / 1000).text);
	clock->offset_ms = now_ms - pkisn_time_steady_ms();
	return true;
}
