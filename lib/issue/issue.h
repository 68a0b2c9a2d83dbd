/* Issuing CA certificates that carry a revocation key: draft, check, sign. */
#ifndef ISSUE_ISSUE_H
#define ISSUE_ISSUE_H

#include "issue/extension.h"
#include "x509/chain.h"
#include "x509/signer.h"

#define PKISN_PATH_LEN_DEFAULT (-1)

typedef struct {
	/* The source: a request, a certificate to reissue, or neither for a new root. */
	X509_REQ *request;
	const pkisn_cert *old;
	const X509_NAME *subject; /* for a new root, or in place of the request's */
	pkisn_strings copied;     /* extensions of the request to let through, by name */

	pkisn_certs issuers; /* the issuer and what is known above it; none if self-signed */
	const pkisn_key *signing_key, *revocation_key;
	int64_t now, not_before, not_after;
	int path_len;
	pkisn_extensions extensions;
} pkisn_issuance;

/* The certificate as it will be, but for a signature. */
typedef struct {
	pkisn_cert *cert;
	pkisn_buf dropped; /* names of extensions, one a line */
	pkisn_buf changes; /* what a reissue had to alter, one a line */
} pkisn_draft;

/* Free the draft even after a failure. */
PKISN_CHECK bool pkisn_draft_make(const pkisn_issuance *order, pkisn_draft *out, pkisn_error *err);
void pkisn_draft_free(pkisn_draft *draft);

/* The RFC 5280 CA profile, key strength, the issuer's powers and the separation of keys. Pure. */
PKISN_CHECK bool pkisn_draft_check(const pkisn_issuance *order, const pkisn_cert *draft,
    pkisn_error *err);

PKISN_CHECK bool pkisn_draft_sign(const pkisn_issuance *order, const pkisn_cert *draft,
    pkisn_signer *signer, pkisn_cert **out, pkisn_error *err);

#endif
