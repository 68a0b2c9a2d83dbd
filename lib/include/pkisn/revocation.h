/* The two revocation messages: "revoke" for a leaf and "revoke from" for a CA. */
#ifndef PKISN_REVOCATION_H
#define PKISN_REVOCATION_H

#include <pkisn/cert.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Who signed, from the highest rank to the lowest. */
typedef enum {
	PKISN_BY_VENDOR = 0,
	PKISN_BY_REVOCATION_KEY = 1,
	PKISN_BY_ISSUER = 2,
	PKISN_BY_OWNER = 3
} pkisn_authority;

/* What a revocation says. */
typedef struct {
	bool ca;           /* "revoke from", and not "revoke" */
	pkisn_hash target; /* a certificate's id */
	pkisn_authority authority;
	pkisn_hash signer; /* a key's id */
	int reason;        /* an RFC 5280 CRLReason */
	int64_t from;      /* Unix seconds; 0 for a leaf */
} pkisn_claim;

typedef struct pkisn_revocation pkisn_revocation;

/* Parses strict DER. The signature is not looked at. */
PKISN_CHECK bool pkisn_revocation_parse(const uint8_t *der, size_t len, pkisn_revocation **out,
    pkisn_error *err);
void pkisn_revocation_free(pkisn_revocation *revocation);

const pkisn_claim *pkisn_revocation_claim(const pkisn_revocation *revocation);

/* SHA-256 of the signed part. */
pkisn_hash pkisn_revocation_id(const pkisn_revocation *revocation);

/*
 * Checks that the revocation is about chain[0], that the policy allows its signer, and that the
 * signature holds. The caller vouches that the rest of the chain stands above chain[0]. Without a
 * vendor key (NULL), a vendor's revocation is refused.
 */
PKISN_CHECK bool pkisn_revocation_verify(const pkisn_revocation *revocation,
    pkisn_cert *const *chain, size_t count, const pkisn_key *vendor, pkisn_error *err);

#ifdef __cplusplus
}
#endif
#endif
