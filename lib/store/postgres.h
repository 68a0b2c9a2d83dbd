/* The store, in PostgreSQL. */
#ifndef STORE_POSTGRES_H
#define STORE_POSTGRES_H

#include "store/store.h"

/*
 * The node is a name for the lease's holder, which only one process has at a time. A node that
 * starts again does not wait for its own lease to end.
 */
PKISN_CHECK bool pkisn_postgres_open(const char *uri, const char *node, pkisn_store_mode mode,
    pkisn_store **out, pkisn_error *err);

#endif
