/* The shares of a key that is being made, as files or as pages for a printer. */
#ifndef RK_KEYGEN_SHARES_H
#define RK_KEYGEN_SHARES_H

#include "ceremony/backup.h"
#include "tools/offline/common/ceremony.h"

typedef struct {
	const char *folder, *command; /* one of them */
	pkisn_backup backup;
	bool new_folder;
	unsigned written;
} share_files;

/* Reads "M/N", and checks that the files can be written. */
PKISN_CHECK bool share_files_plan(share_files *files, ceremony *c, const char *quorum,
    const hsm_key_order *order);

/* Makes the key, writes its shares, and proves that what was written restores it. */
PKISN_CHECK bool share_files_write(share_files *files, ceremony *c, EVP_PKEY **secret);

/* Takes back whatever was written. */
void share_files_remove(share_files *files, ceremony *c);

#endif
