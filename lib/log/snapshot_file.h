/* The snapshot in a log's folder. The log signs it, since the roots do not cover all that is in it.
 */
#ifndef LOG_SNAPSHOT_FILE_H
#define LOG_SNAPSHOT_FILE_H

#include "log/log.h"

#define PKISN_SNAPSHOT_NAME "snapshot"

/* Fills an empty ledger with at most so many entries. If that fails, it says why and leaves it
 * empty. */
void pkisn_log_load_snapshot(pkisn_log *log, pkisn_ledger *ledger, uint64_t limit);

/* Of the root that is published. The log may be running. */
PKISN_CHECK bool pkisn_log_write_snapshot(pkisn_log *log, pkisn_error *err);

/* A thread that keeps it fresh. Stopping writes a last one, so that the next start is short. */
PKISN_CHECK bool pkisn_log_start_snapshots(pkisn_log *log, pkisn_error *err);
void pkisn_log_stop_snapshots(pkisn_log *log);

#endif
