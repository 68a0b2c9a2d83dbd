#include <inttypes.h>
#include <stdio.h>

#include <openssl/crypto.h>
#include <sqlite3.h>

#include "base/output.h"
#include "store/methods.h"
#include "store/sqlite.h"

#define STORE_VERSION 1
#define BUSY_MS 10000

/* Large pages, since a certificate is about a third of a usual one and the rest would be lost. */
static const char schema[] =
    "PRAGMA page_size = 16384; PRAGMA journal_mode = WAL; BEGIN IMMEDIATE;"
    "CREATE TABLE settings (name TEXT PRIMARY KEY, value BLOB NOT NULL);"
    "CREATE TABLE briefs (id INTEGER PRIMARY KEY, hash BLOB NOT NULL, brief BLOB NOT NULL);"
    "CREATE TABLE bodies (id INTEGER PRIMARY KEY, body BLOB NOT NULL);"
    "PRAGMA user_version = 1; COMMIT";

typedef struct {
	pkisn_store base;
	sqlite3 *db;
} sqlite_store;

static bool
fail(const sqlite_store *store, pkisn_error *err)
{
	int code = sqlite3_errcode(store->db);

	return pkisn_fail(err,
	    code == SQLITE_CORRUPT || code == SQLITE_NOTADB ? PKISN_INPUT : PKISN_SYSTEM, "%s: %s",
	    pkisn_buf_text(&store->base.name), sqlite3_errmsg(store->db));
}

static bool
run(const sqlite_store *store, const char *sql, pkisn_error *err)
{
	return sqlite3_exec(store->db, sql, NULL, NULL, NULL) == SQLITE_OK || fail(store, err);
}

static bool
prepare(const sqlite_store *store, const char *sql, sqlite3_stmt **out, pkisn_error *err)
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
query_number(const sqlite_store *store, const char *sql, int64_t *out, pkisn_error *err)
{
	sqlite3_stmt *query = NULL;
	bool ok = prepare(store, sql, &query, err) &&
	    (sqlite3_step(query) == SQLITE_ROW || fail(store, err));

	*out = ok ? sqlite3_column_int64(query, 0) : 0;
	sqlite3_finalize(query);
	return ok;
}

static bool
poll_size(pkisn_store *base, pkisn_store_status *out, pkisn_error *err)
{
	int64_t size;

	if (!query_number((sqlite_store *)base, "SELECT max(id) + 1 FROM briefs", &size, err))
		return false;
	*out = (pkisn_store_status){(uint64_t)size, (uint64_t)size, PKISN_LEASE_OURS};
	return true;
}

/* A commit that reported a failure may have happened, and then these rows are there already. */
static bool
check_place(pkisn_store *base, uint64_t first, size_t count, pkisn_error *err)
{
	pkisn_store_status status;

	return poll_size(base, &status, err) &&
	    (status.size == first || status.size == first + count ||
	        pkisn_fail(err, PKISN_REFUSED,
	            "%s: has %" PRIu64 " entries, and should have %" PRIu64,
	            pkisn_buf_text(&base->name), status.size, first));
}

static bool
insert(sqlite3_stmt *statement, uint64_t index, pkisn_span first, const pkisn_span *second)
{
	return sqlite3_bind_int64(statement, 1, (sqlite3_int64)index) == SQLITE_OK &&
	    bind_span(statement, 2, first) &&
	    (second == NULL || bind_span(statement, 3, *second)) &&
	    sqlite3_step(statement) == SQLITE_DONE && sqlite3_reset(statement) == SQLITE_OK;
}

static bool
append(pkisn_store *base, const pkisn_stored_entry *entries, size_t count, pkisn_error *err)
{
	const sqlite_store *store = (sqlite_store *)base;
	sqlite3_stmt *summary = NULL, *body = NULL;
	bool ok = prepare(store, "REPLACE INTO briefs VALUES (?, ?, ?)", &summary, err) &&
	    prepare(store, "REPLACE INTO bodies VALUES (?, ?)", &body, err) &&
	    run(store, "BEGIN IMMEDIATE", err) && check_place(base, entries->index, count, err);

	for (const pkisn_stored_entry *r = entries; ok && r < entries + count; r++)
		ok = (insert(summary, r->index, (pkisn_span){r->hash.bytes, sizeof(r->hash)},
		          &r->summary) &&
		         (r->body.len == 0 || insert(body, r->index, r->body, NULL))) ||
		    fail(store, err);
	sqlite3_finalize(summary);
	sqlite3_finalize(body);
	if (!(ok = ok && run(store, "COMMIT", err)))
		sqlite3_exec(store->db, "ROLLBACK", NULL, NULL, NULL);
	return ok;
}

static bool
visit_rows(const sqlite_store *store, sqlite3_stmt *rows, pkisn_store_visitor *visit, void *arg,
    pkisn_error *err)
{
	int result;

	while ((result = sqlite3_step(rows)) == SQLITE_ROW) {
		pkisn_stored_entry stored = {(uint64_t)sqlite3_column_int64(rows, 0),
		    pkisn_get_hash(&(pkisn_reader){.rest = column(rows, 1)}), column(rows, 2),
		    column(rows, 3)};

		if (!visit(arg, &stored, err))
			return false;
	}
	return result == SQLITE_DONE || fail(store, err);
}

static bool
scan(pkisn_store *base, uint64_t from, uint64_t to, bool bodies, pkisn_store_visitor *visit,
    void *arg, pkisn_error *err)
{
	const char *sql = bodies
	    ? "SELECT id, hash, brief, body FROM briefs LEFT JOIN bodies USING (id) WHERE id >= ? "
	      "AND id < ? ORDER BY id"
	    : "SELECT id, hash, brief, NULL FROM briefs WHERE id >= ? AND id < ? ORDER BY id";
	const sqlite_store *store = (sqlite_store *)base;
	sqlite3_stmt *rows = NULL;
	bool ok = prepare(store, sql, &rows, err) &&
	    ((sqlite3_bind_int64(rows, 1, (sqlite3_int64)from) == SQLITE_OK &&
	         sqlite3_bind_int64(rows, 2, (sqlite3_int64)to) == SQLITE_OK) ||
	        fail(store, err)) &&
	    visit_rows(store, rows, visit, arg, err);

	sqlite3_finalize(rows);
	return ok;
}

/* Runs a statement about one setting, with a value or for one. */
static bool
on_setting(const sqlite_store *store, const char *sql, const char *name, const pkisn_span *value,
    pkisn_buf *out, pkisn_error *err)
{
	sqlite3_stmt *statement = NULL;
	int result = SQLITE_ERROR;
	bool ok = prepare(store, sql, &statement, err);

	if (ok && sqlite3_bind_text(statement, 1, name, -1, SQLITE_STATIC) == SQLITE_OK &&
	    (value == NULL || bind_span(statement, 2, *value)))
		result = sqlite3_step(statement);
	ok = ok && (result == SQLITE_ROW || result == SQLITE_DONE || fail(store, err));
	if (result == SQLITE_ROW)
		pkisn_put_span(out, column(statement, 0));
	sqlite3_finalize(statement);
	return ok;
}

static bool
get(pkisn_store *base, const char *name, pkisn_buf *out, pkisn_error *err)
{
	return on_setting((sqlite_store *)base, "SELECT value FROM settings WHERE name = ?", name,
	    NULL, out, err);
}

static bool
set(pkisn_store *base, const char *name, pkisn_span value, pkisn_error *err)
{
	return on_setting((sqlite_store *)base, "REPLACE INTO settings VALUES (?, ?)", name, &value,
	    NULL, err);
}

static void
destroy(pkisn_store *base)
{
	sqlite3_close(((sqlite_store *)base)->db);
	OPENSSL_free(base);
}

static bool
check_version(const sqlite_store *store, pkisn_store_mode mode, pkisn_error *err)
{
	int64_t version;

	if (!query_number(store, "PRAGMA user_version", &version, err))
		return false;
	if (version == 0 && mode == PKISN_STORE_CREATE)
		return run(store, schema, err);
	return version == STORE_VERSION ||
	    pkisn_fail(err, PKISN_INPUT, "%s: %s", pkisn_buf_text(&store->base.name),
	        version == 0 ? "is not a PKISN database" : "needs a later PKISN");
}

bool
pkisn_sqlite_open(const char *path, pkisn_store_mode mode, pkisn_store **out, pkisn_error *err)
{
	static const pkisn_store_methods methods = {
	    append, scan, get, set, poll_size, NULL, NULL, destroy};
	static const int flags[] = {SQLITE_OPEN_READONLY, SQLITE_OPEN_READWRITE,
	    SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE};
	sqlite_store *store = OPENSSL_malloc(sizeof(*store));

	if (store == NULL)
		return pkisn_fail_memory(err);
	*store =
	    (sqlite_store){.base = {&methods, .mutex = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP}};
	pkisn_put_text(&store->base.name, path);
	if (((sqlite3_open_v2(path, &store->db, flags[mode] | SQLITE_OPEN_NOMUTEX, NULL) ==
	             SQLITE_OK &&
	         sqlite3_busy_timeout(store->db, BUSY_MS) == SQLITE_OK) ||
	        fail(store, err)) &&
	    run(store, "PRAGMA synchronous = FULL", err) && check_version(store, mode, err)) {
		*out = &store->base;
		return true;
	}
	pkisn_store_close(&store->base);
	return false;
}

bool
pkisn_sqlite_make_single_file(pkisn_store *store, pkisn_error *err)
{
	return run((sqlite_store *)store, "PRAGMA journal_mode = DELETE", err);
}

static const char *const suffixes[] = {"-journal", "-shm", "-wal", ""};

static pkisn_filename
with_suffix(const char *path, const char *suffix)
{
	pkisn_filename name;

	if (snprintf(name.text, sizeof(name.text), "%s%s", path, suffix) >= (int)sizeof(name.text))
		name.text[0] = '\0';
	return name;
}

bool
pkisn_sqlite_rename(const char *from, const char *to, pkisn_error *err)
{
	for (size_t i = 0; i < PKISN_COUNT(suffixes); i++)
		if (pkisn_file_exists(with_suffix(from, suffixes[i]).text) &&
		    !pkisn_file_rename(with_suffix(from, suffixes[i]).text,
		        with_suffix(to, suffixes[i]).text, err))
			return false;
	return true;
}

bool
pkisn_sqlite_remove(const char *path, pkisn_error *err)
{
	for (size_t i = 0; i < PKISN_COUNT(suffixes); i++)
		if (!pkisn_file_remove(with_suffix(path, suffixes[i]).text, err))
			return false;
	return true;
}
