#include <string.h>

#include <openssl/err.h>
#include <pkisn/ssl.h>

#include "base/time.h"
#include "validate/handshake.h"

typedef void info_callback(const SSL *ssl, int where, int value);

/* Kept with a context. */
typedef struct {
	pkisn_verifier *verifier;
	info_callback *earlier;
} context_data;

/* Kept with a session, but not when it is written out. */
typedef struct {
	pkisn_hash scope; /* the verifier and the name */
	pkisn_verdict verdict;
} approval;

static pthread_once_t slots_once = PTHREAD_ONCE_INIT;
static int context_slot = -1, connection_slot = -1, session_slot = -1;

PKISN_FREE_CALLBACK(free_context_data)
{
	if (data != NULL)
		pkisn_verifier_free(((context_data *)data)->verifier);
	OPENSSL_free(data);
}

PKISN_FREE_CALLBACK(free_connection)
{
	if (data != NULL)
		pkisn_buf_free(&((pkisn_connection *)data)->extension);
	OPENSSL_free(data);
}

PKISN_FREE_CALLBACK(free_approval)
{
	OPENSSL_free(data);
}

/* Copies size bytes, or nothing if size is 0. A TLS 1.3 ticket makes a copy of its session. */
static int
copy_data(CRYPTO_EX_DATA *to, const CRYPTO_EX_DATA *from, void **data, int slot, long size,
    void *arg)
{
	(void)to, (void)from, (void)slot, (void)arg;
	*data = *data != NULL && size > 0 ? OPENSSL_memdup(*data, (size_t)size) : NULL;
	return 1;
}

static void
reserve_slots(void)
{
	context_slot = SSL_CTX_get_ex_new_index(0, NULL, NULL, NULL, free_context_data);
	connection_slot = SSL_get_ex_new_index(0, NULL, NULL, copy_data, free_connection);
	session_slot =
	    SSL_SESSION_get_ex_new_index(sizeof(approval), NULL, NULL, copy_data, free_approval);
}

static bool
have_slots(void)
{
	return pthread_once(&slots_once, reserve_slots) == 0 && context_slot >= 0 &&
	    connection_slot >= 0 && session_slot >= 0;
}

static const context_data *
context_data_of(const SSL *ssl)
{
	return SSL_CTX_get_ex_data(SSL_get_SSL_CTX(ssl), context_slot);
}

/* The name that the application expects, or "", which no certificate has. */
static pkisn_name_text
expected_name(const SSL *ssl)
{
	X509_VERIFY_PARAM *param = SSL_get0_param((SSL *)ssl);
	const char *host = X509_VERIFY_PARAM_get0_host(param, 0);
	char *address = NULL;
	pkisn_name_text name;

	ERR_set_mark();
	if (host == NULL && (host = address = X509_VERIFY_PARAM_get1_ip_asc(param)) == NULL)
		host = SSL_get_servername(ssl, TLSEXT_NAMETYPE_host_name);
	ERR_pop_to_mark();
	if (host == NULL ||
	    snprintf(name.text, sizeof(name.text), "%s", host) >= (int)sizeof(name.text))
		name.text[0] = '\0';
	OPENSSL_free(address);
	return name;
}

static pkisn_hash
scope_of(const SSL *ssl)
{
	const pkisn_verifier *verifier = context_data_of(ssl)->verifier;
	pkisn_name_text name = expected_name(ssl);
	pkisn_span parts[] = {{verifier->nonce, sizeof(verifier->nonce)}, pkisn_span_of(name.text)};

	return pkisn_sha256_parts(parts, PKISN_COUNT(parts));
}

static const approval *
current_approval(const SSL *ssl, int64_t now)
{
	const approval *a = SSL_SESSION_get_ex_data(SSL_get_session(ssl), session_slot);
	pkisn_hash scope = scope_of(ssl);

	return a != NULL && pkisn_hash_equal(&a->scope, &scope) && now <= a->verdict.until ? a
	                                                                                   : NULL;
}

/* A resumed handshake has no chain and no staple, so the time to object to it is beforehand. */
static void
on_progress(const SSL *ssl, int where, int value)
{
	const context_data *r = context_data_of(ssl);

	if ((where & SSL_CB_HANDSHAKE_START) && r != NULL && SSL_in_before(ssl) &&
	    !SSL_is_server(ssl) && SSL_get_session(ssl) != NULL &&
	    current_approval(ssl, pkisn_time_now() + 1) == NULL)
		SSL_set_session((SSL *)ssl, NULL);
	if (r != NULL && r->earlier != NULL)
		r->earlier(ssl, where, value);
}

pkisn_connection *
pkisn_connection_reset(SSL *ssl)
{
	pkisn_connection *h;

	if (!have_slots())
		return NULL;
	if ((h = SSL_get_ex_data(ssl, connection_slot)) == NULL &&
	    (h = OPENSSL_zalloc(sizeof(*h))) != NULL &&
	    SSL_set_ex_data(ssl, connection_slot, h) != 1) {
		OPENSSL_free(h);
		return NULL;
	}
	if (h != NULL) {
		pkisn_buf_free(&h->extension);
		h->verdict = (pkisn_verdict){0};
		pkisn_error_set(&h->error, PKISN_SYSTEM,
		    "the handshake did not get as far as a verdict");
	}
	return h;
}

static int on_status(SSL *ssl, void *arg);

/* If the application has taken the info callback back, a bad session is stopped here instead. */
static bool
check_before_hello(SSL *ssl, pkisn_connection *h)
{
	int (*callback)(SSL *, void *) = NULL;
	const approval *a;

	if (context_data_of(ssl) == NULL)
		return true;
	SSL_CTX_get_tlsext_status_cb(SSL_get_SSL_CTX(ssl), &callback);
	if (SSL_get_tlsext_status_type(ssl) != TLSEXT_STATUSTYPE_ocsp || callback != on_status)
		return pkisn_fail(&h->error, PKISN_USAGE,
		    "the status request or its callback, which PKISN needs, was taken away");
	if (!SSL_SESSION_is_resumable(SSL_get_session(ssl)))
		return true;
	if ((a = current_approval(ssl, pkisn_time_now())) == NULL)
		return pkisn_fail(&h->error, PKISN_REFUSED,
		    "the session to be resumed has no PKISN verdict that still stands");
	h->verdict = a->verdict;
	return true;
}

static int
add_request(SSL *ssl, unsigned type, unsigned context, const uint8_t **data, size_t *len,
    X509 *cert, size_t index, int *alert, void *arg)
{
	pkisn_connection *h;

	(void)type, (void)cert, (void)index, (void)arg;
	if (context != SSL_EXT_CLIENT_HELLO)
		return 0;
	*data = NULL;
	*len = 0;
	*alert = SSL_AD_INTERNAL_ERROR;
	return (h = pkisn_connection_reset(ssl)) != NULL && check_before_hello(ssl, h) ? 1 : -1;
}

static int
take_answer(SSL *ssl, unsigned type, unsigned context, const uint8_t *data, size_t len, X509 *cert,
    size_t index, int *alert, void *arg)
{
	pkisn_connection *h = SSL_get_ex_data(ssl, connection_slot);

	(void)type, (void)context, (void)cert, (void)arg;
	*alert = SSL_AD_INTERNAL_ERROR;
	if (h != NULL && index == 0)
		pkisn_put(&h->extension, data, len);
	return h == NULL || !h->extension.failed;
}

bool
pkisn_ssl_request_staple(SSL_CTX *ctx, pkisn_error *err)
{
	/* Without IGNORE_ON_RESUMPTION, so that add_request() sees every ClientHello. */
	return (have_slots() &&
	           SSL_CTX_add_custom_ext(ctx, PKISN_TLS_EXTENSION,
	               PKISN_TLS_CONTEXT & ~SSL_EXT_IGNORE_ON_RESUMPTION, add_request, NULL, NULL,
	               take_answer, NULL) == 1 &&
	           SSL_CTX_set_tlsext_status_type(ctx, TLSEXT_STATUSTYPE_ocsp) == 1) ||
	    pkisn_fail(err, PKISN_USAGE,
	        "cannot add the TLS extension; does this context have it already?");
}

bool
pkisn_ssl_validate(SSL *ssl, pkisn_validation *validation, pkisn_buf *staple,
    pkisn_verifier *verifier, const char *name, int64_t now, pkisn_error *err)
{
	const pkisn_connection *h = SSL_get_ex_data(ssl, connection_slot);
	STACK_OF(X509) *sent = SSL_get_peer_cert_chain(ssl);
	pkisn_buf der[PKISN_CHAIN_MAX] = {0};
	pkisn_span chain[PKISN_CHAIN_MAX];
	uint8_t *ocsp = NULL;
	long ocsp_len = SSL_get_tlsext_status_ocsp_resp(ssl, &ocsp);
	size_t count = 0;
	bool ok = true;

	if (h != NULL &&
	    (h->extension.len > 0 || ocsp_len <= 0 ||
	        !pkisn_staple_from_ocsp((pkisn_span){ocsp, (size_t)ocsp_len}, staple)))
		pkisn_put_span(staple, pkisn_buf_span(&h->extension));
	for (; count < PKISN_CHAIN_MAX && (int)count < sk_X509_num(sent); count++) {
		pkisn_put_der(&der[count], sk_X509_value(sent, (int)count), ASN1_ITEM_rptr(X509));
		chain[count] = pkisn_buf_span(&der[count]);
		ok = ok && pkisn_buf_ok(&der[count], err);
	}
	ok = ok && pkisn_buf_ok(staple, err) &&
	    pkisn_validation_run_der(validation, verifier, chain, count, pkisn_buf_span(staple),
	        name, now, err);
	while (count > 0)
		pkisn_buf_free(&der[--count]);
	return ok;
}

/* If this fails, the session is simply never resumed. */
static void
approve(SSL *ssl, const pkisn_verdict *verdict)
{
	approval given = {scope_of(ssl), *verdict}, *a = OPENSSL_memdup(&given, sizeof(given));

	if (SSL_SESSION_get_ex_data(SSL_get_session(ssl), session_slot) != NULL ||
	    SSL_SESSION_set_ex_data(SSL_get_session(ssl), session_slot, a) != 1)
		OPENSSL_free(a);
}

/* OpenSSL calls this, with or without a response, once it has both forms and before any data. */
static int
on_status(SSL *ssl, void *arg)
{
	pkisn_connection *h = SSL_get_ex_data(ssl, connection_slot);
	pkisn_validation validation = {0};
	pkisn_buf staple = {0};
	bool valid;

	(void)arg;
	if (SSL_is_server(ssl))
		return SSL_TLSEXT_ERR_NOACK;
	if (h == NULL || SSL_session_reused(ssl))
		return h != NULL && h->verdict.reason == PKISN_VALID;
	valid = pkisn_ssl_validate(ssl, &validation, &staple, context_data_of(ssl)->verifier,
	    expected_name(ssl).text, pkisn_time_now(), &h->error);
	h->verdict = validation.verdict;
	if (valid)
		approve(ssl, &h->verdict);
	pkisn_validation_free(&validation);
	pkisn_buf_free(&staple);
	return valid;
}

bool
pkisn_ssl_require(SSL_CTX *ctx, pkisn_verifier *verifier, pkisn_error *err)
{
	context_data wanted = {verifier, SSL_CTX_get_info_callback(ctx)}, *r;

	if (!pkisn_ssl_request_staple(ctx, err))
		return false;
	r = OPENSSL_memdup(&wanted, sizeof(wanted));
	if (r == NULL || SSL_CTX_set_ex_data(ctx, context_slot, r) != 1) {
		OPENSSL_free(r);
		return pkisn_fail_memory(err);
	}
	atomic_fetch_add(&verifier->references, 1);
	SSL_CTX_set_options(ctx, SSL_OP_NO_RENEGOTIATION);
	SSL_CTX_set_info_callback(ctx, on_progress);
	SSL_CTX_set_tlsext_status_cb(ctx, on_status);
	return true;
}

bool
pkisn_ssl_verdict(const SSL *ssl, pkisn_verdict *verdict, pkisn_error *err)
{
	const pkisn_connection *h = have_slots() ? SSL_get_ex_data(ssl, connection_slot) : NULL;

	*verdict = (pkisn_verdict){0};
	if (h == NULL || (h->verdict.reason == PKISN_VALID && !SSL_is_init_finished(ssl)))
		return pkisn_fail(err, PKISN_SYSTEM, "no handshake with PKISN was completed");
	*verdict = h->verdict;
	if (verdict->reason != PKISN_VALID)
		*err = h->error;
	return verdict->reason == PKISN_VALID;
}
