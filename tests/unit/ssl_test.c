/* pkisn_ssl_require(), against a real OpenSSL server in the same process. */
#include <openssl/ssl.h>
#include <pkisn/ssl.h>

#include "base/time.h"
#include "tests/support/sample.h"
#include "tests/unit/unit.h"

typedef struct {
	scene scene;
	SSL_CTX *server, *client;
} stage;

typedef struct {
	bool connected, resumed;
	pkisn_reason reason;
} outcome;

static void
new_server(stage *s)
{
	const scene *sc = &s->scene;

	SSL_CTX_free(s->server);
	s->server = SSL_CTX_new(TLS_server_method());
	must(SSL_CTX_use_certificate(s->server, sc->chain.at[0]->x509) &&
	    SSL_CTX_add1_chain_cert(s->server, sc->chain.at[1]->x509) &&
	    SSL_CTX_use_PrivateKey(s->server, sc->leaf_key.pkey));
}

static void
staple_server(stage *s)
{
	pkisn_buf staple = {0}, info = {0};

	new_server(s);
	world_staple(&s->scene.world, &s->scene.commitment, true, true, &staple);
	pkisn_put_uint(&info, PKISN_TLS_CONTEXT, 4);
	pkisn_put_uint(&info, PKISN_TLS_EXTENSION, 2);
	pkisn_put_vector(&info, pkisn_buf_span(&staple), 2);
	must(SSL_CTX_use_serverinfo_ex(s->server, SSL_SERVERINFOV2, info.data, info.len) == 1);
	pkisn_buf_free(&info);
	pkisn_buf_free(&staple);
}

/* These handshakes read the real clock, so the leaf is one that lives now. */
static void
stage_begin(stage *s, int version)
{
	scene *sc = &s->scene;
	pkisn_error err;

	scene_begin(sc);
	sc->world.next = pkisn_time_now() - 100;
	pkisn_cert_free(sc->chain.at[0]);
	sc->chain.at[0] = scene_leaf(sc, "leaf.example", sc->world.next + SCENE_LIFE);
	must_work(world_submit(&sc->world, &sc->chain, NULL, &sc->commitment, &err), &err);
	world_update(&sc->world, 1);
	s->server = NULL;
	new_server(s);
	s->client = SSL_CTX_new(TLS_client_method());
	must(SSL_CTX_set_max_proto_version(s->client, version));
	must_work(pkisn_ssl_require(s->client, sc->world.verifier, &err), &err);
}

static void
stage_end(stage *s)
{
	SSL_CTX_free(s->server);
	SSL_CTX_free(s->client);
	scene_end(&s->scene);
}

static void
no_news(const SSL *ssl, int where, int value)
{
	(void)ssl, (void)where, (void)value;
}

/* Offers *session, and replaces it with the new one. */
static outcome
shake(SSL_CTX *server_ctx, SSL_CTX *client_ctx, const char *name, SSL_SESSION **session,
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
		SSL_set_info_callback(client, no_news);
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
	stage s;

	stage_begin(&s, version);
	must(SSL_CTX_set_max_proto_version(plain, version));
	expect(shake(s.server, s.client, "leaf.example", &session, false), PKISN_NO_STAPLE, false);
	staple_server(&s);
	expect(shake(s.server, s.client, NULL, &session, false), PKISN_BAD_CHAIN, false);
	expect(shake(s.server, s.client, "leaf.example", &session, false), PKISN_VALID, false);
	expect(shake(s.server, s.client, "leaf.example", &session, false), PKISN_VALID, true);
	expect(shake(s.server, s.client, "leaf.example", &session, false), PKISN_VALID, true);
	expect(shake(s.server, s.client, "other.example", &session, false), PKISN_BAD_CHAIN, false);

	expect(shake(s.server, s.client, "leaf.example", &session, false), PKISN_VALID, false);
	pkisn_verifier_set_max_age(s.scene.world.verifier, 10);
	expect(shake(s.server, s.client, "leaf.example", &session, false), PKISN_STALE, false);
	pkisn_verifier_set_max_age(s.scene.world.verifier, 1000);

	assert_works(scene_revoke(&s.scene, &s.scene.chain, &s.scene.leaf_key, PKISN_BY_OWNER, 0,
	                 NULL, &err),
	    err);
	staple_server(&s);
	for (int own_callback = 0; own_callback < 2; own_callback++) {
		assert_true(shake(s.server, plain, "leaf.example", &session, false).connected);
		expect(shake(s.server, s.client, "leaf.example", &session, own_callback),
		    own_callback ? PKISN_UNDECIDED : PKISN_REVOKED, false);
	}
	SSL_CTX_free(plain);
	stage_end(&s);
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
	stage s;

	stage_begin(&s, TLS1_3_VERSION);
	staple_server(&s);
	pkisn_verifier_set_max_age(s.scene.world.verifier,
	    (uint32_t)(until - s.scene.world.ledger.state.time));
	expect(shake(s.server, s.client, "leaf.example", &session, false), PKISN_VALID, false);
	while (pkisn_time_now() <= until)
		pkisn_sleep_ms(50);
	expect(shake(s.server, s.client, "leaf.example", &session, false), PKISN_STALE, false);
	stage_end(&s);
}

TEST(taking_the_status_callback_away_stops_every_handshake)
{
	SSL_SESSION *session = NULL;
	stage s;

	stage_begin(&s, TLS1_3_VERSION);
	SSL_CTX_set_tlsext_status_cb(s.client, NULL);
	assert_false(shake(s.server, s.client, "leaf.example", &session, false).connected);
	stage_end(&s);
}

static void *
shake_often(void *arg)
{
	const stage *s = arg;
	SSL_SESSION *session = NULL;

	for (int i = 0; i < 40; i++)
		must(shake(s->server, s->client, i % 4 == 3 ? "other.example" : "leaf.example",
		         &session, false)
		         .connected == (i % 4 != 3));
	return session;
}

TEST(threads_share_a_context)
{
	pthread_t threads[4];
	stage s;

	stage_begin(&s, TLS1_3_VERSION);
	staple_server(&s);
	for (size_t i = 0; i < PKISN_COUNT(threads); i++)
		assert_int_equal(pthread_create(&threads[i], NULL, shake_often, &s), 0);
	for (size_t i = 0; i < PKISN_COUNT(threads); i++)
		assert_int_equal(pthread_join(threads[i], NULL), 0);
	stage_end(&s);
}

RUN(T(tls_1_2_resumes_only_what_was_approved), T(tls_1_3_resumes_only_what_was_approved),
    T(an_approval_ends_with_its_staple), T(taking_the_status_callback_away_stops_every_handshake),
    T(threads_share_a_context))
