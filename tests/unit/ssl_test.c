/* Both ends of pkisn/ssl.h, against a real OpenSSL peer in the same process. */
#include <dlfcn.h>

#include <openssl/ssl.h>
#include <pkisn/ssl.h>

#include "base/time.h"
#include "tests/support/allocation.h"
#include "tests/support/sample.h"
#include "tests/unit/unit.h"

typedef struct {
	sample sample;
	SSL_CTX *server, *client;
} tls_pair;

typedef struct {
	bool connected, resumed;
	pkisn_reason reason;
} outcome;

static void
new_server(tls_pair *s)
{
	const sample *sc = &s->sample;

	SSL_CTX_free(s->server);
	s->server = SSL_CTX_new(TLS_server_method());
	must(SSL_CTX_use_certificate(s->server, sc->chain.at[0]->x509) &&
	    SSL_CTX_add1_chain_cert(s->server, sc->chain.at[1]->x509) &&
	    SSL_CTX_use_PrivateKey(s->server, sc->leaf_key.pkey));
}

static void
staple_server(tls_pair *s)
{
	pkisn_buf staple = {0}, info = {0};

	new_server(s);
	test_log_staple(&s->sample.test_log, &s->sample.commitment, true, true, &staple);
	pkisn_put_uint(&info, PKISN_TLS_CONTEXT, 4);
	pkisn_put_uint(&info, PKISN_TLS_EXTENSION, 2);
	pkisn_put_vector(&info, pkisn_buf_span(&staple), 2);
	must(SSL_CTX_use_serverinfo_ex(s->server, SSL_SERVERINFOV2, info.data, info.len) == 1);
	pkisn_buf_free(&info);
	pkisn_buf_free(&staple);
}

/* These handshakes read the real clock, so the leaf is one that lives now. */
static void
tls_pair_begin(tls_pair *s, int version)
{
	sample *sc = &s->sample;
	pkisn_error err;

	sample_begin(sc);
	sc->test_log.next = pkisn_time_now() - 100;
	pkisn_cert_free(sc->chain.at[0]);
	sc->chain.at[0] = sample_leaf(sc, "leaf.example", sc->test_log.next + SAMPLE_LIFE);
	must_work(test_log_submit(&sc->test_log, &sc->chain, NULL, &sc->commitment, &err), &err);
	test_log_update(&sc->test_log, 1);
	s->server = NULL;
	new_server(s);
	s->client = SSL_CTX_new(TLS_client_method());
	must(SSL_CTX_set_max_proto_version(s->client, version));
	must_work(pkisn_ssl_require(s->client, sc->test_log.verifier, &err), &err);
}

static void
tls_pair_end(tls_pair *s)
{
	SSL_CTX_free(s->server);
	SSL_CTX_free(s->client);
	sample_end(&s->sample);
}

static void
ignore_info(const SSL *ssl, int where, int value)
{
	(void)ssl, (void)where, (void)value;
}

/* Offers *session, and replaces it with the new one. */
static outcome
handshake(SSL_CTX *server_ctx, SSL_CTX *client_ctx, const char *name, SSL_SESSION **session,
    bool own_callback)
{
	SSL *server = SSL_new(server_ctx), *client = SSL_new(client_ctx);
	pkisn_verdict verdict;
	pkisn_error err;
	outcome o = {0};
	BIO *a, *b;
	char byte;

	must(BIO_new_bio_pair(&a, 0, &b, 0) && (name == NULL || SSL_set1_host(client, name)) &&
	    SSL_set_session(client, *session));
	SSL_set_bio(server, a, a);
	SSL_set_bio(client, b, b);
	if (own_callback)
		SSL_set_info_callback(client, ignore_info);
	SSL_set_accept_state(server);
	SSL_set_connect_state(client);
	for (int turn = 0; turn < 5; turn++) {
		o.connected |= SSL_read(client, &byte, 1) == 1;
		SSL_write(server, "x", 1);
	}
	o.resumed = SSL_session_reused(client);
	must(pkisn_ssl_verdict(client, &verdict, &err) == (verdict.reason == PKISN_VALID));
	o.reason = verdict.reason;
	SSL_SESSION_free(*session);
	*session = o.connected ? SSL_get1_session(client) : NULL;
	SSL_set_shutdown(client, SSL_SENT_SHUTDOWN);
	SSL_free(client);
	SSL_free(server);
	return o;
}

static void
expect(outcome o, pkisn_reason reason, bool resumed)
{
	assert_int_equal(o.reason, reason);
	assert_int_equal(o.connected, reason == PKISN_VALID);
	assert_int_equal(o.resumed, resumed);
}

static void
resume_only_what_was_approved(int version)
{
	SSL_CTX *plain = SSL_CTX_new(TLS_client_method());
	SSL_SESSION *session = NULL;
	pkisn_error err;
	tls_pair s;

	tls_pair_begin(&s, version);
	must(SSL_CTX_set_max_proto_version(plain, version));
	expect(handshake(s.server, s.client, "leaf.example", &session, false), PKISN_NO_STAPLE,
	    false);
	staple_server(&s);
	expect(handshake(s.server, s.client, NULL, &session, false), PKISN_BAD_CHAIN, false);
	expect(handshake(s.server, s.client, "leaf.example", &session, false), PKISN_VALID, false);
	expect(handshake(s.server, s.client, "leaf.example", &session, false), PKISN_VALID, true);
	expect(handshake(s.server, s.client, "leaf.example", &session, false), PKISN_VALID, true);
	expect(handshake(s.server, s.client, "other.example", &session, false), PKISN_BAD_CHAIN,
	    false);

	expect(handshake(s.server, s.client, "leaf.example", &session, false), PKISN_VALID, false);
	pkisn_verifier_set_max_age(s.sample.test_log.verifier, 10);
	expect(handshake(s.server, s.client, "leaf.example", &session, false), PKISN_STALE, false);
	pkisn_verifier_set_max_age(s.sample.test_log.verifier, 1000);

	assert_works(sample_revoke(&s.sample, &s.sample.chain, &s.sample.leaf_key, PKISN_BY_OWNER,
	                 0, NULL, &err),
	    err);
	staple_server(&s);
	for (int own_callback = 0; own_callback < 2; own_callback++) {
		assert_true(handshake(s.server, plain, "leaf.example", &session, false).connected);
		expect(handshake(s.server, s.client, "leaf.example", &session, own_callback),
		    own_callback ? PKISN_UNDECIDED : PKISN_REVOKED, false);
	}
	SSL_CTX_free(plain);
	tls_pair_end(&s);
}

TEST(tls_1_2_resumes_only_what_was_approved)
{
	resume_only_what_was_approved(TLS1_2_VERSION);
}

TEST(tls_1_3_resumes_only_what_was_approved)
{
	resume_only_what_was_approved(TLS1_3_VERSION);
}

TEST(an_approval_ends_with_its_staple)
{
	SSL_SESSION *session = NULL;
	int64_t until = pkisn_time_now() + 2;
	tls_pair s;

	tls_pair_begin(&s, TLS1_3_VERSION);
	staple_server(&s);
	pkisn_verifier_set_max_age(s.sample.test_log.verifier,
	    (uint32_t)(until - pkisn_state_time(s.sample.test_log.ledger.state)));
	expect(handshake(s.server, s.client, "leaf.example", &session, false), PKISN_VALID, false);
	while (pkisn_time_now() <= until)
		pkisn_sleep_ms(50);
	expect(handshake(s.server, s.client, "leaf.example", &session, false), PKISN_STALE, false);
	tls_pair_end(&s);
}

TEST(taking_the_status_callback_away_stops_every_handshake)
{
	SSL_SESSION *session = NULL;
	tls_pair s;

	tls_pair_begin(&s, TLS1_3_VERSION);
	SSL_CTX_set_tlsext_status_cb(s.client, NULL);
	assert_false(handshake(s.server, s.client, "leaf.example", &session, false).connected);
	tls_pair_end(&s);
}

static void *
handshake_often(void *arg)
{
	const tls_pair *s = arg;
	SSL_SESSION *session = NULL;

	for (int i = 0; i < 40; i++)
		must(handshake(s->server, s->client, i % 4 == 3 ? "other.example" : "leaf.example",
		         &session, false)
		         .connected == (i % 4 != 3));
	return session;
}

TEST(threads_share_a_context)
{
	pthread_t threads[4];
	tls_pair s;

	tls_pair_begin(&s, TLS1_3_VERSION);
	staple_server(&s);
	for (size_t i = 0; i < PKISN_COUNT(threads); i++)
		assert_int_equal(pthread_create(&threads[i], NULL, handshake_often, &s), 0);
	for (size_t i = 0; i < PKISN_COUNT(threads); i++)
		assert_int_equal(pthread_join(threads[i], NULL), 0);
	tls_pair_end(&s);
}

static int (*real_status_callback)(SSL *, void *);
static long status_calls;

static void
never_approves(void *ssl)
{
	assert_int_equal(real_status_callback(ssl, NULL), 0);
}

static int
status_without_memory(SSL *ssl, void *arg)
{
	status_calls = allocation_fail_each(never_approves, ssl);
	return real_status_callback(ssl, arg);
}

/* Only once the ClientHello is out, since until then the library insists on its own callback. */
static void
replace_status_callback(int sent, int version, int type, const void *data, size_t len, SSL *ssl,
    void *arg)
{
	(void)version, (void)type, (void)data, (void)len, (void)arg;
	if (!sent)
		SSL_CTX_set_tlsext_status_cb(SSL_get_SSL_CTX(ssl), status_without_memory);
}

TEST(no_lack_of_memory_lets_a_revoked_server_pass)
{
	SSL_SESSION *session = NULL;
	pkisn_error err;
	tls_pair s;

	tls_pair_begin(&s, TLS1_3_VERSION);
	assert_works(sample_revoke(&s.sample, &s.sample.chain, &s.sample.leaf_key, PKISN_BY_OWNER,
	                 0, NULL, &err),
	    err);
	staple_server(&s);
	expect(handshake(s.server, s.client, "leaf.example", &session, false), PKISN_REVOKED,
	    false);
	SSL_CTX_get_tlsext_status_cb(s.client, &real_status_callback);
	SSL_CTX_set_msg_callback(s.client, replace_status_callback);
	expect(handshake(s.server, s.client, "leaf.example", &session, false), PKISN_REVOKED,
	    false);
	assert_true(status_calls > 100);
	tls_pair_end(&s);
}

static pkisn_buf client_staple;
static pkisn_reason server_reason;

static pkisn_span
find_staple(SSL *ssl, const pkisn_hash *id, void *leaf)
{
	(void)ssl;
	must(pkisn_hash_equal(id, &((const pkisn_cert *)leaf)->id));
	return pkisn_buf_span(&client_staple);
}

static void
note_verdict(const SSL *ssl, int where, int value)
{
	pkisn_verdict verdict;
	pkisn_error err;

	(void)where, (void)value;
	if (pkisn_ssl_verdict(ssl, &verdict, &err) || verdict.reason != PKISN_UNDECIDED)
		server_reason = verdict.reason;
}

static void
expect_client(const tls_pair *s, SSL_CTX *client, SSL_SESSION **session, pkisn_reason reason)
{
	outcome o;

	server_reason = PKISN_UNDECIDED;
	o = handshake(s->server, client, NULL, session, false);
	o.reason = server_reason;
	expect(o, reason, false);
}

TEST(a_server_checks_its_clients_and_resumes_no_session)
{
	for (int version = TLS1_2_VERSION; version <= TLS1_3_VERSION; version++) {
		SSL_CTX *client = SSL_CTX_new(TLS_client_method());
		SSL_SESSION *session = NULL;
		pkisn_error err;
		tls_pair s;
		sample *sc = &s.sample;

		tls_pair_begin(&s, version);
		SSL_CTX_set_info_callback(s.server, note_verdict);
		assert_works(pkisn_ssl_require_client(s.server, sc->test_log.verifier, find_staple,
		                 sc->chain.at[0], &err),
		    err);
		must(SSL_CTX_set_max_proto_version(client, version));
		expect_client(&s, client, &session, PKISN_UNDECIDED);
		must(SSL_CTX_use_certificate(client, sc->chain.at[0]->x509) &&
		    SSL_CTX_use_PrivateKey(client, sc->leaf_key.pkey));
		expect_client(&s, client, &session, PKISN_BAD_CHAIN);
		must(X509_STORE_add_cert(SSL_CTX_get_cert_store(s.server), sc->ca.at[0]->x509) &&
		    X509_STORE_add_cert(SSL_CTX_get_cert_store(s.server), sc->ca.at[1]->x509));
		expect_client(&s, client, &session, PKISN_NO_STAPLE);
		test_log_staple(&sc->test_log, &sc->commitment, true, true, &client_staple);
		expect_client(&s, client, &session, PKISN_VALID);
		expect_client(&s, client, &session, PKISN_VALID);
		assert_works(sample_revoke(sc, &sc->chain, &sc->leaf_key, PKISN_BY_OWNER, 0, NULL,
		                 &err),
		    err);
		test_log_staple(&sc->test_log, &sc->commitment, true, true, &client_staple);
		expect_client(&s, client, &session, PKISN_REVOKED);
		pkisn_buf_free(&client_staple);
		SSL_CTX_free(client);
		tls_pair_end(&s);
	}
}

typedef int chain_callback(X509_STORE_CTX *ctx, void *arg);

static chain_callback *real_chain_callback;
static void *real_chain_arg;
static long chain_calls;

/* OpenSSL has no call that gives this callback back, so it is noted on its way in. */
void
SSL_CTX_set_cert_verify_callback(SSL_CTX *ctx, chain_callback *callback, void *arg)
{
	__typeof__(&SSL_CTX_set_cert_verify_callback) real =
	    (__typeof__(real))dlsym(RTLD_NEXT, "SSL_CTX_set_cert_verify_callback");

	if (arg != NULL) {
		real_chain_callback = callback;
		real_chain_arg = arg;
	}
	real(ctx, callback, arg);
}

/* A context verifies only once, so each attempt has one like that of the handshake. */
static void
never_admits(void *model)
{
	int index = SSL_get_ex_data_X509_STORE_CTX_idx();
	X509_STORE_CTX *ctx = X509_STORE_CTX_new();

	if (ctx != NULL &&
	    X509_STORE_CTX_init(ctx, X509_STORE_CTX_get0_store(model),
	        X509_STORE_CTX_get0_cert(model), X509_STORE_CTX_get0_untrusted(model)) &&
	    X509_STORE_CTX_set_ex_data(ctx, index, X509_STORE_CTX_get_ex_data(model, index))) {
		assert_int_equal(real_chain_callback(ctx, real_chain_arg), 0);
		assert_int_not_equal(X509_STORE_CTX_get_error(ctx), X509_V_OK);
	}
	X509_STORE_CTX_free(ctx);
}

static int
chain_without_memory(X509_STORE_CTX *ctx, void *arg)
{
	(void)arg;
	chain_calls = allocation_fail_each(never_admits, ctx);
	return real_chain_callback(ctx, real_chain_arg);
}

/* Both ends have the one leaf, which is revoked. The client sends it, and checks nothing. */
static SSL_CTX *
revoked_pair_begin(tls_pair *s)
{
	SSL_CTX *client = SSL_CTX_new(TLS_client_method());
	sample *sc = &s->sample;
	pkisn_error err;

	tls_pair_begin(s, TLS1_3_VERSION);
	must_work(sample_revoke(sc, &sc->chain, &sc->leaf_key, PKISN_BY_OWNER, 0, NULL, &err),
	    &err);
	test_log_staple(&sc->test_log, &sc->commitment, true, true, &client_staple);
	must(SSL_CTX_use_certificate(client, sc->chain.at[0]->x509) &&
	    SSL_CTX_use_PrivateKey(client, sc->leaf_key.pkey));
	return client;
}

static void
trusting_server(tls_pair *s)
{
	staple_server(s);
	SSL_CTX_set_info_callback(s->server, note_verdict);
	for (size_t i = 0; i < s->sample.ca.count; i++)
		must(X509_STORE_add_cert(SSL_CTX_get_cert_store(s->server),
		    s->sample.ca.at[i]->x509));
}

static void
revoked_pair_end(tls_pair *s, SSL_CTX *client)
{
	pkisn_buf_free(&client_staple);
	SSL_CTX_free(client);
	tls_pair_end(s);
}

TEST(no_lack_of_memory_lets_a_revoked_client_pass)
{
	SSL_SESSION *session = NULL;
	pkisn_error err;
	tls_pair s;
	SSL_CTX *client = revoked_pair_begin(&s);

	trusting_server(&s);
	assert_works(pkisn_ssl_require_client(s.server, s.sample.test_log.verifier, find_staple,
	                 s.sample.chain.at[0], &err),
	    err);
	expect_client(&s, client, &session, PKISN_REVOKED);
	SSL_CTX_set_cert_verify_callback(s.server, chain_without_memory, NULL);
	expect_client(&s, client, &session, PKISN_REVOKED);
	assert_true(chain_calls > 100);
	revoked_pair_end(&s, client);
}

/* Each attempt takes a context that was made beforehand. */
typedef struct {
	const sample *sample;
	bool for_server;
	SSL_CTX *contexts[32];
	bool required[32];
	size_t used;
} requiring;

static void
require_on_next(void *arg)
{
	requiring *r = arg;
	pkisn_verifier *verifier = r->sample->test_log.verifier;
	size_t i = r->used++;
	pkisn_error err;

	must(i < PKISN_COUNT(r->contexts));
	r->required[i] = r->for_server ? pkisn_ssl_require_client(r->contexts[i], verifier,
	                                     find_staple, r->sample->chain.at[0], &err)
	                               : pkisn_ssl_require(r->contexts[i], verifier, &err);
}

TEST(no_lack_of_memory_leaves_a_context_unguarded_without_an_error)
{
	SSL_SESSION *session = NULL;
	tls_pair s;
	SSL_CTX *client = revoked_pair_begin(&s);
	requiring servers = {.sample = &s.sample, .for_server = true},
	          clients = {.sample = &s.sample};

	for (size_t i = 0; i < PKISN_COUNT(servers.contexts); i++) {
		trusting_server(&s);
		must(SSL_CTX_up_ref(servers.contexts[i] = s.server));
		clients.contexts[i] = SSL_CTX_new(TLS_client_method());
	}
	assert_true(allocation_fail_each(require_on_next, &servers) > 2);
	assert_true(allocation_fail_each(require_on_next, &clients) > 2);
	assert_true(servers.required[servers.used - 1] && clients.required[clients.used - 1]);
	trusting_server(&s);
	for (size_t i = 0; i < PKISN_COUNT(servers.contexts); i++) {
		if (servers.required[i])
			assert_false(handshake(servers.contexts[i], client, NULL, &session, false)
			                 .connected);
		if (clients.required[i])
			expect(handshake(s.server, clients.contexts[i], "leaf.example", &session,
			           false),
			    PKISN_REVOKED, false);
		SSL_CTX_free(servers.contexts[i]);
		SSL_CTX_free(clients.contexts[i]);
	}
	revoked_pair_end(&s, client);
}

TEST(a_chain_is_judged_without_a_name_only_when_asked)
{
	pkisn_buf staple = {0};
	pkisn_verdict verdict;
	pkisn_span chain[2];
	pkisn_error err;
	sample s;

	sample_begin(&s);
	for (size_t i = 0; i < PKISN_COUNT(chain); i++)
		chain[i] = pkisn_buf_span(&s.chain.at[i]->der);
	test_log_staple(&s.test_log, &s.commitment, true, true, &staple);
	assert_works(pkisn_verify_chain(s.test_log.verifier, chain, 2, pkisn_buf_span(&staple),
	                 T0 + 30, &verdict, &err),
	    err);
	assert_false(pkisn_verify(s.test_log.verifier, chain, 2, pkisn_buf_span(&staple), NULL,
	    T0 + 30, &verdict, &err));
	assert_false(pkisn_verify_chain(s.test_log.verifier, chain, 2, (pkisn_span){0}, T0 + 30,
	    &verdict, &err));
	pkisn_buf_free(&staple);
	sample_end(&s);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {T(a_server_checks_its_clients_and_resumes_no_session),
	    T(a_chain_is_judged_without_a_name_only_when_asked),
	    T(tls_1_2_resumes_only_what_was_approved), T(tls_1_3_resumes_only_what_was_approved),
	    T(an_approval_ends_with_its_staple),
	    T(taking_the_status_callback_away_stops_every_handshake), T(threads_share_a_context),
	    T(no_lack_of_memory_lets_a_revoked_server_pass),
	    T(no_lack_of_memory_lets_a_revoked_client_pass),
	    T(no_lack_of_memory_leaves_a_context_unguarded_without_an_error)};

	allocation_begin();
	return cmocka_run_group_tests(tests, NULL, NULL);
}
