/* The store, in SQLite. */
#ifndef STORE_SQLITE_H
#define STORE_SQLITE_H

#include "store/store.h"

PKISN_CHECK bool pkisn_sqlite_open(const char *path, pkisn_store_mode mode, pkisn_store **out,
    pkisn_error *err);

/* Makes the database one file that needs no other beside it, even to be read. */
PKISN_CHECK bool pkisn_sqlite_make_single_file(pkisn_store *store, pkisn_error *err);

/* Each takes along the files that SQLite keeps beside a database, which must be closed. */
PKISN_CHECK bool pkisn_sqlite_rename(const char *from, const char *to, pkisn_error *err);
PKISN_CHECK bool pkisn_sqlite_remove(const char *path, pkisn_error *err);

#endif
