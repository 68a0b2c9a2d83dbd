/* The log's static files: C2SP tiles and the checkpoint. */
#ifndef LOG_STATIC_FILES_H
#define LOG_STATIC_FILES_H

#include "base/output.h"
#include "ledger/ledger.h"

typedef struct {
	pkisn_filename folder;
	uint64_t size;    /* of the published checkpoint */
	uint64_t bundles; /* how many full ones are written */
} pkisn_static_files;

/* Refuses a ledger that does not extend the checkpoint that is published. */
PKISN_CHECK bool pkisn_static_files_open(pkisn_static_files *files, const char *folder,
    const pkisn_ledger *ledger, pkisn_error *err);

/*
 * Writes the tiles that saved entries have filled, which spares the update that work. It takes the
 * tree's lock only for a moment. That is NULL if nobody else can change the tree.
 */
PKISN_CHECK bool pkisn_static_files_advance(pkisn_static_files *files, const pkisn_ledger *ledger,
    pthread_rwlock_t *lock, pkisn_error *err);

/* That the entries of the last tile are stored as they were added, and that there is room for it.
 */
PKISN_CHECK bool pkisn_static_files_check_ready(const pkisn_static_files *files,
    const pkisn_ledger *ledger, pkisn_error *err);

/* Writes the rest of the tiles of the last update, and then its signed checkpoint. */
PKISN_CHECK bool pkisn_static_files_publish(pkisn_static_files *files, const pkisn_ledger *ledger,
    pkisn_error *err);

/* Compares every tile of the published checkpoint with the ledger. */
PKISN_CHECK bool pkisn_static_files_check(const pkisn_static_files *files,
    const pkisn_ledger *ledger, pkisn_error *err);

/* Appends a tile's bytes as they are on disk. */
PKISN_CHECK bool pkisn_static_files_read(const pkisn_static_files *files, pkisn_tile tile,
    pkisn_buf *out, pkisn_error *err);

#endif
