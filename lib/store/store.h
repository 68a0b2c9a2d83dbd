/*
 * Durable storage: an append-only list of entries, and a few settings. Threads may share a store.
 */
#ifndef STORE_STORE_H
#define STORE_STORE_H

#include "base/buf.h"

typedef struct pkisn_store pkisn_store;

typedef enum {
	PKISN_STORE_READ,
	PKISN_STORE_WRITE,
	PKISN_STORE_CREATE /* if need be */
} pkisn_store_mode;

/* A start reads only hashes and summaries, so a store should keep those apart from the bodies. */
typedef struct {
	uint64_t index;
	pkisn_hash hash;
	pkisn_span summary;
	pkisn_span body; /* the whole entry, or nothing if the summary is that */
} pkisn_stored_entry;

/* sqlite.c and postgres.c open a store. */
void pkisn_store_close(pkisn_store *store);

/* What messages call it. */
const char *pkisn_store_name(const pkisn_store *store);

/*
 * All or nothing, and durable when it returns. The entries must follow the last one, and the handle
 * must hold the lease. After a failure, the same may be appended again.
 */
PKISN_CHECK bool pkisn_store_append(pkisn_store *store, const pkisn_stored_entry *entries,
    size_t count, pkisn_error *err);

#define PKISN_STORE_END UINT64_MAX

typedef bool pkisn_store_visitor(void *arg, const pkisn_stored_entry *stored, pkisn_error *err);

/* Visits entries from..to-1, and fails if one is missing. The visitor may use the store. */
PKISN_CHECK bool pkisn_store_scan(pkisn_store *store, uint64_t from, uint64_t to, bool bodies,
    pkisn_store_visitor *visit, void *arg, pkisn_error *err);

/* A setting that was never made is empty. A handle that has lost the lease cannot set one. */
PKISN_CHECK bool pkisn_store_get(pkisn_store *store, const char *name, pkisn_buf *out,
    pkisn_error *err);
PKISN_CHECK bool pkisn_store_set(pkisn_store *store, const char *name, const pkisn_buf *value,
    pkisn_error *err);

/*
 * Of the handles that share a store, only the one that holds its lease appends. Each write renews
 * the lease. A store that one machine has to itself is always its user's.
 */
#define PKISN_LEASE_MS 4000

typedef struct {
	uint64_t size;
	uint64_t confirmed; /* so many of the entries are known to outlast a failover */
	enum {
		PKISN_LEASE_OURS,
		PKISN_LEASE_TAKEN,
		PKISN_LEASE_FREE
	} lease;
} pkisn_store_status;

/* A primary that was replaced may not know it. Whoever finds entries missing asks another host. */
void pkisn_store_reconnect(pkisn_store *store);

/* A lease is free once it is given up, or has been polled for PKISN_LEASE_MS with no write seen. */
PKISN_CHECK bool pkisn_store_poll(pkisn_store *store, pkisn_store_status *out, pkisn_error *err);

/* Fails if anyone has written since the last poll. After it, all entries are confirmed. */
PKISN_CHECK bool pkisn_store_take_lease(pkisn_store *store, pkisn_error *err);

/* Both tell the other handles how many entries are confirmed. */
PKISN_CHECK bool pkisn_store_renew_lease(pkisn_store *store, pkisn_error *err);
PKISN_CHECK bool pkisn_store_give_up_lease(pkisn_store *store, pkisn_error *err);

#endif
