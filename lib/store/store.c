#include <inttypes.h>

#include "store/methods.h"

void
pkisn_store_close(pkisn_store *store)
{
	if (store == NULL)
		return;
	pkisn_buf_free(&store->name);
	store->methods->destroy(store);
}

const char *
pkisn_store_name(const pkisn_store *store)
{
	return pkisn_buf_text(&store->name);
}

bool
pkisn_store_append(pkisn_store *store, const pkisn_stored_entry *entries, size_t count,
    pkisn_error *err)
{
	bool ok;

	pthread_mutex_lock(&store->mutex);
	ok = count == 0 || store->methods->append(store, entries, count, err);
	pthread_mutex_unlock(&store->mutex);
	return ok;
}

typedef struct {
	const pkisn_store *store;
	uint64_t next;
	pkisn_store_visitor *visit;
	void *arg;
} scan;

static bool
fail_missing(const scan *s, pkisn_error *err)
{
	return pkisn_fail(err, PKISN_INPUT, "%s: entry %" PRIu64 " is missing",
	    pkisn_store_name(s->store), s->next);
}

static bool
visit_next(void *arg, const pkisn_stored_entry *stored, pkisn_error *err)
{
	scan *s = arg;

	if (stored->index != s->next)
		return fail_missing(s, err);
	s->next++;
	return s->visit(s->arg, stored, err);
}

bool
pkisn_store_scan(pkisn_store *store, uint64_t from, uint64_t to, bool bodies,
    pkisn_store_visitor *visit, void *arg, pkisn_error *err)
{
	scan s = {store, from, visit, arg};
	bool ok;

	pthread_mutex_lock(&store->mutex);
	ok = from >= to ||
	    store->methods->scan(store, from, to > INT64_MAX ? INT64_MAX : to, bodies, visit_next,
	        &s, err);
	pthread_mutex_unlock(&store->mutex);
	return ok && (to == PKISN_STORE_END || s.next >= to || fail_missing(&s, err));
}

bool
pkisn_store_get(pkisn_store *store, const char *name, pkisn_buf *out, pkisn_error *err)
{
	bool ok;

	pthread_mutex_lock(&store->mutex);
	ok = store->methods->get(store, name, out, err) && pkisn_buf_ok(out, err);
	pthread_mutex_unlock(&store->mutex);
	return ok;
}

bool
pkisn_store_set(pkisn_store *store, const char *name, const pkisn_buf *value, pkisn_error *err)
{
	bool ok;

	pthread_mutex_lock(&store->mutex);
	ok = pkisn_buf_ok(value, err) &&
	    store->methods->set(store, name, pkisn_buf_span(value), err);
	pthread_mutex_unlock(&store->mutex);
	return ok;
}

bool
pkisn_store_poll(pkisn_store *store, pkisn_store_status *out, pkisn_error *err)
{
	bool ok;

	pthread_mutex_lock(&store->mutex);
	ok = store->methods->poll(store, out, err);
	pthread_mutex_unlock(&store->mutex);
	return ok;
}

void
pkisn_store_reconnect(pkisn_store *store)
{
	pthread_mutex_lock(&store->mutex);
	if (store->methods->reconnect != NULL)
		store->methods->reconnect(store);
	pthread_mutex_unlock(&store->mutex);
}

static bool
change_lease(pkisn_store *store, pkisn_lease_change change, pkisn_error *err)
{
	bool ok;

	pthread_mutex_lock(&store->mutex);
	ok = store->methods->change_lease == NULL ||
	    store->methods->change_lease(store, change, err);
	pthread_mutex_unlock(&store->mutex);
	return ok;
}

bool
pkisn_store_take_lease(pkisn_store *store, pkisn_error *err)
{
	return change_lease(store, PKISN_LEASE_TAKE, err);
}

bool
pkisn_store_renew_lease(pkisn_store *store, pkisn_error *err)
{
	return change_lease(store, PKISN_LEASE_RENEW, err);
}

bool
pkisn_store_give_up_lease(pkisn_store *store, pkisn_error *err)
{
	return change_lease(store, PKISN_LEASE_GIVE_UP, err);
}
