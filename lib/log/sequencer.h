/* The thread that writes, and the way to it for submissions. */
#ifndef LOG_SEQUENCER_H
#define LOG_SEQUENCER_H

#include "log/log.h"

/* Stop a log that was started before closing it. */
PKISN_CHECK bool pkisn_log_start(pkisn_log *log, pkisn_error *err);
void pkisn_log_stop(pkisn_log *log);

/* Fails once the log cannot go on without a restart. */
PKISN_CHECK bool pkisn_log_alive(pkisn_log *log, pkisn_error *err);

/*
 * Returns when the submission is on disk, with its commitment signed. Unless "enter", it only
 * looks.
 */
PKISN_CHECK bool pkisn_log_submit(pkisn_log *log, pkisn_submission *s, bool enter,
    pkisn_error *err);

#endif
