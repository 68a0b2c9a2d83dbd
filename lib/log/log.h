/* The log: its folder, and the sequencer that turns submissions into promises and keeps them. */
#ifndef LOG_LOG_H
#define LOG_LOG_H

#include "api/read_routes.h"
#include "ledger/submission.h"
#include "log/static_files.h"

#define PKISN_PERIOD_MAX 43200 /* half of the age at which clients refuse a root */

/* Must not be moved. */
typedef struct {
	const char *folder;
	int lock_fd;
	int64_t period;
	pkisn_buf key_name; /* the private key's file or URI, unless it is the folder's own */
	pkisn_ledger ledger;
	pkisn_site site;
	pkisn_view view;
	pkisn_cache cache;
	pkisn_hash roots_seen; /* the digest of roots.pem when it was last read */

	/* Guarded by the mutex, which is taken before the view's lock. */
	pthread_mutex_t mutex;
	pthread_cond_t work, progress;
	int64_t next;        /* the time of the next update */
	int64_t deadline_ms; /* when it is due by the steady clock, whatever the time of day */
	int64_t written_ms;  /* when the last group began to be written; the sequencer's alone */
	bool stopping, broken;
	pkisn_error trouble; /* while the view is troubled */

	pthread_t sequencer;
	bool started;
	void (*tell)(const char *message); /* of trouble, and its end */
} pkisn_log;

typedef struct {
	const char *origin, *key_name;
	int64_t period;
	const pkisn_certs *roots;
	const pkisn_key *vendor;
	pkisn_signer *signer; /* NULL to make a key, and keep it in the folder */
} pkisn_charter;

/* Makes a new log, with its first checkpoint, in a folder that holds none. */
PKISN_CHECK bool pkisn_log_found(const char *folder, const pkisn_charter *charter, int64_t now,
    pkisn_error *err);

/*
 * Takes the folder, if it is to be written, and reads the settings. Close it even after a failure.
 */
PKISN_CHECK bool pkisn_log_open(pkisn_log *log, const char *folder, pkisn_store_mode mode,
    pkisn_error *err);

/* Reads the entries, and compares them with what was published. The signer must be the log's. */
PKISN_CHECK bool pkisn_log_load(pkisn_log *log, pkisn_signer *signer, pkisn_error *err);

/* Admits every stored entry again, and compares every tile. */
PKISN_CHECK bool pkisn_log_check(pkisn_log *log, pkisn_error *err);

/* Adds to the roots that a log, running or not, accepts at its next update. */
PKISN_CHECK bool pkisn_log_offer_roots(const char *folder, const pkisn_certs *roots, size_t *added,
    pkisn_error *err);

/* Enters those of roots.pem that are new, at this time. */
PKISN_CHECK bool pkisn_log_accept_roots(pkisn_log *log, int64_t time, pkisn_error *err);

/* Saves, signs and publishes the last update, as far as that has not been done. */
PKISN_CHECK bool pkisn_log_finish_update(pkisn_log *log, pkisn_error *err);

void pkisn_log_close(pkisn_log *log);

/* sequencer.c */
PKISN_CHECK bool pkisn_log_start(pkisn_log *log, pkisn_error *err);
void pkisn_log_stop(pkisn_log *log);

/* Fails once the log cannot go on without a restart. */
PKISN_CHECK bool pkisn_log_alive(pkisn_log *log, pkisn_error *err);

/*
 * Returns when the submission is on disk, with its receipt signed. Unless "enter", it only looks.
 */
PKISN_CHECK bool pkisn_log_submit(pkisn_log *log, pkisn_submission *s, bool enter,
    pkisn_error *err);

/* intake.c: the routes of the log alone. They take a pkisn_log. */
extern const pkisn_route pkisn_log_routes[];

#endif
