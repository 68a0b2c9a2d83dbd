/* Public keys and certificates. Both are immutable, so threads may share them. */
#ifndef PKISN_CERT_H
#define PKISN_CERT_H

#include <pkisn/base.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The most certificates in one path, root and leaf included. */
#define PKISN_PATH_MAX 10

typedef struct pkisn_key pkisn_key;
typedef struct pkisn_cert pkisn_cert;

/* Parses a DER SubjectPublicKeyInfo. */
PKISN_CHECK bool pkisn_key_parse(const uint8_t *der, size_t len, pkisn_key **out, pkisn_error *err);
void pkisn_key_free(pkisn_key *key);

/* SHA-256 of the SubjectPublicKeyInfo: what a revocation calls its signer. */
pkisn_hash pkisn_key_id(const pkisn_key *key);

/* Parses a DER certificate. Trailing bytes are refused. */
PKISN_CHECK bool pkisn_cert_parse(const uint8_t *der, size_t len, pkisn_cert **out,
    pkisn_error *err);
void pkisn_cert_free(pkisn_cert *cert);

/* SHA-256 of the tbsCertificate, which no change to the signature can alter. */
pkisn_hash pkisn_cert_id(const pkisn_cert *cert);

/* The certificate's revocation key, which the certificate owns, or NULL if it has no usable one. */
const pkisn_key *pkisn_cert_revocation_key(const pkisn_cert *cert);

#ifdef __cplusplus
}
#endif
#endif
