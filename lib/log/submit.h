/* A submission's way to its commitment. The caller holds log->submissions for reading. */
#ifndef LOG_SUBMIT_H
#define LOG_SUBMIT_H

#include "log/log.h"

/* Fails unless this node takes writes just now. */
PKISN_CHECK bool pkisn_log_check_writer(const pkisn_log *log, pkisn_error *err);

/* Returns when the submission is on disk, with its commitment signed. */
PKISN_CHECK bool pkisn_log_submit(pkisn_log *log, pkisn_submission *s, pkisn_error *err);

/* The steps before signing, so that many submissions can wait for one write. */
PKISN_CHECK bool pkisn_log_enter(pkisn_log *log, pkisn_submission *s, pkisn_error *err);
PKISN_CHECK bool pkisn_log_await_saved(pkisn_log *log, uint64_t size, pkisn_error *err);

/* Signs the commitment of a chain that is logged already. It does not wait for the writer. */
PKISN_CHECK bool pkisn_log_look_up(pkisn_log *log, pkisn_submission *s, pkisn_error *err);

#endif
