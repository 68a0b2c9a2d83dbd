/* The parsers on both sides of a log's API, over a connection within this process. */
#include <stdlib.h>
#include <string.h>

#include "api/read_routes.h"
#include "api/replacement_client.h"
#include "tests/fuzz/targets.h"
#include "tests/support/pki.h"
#include "tools/online/pkisn-submit/effect.h"

static pkisn_error err;

typedef struct {
	pkisn_server *server;
	const char *url;
	pkisn_api_client remote;
} connection;

static void
connect_once(connection *c, const pkisn_service *services)
{
	pkisn_endpoint endpoint = {.name = "the log", .urls = &c->url, .url_count = 1};

	if (c->server != NULL)
		return;
	must(setenv("no_proxy", "*", 1) == 0);
	must_work(pkisn_server_start("127.0.0.1:0", services, &c->server, &err), &err);
	c->url = pkisn_server_url(c->server);
	c->remote.key = golden_ledger()->key;
	must_work(pkisn_http_client_new(&endpoint, &c->remote.client, &err), &err);
}

/* The input is a path and its query. None may make the log fail. */
static void
fuzz_queries(pkisn_span input)
{
	static pkisn_read_context reads = {.lock = PKISN_READ_LOCK};
	static const pkisn_service services[] = {
	    {pkisn_tree_routes, &reads}, {pkisn_ledger_routes, &reads}, {0}};
	static connection c;
	pkisn_request request = {.limit = PKISN_BUNDLE_MAX};

	if (reads.ledger == NULL) {
		reads.ledger = golden_ledger();
		reads.key = &reads.ledger->key;
		reads.tree = &reads.ledger->tree;
		reads.published = &reads.tree->signed_root;
		reads.source = pkisn_timetree_source(reads.tree);
	}
	connect_once(&c, services);
	pkisn_put_text(&request.path, "/");
	for (size_t i = 0; i < input.len; i++)
		pkisn_put_format(&request.path,
		    input.data[i] > ' ' && input.data[i] < 0x7f ? "%c" : "%%%02x", input.data[i]);
	if (!pkisn_http_client_call(c.remote.client, &request, &err))
		must_work(request.status >= 400 && request.status < 500, &err);
	pkisn_request_free(&request);
}

static pthread_mutex_t answer_mutex = PTHREAD_MUTEX_INITIALIZER;
static pkisn_reader answers;

/* Each answer is a byte for its status, a length and a body. */
static bool
give_answer(void *arg, pkisn_exchange *x, pkisn_error *why)
{
	static const unsigned statuses[] = {200, 400, 404, 422};

	(void)arg;
	pthread_mutex_lock(&answer_mutex);
	x->status = statuses[pkisn_get_uint(&answers, 1) % PKISN_COUNT(statuses)];
	pkisn_put_span(&x->answer, pkisn_get_vector(&answers, 2));
	pthread_mutex_unlock(&answer_mutex);
	return pkisn_buf_ok(&x->answer, why);
}

static const pkisn_api_client *
log_that_answers(pkisn_span input)
{
	static const pkisn_route routes[] = {{"GET", "/", give_answer}, {0}};
	static const pkisn_service services[] = {{routes, NULL}, {0}};
	static connection c;

	connect_once(&c, services);
	pthread_mutex_lock(&answer_mutex);
	answers = (pkisn_reader){.rest = input};
	pthread_mutex_unlock(&answer_mutex);
	return &c.remote;
}

static void
ask_head(const pkisn_api_client *remote, const pkisn_tree *tree)
{
	pkisn_signed_root root;

	if (pkisn_api_get_head(remote, &root, &err))
		must(pkisn_hash_equal(&root.checkpoint.tree.root, &tree->root));
}

static void
ask_consistency(const pkisn_api_client *remote, const pkisn_tree *tree)
{
	pkisn_tree_source source = pkisn_timetree_source(&golden_ledger()->tree);
	pkisn_tree old = {.size = 7};
	pkisn_hashes proof;
	pkisn_hash root;

	if (pkisn_api_get_consistency(remote, tree, &old, &proof, &err))
		must(pkisn_merkle_root(&source, old.size, &root, &err) &&
		    pkisn_hash_equal(&root, &old.root));
}

static void
ask_roots(const pkisn_api_client *remote, const pkisn_tree *tree)
{
	pkisn_certs roots = {0};

	(void)tree;
	if (!pkisn_api_get_roots(remote, &roots, &err))
		must(err.status != PKISN_INPUT);
	pkisn_certs_free(&roots);
}

static void
ask_replacement(const pkisn_api_client *remote, const pkisn_tree *tree)
{
	must(!pkisn_api_prove_replacement(remote, tree, &(pkisn_registration){.time = T0}, &err));
}

/* The first byte says what is asked. */
static void
fuzz_answers(pkisn_span input)
{
	static void (*const questions[])(const pkisn_api_client *, const pkisn_tree *) = {
	    ask_head, ask_consistency, ask_roots, ask_replacement};
	pkisn_reader reader = {.rest = input};
	uint64_t which = pkisn_get_uint(&reader, 1) % PKISN_COUNT(questions);

	questions[which](log_that_answers(reader.rest),
	    &golden_ledger()->tree.signed_root.checkpoint.tree);
}

/* A revocation is never done unless the report says "in force", or warns that the log cannot tell.
 */
static void
fuzz_effects(pkisn_span input)
{
	log_link link = {.remote = *log_that_answers(input)};
	const pkisn_hash id = {{0}};
	effect_query query = {0};
	report r = {0};
	bool done = effect_read(&query, &link, &id, &err);

	effect_report(&query, &r);
	if (json_is_true(json_object_get(r.facts, "in_force")))
		must(done && query.request.status == 200);
	else if (done)
		must(query.request.status == 404 && json_object_get(r.facts, "notes") != NULL);
	effect_report_home(&link, &id, &r);
	for (size_t i = 0; i < r.text.len; i++)
		must(r.text.data[i] == '\n' || (r.text.data[i] >= ' ' && r.text.data[i] != 0x7f));
	effect_free(&query);
	report_free(&r);
}

const fuzz_target http_targets[] = {
    {"queries", fuzz_queries}, {"answers", fuzz_answers}, {"effects", fuzz_effects}, {0}};
