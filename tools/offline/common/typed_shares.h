/* Shares that their holders type at the terminal, one after another and with no echo. */
#ifndef OFFLINE_COMMON_TYPED_SHARES_H
#define OFFLINE_COMMON_TYPED_SHARES_H

#include "ceremony/backup.h"

/* Adds to the *count shares that are there, until the holders end it. Free all PKISN_SHARES_MAX. */
PKISN_CHECK bool typed_shares_read(pkisn_share *shares, size_t *count, pkisn_error *err);

#endif
