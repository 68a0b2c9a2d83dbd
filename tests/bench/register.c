/* register URL LEAVES CAS: posts each leaf with its CAs, and leaves the cores to the server. */
#include <sodium.h>

#include "api/batch_client.h"
#include "http/client.h"
#include "input/load.h"
#include "tests/bench/clock.h"
#include "tests/support/pki.h"

#define WINDOW 256

typedef struct {
	pkisn_buf cas;
	pkisn_request *requests;
	size_t count;
} inputs;

static bool
take_ca(void *arg, const pkisn_object *object, pkisn_error *err)
{
	pkisn_put_span(arg, object->data);
	return pkisn_buf_ok(arg, err);
}

static bool
take_leaf(void *arg, const pkisn_object *object, pkisn_error *err)
{
	inputs *c = arg;
	pkisn_request request = {.limit = 4096};

	must_work(pkisn_make_room(c->requests, c->count, err), err);
	pkisn_put_text(&request.path, "/v1/chains");
	pkisn_put_span(&request.body, object->data);
	pkisn_put_span(&request.body, pkisn_buf_span(&c->cas));
	c->requests[c->count++] = request;
	return true;
}

int
main(int argc, char **argv)
{
	pkisn_http_client *client = NULL;
	pkisn_error err;
	struct pkisn_batch *batches[WINDOW];
	pkisn_batcher batcher;
	inputs c = {0};
	double start;

	must(argc == 4 && sodium_init() >= 0);
	must_work(pkisn_load_each(NULL, argv[3], PKISN_FILE_MAX, take_ca, &c.cas, &err) &&
	        pkisn_load_each(NULL, argv[2], PKISN_BATCH_FILE_MAX, take_leaf, &c, &err) &&
	        pkisn_http_client_new(&(pkisn_endpoint){.name = "the log",
	                                  .urls = (const char *[]){argv[1]},
	                                  .url_count = 1},
	            &client, &err),
	    &err);
	batcher = (pkisn_batcher){.client = client};
	start = milliseconds();
	for (size_t begun = 0, ended = 0; ended < c.count; ended++) {
		for (; begun < c.count && begun < ended + WINDOW; begun++)
			pkisn_batcher_start(&batcher, &c.requests[begun], &batches[begun % WINDOW]);
		pkisn_batcher_finish(&batcher, batches[ended % WINDOW]);
		must_work(pkisn_http_client_finish(client, &c.requests[ended], &err), &err);
		pkisn_request_free(&c.requests[ended]);
	}
	printf("rate %.0f\n", (double)c.count * 1e3 / (milliseconds() - start));
	pkisn_http_client_free(client);
	pkisn_buf_free(&c.cas);
	OPENSSL_free(c.requests);
	return 0;
}
