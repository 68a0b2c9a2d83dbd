/* Private keys in their file formats, with or without a passphrase. */
#ifndef INPUT_PRIVATE_KEY_H
#define INPUT_PRIVATE_KEY_H

#include <openssl/x509.h>

#include "input/object.h"

/* Asked only when a passphrase is needed, and at most once for an object. */
typedef struct {
	bool (*ask)(void *arg, const char *path, pkisn_buf *passphrase, pkisn_error *err);
	void *arg;
	const char *path;
} pkisn_passphrase;

/* A plain or encrypted key in PKCS#1, SEC1 or PKCS#8. */
PKISN_CHECK bool pkisn_private_key_decode(const pkisn_object *object,
    const pkisn_passphrase *source, EVP_PKEY **out, pkisn_error *err);

/* How many private keys a PKCS#12 bundle shows. OpenSSL would quietly take the first. */
size_t pkisn_pkcs12_key_count(pkisn_span der);

/* Pushes a PKCS#12 bundle's certificates, and gives its key or NULL. */
PKISN_CHECK bool pkisn_pkcs12_decode(pkisn_span der, const pkisn_passphrase *source, EVP_PKEY **key,
    STACK_OF(X509) * certs, pkisn_error *err);

#endif
