/* Putting a log's database together again from what is left of it. */
#ifndef LOG_RESTORE_H
#define LOG_RESTORE_H

#include "base/output.h"

#define PKISN_COPIES_MAX 16

typedef struct {
	const char *folder; /* whose own database and tiles are used too */
	const char *const *copies;
	size_t copy_count;
	int64_t period; /* if no copy has it */
	bool accept_loss;

	uint64_t size;      /* is set to the number of entries, */
	pkisn_error doubt;  /* this to why promises may be lost, or to PKISN_OK, */
	pkisn_filename old; /* and this to the new name of the folder's database, if it had one */
} pkisn_restore;

/* The result is in SQLite. If it is refused, nothing in the folder has changed. */
PKISN_CHECK bool pkisn_log_restore(pkisn_restore *restore, pkisn_error *err);

#endif
