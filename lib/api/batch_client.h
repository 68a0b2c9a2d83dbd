/* Sending requests for chains in batches, without their callers having to know. */
#ifndef API_BATCH_CLIENT_H
#define API_BATCH_CLIENT_H

#include "http/client.h"

/* Starts with the client set. */
typedef struct {
	pkisn_http_client *client;
	struct pkisn_batch *open; /* that is being filled, or NULL */
	bool unsupported;         /* the log is of an earlier version, so each goes alone */
} pkisn_batcher;

/* In place of pkisn_http_client_start(). *batch is set while the request is in one. Neither may
 * move. */
void pkisn_batcher_start(pkisn_batcher *b, pkisn_request *request, struct pkisn_batch **batch);

/* Sends what has been started, full or not. */
void pkisn_batcher_flush(pkisn_batcher *b);

/* Comes before pkisn_http_client_finish(), which is then called as usual. The batch may be NULL. */
void pkisn_batcher_finish(pkisn_batcher *b, struct pkisn_batch *batch);

#endif
