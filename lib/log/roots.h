/* The roots that its operator offers a log: in roots.pem, or in a database that nodes share. */
#ifndef LOG_ROOTS_H
#define LOG_ROOTS_H

#include "log/log.h"

/* pkisn_root_check() for each. */
PKISN_CHECK bool pkisn_log_check_roots(const pkisn_certs *roots, const pkisn_certs *others,
    pkisn_error *err);

PKISN_CHECK bool pkisn_log_read_roots(const pkisn_log *log, pkisn_certs *out, pkisn_error *err);
PKISN_CHECK bool pkisn_log_write_roots(const pkisn_log *log, const pkisn_certs *roots,
    pkisn_error *err);
PKISN_CHECK bool pkisn_log_store_roots(pkisn_store *store, const pkisn_certs *roots,
    pkisn_error *err);

/* Adds to the roots that a log, running or not, accepts at its next update. */
PKISN_CHECK bool pkisn_log_offer_roots(const pkisn_log *log, const pkisn_certs *roots,
    size_t *added, pkisn_error *err);

/* Reads them only if they have changed since. */
PKISN_CHECK bool pkisn_log_read_new_roots(pkisn_log *log, pkisn_certs *out, pkisn_error *err);

/* Enters those that the log lacks, at this time. */
PKISN_CHECK bool pkisn_log_accept_roots(pkisn_log *log, const pkisn_certs *roots, int64_t time,
    pkisn_error *err);

#endif
