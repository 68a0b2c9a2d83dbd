/* A copy of a log to restore from, of which any part may be damaged or missing. */
#ifndef LOG_COPY_H
#define LOG_COPY_H

#include "base/output.h"
#include "ledger/ledger.h"

/* Starts as {0}. */
typedef struct {
	const char *path;
	pkisn_store *store;   /* or NULL */
	bool has_settings;    /* it is a log's own database or a backup, and not a monitor's */
	uint64_t stored;      /* the number of entries that it claims */
	pkisn_filename tiles; /* or "" */
	pkisn_checkpoint checkpoints[2]; /* the store's and the tiles', with a size of 0 for none */

	/* The entries of one tile. One that is missing or does not match its hash has no length. */
	pkisn_buf bytes;
	struct {
		size_t start, len;
	} entries[PKISN_TILE_WIDTH];
} pkisn_copy;

/* A backup, a log's folder, a full monitor's, or a folder of tiles. False if none of it can be
 * read. */
PKISN_CHECK bool pkisn_copy_open(pkisn_copy *copy, const char *path, pkisn_error *err);

/* Fails for a database of another log. */
PKISN_CHECK bool pkisn_copy_read_checkpoints(pkisn_copy *copy, const pkisn_log_key *key,
    pkisn_error *err);

PKISN_CHECK bool pkisn_copy_read_tile(pkisn_copy *copy, uint64_t index, pkisn_error *err);
pkisn_span pkisn_copy_entry(const pkisn_copy *copy, uint64_t index);

void pkisn_copy_close(pkisn_copy *copy);

#endif
