/* A CA's own SQLite database, such as cfssl's. Every table is read by the names of its columns. */
#include <sqlite3.h>

#include "records/forms.h"
#include "records/row.h"

#define BUSY_MS 5000

static bool
read_row(pkisn_records_reader *r, sqlite3_stmt *rows, pkisn_error *err)
{
	pkisn_row row = {0};

	for (int i = 0; i < sqlite3_column_count(rows); i++) {
		const char *name = sqlite3_column_name(rows, i);
		pkisn_span value = {
		    sqlite3_column_text(rows, i), (size_t)sqlite3_column_bytes(rows, i)};

		if (name != NULL &&
		    !pkisn_row_add(r, &row, pkisn_column_named(pkisn_span_of(name)),
		        value.data != NULL ? value : pkisn_span_of(""), err))
			return false;
	}
	return pkisn_row_end(r, &row, err);
}

static bool
unreadable(const pkisn_records_reader *r, sqlite3 *db, pkisn_error *err)
{
	return pkisn_fail(err, PKISN_INPUT, "%s: SQLite cannot read it: %s", r->file.name,
	    sqlite3_errmsg(db));
}

typedef bool row_reader(pkisn_records_reader *r, sqlite3_stmt *rows, pkisn_error *err);

static bool
query(pkisn_records_reader *r, sqlite3 *db, const char *sql, row_reader *read, pkisn_error *err)
{
	sqlite3_stmt *rows = NULL;
	int result = sqlite3_prepare_v2(db, sql, -1, &rows, NULL);
	bool ok = true;

	while (ok && rows != NULL && (result = sqlite3_step(rows)) == SQLITE_ROW)
		ok = read(r, rows, err);
	ok = ok && (result == SQLITE_DONE || unreadable(r, db, err));
	sqlite3_finalize(rows);
	return ok;
}

static bool
read_table(pkisn_records_reader *r, sqlite3_stmt *tables, pkisn_error *err)
{
	char *sql = sqlite3_mprintf("SELECT * FROM \"%w\"", sqlite3_column_text(tables, 0));
	bool ok = (sql != NULL || pkisn_fail_memory(err)) &&
	    query(r, sqlite3_db_handle(tables), sql, read_row, err);

	sqlite3_free(sql);
	return ok;
}

bool
pkisn_read_sqlite(pkisn_records_reader *r, const char *path, pkisn_buf *bytes, pkisn_error *err)
{
	sqlite3 *db = NULL;
	bool ok;

	/* A copy in memory cannot be in WAL mode, which these two bytes of its header may claim. */
	if (path == NULL && bytes->len >= 20)
		bytes->data[18] = bytes->data[19] = 1;
	ok = sqlite3_open_v2(path != NULL ? path : ":memory:", &db, SQLITE_OPEN_READONLY, NULL) ==
	        SQLITE_OK &&
	    (path != NULL ||
	        sqlite3_deserialize(db, "main", bytes->data, (sqlite3_int64)bytes->len,
	            (sqlite3_int64)bytes->len, SQLITE_DESERIALIZE_READONLY) == SQLITE_OK) &&
	    sqlite3_db_config(db, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL) == SQLITE_OK &&
	    sqlite3_busy_timeout(db, BUSY_MS) == SQLITE_OK;
	ok = (ok || unreadable(r, db, err)) &&
	    query(r, db, "SELECT name FROM sqlite_schema WHERE type = 'table' AND rootpage > 0",
	        read_table, err);
	sqlite3_close(db);
	return ok;
}
