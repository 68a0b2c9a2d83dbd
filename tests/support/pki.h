/* Real keys, certificates and revocations, made quickly. Any failure here ends the process. */
#ifndef SUPPORT_PKI_H
#define SUPPORT_PKI_H

#include "revocation/policy.h"

#define T0 INT64_C(1700000000)

_Noreturn void fail_test(const char *file, int line, const pkisn_error *err);
#define must_work(ok, err) ((ok) ? (void)0 : fail_test(__FILE__, __LINE__, err))
#define must(ok) must_work(ok, NULL)

/* Seeded, so that a failure can be had again. */
typedef struct {
	uint64_t state;
} rng;

uint64_t rng_below(rng *d, uint64_t sides);

typedef struct {
	EVP_PKEY *pkey;
	pkisn_signer *signer;
} keypair;

/* "ED25519", "ED448", "P-256", "P-384", "P-521", "RSA", "RSA-4096" or "RSA-PSS". */
keypair keypair_new(const char *type);
keypair keypair_share(const keypair *other);
void keypair_free(keypair *k);

typedef struct {
	const char *name; /* the common name, and a leaf's DNS name */
	const keypair *key;
	const keypair *revocation_key; /* or NULL */
	bool ca;
	const pkisn_cert *issuer; /* NULL for a root */
	const keypair *issuer_key;
	int64_t not_before, not_after;
	uint64_t serial;
	size_t padding; /* bytes in a comment extension */
} cert_order;

void cert_forge_der(const cert_order *order, pkisn_buf *out);
pkisn_cert *cert_forge(const cert_order *order);

/* As PEM, on standard output. */
void cert_print(const pkisn_buf *der);

/* The same certificate with the other valid ECDSA signature, for an issuer on P-256. */
pkisn_cert *cert_twin(const pkisn_cert *cert);

/* Signs whatever it is asked to, with no regard for the policy. */
pkisn_revocation *revocation_forge(const pkisn_cert *target, const keypair *key,
    pkisn_authority authority, int64_t from);
pkisn_revocation *revocation_forge_with(const pkisn_cert *target, const keypair *key,
    pkisn_authority authority, int64_t from, int reason, const pkisn_terms *terms);

#endif
