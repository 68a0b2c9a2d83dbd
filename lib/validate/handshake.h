/* Taking a chain and a staple from a TLS handshake. */
#ifndef VALIDATE_HANDSHAKE_H
#define VALIDATE_HANDSHAKE_H

#include <openssl/ssl.h>

#include "validate/algorithm1.h"

/* Begins a function that frees OpenSSL's extra data. */
#define PKISN_FREE_CALLBACK(name)                                                           \
	static void name(void *parent __attribute__((unused)), void *data,                  \
	    CRYPTO_EX_DATA *all __attribute__((unused)), int index __attribute__((unused)), \
	    long number __attribute__((unused)), void *arg __attribute__((unused)))

/* Kept with a connection. */
typedef struct {
	pkisn_buf extension;
	pkisn_verdict verdict;
	pkisn_error error;
} pkisn_connection;

/* For a new handshake, which has no verdict yet. NULL if memory ran out. */
pkisn_connection *pkisn_connection_reset(SSL *ssl);

/* Has a client's context ask for the staple in both forms, and judge nothing. */
PKISN_CHECK bool pkisn_ssl_request_staple(SSL_CTX *ctx, pkisn_error *err);

/* Validates what the server sent. The staple's bytes go into an empty buffer. */
PKISN_CHECK bool pkisn_ssl_validate(SSL *ssl, pkisn_validation *validation, pkisn_buf *staple,
    pkisn_verifier *verifier, const char *name, int64_t now, pkisn_error *err);

/*
 * On a server that is verifying a client: keeps this session from being resumed, since a resumed
 * handshake verifies nothing. Anywhere else it does nothing.
 */
void pkisn_ssl_prevent_resumption(X509_STORE_CTX *ctx);

#endif
