/* A private key in its shortest form, which is what a backup holds. */
#ifndef CEREMONY_KEY_MATERIAL_H
#define CEREMONY_KEY_MATERIAL_H

#include "x509/key.h"

/* The Ed25519 seed, the EC scalar, or RSA's two primes (with e = 65537). */
size_t pkisn_key_material_len(const pkisn_algorithm *algorithm);

/* Appends a new key to a secret buffer. */
PKISN_CHECK bool pkisn_key_material_generate(const pkisn_algorithm *algorithm, pkisn_buf *out,
    pkisn_error *err);

/* The whole key, in OpenSSL's secure heap. */
PKISN_CHECK bool pkisn_key_material_expand(const pkisn_algorithm *algorithm, pkisn_span material,
    EVP_PKEY **out, pkisn_error *err);

#endif
