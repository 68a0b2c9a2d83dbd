/* The thread that writes, or follows the node that does. */
#ifndef LOG_SEQUENCER_H
#define LOG_SEQUENCER_H

#include "log/log.h"

/* Stop a log that was started before closing it. */
PKISN_CHECK bool pkisn_log_start(pkisn_log *log, pkisn_error *err);
void pkisn_log_stop(pkisn_log *log);

/* Fails, and stops the log, once it cannot go on without a restart. */
PKISN_CHECK bool pkisn_log_alive(pkisn_log *log, pkisn_error *err);

#endif
