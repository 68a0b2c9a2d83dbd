/* The log's static files: C2SP tiles and the checkpoint. */
#ifndef LOG_STATIC_FILES_H
#define LOG_STATIC_FILES_H

#include "base/output.h"
#include "ledger/ledger.h"

typedef struct {
	pkisn_filename folder;
	uint64_t size;    /* of the published checkpoint */
	uint64_t bundles; /* how many full ones are written */
} pkisn_site;

/* Refuses a ledger that does not extend the checkpoint that is published. */
PKISN_CHECK bool pkisn_site_open(pkisn_site *site, const char *folder, const pkisn_ledger *ledger,
    pkisn_error *err);

/*
 * Writes the tiles that saved entries have filled. It needs no lock, and spares the update that
 * work.
 */
PKISN_CHECK bool pkisn_site_advance(pkisn_site *site, const pkisn_ledger *ledger, pkisn_error *err);

/* Writes the rest of the tiles of the last update, and then its signed checkpoint. */
PKISN_CHECK bool pkisn_site_publish(pkisn_site *site, const pkisn_ledger *ledger, pkisn_error *err);

/* Compares every tile of the published checkpoint with the ledger. */
PKISN_CHECK bool pkisn_site_check(const pkisn_site *site, const pkisn_ledger *ledger,
    pkisn_error *err);

/* Appends a tile's bytes as they are on disk. */
PKISN_CHECK bool pkisn_site_read(const pkisn_site *site, pkisn_tile tile, pkisn_buf *out,
    pkisn_error *err);

#endif
