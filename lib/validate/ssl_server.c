/* A TLS server's check of its clients. */
#include <pkisn/ssl.h>

#include "base/time.h"
#include "validate/handshake.h"

/* Kept with a context. */
typedef struct {
	pkisn_verifier *verifier;
	pkisn_staple_finder *find_staple;
	void *arg;
} client_check;

static pthread_once_t slot_once = PTHREAD_ONCE_INIT;
static int slot = -1;

PKISN_FREE_CALLBACK(free_check)
{
	if (data != NULL)
		pkisn_verifier_free(((client_check *)data)->verifier);
	OPENSSL_free(data);
}

static void
reserve_slot(void)
{
	slot = SSL_CTX_get_ex_new_index(0, NULL, NULL, NULL, free_check);
}

static SSL *
connection_of(const X509_STORE_CTX *ctx)
{
	return X509_STORE_CTX_get_ex_data(ctx, SSL_get_ex_data_X509_STORE_CTX_idx());
}

/* A server treats a session of another context as unknown, even one that comes in a ticket. */
void
pkisn_ssl_prevent_resumption(X509_STORE_CTX *ctx)
{
	static const uint8_t other[] = "PKISN: not to be resumed";
	const SSL *ssl = connection_of(ctx);

	if (ssl != NULL && SSL_is_server(ssl) && SSL_get_session(ssl) != NULL)
		SSL_SESSION_set1_id_context(SSL_get_session(ssl), other, sizeof(other));
}

static bool
add_certs(pkisn_validation *validation, pkisn_verifier *verifier, STACK_OF(X509) * certs,
    pkisn_error *err)
{
	bool ok = true;

	for (int i = 0; ok && i < sk_X509_num(certs) && i < PKISN_CHAIN_MAX; i++) {
		pkisn_buf der = {0};

		pkisn_put_der(&der, sk_X509_value(certs, i), ASN1_ITEM_rptr(X509));
		ok = pkisn_buf_ok(&der, err) &&
		    pkisn_cache_add(&verifier->cache, pkisn_buf_span(&der), &validation->pool, err);
		pkisn_buf_free(&der);
	}
	return ok;
}

/* The staple may be for a path through what the client sent, or through what the server holds. */
static bool
validate(const client_check *check, X509_STORE_CTX *ctx, pkisn_connection *connection)
{
	pkisn_validation validation = {.for_client = true};
	pkisn_error *err = &connection->error;
	bool valid = add_certs(&validation, check->verifier, X509_STORE_CTX_get0_chain(ctx), err) &&
	    add_certs(&validation, check->verifier, X509_STORE_CTX_get0_untrusted(ctx), err) &&
	    validation.pool.count > 0 &&
	    pkisn_validation_run(&validation, check->verifier,
	        check->find_staple(connection_of(ctx), &validation.pool.at[0]->id, check->arg),
	        NULL, pkisn_time_now(), err);

	connection->verdict = validation.verdict;
	pkisn_validation_free(&validation);
	return valid;
}

static int
on_chain(X509_STORE_CTX *ctx, void *check)
{
	pkisn_connection *connection = pkisn_connection_reset(connection_of(ctx));

	pkisn_ssl_prevent_resumption(ctx);
	if (connection == NULL) {
		X509_STORE_CTX_set_error(ctx, X509_V_ERR_OUT_OF_MEM);
		return 0;
	}
	if (X509_verify_cert(ctx) <= 0) {
		connection->verdict.reason = PKISN_BAD_CHAIN;
		return pkisn_fail(&connection->error, PKISN_REFUSED,
		    "the client's chain fails path validation: %s",
		    X509_verify_cert_error_string(X509_STORE_CTX_get_error(ctx)));
	}
	if (validate(check, ctx, connection))
		return 1;
	X509_STORE_CTX_set_error(ctx, X509_V_ERR_APPLICATION_VERIFICATION);
	return 0;
}

bool
pkisn_ssl_require_client(SSL_CTX *ctx, pkisn_verifier *verifier, pkisn_staple_finder *find_staple,
    void *arg, pkisn_error *err)
{
	static const uint8_t own[] = "PKISN: clients are checked";
	client_check wanted = {verifier, find_staple, arg}, *check;

	if (pthread_once(&slot_once, reserve_slot) != 0 || slot < 0)
		return pkisn_fail_memory(err);
	if (SSL_CTX_get_ex_data(ctx, slot) != NULL)
		return pkisn_fail(err, PKISN_USAGE, "this context checks its clients already");
	if ((check = OPENSSL_memdup(&wanted, sizeof(wanted))) == NULL ||
	    SSL_CTX_set_ex_data(ctx, slot, check) != 1) {
		OPENSSL_free(check);
		return pkisn_fail_memory(err);
	}
	atomic_fetch_add(&verifier->references, 1);
	SSL_CTX_set_session_id_context(ctx, own, sizeof(own));
	SSL_CTX_set_verify(ctx, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT,
	    SSL_CTX_get_verify_callback(ctx));
	SSL_CTX_set_cert_verify_callback(ctx, on_chain, check);
	return true;
}
