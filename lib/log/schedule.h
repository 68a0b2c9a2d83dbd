/* When the writer makes its next update, and with which time. The caller holds the mutex. */
#ifndef LOG_SCHEDULE_H
#define LOG_SCHEDULE_H

#include "log/log.h"

/* The time of day in seconds, as far as the log believes it. */
int64_t pkisn_log_now(const pkisn_log *log);

/* Sets log->next and its deadline, after an update or when the node becomes the writer. */
void pkisn_log_schedule(pkisn_log *log);

/* Whether that time has come. */
bool pkisn_log_is_due(const pkisn_log *log);

/* The time to give to an update that is made now. */
int64_t pkisn_log_update_time(const pkisn_log *log, int64_t now);

#endif
