/*
 * How far a log has promised, kept outside its database. The checkpoint says that only up to the
 * last update, so without this a database that has lost later entries would look sound.
 */
#ifndef LOG_LAST_PROMISE_H
#define LOG_LAST_PROMISE_H

#include "base/output.h"
#include "ledger/ledger.h"

#define PKISN_LAST_PROMISE_NAME "last-promise"

/* Starts as {0}. */
typedef struct {
	pkisn_filename path;
	int fd;
	bool open;
	bool second; /* of its two copies, is the next to be written */
} pkisn_last_promise;

/* How many entries may have been promised, or 0 if the folder lacks the file. */
PKISN_CHECK bool pkisn_last_promise_size(const char *folder, uint64_t *out, pkisn_error *err);

/* Fails unless the ledger has all that was promised. A folder without the file passes. */
PKISN_CHECK bool pkisn_last_promise_check(const char *folder, const pkisn_ledger *ledger,
    pkisn_error *err);

/* From here on, an entry counts as saved only once it is in this file too. */
void pkisn_last_promise_keep(pkisn_last_promise *promise, const char *folder, pkisn_ledger *ledger);
void pkisn_last_promise_close(pkisn_last_promise *promise);

#endif
