/* A log's folder, and the state that its threads share. */
#ifndef LOG_LOG_H
#define LOG_LOG_H

#include "api/read_routes.h"
#include "ledger/placement.h"
#include "log/clock.h"
#include "log/last_promise.h"
#include "log/static_files.h"

#define PKISN_PERIOD_MAX 43200 /* half of the age at which clients refuse a root */

/* Must not be moved. */
typedef struct {
	const char *folder;
	int lock_fd;
	int64_t period;
	pkisn_buf key_name; /* the private key's file or URI, unless it is the folder's own */
	pkisn_ledger ledger;
	pkisn_static_files files;
	pkisn_last_promise last_promise;
	pkisn_read_context reads;
	pkisn_cache cache;
	bool accept_clock;     /* however long the log seems to have been stopped */
	pkisn_hash roots_seen; /* the digest of roots.pem when it was last read */

	/* Guarded by the mutex, which is taken before reads.lock. */
	pthread_mutex_t mutex;
	pthread_cond_t work, progress;
	pkisn_log_clock clock;
	int64_t next;        /* the time of the next update */
	int64_t deadline_ms; /* when it is due by the steady clock, whatever the time of day */
	int64_t written_ms;  /* when the last group began to be written; the sequencer's alone */
	bool stopping, broken;
	pkisn_error failure; /* while reads.failing is set */

	pthread_t sequencer;
	bool started;
	void (*emit)(const char *message); /* is given each failure, and its end */
} pkisn_log;

/* Makes a log ready to be filled in, or closed. */
void pkisn_log_init(pkisn_log *log, const char *folder);

/* Fails unless the folder holds a whole log. */
PKISN_CHECK bool pkisn_log_check_folder(const char *folder, pkisn_error *err);

/* Reads the published checkpoint, which the ledger must extend by all that was promised since. */
PKISN_CHECK bool pkisn_log_open_static_files(pkisn_log *log, pkisn_error *err);

/*
 * Takes the folder, if it is to be written, and reads the settings. Close it even after a failure.
 */
PKISN_CHECK bool pkisn_log_open(pkisn_log *log, const char *folder, pkisn_store_mode mode,
    pkisn_error *err);

/* Reads the entries, and compares them with what was published. The signer must be the log's. */
PKISN_CHECK bool pkisn_log_load(pkisn_log *log, pkisn_signer *signer, pkisn_error *err);

/* Admits every stored entry again, and compares every tile. */
PKISN_CHECK bool pkisn_log_check(pkisn_log *log, pkisn_error *err);

/*
 * Tries what an update needs: the disk, the stored entries and the key. Once an update is closed,
 * the last root can no longer be served, so trouble is better found before.
 */
PKISN_CHECK bool pkisn_log_check_ready(pkisn_log *log, pkisn_error *err);

/* Saves, signs and publishes the last update, as far as that has not been done. */
PKISN_CHECK bool pkisn_log_finish_update(pkisn_log *log, pkisn_error *err);

void pkisn_log_close(pkisn_log *log);

#endif
