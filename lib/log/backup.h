/* Copying a log's database: into a backup, or to PostgreSQL for good. */
#ifndef LOG_BACKUP_H
#define LOG_BACKUP_H

#include "log/log.h"

/* The log is attached, and may be running. The file is new, and is read back before it gets its
 * name. */
PKISN_CHECK bool pkisn_log_back_up(const pkisn_log *log, const char *path, uint64_t *size,
    pkisn_error *err);

/* The log is open, and is left without a store. After a failure, a second try goes on where that
 * ended. */
PKISN_CHECK bool pkisn_log_move(pkisn_log *log, const char *uri, uint64_t *size, pkisn_error *err);

/* Copies a setting, unless it is empty. */
PKISN_CHECK bool pkisn_log_copy_setting(pkisn_store *from, pkisn_store *to, const char *name,
    pkisn_error *err);

#endif
