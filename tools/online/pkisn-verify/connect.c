#include <string.h>

#include <openssl/err.h>

#include "base/time.h"
#include "http/address.h"
#include "tools/online/pkisn-verify/parts.h"
#include "validate/handshake.h"

#define TIMEOUT_SECONDS 15
#define POLL_MS 5

static bool
pin_version(SSL_CTX *ctx, const char *version, tool *t)
{
	int number = strcmp(version, "1.2") == 0 ? TLS1_2_VERSION
	    : strcmp(version, "1.3") == 0        ? TLS1_3_VERSION
	                                         : 0;

	return (number != 0 && SSL_CTX_set_min_proto_version(ctx, number) &&
	           SSL_CTX_set_max_proto_version(ctx, number)) ||
	    tool_misuse(t, "--tls is 1.2 or 1.3");
}

static bool
is_address(const char *name)
{
	ASN1_OCTET_STRING *address = a2i_IPADDRESS(name);

	ASN1_OCTET_STRING_free(address);
	return address != NULL;
}

static bool
unreachable(const tls_target *v, pkisn_error *err)
{
	unsigned long cause = ERR_peek_error();
	char text[128];
	const char *detail = ERR_SYSTEM_ERROR(cause)
	    ? strerror_r(ERR_GET_REASON(cause), text, sizeof(text))
	    : ERR_reason_error_string(cause);

	return pkisn_fail(err, PKISN_SYSTEM, "%s: no TLS handshake: %s", v->address,
	    detail != NULL ? detail : "the connection was closed");
}

/*
 * OpenSSL's own verification stays off. The handshake proves the key, and the validation does the
 * rest.
 */
static bool
handshake(const tls_target *v, BIO *bio, SSL **ssl, pkisn_error *err)
{
	if (bio == NULL || BIO_get_ssl(bio, ssl) != 1 ||
	    BIO_set_conn_hostname(bio, v->address) != 1 ||
	    (!is_address(v->name) && SSL_set_tlsext_host_name(*ssl, v->name) != 1))
		return pkisn_fail_openssl(err, "prepare the connection");
	ERR_clear_error();
	BIO_set_nbio(bio, 1);
	/* BIO_do_connect_retry() would knock at a closed port until the time ran out. */
	for (int64_t until = pkisn_time_steady_ms() + TIMEOUT_SECONDS * INT64_C(1000);
	     BIO_do_handshake(bio) != 1; pkisn_sleep_ms(POLL_MS)) {
		if (!BIO_should_retry(bio))
			return unreachable(v, err);
		if (pkisn_time_steady_ms() > until)
			return pkisn_fail(err, PKISN_SYSTEM,
			    "%s: no TLS handshake within %d seconds", v->address, TIMEOUT_SECONDS);
	}
	return true;
}

bool
tls_validate_server(const tls_target *v, pkisn_verifier *verifier, pkisn_validation *validation,
    pkisn_buf *staple, tool *t)
{
	SSL_CTX *ctx = SSL_CTX_new(TLS_client_method());
	pkisn_error *err = &t->error;
	pkisn_address parsed;
	BIO *bio = NULL;
	SSL *ssl = NULL;
	bool ok = pkisn_address_parse(v->address, &parsed, err) &&
	    (ctx != NULL || pkisn_fail_memory(err)) &&
	    (v->version == NULL || pin_version(ctx, v->version, t)) &&
	    pkisn_ssl_request_staple(ctx, err) &&
	    handshake(v, bio = BIO_new_ssl_connect(ctx), &ssl, err);

	if (ok)
		report_text(&t->report, "protocol", NULL, "%s", SSL_get_version(ssl));
	ok = ok && pkisn_ssl_validate(ssl, validation, staple, verifier, v->name, v->now, err);
	BIO_free_all(bio);
	SSL_CTX_free(ctx);
	return ok;
}
