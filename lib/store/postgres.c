/* One row holds the lease and the size. Every write changes that row, on condition of its epoch,
 * and what it says is confirmed is what an earlier write committed without a warning. */
#include <sys/param.h>

#include <openssl/crypto.h>

#include "base/time.h"
#include "store/methods.h"
#include "store/postgres.h"
#include "store/postgres_link.h"

#define STORE_VERSION 1
#define BYTEA_OID 17
#define SUMMARIES_AT_ONCE 16384
#define BODIES_AT_ONCE 1024

static const char schema[] =
    "DO $$ BEGIN "
    "CREATE TABLE pkisn_lease (version bigint NOT NULL, epoch bigint NOT NULL, node text NOT NULL, "
    "writes bigint NOT NULL, size bigint NOT NULL, confirmed bigint NOT NULL);"
    "CREATE TABLE pkisn_settings (name text PRIMARY KEY, value bytea NOT NULL);"
    "CREATE TABLE pkisn_summaries (id bigint PRIMARY KEY, hash bytea NOT NULL, summary bytea NOT "
    "NULL);"
    "CREATE TABLE pkisn_bodies (id bigint PRIMARY KEY, body bytea NOT NULL);"
    "INSERT INTO pkisn_lease VALUES (1, 0, '', 0, 0, 0); END $$";

/* A write goes on only if this has changed the row. Its parameters come from begin_write(). */
#define AS_WRITER(changes, condition)                                                        \
	"WITH writer AS (UPDATE pkisn_lease SET writes = writes + 1, confirmed = $2" changes \
	" WHERE epoch = $1" condition " RETURNING 1) "
#define SET_SETTING " ON CONFLICT (name) DO UPDATE SET value = excluded.value"

typedef struct {
	pkisn_store base;
	pkisn_pg_link link;
	pkisn_buf node;
	uint64_t epoch;     /* of the lease that we took last, or 0 */
	uint64_t confirmed; /* by a write of ours */

	/* What the polls have seen. */
	uint64_t writes;
	int64_t quiet_since_ms; /* or 0 after a failure, from which the writer must recover too */
	bool polled, saw_write;
} postgres_store;

static bool
run(postgres_store *store, const char *sql, const pkisn_pg_parameters *p, PGresult **out,
    pkisn_error *err)
{
	if (pkisn_pg_run(&store->link, sql, p, out, err))
		return true;
	store->quiet_since_ms = 0;
	return false;
}

static void
begin_write(const postgres_store *store, pkisn_pg_parameters *p)
{
	pkisn_pg_add_bigint(p, store->epoch);
	pkisn_pg_add_bigint(p, store->confirmed);
}

/* The statement gives a row if its condition held. */
static bool
run_write(postgres_store *store, const char *sql, const pkisn_pg_parameters *p, pkisn_error *err)
{
	PGresult *result;
	bool ok = run(store, sql, p, &result, err) &&
	    (PQntuples(result) == 1 ||
	        pkisn_fail(err, PKISN_SYSTEM,
	            "PostgreSQL: another node has taken the lease, or the database has lost "
	            "entries"));

	if (!ok && result != NULL)
		pkisn_pg_leave_host(&store->link);
	PQclear(result);
	return ok;
}

/* PostgreSQL's binary form of an array: dimensions, whether it has NULLs, type, length, first
 * index. */
static void
put_array_header(pkisn_buf *out, size_t count)
{
	const uint64_t fields[] = {1, 0, BYTEA_OID, count, 1};

	for (size_t i = 0; i < PKISN_COUNT(fields); i++)
		pkisn_put_uint(out, fields[i], 4);
}

/*
 * Rows that are there already may have missed the standby. A second try changes the lease's row
 * again, and so its commit waits for them too.
 */
static bool
append(pkisn_store *base, const pkisn_stored_entry *entries, size_t count, pkisn_error *err)
{
	static const char sql[] = AS_WRITER(", size = $4",
	    " AND size IN ($3, $4)") ", added AS (SELECT $3 + n - 1 AS id, hash, summary, body "
	                             "FROM writer, "
	                             "unnest($5::bytea[], $6::bytea[], $7::bytea[]) WITH "
	                             "ORDINALITY AS a (hash, summary, body, n)), "
	                             "summaries AS (INSERT INTO pkisn_summaries SELECT id, hash, "
	                             "summary FROM added ON CONFLICT DO NOTHING), "
	                             "bodies AS (INSERT INTO pkisn_bodies SELECT id, body FROM "
	                             "added WHERE body <> '' ON CONFLICT DO NOTHING) "
	                             "SELECT FROM writer";
	postgres_store *store = (postgres_store *)base;
	pkisn_pg_parameters p = {0};
	pkisn_buf columns[3] = {0};
	bool ok = store->epoch != 0 ||
	    pkisn_fail(err, PKISN_SYSTEM, "PostgreSQL: this node has no lease");

	for (size_t i = 0; i < PKISN_COUNT(columns); i++)
		put_array_header(&columns[i], count);
	for (const pkisn_stored_entry *r = entries; r < entries + count; r++) {
		pkisn_put_vector(&columns[0], (pkisn_span){r->hash.bytes, sizeof(r->hash)}, 4);
		pkisn_put_vector(&columns[1], r->summary, 4);
		pkisn_put_vector(&columns[2], r->body, 4);
	}
	begin_write(store, &p);
	pkisn_pg_add_bigint(&p, entries->index);
	pkisn_pg_add_bigint(&p, entries->index + count);
	for (size_t i = 0; i < PKISN_COUNT(columns); i++) {
		pkisn_pg_add_bytes(&p, pkisn_buf_span(&columns[i]));
		ok = ok && pkisn_buf_ok(&columns[i], err);
	}
	if ((ok = ok && run_write(store, sql, &p, err)))
		store->confirmed = entries->index + count;
	for (size_t i = 0; i < PKISN_COUNT(columns); i++)
		pkisn_buf_free(&columns[i]);
	return ok;
}

static bool
visit_rows(const PGresult *rows, pkisn_store_visitor *visit, void *arg, pkisn_error *err)
{
	for (int i = 0; i < PQntuples(rows); i++) {
		pkisn_stored_entry stored = {pkisn_pg_bigint(rows, i, 0),
		    pkisn_get_hash(&(pkisn_reader){.rest = pkisn_pg_bytes(rows, i, 1)}),
		    pkisn_pg_bytes(rows, i, 2), pkisn_pg_bytes(rows, i, 3)};

		if (!visit(arg, &stored, err))
			return false;
	}
	return true;
}

static bool
scan(pkisn_store *base, uint64_t from, uint64_t to, bool bodies, pkisn_store_visitor *visit,
    void *arg, pkisn_error *err)
{
	const char *sql = bodies
	    ? "SELECT s.id, hash, summary, body FROM pkisn_summaries s LEFT JOIN pkisn_bodies b "
	      "ON b.id = s.id AND b.id >= $1 AND b.id < $2 WHERE s.id >= $1 AND s.id < $2 ORDER BY "
	      "s.id"
	    : "SELECT id, hash, summary, NULL FROM pkisn_summaries WHERE id >= $1 AND id < $2 "
	      "ORDER BY id";
	uint64_t step = bodies ? BODIES_AT_ONCE : SUMMARIES_AT_ONCE;
	bool ok = true;

	for (bool more = true; ok && more && from < to; from += step) {
		pkisn_pg_parameters p = {0};
		PGresult *rows;

		pkisn_pg_add_bigint(&p, from);
		pkisn_pg_add_bigint(&p, MIN(to, from + step));
		ok = run((postgres_store *)base, sql, &p, &rows, err) &&
		    visit_rows(rows, visit, arg, err);
		more = PQntuples(rows) > 0;
		PQclear(rows);
	}
	return ok;
}

static bool
get(pkisn_store *base, const char *name, pkisn_buf *out, pkisn_error *err)
{
	pkisn_pg_parameters p = {0};
	PGresult *result;

	pkisn_pg_add_bytes(&p, pkisn_span_of(name));
	if (!run((postgres_store *)base, "SELECT value FROM pkisn_settings WHERE name = $1", &p,
	        &result, err))
		return false;
	if (PQntuples(result) > 0)
		pkisn_put_span(out, pkisn_pg_bytes(result, 0, 0));
	PQclear(result);
	return true;
}

static bool
set(pkisn_store *base, const char *name, pkisn_span value, pkisn_error *err)
{
	postgres_store *store = (postgres_store *)base;
	const char *sql = store->epoch != 0
	    ? AS_WRITER("", "") "INSERT INTO pkisn_settings SELECT $3::text, $4::bytea FROM "
	                        "writer" SET_SETTING " RETURNING 1"
	    : "INSERT INTO pkisn_settings VALUES ($1, $2)" SET_SETTING " RETURNING 1";
	pkisn_pg_parameters p = {0};

	if (store->epoch != 0)
		begin_write(store, &p);
	pkisn_pg_add_bytes(&p, pkisn_span_of(name));
	pkisn_pg_add_bytes(&p, value);
	return run_write(store, sql, &p, err);
}

/* No two machines' clocks are compared, and only the epoch keeps a second writer out. */
static bool
is_free(postgres_store *store, pkisn_span holder, uint64_t writes)
{
	int64_t now_ms = pkisn_time_steady_ms();

	if (store->quiet_since_ms == 0 || writes != store->writes)
		store->quiet_since_ms = now_ms;
	store->saw_write |= store->polled && writes != store->writes;
	store->polled = true;
	store->writes = writes;
	return holder.len == 0 || now_ms - store->quiet_since_ms >= PKISN_LEASE_MS ||
	    (!store->saw_write && pkisn_span_equal(holder, pkisn_buf_span(&store->node)));
}

static bool
read_lease(postgres_store *store, const char *sql, PGresult **out, pkisn_error *err)
{
	return run(store, sql, &(pkisn_pg_parameters){0}, out, err) &&
	    (PQntuples(*out) == 1 ||
	        pkisn_fail(err, PKISN_INPUT, "PostgreSQL: pkisn_lease must have one row"));
}

static bool
poll_lease(pkisn_store *base, pkisn_store_status *out, pkisn_error *err)
{
	postgres_store *store = (postgres_store *)base;
	PGresult *row;
	bool ok = read_lease(store, "SELECT epoch, node, writes, size, confirmed FROM pkisn_lease",
	    &row, err);

	if (ok) {
		*out = (pkisn_store_status){
		    pkisn_pg_bigint(row, 0, 3), pkisn_pg_bigint(row, 0, 4), PKISN_LEASE_TAKEN};
		if (is_free(store, pkisn_pg_bytes(row, 0, 1), pkisn_pg_bigint(row, 0, 2)))
			out->lease = PKISN_LEASE_FREE;
		if (store->epoch != 0 && store->epoch == pkisn_pg_bigint(row, 0, 0)) {
			out->lease = PKISN_LEASE_OURS;
			out->confirmed = MIN(out->size, store->confirmed);
		}
	}
	PQclear(row);
	return ok;
}

/* The time is in the epoch, so that not even a database that has lost commits gives one out twice.
 */
static bool
take_lease(postgres_store *store, pkisn_error *err)
{
	static const char sql[] =
	    "UPDATE pkisn_lease SET node = $1, writes = writes + 1, "
	    "epoch = greatest(epoch + 1, (extract(epoch FROM clock_timestamp()) * 1e6)::bigint) "
	    "WHERE writes = $2 RETURNING epoch, size";
	pkisn_pg_parameters p = {0};
	PGresult *row;
	bool ok;

	pkisn_pg_add_bytes(&p, pkisn_buf_span(&store->node));
	pkisn_pg_add_bigint(&p, store->writes);
	if ((ok = run(store, sql, &p, &row, err) &&
	            (PQntuples(row) == 1 ||
	                pkisn_fail(err, PKISN_SYSTEM,
	                    "PostgreSQL: another node has taken the lease")))) {
		store->epoch = pkisn_pg_bigint(row, 0, 0);
		store->confirmed = pkisn_pg_bigint(row, 0, 1);
	}
	PQclear(row);
	return ok;
}

static bool
change_lease(pkisn_store *base, pkisn_lease_change change, pkisn_error *err)
{
	postgres_store *store = (postgres_store *)base;
	pkisn_pg_parameters p = {0};

	if (change == PKISN_LEASE_TAKE)
		return take_lease(store, err);
	begin_write(store, &p);
	return run_write(store,
	    change == PKISN_LEASE_RENEW
	        ? AS_WRITER("", " AND size >= $2") "SELECT FROM writer"
	        : AS_WRITER(", node = '', epoch = epoch + 1", "") "SELECT FROM writer",
	    &p, err);
}

static void
reconnect(pkisn_store *base)
{
	pkisn_pg_leave_host(&((postgres_store *)base)->link);
	((postgres_store *)base)->quiet_since_ms = 0;
}

static void
destroy(pkisn_store *base)
{
	postgres_store *store = (postgres_store *)base;

	pkisn_pg_link_free(&store->link);
	pkisn_buf_free(&store->node);
	OPENSSL_free(store);
}

static bool
check_version(postgres_store *store, pkisn_store_mode mode, pkisn_error *err)
{
	const pkisn_pg_parameters none = {0};
	PGresult *table, *result = NULL;
	bool ok =
	    run(store, "SELECT WHERE to_regclass('pkisn_lease') IS NOT NULL", &none, &table, err);

	if (ok && PQntuples(table) > 0)
		ok = read_lease(store, "SELECT version FROM pkisn_lease", &result, err) &&
		    (pkisn_pg_bigint(result, 0, 0) == STORE_VERSION ||
		        pkisn_fail(err, PKISN_INPUT,
		            "the PostgreSQL database needs a later PKISN"));
	else if (ok && mode == PKISN_STORE_CREATE)
		ok = run(store, schema, &none, &result, err);
	else if (ok)
		ok = pkisn_fail(err, PKISN_INPUT,
		    "the PostgreSQL database holds no log; pkisn-log init makes one, and pkisn-log "
		    "move brings one");
	PQclear(table);
	PQclear(result);
	return ok;
}

bool
pkisn_postgres_open(const char *uri, const char *node, pkisn_store_mode mode, pkisn_store **out,
    pkisn_error *err)
{
	static const pkisn_store_methods methods = {
	    append, scan, get, set, poll_lease, change_lease, reconnect, destroy};
	postgres_store *store = OPENSSL_malloc(sizeof(*store));

	if (store == NULL)
		return pkisn_fail_memory(err);
	*store =
	    (postgres_store){.base = {&methods, .mutex = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP}};
	pkisn_put_text(&store->base.name, "the PostgreSQL database");
	pkisn_put_text(&store->link.uri, uri);
	pkisn_put_text(&store->node, node);
	if (pkisn_buf_ok(&store->link.uri, err) && pkisn_buf_ok(&store->node, err) &&
	    pkisn_pg_check_uri(uri, err) && check_version(store, mode, err)) {
		*out = &store->base;
		return true;
	}
	pkisn_store_close(&store->base);
	return false;
}
