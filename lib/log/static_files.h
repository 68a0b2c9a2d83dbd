/* The log's static files: C2SP tiles and the checkpoint. */
#ifndef LOG_STATIC_FILES_H
#define LOG_STATIC_FILES_H

#include "base/output.h"
#include "ledger/ledger.h"

/* The two notes have the same names as files, as routes and as settings. */
#define PKISN_CHECKPOINT_NAME "checkpoint"
#define PKISN_COSIGNED_NAME "cosigned"

typedef struct {
	pkisn_filename folder;
	uint64_t size;    /* of the published checkpoint */
	uint64_t bundles; /* how many full ones are written */
} pkisn_static_files;

/* Refuses a ledger that does not extend the checkpoint that is published, and appends its note. */
PKISN_CHECK bool pkisn_static_files_open(pkisn_static_files *files, const char *folder,
    const pkisn_ledger *ledger, pkisn_buf *note, pkisn_error *err);

/* The same check, for any tree that the log has signed. */
PKISN_CHECK bool pkisn_static_files_check_extends(const pkisn_ledger *ledger,
    const pkisn_tree *published, pkisn_error *err);

/*
 * Writes the tiles that saved entries have filled, which spares the update that work. It takes the
 * tree's lock only for a moment. That is NULL if nobody else can change the tree.
 */
PKISN_CHECK bool pkisn_static_files_advance(pkisn_static_files *files, const pkisn_ledger *ledger,
    pthread_rwlock_t *lock, pkisn_error *err);

/* That the store has the hashes of the last tile as they are in memory. */
PKISN_CHECK bool pkisn_static_files_check_last_hashes(const pkisn_ledger *ledger, pkisn_error *err);

/* The same for its entries, and that there is room for it. */
PKISN_CHECK bool pkisn_static_files_check_ready(const pkisn_static_files *files,
    const pkisn_ledger *ledger, pkisn_error *err);

/* Publishing the last update takes these in turn: the rest of its tiles, its note, and its size. */
PKISN_CHECK bool pkisn_static_files_write_tiles(pkisn_static_files *files,
    const pkisn_ledger *ledger, pkisn_error *err);
PKISN_CHECK bool pkisn_static_files_write_note(const pkisn_static_files *files, const char *name,
    const pkisn_buf *note, pkisn_error *err);
void pkisn_static_files_move_on(pkisn_static_files *files, uint64_t size);

/* A node of the published tree that is lower than a tile. */
PKISN_CHECK bool pkisn_static_files_node(const pkisn_static_files *files, unsigned level,
    uint64_t index, pkisn_hash *out, pkisn_error *err);

/* Compares every tile of the published checkpoint with the ledger, and may write it again. */
PKISN_CHECK bool pkisn_static_files_check(const pkisn_static_files *files,
    const pkisn_ledger *ledger, bool repair, pkisn_error *err);

/* Appends a tile's bytes as they are on disk. */
PKISN_CHECK bool pkisn_static_files_read(const pkisn_static_files *files, pkisn_tile tile,
    pkisn_buf *out, pkisn_error *err);

#endif
