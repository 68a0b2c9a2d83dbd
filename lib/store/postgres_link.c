#include <errno.h>
#include <poll.h>
#include <string.h>

#include "store/postgres_link.h"

#define SILENCE_MS 5000

/* A commit must wait for the standby, and we must hear if it did not. */
static const char session_settings[] =
    "SELECT set_config('synchronous_commit', 'on', false), "
    "set_config('client_min_messages', 'warning', false), "
    "set_config('default_transaction_isolation', 'read committed', false), "
    "set_config('lock_timeout', '2s', false)";

static const char *
option_of(const PQconninfoOption *options, const char *keyword)
{
	for (; options != NULL && options->keyword != NULL; options++)
		if (strcmp(options->keyword, keyword) == 0 && options->val != NULL)
			return options->val;
	return "";
}

/* libpq takes a password with a slash in it for a port, and would repeat it in a message. */
static bool
has_colon_before_at(const char *uri)
{
	const char *start = strstr(uri, "://"), *at = strrchr(uri, '@');

	return start != NULL && at != NULL && (start = strchr(start + 1, ':')) != NULL &&
	    start < at;
}

bool
pkisn_pg_check_uri(const char *uri, pkisn_error *err)
{
	PQconninfoOption *options = PQconninfoParse(uri, NULL);
	bool readable = options != NULL && strchr(uri, '\n') == NULL,
	     has_password = has_colon_before_at(uri) || *option_of(options, "password") != '\0' ||
	    *option_of(options, "sslpassword") != '\0';

	PQconninfoFree(options);
	if (has_password)
		return pkisn_fail(err, PKISN_USAGE,
		    "the database's URI may not hold a password; put that in ~/.pgpass, or in a "
		    "file that ?passfile= names");
	return readable ||
	    pkisn_fail(err, PKISN_USAGE,
	        "a database is named by a URI, like postgresql://pkisn@db1,db2/pkisn");
}

/* Appends a list with commas, begun at its nth member and continued from the front. */
static void
put_rotated(pkisn_buf *out, const char *list, unsigned n)
{
	const char *start = list;
	unsigned count = 1;

	for (const char *at = list; *at != '\0'; at++)
		count += *at == ',';
	for (n %= count; n > 0; n--)
		start += strcspn(start, ",") + 1;
	pkisn_put_text(out, start);
	if (start > list)
		pkisn_put_format(out, ",%.*s", (int)(start - 1 - list), list);
}

/* libpq would always return to the first host that calls itself the primary, even a stale one. */
static PGconn *
connect_in_turn(const pkisn_pg_link *link)
{
	static const char *const lists[] = {"host", "hostaddr", "port"};
	PQconninfoOption *options = PQconninfoParse(pkisn_buf_text(&link->uri), NULL);
	pkisn_buf rotated[PKISN_COUNT(lists)] = {0};
	PGconn *connection = NULL;

	for (size_t i = 0; i < PKISN_COUNT(lists); i++)
		put_rotated(&rotated[i], option_of(options, lists[i]), link->failures);
	/* What stands before the URI is a default, and what follows overrides it. */
	if (!rotated[0].failed && !rotated[1].failed && !rotated[2].failed)
		connection =
		    PQconnectdbParams((const char *[]){"connect_timeout", "tcp_user_timeout",
		                          "application_name", "dbname", "target_session_attrs",
		                          lists[0], lists[1], lists[2], NULL},
		        (const char *[]){"2", "5000", "pkisn-log", pkisn_buf_text(&link->uri),
		            "read-write", pkisn_buf_text(&rotated[0]), pkisn_buf_text(&rotated[1]),
		            pkisn_buf_text(&rotated[2]), NULL},
		        1);
	for (size_t i = 0; i < PKISN_COUNT(lists); i++)
		pkisn_buf_free(&rotated[i]);
	PQconninfoFree(options);
	return connection;
}

/* libpq's messages have a line for each host, and indented hints. */
static bool
fail_with(const char *message, pkisn_error *err)
{
	pkisn_reader lines = {.rest = pkisn_span_of(message)};
	pkisn_span line = pkisn_get_line(&lines);

	pkisn_error_set(err, PKISN_SYSTEM, "PostgreSQL: %.*s", (int)line.len, line.data);
	while ((line = pkisn_get_line(&lines)).len > 0)
		if (line.data[0] != '\t')
			pkisn_error_add(err, "%.*s", (int)line.len, line.data);
	return false;
}

/* A cancelled wait for the standby succeeds, with nothing but a warning. */
static void
note_warning(void *link, const PGresult *notice)
{
	fail_with(PQresultErrorMessage(notice), &((pkisn_pg_link *)link)->warning);
}

/* Sends what is queued, and reads until a result is there. */
static bool
await_result(PGconn *connection, pkisn_error *err)
{
	for (int unsent; (unsent = PQflush(connection)) != 0 || PQisBusy(connection);) {
		struct pollfd socket = {
		    PQsocket(connection), unsent != 0 ? POLLIN | POLLOUT : POLLIN, 0};
		int ready = unsent < 0 || socket.fd < 0 ? 1 : poll(&socket, 1, SILENCE_MS);

		if (ready == 0 || (ready < 0 && errno != EINTR))
			return pkisn_fail(err, PKISN_SYSTEM,
			    "PostgreSQL: no answer for %d seconds; is its standby there?",
			    SILENCE_MS / 1000);
		if (unsent < 0 || !PQconsumeInput(connection))
			return fail_with(PQerrorMessage(connection), err);
	}
	return true;
}

/* The commit comes after the rows, so a statement has worked only once nothing more follows. */
static bool
exchange(pkisn_pg_link *link, const char *sql, const pkisn_pg_parameters *p, PGresult **out,
    pkisn_error *err)
{
	PGconn *connection = link->connection;
	bool ok = PQsendQueryParams(connection, sql, p->count, NULL, p->values, p->lengths,
	              p->formats, 1) ||
	    fail_with(PQerrorMessage(connection), err);

	link->warning.status = PKISN_OK;
	for (PGresult *result; ok && (ok = await_result(connection, err)) &&
	     (result = PQgetResult(connection)) != NULL;) {
		PQclear(*out);
		*out = result;
		ok = PQresultStatus(result) == PGRES_TUPLES_OK ||
		    PQresultStatus(result) == PGRES_COMMAND_OK ||
		    fail_with(PQresultErrorMessage(result), err);
	}
	if (ok && link->warning.status != PKISN_OK)
		*err = link->warning;
	return ok && link->warning.status == PKISN_OK;
}

static bool
open_connection(pkisn_pg_link *link, PGresult **result, pkisn_error *err)
{
	if ((link->connection = connect_in_turn(link)) == NULL)
		return pkisn_fail_memory(err);
	PQsetNoticeReceiver(link->connection, note_warning, link);
	if (PQstatus(link->connection) != CONNECTION_OK ||
	    PQsetnonblocking(link->connection, 1) != 0)
		return fail_with(PQerrorMessage(link->connection), err);
	return exchange(link, session_settings, &(pkisn_pg_parameters){0}, result, err);
}

void
pkisn_pg_leave_host(pkisn_pg_link *link)
{
	PQfinish(link->connection);
	link->connection = NULL;
	link->failures++;
}

bool
pkisn_pg_run(pkisn_pg_link *link, const char *sql, const pkisn_pg_parameters *p, PGresult **out,
    pkisn_error *err)
{
	*out = NULL;
	if ((link->connection != NULL || open_connection(link, out, err)) &&
	    exchange(link, sql, p, out, err))
		return true;
	PQclear(*out);
	*out = NULL;
	pkisn_pg_leave_host(link);
	return false;
}

void
pkisn_pg_add_bytes(pkisn_pg_parameters *p, pkisn_span bytes)
{
	p->values[p->count] = (const char *)bytes.data;
	p->lengths[p->count] = (int)bytes.len;
	p->formats[p->count++] = 1;
}

void
pkisn_pg_add_bigint(pkisn_pg_parameters *p, uint64_t value)
{
	pkisn_encode_uint(p->numbers[p->count], value, sizeof(value));
	pkisn_pg_add_bytes(p, (pkisn_span){p->numbers[p->count], sizeof(value)});
}

pkisn_span
pkisn_pg_bytes(const PGresult *result, int row, int column)
{
	return (pkisn_span){(const uint8_t *)PQgetvalue(result, row, column),
	    (size_t)PQgetlength(result, row, column)};
}

uint64_t
pkisn_pg_bigint(const PGresult *result, int row, int column)
{
	return pkisn_get_uint(&(pkisn_reader){.rest = pkisn_pg_bytes(result, row, column)}, 8);
}

void
pkisn_pg_link_free(pkisn_pg_link *link)
{
	PQfinish(link->connection);
	pkisn_buf_free(&link->uri);
}
