/* What a database must provide to be a store. store.c calls one method at a time. */
#ifndef STORE_METHODS_H
#define STORE_METHODS_H

#include <pthread.h>

#include "store/store.h"

typedef enum {
	PKISN_LEASE_TAKE,
	PKISN_LEASE_RENEW,
	PKISN_LEASE_GIVE_UP
} pkisn_lease_change;

typedef struct {
	bool (*append)(pkisn_store *store, const pkisn_stored_entry *entries, size_t count,
	    pkisn_error *err);
	/* Visits in order those that are there, gaps or no gaps. */
	bool (*scan)(pkisn_store *store, uint64_t from, uint64_t to, bool bodies,
	    pkisn_store_visitor *visit, void *arg, pkisn_error *err);
	bool (*get)(pkisn_store *store, const char *name, pkisn_buf *out, pkisn_error *err);
	bool (*set)(pkisn_store *store, const char *name, pkisn_span value, pkisn_error *err);
	bool (*poll)(pkisn_store *store, pkisn_store_status *out, pkisn_error *err);
	bool (*change_lease)(pkisn_store *store, pkisn_lease_change change,
	    pkisn_error *err);                 /* or NULL */
	void (*reconnect)(pkisn_store *store); /* to another host; or NULL */
	void (*destroy)(pkisn_store *store);
} pkisn_store_methods;

/* Implementations put this first in their own structure. */
struct pkisn_store {
	const pkisn_store_methods *methods;
	pkisn_buf name;
	pthread_mutex_t mutex; /* recursive */
};

#endif
