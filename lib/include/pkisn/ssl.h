/* PKISN validation in OpenSSL's handshakes. */
#ifndef PKISN_SSL_H
#define PKISN_SSL_H

#include <openssl/types.h>

#include <pkisn/verify.h>

#ifdef __cplusplus
extern "C" {
#endif

/*
 * From now on, a client handshake from this context fails unless the server's chain is valid for
 * the name in SSL_set1_host() or, failing that, in SNI. This comes on top of the context's own
 * verification. The context keeps a reference to the verifier, and its status callback is taken.
 *
 * A session is resumed only if this verifier approved it for this name, and the verdict still
 * stands. Any other session gets a full handshake.
 */
PKISN_CHECK bool pkisn_ssl_require(SSL_CTX *ctx, pkisn_verifier *verifier, pkisn_error *err);

/*
 * Gives the staple of the client certificate with this id, or an empty span. With a TCRL in the
 * verifier, its commitment is enough. The bytes must last until the handshake call returns.
 */
typedef pkisn_span pkisn_staple_finder(SSL *ssl, const pkisn_hash *id, void *arg);

/*
 * From now on, a server handshake from this context fails unless the client sends a chain that is
 * valid for a TLS client. This comes on top of the context's own verification. The context keeps a
 * reference to the verifier. Its verify mode, session id context and certificate verification
 * callback are taken, and no session is resumed. Call it for each context that SNI may switch to.
 */
PKISN_CHECK bool pkisn_ssl_require_client(SSL_CTX *ctx, pkisn_verifier *verifier,
    pkisn_staple_finder *find_staple, void *arg, pkisn_error *err);

/* After a handshake: true if it was found valid, and otherwise why not. */
PKISN_CHECK bool pkisn_ssl_verdict(const SSL *ssl, pkisn_verdict *verdict, pkisn_error *err);

#ifdef __cplusplus
}
#endif
#endif
