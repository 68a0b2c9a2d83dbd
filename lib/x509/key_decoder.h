/* Quick parsing of whatever holds a public key. */
#ifndef X509_KEY_DECODER_H
#define X509_KEY_DECODER_H

#include <openssl/types.h>

/*
 * A context that decodes only the public keys that PKISN knows, or else NULL, the default one.
 * Signatures are still verified by the application's providers.
 */
OSSL_LIB_CTX *pkisn_key_decoder_context(void);

/* A context that decodes no key, or else NULL. A certificate parses three times as fast in it. */
OSSL_LIB_CTX *pkisn_keyless_context(void);

#endif
