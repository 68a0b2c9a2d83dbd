/* The store, in SQLite. */
#ifndef STORE_SQLITE_H
#define STORE_SQLITE_H

#include "store/store.h"

PKISN_CHECK bool pkisn_sqlite_open(const char *path, pkisn_store_mode mode, pkisn_store **out,
    pkisn_error *err);

#endif
