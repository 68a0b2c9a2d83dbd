/* Writing and reading the two revocation messages. */
#ifndef REVOCATION_MESSAGE_H
#define REVOCATION_MESSAGE_H

#include <pkisn/revocation.h>

#include "x509/signer.h"

#define PKISN_REVOCATION_MAX 4096 /* room for an RSA-16384 signature */
#define PKISN_REVOCATION_LABEL "PKISN REVOCATION"

struct pkisn_revocation {
	pkisn_claim claim;
	pkisn_hash id;
	pkisn_buf der;
	pkisn_signed parts;
};

/* The RFC 5280 name of a reason, or NULL if a revocation may not give it. */
const char *pkisn_reason_name(int64_t reason);
PKISN_CHECK bool pkisn_reason_parse(const char *text, int *out, pkisn_error *err);

/* The ASN.1 name: "revocationKey". */
const char *pkisn_authority_name(pkisn_authority authority);

/* For a sentence: "the certificate's revocation key". */
const char *pkisn_authority_phrase(pkisn_authority authority);

/* The id that a revocation with this claim has. */
PKISN_CHECK bool pkisn_claim_id(const pkisn_claim *claim, pkisn_hash *out, pkisn_error *err);

/* "as" is the key that the claim names as its signer. */
PKISN_CHECK bool pkisn_revocation_sign(const pkisn_claim *claim, pkisn_signer *signer,
    const pkisn_key *as, pkisn_revocation **out, pkisn_error *err);

#endif
