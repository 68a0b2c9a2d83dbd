#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include <jansson.h>
#include <microhttpd.h>
#include <openssl/crypto.h>

#include "base/text.h"
#include "base/time.h"
#include "http/listener.h"
#include "http/server.h"

#define BODY_MS 10000
#define STACK_SIZE ((size_t)1 << 20)
#define SPARE_DESCRIPTORS 64

struct pkisn_server {
	struct MHD_Daemon *daemon;
	const pkisn_service *services;
	pkisn_buf url;
	pkisn_peers peers;
	_Atomic uint64_t answers[6]; /* by the first digit of the status */
};

typedef struct {
	pkisn_exchange exchange;
	pkisn_server *server;
	pkisn_buf body;
	const char *allow; /* the methods, after a wrong one */
} request;

static pkisn_peer *
peer_of(struct MHD_Connection *connection)
{
	return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)
	    ->socket_context;
}

static enum MHD_Result
send_answer(request *r, unsigned status)
{
	const pkisn_exchange *x = &r->exchange;
	struct MHD_Response *response =
	    MHD_create_response_from_buffer(x->answer.len, x->answer.data, MHD_RESPMEM_PERSISTENT);
	bool ok = response != NULL &&
	    MHD_add_response_header(response, "Content-Type",
	        x->type != NULL ? x->type : "application/octet-stream") &&
	    MHD_add_response_header(response, "Cache-Control",
	        x->immutable ? "public, max-age=31536000, immutable" : "no-store") &&
	    (status != MHD_HTTP_SERVICE_UNAVAILABLE ||
	        MHD_add_response_header(response, "Retry-After", "1")) &&
	    (r->allow == NULL || MHD_add_response_header(response, "Allow", r->allow)) &&
	    MHD_queue_response(x->connection, status, response);

	r->server->answers[status / 100]++;
	MHD_destroy_response(response);
	return ok ? MHD_YES : MHD_NO;
}

/* What is wrong on our side is for the operator's eyes, not the client's. */
static enum MHD_Result
send_error(request *r, const pkisn_error *err)
{
	pkisn_exchange *x = &r->exchange;
	bool ours = err->status == PKISN_SYSTEM || err->status == PKISN_TOKEN;
	unsigned status = ours             ? MHD_HTTP_SERVICE_UNAVAILABLE
	    : err->status == PKISN_REFUSED ? MHD_HTTP_UNPROCESSABLE_CONTENT
	                                   : MHD_HTTP_BAD_REQUEST;
	json_t *object = json_pack("{s:s}", "error",
	    ours ? "the server cannot answer just now; try again" : err->message);
	char *text = json_dumps(object, JSON_COMPACT);

	pkisn_buf_free(&x->answer);
	pkisn_put_format(&x->answer, "%s\n", text != NULL ? text : "{}");
	x->type = "application/json";
	x->immutable = false;
	free(text);
	json_decref(object);
	return send_answer(r, x->status != 0 ? x->status : status);
}

static enum MHD_Result
refuse(request *r, unsigned status, const char *why)
{
	pkisn_error err;

	pkisn_error_set(&err, PKISN_INPUT, "%s", why);
	r->exchange.status = status;
	return send_error(r, &err);
}

static enum MHD_Result
refuse_method(request *r, const pkisn_route *route)
{
	r->allow = strcmp(route->method, "GET") == 0 ? "GET, HEAD" : route->method;
	return refuse(r, MHD_HTTP_METHOD_NOT_ALLOWED, "this route takes another method");
}

static bool
has_path(const pkisn_route *route, const char *path)
{
	size_t len = strlen(route->path);

	return strncmp(route->path, path, len) == 0 &&
	    (path[len] == '\0' || route->path[len - 1] == '/');
}

static enum MHD_Result
dispatch(request *r, const char *method)
{
	pkisn_exchange *x = &r->exchange;
	pkisn_error err;

	x->body = pkisn_buf_span(&r->body);
	for (const pkisn_service *service = r->server->services; service->routes != NULL;
	     service++) {
		for (const pkisn_route *route = service->routes; route->path != NULL; route++) {
			if (!has_path(route, x->path))
				continue;
			if (strcmp(route->method, strcmp(method, "HEAD") == 0 ? "GET" : method) !=
			    0)
				return refuse_method(r, route);
			return pkisn_buf_ok(&r->body, &err) &&
			        route->handle(service->arg, x, &err) &&
			        pkisn_buf_ok(&x->answer, &err)
			    ? send_answer(r, x->status != 0 ? x->status : MHD_HTTP_OK)
			    : send_error(r, &err);
		}
	}
	return refuse(r, MHD_HTTP_NOT_FOUND, "there is no such route here");
}

/* A body's size must be told beforehand, so that one too large is refused before it is sent. */
static enum MHD_Result
begin(pkisn_server *server, struct MHD_Connection *connection, const char *path, void **state)
{
	const char *length =
	    MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Content-Length");
	request *r = *state = OPENSSL_malloc(sizeof(*r));
	uint64_t ignored;

	if (r == NULL || peer_of(connection) == NULL) {
		OPENSSL_free(r);
		*state = NULL;
		return MHD_NO;
	}
	peer_of(connection)->deadline = pkisn_time_steady_ms() + BODY_MS;
	*r = (request){.exchange = {.path = path, .connection = connection}, .server = server};
	if (MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Transfer-Encoding") != NULL)
		return refuse(r, MHD_HTTP_LENGTH_REQUIRED, "send the body with a Content-Length");
	if (length != NULL &&
	    !pkisn_text_number(pkisn_span_of(length), PKISN_REQUEST_MAX, &ignored))
		return refuse(r, MHD_HTTP_CONTENT_TOO_LARGE, "the request is larger than 1 MiB");
	return MHD_YES;
}

static enum MHD_Result
on_request(void *server, struct MHD_Connection *connection, const char *path, const char *method,
    const char *version, const char *data, size_t *len, void **state)
{
	request *r = *state;

	(void)version;
	if (r == NULL)
		return begin(server, connection, path, state);
	if (*len > 0) {
		pkisn_put(&r->body, data, *len);
		*len = 0;
		return MHD_YES;
	}
	peer_of(connection)->deadline = 0;
	return dispatch(r, method);
}

static void
on_completion(void *server, struct MHD_Connection *connection, void **state,
    enum MHD_RequestTerminationCode why)
{
	request *r = *state;

	(void)server, (void)why;
	if (r == NULL)
		return;
	peer_of(connection)->deadline = pkisn_time_steady_ms() + PKISN_IDLE_SECONDS * INT64_C(1000);
	pkisn_buf_free(&r->exchange.answer);
	pkisn_buf_free(&r->body);
	OPENSSL_free(r);
	*state = NULL;
}

static void
on_connection(void *arg, struct MHD_Connection *connection, void **peer,
    enum MHD_ConnectionNotificationCode what)
{
	pkisn_server *server = arg;

	if (what == MHD_CONNECTION_NOTIFY_STARTED)
		*peer = pkisn_peer_add(&server->peers,
		    MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)
		        ->connect_fd);
	else
		pkisn_peer_remove(&server->peers, *peer);
}

/* Clients must never get the last descriptors: the database and the tiles need them. */
static unsigned
connection_limit(void)
{
	struct rlimit limit = {0};

	if (getrlimit(RLIMIT_NOFILE, &limit) == 0 &&
	    setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max}) == 0)
		limit.rlim_cur = limit.rlim_max;
	if (limit.rlim_cur >= 2 * PKISN_CONNECTIONS_MAX + SPARE_DESCRIPTORS)
		return PKISN_CONNECTIONS_MAX;
	return limit.rlim_cur > SPARE_DESCRIPTORS + 2
	    ? (unsigned)(limit.rlim_cur - SPARE_DESCRIPTORS) / 2
	    : 1;
}

bool
pkisn_server_start_tls(const char *address, const char *chain, const char *key,
    const pkisn_service *services, pkisn_server **out, pkisn_error *err)
{
	struct MHD_OptionItem tls[] = {
	    {chain != NULL ? MHD_OPTION_HTTPS_MEM_CERT : MHD_OPTION_END, 0, (void *)chain},
	    {MHD_OPTION_HTTPS_MEM_KEY, 0, (void *)key}, {MHD_OPTION_END, 0, NULL}};
	pkisn_server *server = OPENSSL_malloc(sizeof(*server));
	int fd;

	if (server == NULL)
		return pkisn_fail_memory(err);
	*server = (pkisn_server){.services = services, .peers.mutex = PTHREAD_MUTEX_INITIALIZER};
	json_object_seed(0);
	pkisn_put_text(&server->url, chain != NULL ? "https://" : "http://");
	if (pkisn_listen(address, &fd, &server->url, err)) {
		server->daemon =
		    MHD_start_daemon(MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD |
		            MHD_USE_ITC | (chain != NULL ? MHD_USE_TLS : 0),
		        0, NULL, NULL, on_request, server, MHD_OPTION_LISTEN_SOCKET, fd,
		        MHD_OPTION_CONNECTION_LIMIT, connection_limit(),
		        MHD_OPTION_CONNECTION_TIMEOUT, PKISN_IDLE_SECONDS,
		        MHD_OPTION_THREAD_STACK_SIZE, STACK_SIZE, MHD_OPTION_NOTIFY_COMPLETED,
		        on_completion, server, MHD_OPTION_NOTIFY_CONNECTION, on_connection, server,
		        MHD_OPTION_ARRAY, tls, MHD_OPTION_END);
		if (server->daemon != NULL ||
		    pkisn_fail(err, PKISN_SYSTEM, "%s: cannot start the HTTP server", address)) {
			*out = server;
			return true;
		}
	}
	pkisn_server_stop(server);
	return false;
}

bool
pkisn_server_start(const char *address, const pkisn_service *services, pkisn_server **out,
    pkisn_error *err)
{
	return pkisn_server_start_tls(address, NULL, NULL, services, out, err);
}

const char *
pkisn_server_url(const pkisn_server *server)
{
	return pkisn_buf_text(&server->url);
}

void
pkisn_server_drop_slow(pkisn_server *server)
{
	pkisn_peers_cut_slow(&server->peers);
}

void
pkisn_server_stop(pkisn_server *server)
{
	if (server == NULL)
		return;
	if (server->daemon != NULL)
		MHD_stop_daemon(server->daemon);
	pkisn_buf_free(&server->url);
	OPENSSL_free(server);
}

const char *
pkisn_exchange_text(const pkisn_exchange *x, const char *name)
{
	return MHD_lookup_connection_value(x->connection, MHD_GET_ARGUMENT_KIND, name);
}

bool
pkisn_exchange_number(const pkisn_exchange *x, const char *name, bool required, uint64_t *out,
    pkisn_error *err)
{
	const char *text = pkisn_exchange_text(x, name);

	return (text != NULL ? pkisn_text_number(pkisn_span_of(text), INT64_MAX, out)
	                     : !required) ||
	    pkisn_fail(err, PKISN_USAGE, "the parameter %s must be a whole number", name);
}

void
pkisn_exchange_put_metrics(pkisn_exchange *x)
{
	const pkisn_server *server = ((request *)x)->server;

	x->type = "text/plain; version=0.0.4";
	pkisn_put_text(&x->answer,
	    "# HELP pkisn_http_responses_total Responses, by class of status.\n"
	    "# TYPE pkisn_http_responses_total counter\n");
	for (size_t i = 2; i < PKISN_COUNT(server->answers); i++)
		pkisn_put_format(&x->answer,
		    "pkisn_http_responses_total{code=\"%zuxx\"} %" PRIu64 "\n", i,
		    server->answers[i]);
}
