/* One node of a log: the state that its threads share. */
#ifndef LOG_LOG_H
#define LOG_LOG_H

#include "api/read_routes.h"
#include "log/clock.h"
#include "log/last_promise.h"
#include "log/placement.h"
#include "log/static_files.h"

#define PKISN_PERIOD_MAX 43200 /* half of the age at which clients refuse a root */

/* Must not be moved. */
typedef struct {
	const char *folder;
	int lock_fd;
	pkisn_buf database; /* the URI, or nothing for SQLite */
	int64_t period;
	pkisn_buf key_name; /* the private key's file or URI, unless it is the folder's own */
	pkisn_ledger ledger;
	pkisn_static_files files;
	pkisn_last_promise last_promise;
	pkisn_read_context reads;
	pkisn_signed_root published; /* guarded by reads.lock */
	pthread_rwlock_t
	    submissions; /* each holds it for reading, since it points into the state */
	pkisn_cache cache;
	struct pkisn_witnesses *witnesses; /* or NULL */
	bool accept_clock;                 /* however long the log seems to have been stopped */
	pkisn_hash roots_seen; /* the digest of the offered roots when they were last read */

	/* Guarded by the mutex, which is taken before reads.lock. */
	pthread_mutex_t mutex;
	pthread_cond_t work, progress;
	pkisn_log_clock clock;
	int64_t next;        /* the time of the next update */
	int64_t deadline_ms; /* when it is due by the steady clock, whatever the time of day */
	int64_t written_ms;  /* when the last group began to be written; the sequencer's alone */
	int64_t renewed_ms;  /* when it last renewed the lease, */
	uint64_t announced;  /* and how many entries were saved by then */
	atomic_bool stopping, broken;
	pkisn_error told;    /* the last failure that was given to emit, */
	int64_t told_ms;     /* and when */
	pkisn_error failure; /* while reads.failing is set */

	struct {
		_Atomic uint64_t size; /* of the last one that was read or written */
		pthread_t thread;
		bool started;
		atomic_bool stopping;
	} snapshots;

	pthread_t sequencer;
	bool started;
	void (*emit)(const char *message); /* is told of failures and changes of role; or NULL */
} pkisn_log;

/* Makes a log ready to be filled in, or closed. */
void pkisn_log_init(pkisn_log *log, const char *folder);

/* After a change to the state has failed halfway, with reads.lock still held: ends all service. */
void pkisn_log_break(pkisn_log *log);

/* Whether its database is PostgreSQL, which other nodes may use too. */
bool pkisn_log_is_shared(const pkisn_log *log);

PKISN_CHECK bool pkisn_log_store_period(pkisn_store *store, int64_t seconds, pkisn_error *err);

PKISN_PRINTF(2) void pkisn_log_say(const pkisn_log *log, const char *fmt, ...);

/* Opens the database, whose URI may be NULL, and reads the settings. Close the log in any case. */
PKISN_CHECK bool pkisn_log_attach(pkisn_log *log, const char *folder, const char *database,
    pkisn_store_mode mode, pkisn_error *err);

/* The same, and takes the folder for this process. With a URI, the folder may be new. */
PKISN_CHECK bool pkisn_log_open(pkisn_log *log, const char *folder, const char *database,
    pkisn_store_mode mode, pkisn_error *err);

/* Reads the published checkpoint, which the ledger must extend by all that was promised since. */
PKISN_CHECK bool pkisn_log_open_static_files(pkisn_log *log, pkisn_error *err);

/* Admits every stored entry again, and compares every tile. */
PKISN_CHECK bool pkisn_log_check(pkisn_log *log, pkisn_error *err);

void pkisn_log_close(pkisn_log *log);

#endif
