/* Telling a CA's key by its value. */
#ifndef X509_KEY_IDENTITY_H
#define X509_KEY_IDENTITY_H

#include <openssl/x509.h>

#include "base/hash.h"

/*
 * A hash that is the same for every encoding of one key, and differs for any other key. A key's id
 * is not: a point may be compressed, and an RSA key may be called RSA-PSS.
 */
PKISN_CHECK bool pkisn_key_identity(const X509_PUBKEY *spki, pkisn_hash *out, pkisn_error *err);

#endif
