/* Issuing a CA's classic CRL, by the profile of RFC 5280, section 5. */
#ifndef ISSUE_CRL_H
#define ISSUE_CRL_H

#include "base/hash_index.h"
#include "x509/cert.h"
#include "x509/signer.h"

/* Starts as {0}. */
typedef struct {
	const pkisn_cert *issuer;
	int64_t this_update, next_update;
	BIGNUM *number;
	STACK_OF(X509_REVOKED) * entries;
	size_t carried; /* of those, from the previous CRL */
	pkisn_hash_index by_serial;
} pkisn_crl;

/* Begins a CRL with the number 1, if this CA may sign one. Free it in any case. */
PKISN_CHECK bool pkisn_crl_begin(pkisn_crl *crl, const pkisn_cert *issuer, int64_t this_update,
    int64_t next_update, pkisn_error *err);

/* Verifies the CA's previous CRL, and takes its entries and the next number. Do this first. */
PKISN_CHECK bool pkisn_crl_follow(pkisn_crl *crl, pkisn_span previous, pkisn_error *err);

/* Adds a certificate that the CA issued. One that is listed already keeps its entry. */
PKISN_CHECK bool pkisn_crl_add(pkisn_crl *crl, pkisn_cert *cert, int crl_reason, bool *was_listed,
    pkisn_error *err);

/* Appends the signed CRL in DER. Without a signer, a throwaway key signs it. */
PKISN_CHECK bool pkisn_crl_sign(const pkisn_crl *crl, pkisn_signer *signer, pkisn_buf *out,
    pkisn_error *err);
void pkisn_crl_free(pkisn_crl *crl);

#endif
