/* Signature schemes, their AlgorithmIdentifiers, and verification. */
#ifndef X509_SCHEME_H
#define X509_SCHEME_H

#include "x509/key.h"

typedef enum {
	PKISN_SCHEME_ED25519,
	PKISN_SCHEME_ED448,
	PKISN_SCHEME_ECDSA,
	PKISN_SCHEME_PKCS1,
	PKISN_SCHEME_PSS
} pkisn_scheme_kind;

typedef struct {
	pkisn_scheme_kind kind;
	int digest;                /* a NID: SHA-256, -384 or -512, or none for EdDSA */
	int mask_digest, salt_len; /* for PSS */
} pkisn_scheme;

/* For a type whose keys do not dictate one. */
pkisn_scheme pkisn_scheme_usual(pkisn_key_type type);

/* The scheme that we sign with for this key. */
PKISN_CHECK bool pkisn_scheme_for(const pkisn_key *key, pkisn_scheme *out, pkisn_error *err);

/* Each scheme has one encoding, and no other is read. */
void pkisn_put_scheme(pkisn_buf *out, const pkisn_scheme *scheme);
PKISN_CHECK bool pkisn_scheme_parse(pkisn_span der, pkisn_scheme *out);

/* Appends SEQUENCE { tbs, algorithm, signature }. */
void pkisn_put_signed_with(pkisn_buf *out, pkisn_span tbs, const pkisn_scheme *scheme,
    pkisn_span signature);

/* Prepares ctx to sign or to verify. */
PKISN_CHECK bool pkisn_scheme_begin(const pkisn_scheme *scheme, EVP_MD_CTX *ctx, EVP_PKEY *pkey,
    bool signing);

PKISN_CHECK bool pkisn_signature_holds(const pkisn_key *key, const pkisn_scheme *scheme,
    pkisn_span message, pkisn_span signature);

/* The same, for an envelope that names its scheme. */
PKISN_CHECK bool pkisn_signed_holds(const pkisn_key *key, const pkisn_signed *parts);

#endif
