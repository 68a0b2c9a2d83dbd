#include <openssl/crypto.h>

#include "api/batch.h"
#include "api/batch_client.h"
#include "http/server.h"

#define CHAINS 64
#define ANSWER_MAX 4096 /* for each */

struct pkisn_batch {
	pkisn_request request;
	struct {
		pkisn_request *request;
		struct pkisn_batch **link;
	} members[CHAINS];
	size_t count;
};

static void
dissolve(struct pkisn_batch *batch)
{
	for (size_t i = 0; i < batch->count; i++)
		*batch->members[i].link = NULL;
	pkisn_request_free(&batch->request);
	OPENSSL_free(batch);
}

static void
send_alone(const pkisn_batcher *b, struct pkisn_batch *batch)
{
	for (size_t i = 0; i < batch->count; i++)
		pkisn_http_client_start(b->client, batch->members[i].request);
	dissolve(batch);
}

void
pkisn_batcher_flush(pkisn_batcher *b)
{
	struct pkisn_batch *batch = b->open;

	b->open = NULL;
	if (batch == NULL)
		return;
	if (batch->count == 1) {
		send_alone(b, batch);
		return;
	}
	batch->request.limit = batch->count * ANSWER_MAX;
	pkisn_put_text(&batch->request.path, PKISN_BATCH_ROUTE);
	pkisn_http_client_start(b->client, &batch->request);
	pkisn_http_client_work(b->client);
}

void
pkisn_batcher_start(pkisn_batcher *b, pkisn_request *request, struct pkisn_batch **batch)
{
	if (b->open != NULL &&
	    b->open->request.body.len + request->body.len > PKISN_REQUEST_MAX / 2)
		pkisn_batcher_flush(b);
	if (b->open == NULL && !b->unsupported)
		b->open = OPENSSL_zalloc(sizeof(*b->open));
	if ((*batch = b->open) == NULL) {
		pkisn_http_client_start(b->client, request);
		return;
	}
	pkisn_put_batch_chain(&b->open->request.body, pkisn_buf_span(&request->body));
	b->open->request.body.failed |= request->body.failed;
	b->open->members[b->open->count].request = request;
	b->open->members[b->open->count].link = batch;
	if (++b->open->count == CHAINS)
		pkisn_batcher_flush(b);
}

static void
hand_out(const struct pkisn_batch *batch)
{
	pkisn_reader answers = {.rest = pkisn_buf_span(&batch->request.answer)};

	for (size_t i = 0; i < batch->count; i++) {
		pkisn_request *request = batch->members[i].request;
		pkisn_batch_answer answer = pkisn_get_batch_answer(&answers);

		request->done = true;
		request->error.status = PKISN_OK;
		if (batch->request.error.status != PKISN_OK)
			request->error = batch->request.error;
		else if (answers.failed)
			pkisn_error_set(&request->error, PKISN_SYSTEM,
			    "the answer to a batch is damaged");
		else if (answer.refused)
			pkisn_error_set(&request->error, PKISN_REFUSED, "the log says: %.*s",
			    (int)answer.bytes.len, answer.bytes.data);
		else
			pkisn_put_span(&request->answer, answer.bytes);
	}
}

/* A proxy in front of an earlier log may refuse the route, or a body of this size, in its own way.
 */
static bool
is_unsupported(long status)
{
	return status == 403 || status == 404 || status == 405 || status == 413;
}

void
pkisn_batcher_finish(pkisn_batcher *b, struct pkisn_batch *batch)
{
	bool goes_alone = batch != NULL && batch->count == 1;
	pkisn_error ignored;

	if (batch == b->open)
		pkisn_batcher_flush(b);
	if (batch == NULL || goes_alone)
		return;
	if (!pkisn_http_client_finish(b->client, &batch->request, &ignored) &&
	    is_unsupported(batch->request.status)) {
		b->unsupported = true;
		send_alone(b, batch);
		return;
	}
	hand_out(batch);
	dissolve(batch);
}
