/* An HTTP server with a thread for each connection, so that a slow one holds up no other. */
#ifndef HTTP_SERVER_H
#define HTTP_SERVER_H

#include "base/buf.h"

#define PKISN_CONNECTIONS_MAX 2048
#define PKISN_REQUEST_MAX (1 << 20) /* bytes in a body */

typedef struct pkisn_server pkisn_server;

typedef struct {
	const char *path;
	pkisn_span body;
	void *connection;

	pkisn_buf answer;
	const char *type; /* application/octet-stream, unless set */
	bool immutable;
	unsigned status; /* unless set, 200 or the one for the kind of failure */
} pkisn_exchange;

/* A path that ends in a slash takes all below it. A table ends with {0}. */
typedef struct {
	const char *method, *path;
	bool (*handle)(void *arg, pkisn_exchange *x, pkisn_error *err);
} pkisn_route;

typedef struct {
	const pkisn_route *routes;
	void *arg;
} pkisn_service;

/* The services end with {0}, and must outlive the server. Earlier ones are asked first. */
PKISN_CHECK bool pkisn_server_start(const char *address, const pkisn_service *services,
    pkisn_server **out, pkisn_error *err);

/* The same over TLS, with a chain and its key in PEM that outlive the server. */
PKISN_CHECK bool pkisn_server_start_tls(const char *address, const char *chain, const char *key,
    const pkisn_service *services, pkisn_server **out, pkisn_error *err);

/* With the port that was really bound. */
const char *pkisn_server_url(const pkisn_server *server);

/* Cuts off requests that are too slow in coming. Call it about every second. */
void pkisn_server_drop_slow(pkisn_server *server);

/* Waits for the handlers that are running. */
void pkisn_server_stop(pkisn_server *server);

/* A query parameter, or NULL. */
const char *pkisn_exchange_text(const pkisn_exchange *x, const char *name);

/* Leaves *out as it is if an optional parameter is absent. */
PKISN_CHECK bool pkisn_exchange_number(const pkisn_exchange *x, const char *name, bool required,
    uint64_t *out, pkisn_error *err);

/* Appends the server's own Prometheus metrics. */
void pkisn_exchange_put_metrics(pkisn_exchange *x);

#endif
