/*
 * The time of day, as far as a log believes it. Log time cannot go back, so following a clock that
 * is ahead makes the log useless until that time has come. The steady clock tells a leap from a
 * wait.
 */
#ifndef LOG_CLOCK_H
#define LOG_CLOCK_H

#include "base/error.h"

typedef struct {
	int64_t offset_ms; /* the time of day, less the steady clock, when it was last believed */
} pkisn_log_clock;

/* Each takes the time of the log's last entry. */
void pkisn_log_clock_start(pkisn_log_clock *clock, int64_t last, bool consent);

/* After a leap, the time that it would be without. */
int64_t pkisn_log_clock_now_ms(const pkisn_log_clock *clock, int64_t last);

/* Fails after a leap. Otherwise it notes the clock's drift and its small steps. */
PKISN_CHECK bool pkisn_log_clock_check(pkisn_log_clock *clock, int64_t last, pkisn_error *err);

#endif
