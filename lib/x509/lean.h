/* Quick parsing of whatever holds a public key. */
#ifndef X509_LEAN_H
#define X509_LEAN_H

#include <openssl/types.h>

/*
 * A context that can do nothing but decode the public keys that PKISN knows. Signatures are
 * still verified by the application's providers. NULL, the default context, if it cannot be had.
 */
OSSL_LIB_CTX *pkisn_lean_context(void);

#endif
