/*
 * M-of-N backup. The private key is sealed under a random key, and that key is split. Since the
 * seal is authenticated, wrong shares give an error and never a wrong key.
 */
#ifndef CEREMONY_BACKUP_H
#define CEREMONY_BACKUP_H

#include "ceremony/share.h"

/*
 * Makes a new key and fills in backup->total shares of it, to be freed even after a failure. The
 * caller sets the threshold, the total, the role and the algorithm.
 */
PKISN_CHECK bool pkisn_backup_create(pkisn_backup *backup, pkisn_share *shares, EVP_PKEY **out,
    pkisn_error *err);

/* Whether they are different shares of one backup, which their first lines tell. */
PKISN_CHECK bool pkisn_shares_go_together(const pkisn_share *a, const pkisn_share *b,
    pkisn_error *err);

/* Every share that is given takes part, so success vouches for each of them. */
PKISN_CHECK bool pkisn_backup_restore(const pkisn_share *shares, size_t count, EVP_PKEY **out,
    pkisn_error *err);

#endif
