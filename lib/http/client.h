/* An HTTP and HTTPS client that runs many requests at once, and retries what is temporary. */
#ifndef HTTP_CLIENT_H
#define HTTP_CLIENT_H

#include <stdatomic.h>

#include "base/buf.h"
#include "http/retry.h"

#define PKISN_URLS_MAX 16

typedef struct pkisn_http_client pkisn_http_client;

typedef struct {
	const char *name;        /* what messages call the server */
	const char *const *urls; /* of servers that stand in for each other */
	size_t url_count;
	const char *ca_file;       /* for HTTPS, in place of the system's roots; or NULL */
	int64_t retry_seconds;     /* for how many seconds of unbroken failure to go on trying */
	bool (*interrupted)(void); /* or NULL */
	const atomic_bool *stop;   /* the same, as a flag; or NULL */
	const char *cert,
	    *key; /* files in PEM, for a server that asks for a certificate; or NULL */
} pkisn_endpoint;

/* Starts as {0}. The caller fills in the first three, and a body makes it a POST. */
typedef struct pkisn_request {
	pkisn_buf path, body;
	size_t limit; /* of the answer */

	bool done;
	pkisn_buf answer;
	long status;
	pkisn_error error; /* its status is PKISN_OK after a success */

	void *transfer;
	int64_t moved, moved_ms; /* bytes in either direction, and when that last changed */
	size_t server;           /* that it was sent to last */
	size_t servers_failed;   /* since it last waited */
	pkisn_retry retry;
	struct pkisn_request *next;
} pkisn_request;

PKISN_CHECK bool pkisn_http_client_new(const pkisn_endpoint *endpoint, pkisn_http_client **out,
    pkisn_error *err);

/* Every request must be done. */
void pkisn_http_client_free(pkisn_http_client *client);

/* The request must stay where it is until it is done. */
void pkisn_http_client_start(pkisn_http_client *client, pkisn_request *request);

/* Does what can be done for all requests without waiting. */
void pkisn_http_client_work(pkisn_http_client *client);

/* Works on all requests until this one is done, and tells how it went. */
PKISN_CHECK bool pkisn_http_client_finish(pkisn_http_client *client, pkisn_request *request,
    pkisn_error *err);

/* Both of those. */
PKISN_CHECK bool pkisn_http_client_call(pkisn_http_client *client, pkisn_request *request,
    pkisn_error *err);

/* Leaves a request that is done ready to be filled in again. */
void pkisn_request_free(pkisn_request *request);

#endif
