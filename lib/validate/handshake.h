/* Taking a chain and a staple from a TLS handshake. */
#ifndef VALIDATE_HANDSHAKE_H
#define VALIDATE_HANDSHAKE_H

#include <openssl/ssl.h>

#include "validate/algorithm1.h"

/* Has a client's context ask for the staple in both forms, and judge nothing. */
PKISN_CHECK bool pkisn_ssl_request_staple(SSL_CTX *ctx, pkisn_error *err);

/* Validates what the server sent. The staple's bytes go into an empty buffer. */
PKISN_CHECK bool pkisn_ssl_validate(SSL *ssl, pkisn_validation *validation, pkisn_buf *staple,
    pkisn_verifier *verifier, const char *name, int64_t now, pkisn_error *err);

#endif
