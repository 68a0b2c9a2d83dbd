/* Bringing an open log into memory, to serve it. */
#ifndef LOG_LOAD_H
#define LOG_LOAD_H

#include "log/log.h"

/* Reads the entries, and compares them with what was published. The signer must be the log's. */
PKISN_CHECK bool pkisn_log_load(pkisn_log *log, pkisn_signer *signer, pkisn_error *err);

#endif
