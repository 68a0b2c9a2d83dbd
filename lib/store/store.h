/*
 * Durable storage: an append-only list of records, and a few settings. Threads may share a store.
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
} pkisn_record;

PKISN_CHECK bool pkisn_store_open(const char *path, pkisn_store_mode mode, pkisn_store **out,
    pkisn_error *err);
void pkisn_store_close(pkisn_store *store);

/* All or nothing, and on disk when it returns. After a failure, the same may be appended again. */
PKISN_CHECK bool pkisn_store_append(pkisn_store *store, const pkisn_record *records, size_t count,
    pkisn_error *err);

#define PKISN_STORE_END UINT64_MAX

typedef bool pkisn_record_reader(void *arg, const pkisn_record *record, pkisn_error *err);

/* Visits records from..to-1, and fails if one is missing. The visitor may use the store. */
PKISN_CHECK bool pkisn_store_scan(pkisn_store *store, uint64_t from, uint64_t to, bool bodies,
    pkisn_record_reader *visit, void *arg, pkisn_error *err);

/* A setting that was never made is empty. */
PKISN_CHECK bool pkisn_store_get(pkisn_store *store, const char *name, pkisn_buf *out,
    pkisn_error *err);
PKISN_CHECK bool pkisn_store_set(pkisn_store *store, const char *name, const pkisn_buf *value,
    pkisn_error *err);

#endif
