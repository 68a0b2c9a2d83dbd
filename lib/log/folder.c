#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/input.h"
#include "base/refresh.h"
#include "log/folder.h"
#include "store/postgres.h"
#include "store/postgres_link.h"
#include "store/sqlite.h"

#define URI_FILE "database"
#define URI_HEADER "PKISN database 1"

static bool
has(const char *folder, const char *name)
{
	return pkisn_file_exists(pkisn_file_in(folder, name).text);
}

bool
pkisn_log_folder_names_database(const char *folder)
{
	return has(folder, URI_FILE);
}

static bool
read_uri(const char *path, pkisn_buf *uri, pkisn_error *err)
{
	pkisn_buf text = {0};
	bool ok = pkisn_file_read(path, PKISN_FILE_MAX, &text, err);
	pkisn_reader lines = {.rest = pkisn_buf_span(&text)};
	bool ours = pkisn_span_equal(pkisn_get_line(&lines), pkisn_span_of(URI_HEADER));

	pkisn_put_span(uri, pkisn_get_line(&lines));
	pkisn_buf_free(&text);
	return ok && pkisn_buf_ok(uri, err) &&
	    ((ours && uri->len > 0 && strlen(pkisn_buf_text(uri)) == uri->len) ||
	        pkisn_fail(err, PKISN_INPUT,
	            "%s: is damaged, or needs a later PKISN; give --database", path));
}

bool
pkisn_log_folder_find_database(const char *folder, const char *given, pkisn_buf *uri,
    pkisn_error *err)
{
	if (has(folder, PKISN_LOG_DATABASE) &&
	    (given != NULL || pkisn_log_folder_names_database(folder)))
		return pkisn_fail(err, PKISN_USAGE,
		    "%s: has a log.db, and a log must not have two databases; pkisn-log move takes "
		    "a log to PostgreSQL",
		    folder);
	if (given != NULL) {
		pkisn_put_text(uri, given);
		return pkisn_buf_ok(uri, err) && pkisn_pg_check_uri(given, err);
	}
	if (!has(folder, "log.vkey"))
		return pkisn_fail(err, PKISN_INPUT, "%s: holds no log; pkisn-log init makes one",
		    folder);
	if (pkisn_log_folder_names_database(folder))
		return read_uri(pkisn_file_in(folder, URI_FILE).text, uri, err);
	return has(folder, PKISN_LOG_DATABASE) ||
	    pkisn_fail(err, PKISN_INPUT,
	        "%s: holds no log.db; give --database, or see pkisn-log restore", folder);
}

bool
pkisn_log_folder_open_store(const char *folder, const pkisn_buf *uri, pkisn_store_mode mode,
    pkisn_store **out, pkisn_error *err)
{
	char host[HOST_NAME_MAX + 1] = "", path[PATH_MAX];
	pkisn_buf node = {0};
	bool ok;

	if (uri->len == 0)
		return pkisn_sqlite_open(pkisn_file_in(folder, PKISN_LOG_DATABASE).text, mode, out,
		    err);
	gethostname(host, sizeof(host) - 1);
	pkisn_put_format(&node, "%s:", host);
	pkisn_put_escaped(&node, pkisn_span_of(realpath(folder, path) != NULL ? path : folder));
	ok = pkisn_buf_ok(&node, err) &&
	    pkisn_postgres_open(pkisn_buf_text(uri), pkisn_buf_text(&node), mode, out, err);
	pkisn_buf_free(&node);
	return ok;
}

bool
pkisn_log_folder_set_database(const char *folder, const pkisn_buf *uri, pkisn_error *err)
{
	pkisn_filename path = pkisn_file_in(folder, URI_FILE);
	pkisn_buf text = {0};
	bool ok;

	if (uri->len == 0)
		return pkisn_file_remove(path.text, err);
	pkisn_put_format(&text, URI_HEADER "\n%s\n", pkisn_buf_text(uri));
	ok = pkisn_buf_ok(&text, err) &&
	    pkisn_file_refresh(path.text, pkisn_buf_span(&text), &(bool){0}, err);
	pkisn_buf_free(&text);
	return ok;
}

bool
pkisn_log_folder_set_key(const char *folder, const pkisn_log_key *key, pkisn_error *err)
{
	pkisn_filename path = pkisn_file_in(folder, "log.vkey");
	pkisn_buf line = {0};
	pkisn_log_key own;
	bool ok;

	if (pkisn_file_exists(path.text))
		return pkisn_log_key_load(path.text, &own, err) &&
		    (pkisn_hash_equal(&own.id, &key->id) ||
		        pkisn_fail(err, PKISN_USAGE,
		            "%s: belongs to another log or key than the database, which holds %s",
		            folder, key->name));
	pkisn_put_log_key(&line, key);
	pkisn_put_text(&line, "\n");
	ok = pkisn_buf_ok(&line, err) && pkisn_file_write(path.text, pkisn_buf_span(&line), 0, err);
	pkisn_buf_free(&line);
	return ok;
}
