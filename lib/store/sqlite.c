/* The store, in SQLite. */
#include <inttypes.h>
#include <pthread.h>
#include <string.h>

#include <openssl/crypto.h>
#include <sqlite3.h>

#include "store/store.h"

#define STORE_VERSION 1
#define BUSY_MS 10000

/* Large pages, since a certificate is about a third of a usual one and the rest would be lost. */
static const char schema[] =
    "PRAGMA page_size = 16384; PRAGMA journal_mode = WAL; BEGIN IMMEDIATE;"
    "CREATE TABLE settings (name TEXT PRIMARY KEY, value BLOB NOT NULL);"
    "CREATE TABLE briefs (id INTEGER PRIMARY KEY, hash BLOB NOT NULL, brief BLOB NOT NULL);"
    "CREATE TABLE bodies (id INTEGER PRIMARY KEY, body BLOB NOT NULL);"
    "PRAGMA user_version = 1; COMMIT";

struct pkisn_store {
	sqlite3 *db;
	char *path;
	pthread_mutex_t mutex;
};

static bool
fail(const pkisn_store *store, pkisn_error *err)
{
	int code = sqlite3_errcode(store->db);

	return pkisn_fail(err,
	    code == SQLITE_CORRUPT || code == SQLITE_NOTADB ? PKISN_INPUT : PKISN_SYSTEM, "%s: %s",
	    store->path, sqlite3_errmsg(store->db));
}

static bool
run(const pkisn_store *store, const char *sql, pkisn_error *err)
{
	return sqlite3_exec(store->db, sql, NULL, NULL, NULL) == SQLITE_OK || fail(store, err);
}

static bool
prepare(const pkisn_store *store, const char *sql, sqlite3_stmt **out, pkisn_error *err)
{
	return sqlite3_prepare_v2(store->db, sql, -1, out, NULL) == SQLITE_OK || fail(store, err);
}

static bool
bind_span(sqlite3_stmt *statement, int at, pkisn_span span)
{
	return sqlite3_bind_blob(statement, at, span.data, (int)span.len, SQLITE_STATIC) ==
	    SQLITE_OK;
}

static pkisn_span
column(sqlite3_stmt *statement, int at)
{
	const uint8_t *data = sqlite3_column_blob(statement, at);

	return data != NULL ? (pkisn_span){data, (size_t)sqlite3_column_bytes(statement, at)}
	                    : pkisn_span_of("");
}

static bool
check_version(const pkisn_store *store, pkisn_store_mode mode, pkisn_error *err)
{
	sqlite3_stmt *query = NULL;
	bool ok = prepare(store, "PRAGMA user_version", &query, err) &&
	    (sqlite3_step(query) == SQLITE_ROW || fail(store, err));
	int version = ok ? sqlite3_column_int(query, 0) : 0;

	sqlite3_finalize(query);
	if (!ok || version == STORE_VERSION)
		return ok;
	if (version == 0 && mode == PKISN_STORE_CREATE)
		return run(store, schema, err);
	return pkisn_fail(err, PKISN_INPUT, "%s: %s", store->path,
	    version == 0 ? "is not a PKISN database" : "needs a later PKISN");
}

bool
pkisn_store_open(const char *path, pkisn_store_mode mode, pkisn_store **out, pkisn_error *err)
{
	static const int flags[] = {SQLITE_OPEN_READONLY, SQLITE_OPEN_READWRITE,
	    SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE};
	pkisn_store *store = OPENSSL_malloc(sizeof(*store));

	if (store == NULL)
		return pkisn_fail_memory(err);
	*store = (pkisn_store){
	    .path = OPENSSL_strdup(path), .mutex = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP};
	if ((store->path != NULL || pkisn_fail_memory(err)) &&
	    ((sqlite3_open_v2(path, &store->db, flags[mode] | SQLITE_OPEN_NOMUTEX, NULL) ==
	             SQLITE_OK &&
	         sqlite3_busy_timeout(store->db, BUSY_MS) == SQLITE_OK) ||
	        fail(store, err)) &&
	    run(store, "PRAGMA synchronous = FULL", err) && check_version(store, mode, err)) {
		*out = store;
		return true;
	}
	pkisn_store_close(store);
	return false;
}

void
pkisn_store_close(pkisn_store *store)
{
	if (store == NULL)
		return;
	sqlite3_close(store->db);
	OPENSSL_free(store->path);
	OPENSSL_free(store);
}

static bool
insert(sqlite3_stmt *statement, uint64_t index, pkisn_span first, const pkisn_span *second)
{
	return sqlite3_bind_int64(statement, 1, (sqlite3_int64)index) == SQLITE_OK &&
	    bind_span(statement, 2, first) &&
	    (second == NULL || bind_span(statement, 3, *second)) &&
	    sqlite3_step(statement) == SQLITE_DONE && sqlite3_reset(statement) == SQLITE_OK;
}

/* A commit that reported a failure may have happened, and then these rows are there already. */
bool
pkisn_store_append(pkisn_store *store, const pkisn_record *records, size_t count, pkisn_error *err)
{
	sqlite3_stmt *summary = NULL, *body = NULL;
	bool ok;

	pthread_mutex_lock(&store->mutex);
	ok = prepare(store, "REPLACE INTO briefs VALUES (?, ?, ?)", &summary, err) &&
	    prepare(store, "REPLACE INTO bodies VALUES (?, ?)", &body, err) &&
	    run(store, "BEGIN IMMEDIATE", err);
	for (const pkisn_record *r = records; ok && r < records + count; r++)
		ok = (insert(summary, r->index, (pkisn_span){r->hash.bytes, sizeof(r->hash)},
		          &r->summary) &&
		         (r->body.len == 0 || insert(body, r->index, r->body, NULL))) ||
		    fail(store, err);
	sqlite3_finalize(summary);
	sqlite3_finalize(body);
	if (!(ok = ok && run(store, "COMMIT", err)))
		sqlite3_exec(store->db, "ROLLBACK", NULL, NULL, NULL);
	pthread_mutex_unlock(&store->mutex);
	return ok;
}

static bool
visit_rows(const pkisn_store *store, sqlite3_stmt *rows, uint64_t from, uint64_t to,
    pkisn_record_reader *visit, void *arg, pkisn_error *err)
{
	pkisn_record record = {.index = from};
	int result;

	while ((result = sqlite3_step(rows)) == SQLITE_ROW &&
	    (uint64_t)sqlite3_column_int64(rows, 0) == record.index) {
		record.hash = pkisn_get_hash(&(pkisn_reader){.rest = column(rows, 1)});
		record.summary = column(rows, 2);
		record.body = column(rows, 3);
		if (!visit(arg, &record, err))
			return false;
		record.index++;
	}
	if (result != SQLITE_ROW && result != SQLITE_DONE)
		return fail(store, err);
	return (result == SQLITE_DONE && (to == PKISN_STORE_END || record.index >= to)) ||
	    pkisn_fail(err, PKISN_INPUT, "%s: entry %" PRIu64 " is missing", store->path,
	        record.index);
}

bool
pkisn_store_scan(pkisn_store *store, uint64_t from, uint64_t to, bool bodies,
    pkisn_record_reader *visit, void *arg, pkisn_error *err)
{
	const char *sql = bodies
	    ? "SELECT id, hash, brief, body FROM briefs LEFT JOIN bodies USING (id) WHERE id >= ? "
	      "AND id < ? ORDER BY id"
	    : "SELECT id, hash, brief, NULL FROM briefs WHERE id >= ? AND id < ? ORDER BY id";
	sqlite3_stmt *rows = NULL;
	bool ok;

	pthread_mutex_lock(&store->mutex);
	ok = prepare(store, sql, &rows, err) &&
	    ((sqlite3_bind_int64(rows, 1, (sqlite3_int64)from) == SQLITE_OK &&
	         sqlite3_bind_int64(rows, 2, to > INT64_MAX ? INT64_MAX : (sqlite3_int64)to) ==
	             SQLITE_OK) ||
	        fail(store, err)) &&
	    visit_rows(store, rows, from, to, visit, arg, err);
	sqlite3_finalize(rows);
	pthread_mutex_unlock(&store->mutex);
	return ok;
}

/* Runs a statement about one setting, with a value or for one. */
static bool
on_setting(pkisn_store *store, const char *sql, const char *name, const pkisn_buf *value,
    pkisn_buf *out, pkisn_error *err)
{
	sqlite3_stmt *statement = NULL;
	int result = SQLITE_ERROR;
	bool ok;

	pthread_mutex_lock(&store->mutex);
	ok = prepare(store, sql, &statement, err);
	if (ok && sqlite3_bind_text(statement, 1, name, -1, SQLITE_STATIC) == SQLITE_OK &&
	    (value == NULL || bind_span(statement, 2, pkisn_buf_span(value))))
		result = sqlite3_step(statement);
	ok = ok && (result == SQLITE_ROW || result == SQLITE_DONE || fail(store, err));
	if (result == SQLITE_ROW)
		pkisn_put_span(out, column(statement, 0));
	sqlite3_finalize(statement);
	pthread_mutex_unlock(&store->mutex);
	return ok;
}

bool
pkisn_store_get(pkisn_store *store, const char *name, pkisn_buf *out, pkisn_error *err)
{
	return on_setting(store, "SELECT value FROM settings WHERE name = ?", name, NULL, out,
	           err) &&
	    pkisn_buf_ok(out, err);
}

bool
pkisn_store_set(pkisn_store *store, const char *name, const pkisn_buf *value, pkisn_error *err)
{
	return pkisn_buf_ok(value, err) &&
	    on_setting(store, "REPLACE INTO settings VALUES (?, ?)", name, value, NULL, err);
}
