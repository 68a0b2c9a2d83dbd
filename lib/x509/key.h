#ifndef X509_KEY_H
#define X509_KEY_H

#include <pkisn/cert.h>

#include "base/hash.h"
#include "x509/der.h"

#define PKISN_RSA_BITS_MIN 2048

/* Backup shares store these numbers. */
typedef enum {
	PKISN_KEY_OTHER = 0,
	PKISN_KEY_ED25519 = 1,
	PKISN_KEY_P256 = 2,
	PKISN_KEY_P384 = 3,
	PKISN_KEY_RSA = 4,
	PKISN_KEY_RSA_PSS = 5,
	PKISN_KEY_P521 = 6,
	PKISN_KEY_ED448 = 7
} pkisn_key_type;

struct pkisn_key {
	pkisn_key_type type;
	EVP_PKEY *pkey; /* NULL if OpenSSL does not know the algorithm */
	pkisn_buf spki;
	pkisn_span algorithm, bits; /* the two halves of spki */
	pkisn_hash id;
};

/* A kind of key that rk-keygen makes. */
typedef struct {
	const char *name;
	pkisn_key_type type;
	unsigned bits;
} pkisn_algorithm;

/* Both return NULL if there is none. */
const pkisn_algorithm *pkisn_algorithm_named(const char *name);
const pkisn_algorithm *pkisn_algorithm_of(pkisn_key_type type, unsigned bits);

/* The NID of an Edwards or Weierstrass curve, and back. */
int pkisn_key_type_curve(pkisn_key_type type);
pkisn_key_type pkisn_key_type_of_curve(int nid);
bool pkisn_key_type_is_edwards(pkisn_key_type type);
bool pkisn_key_type_is_rsa(pkisn_key_type type);
bool pkisn_key_type_suits_revocation(pkisn_key_type type);

PKISN_CHECK bool pkisn_key_from_x509(const X509_PUBKEY *spki, pkisn_key **out, pkisn_error *err);

/* The public half of any key. */
PKISN_CHECK bool pkisn_key_from_pkey(const EVP_PKEY *pkey, pkisn_key **out, pkisn_error *err);
PKISN_CHECK bool pkisn_key_from_point(pkisn_key_type type, pkisn_span point, pkisn_key **out,
    pkisn_error *err);
PKISN_CHECK bool pkisn_key_from_rsa(pkisn_span modulus, pkisn_span exponent, pkisn_key **out,
    pkisn_error *err);

/* Builds a key from OpenSSL parameters, or returns NULL. */
PKISN_CHECK EVP_PKEY *pkisn_pkey_build(const char *algorithm, OSSL_PARAM_BLD *builder,
    int selection);

/*
 * Whether one private key may serve both. False if either is NULL. This is for finding a signer's
 * key and for refusing a key's reuse. The rules ask pkisn_cert_same_key(), which is narrower.
 */
bool pkisn_key_matches(const pkisn_key *a, const pkisn_key *b);

typedef struct {
	char text[32];
} pkisn_key_name;

/* "Ed25519", "RSA-4096". */
pkisn_key_name pkisn_key_describe(const pkisn_key *key);

void pkisn_put_key_pem(pkisn_buf *out, const pkisn_key *key);

#endif
