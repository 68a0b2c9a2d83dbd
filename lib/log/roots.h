/* The log's roots.pem, through which its operator has it accept roots. */
#ifndef LOG_ROOTS_H
#define LOG_ROOTS_H

#include "log/log.h"

/* pkisn_root_check() for each. */
PKISN_CHECK bool pkisn_log_check_roots(const pkisn_certs *roots, const pkisn_certs *others,
    pkisn_error *err);
PKISN_CHECK bool pkisn_log_write_roots(const char *folder, const pkisn_certs *roots,
    pkisn_error *err);

/* Adds to the roots that a log, running or not, accepts at its next update. */
PKISN_CHECK bool pkisn_log_offer_roots(const char *folder, const pkisn_certs *roots, size_t *added,
    pkisn_error *err);

/* Enters those of roots.pem that are new, at this time. */
PKISN_CHECK bool pkisn_log_accept_roots(pkisn_log *log, int64_t time, pkisn_error *err);

#endif
