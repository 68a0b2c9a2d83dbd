/* Writing and reading the two revocation messages. */
#ifndef REVOCATION_MESSAGE_H
#define REVOCATION_MESSAGE_H

#include <pkisn/revocation.h>

#include "x509/signer.h"

#define PKISN_REVOCATION_MAX 4096 /* room for an RSA-16384 signature */
#define PKISN_REVOCATION_LABEL "PKISN REVOCATION"

#define PKISN_SPARED_MAX 1000000
#define PKISN_SPARED_LABEL "PKISN SPARED"

/* Names a list of spared ids: its Merkle root and its size. A count of 0 is no list. */
typedef struct {
	pkisn_hash root;
	uint32_t count;
} pkisn_spared;

/* What a CA's revocation may say beyond its claim. All zeros, it says nothing more. */
typedef struct {
	bool overrules;
	pkisn_spared spared;
} pkisn_terms;

struct pkisn_revocation {
	pkisn_claim claim;
	pkisn_terms terms;
	pkisn_hash id;
	pkisn_buf der;
	pkisn_signed parts;
};

/* The RFC 5280 name of a reason, or NULL if a revocation may not give it. */
const char *pkisn_crl_reason_name(int64_t crl_reason);
PKISN_CHECK bool pkisn_crl_reason_parse(const char *text, int *out, pkisn_error *err);

/* A CA's revocation is a retirement or a compromise, by its reason. */
bool pkisn_crl_reason_is_retirement(int crl_reason);
bool pkisn_claim_is_compromise(const pkisn_claim *claim);
const char *pkisn_claim_kind(const pkisn_claim *claim);

/* A compromise, or anything that overrules: a revocation key signs one such message. */
bool pkisn_revocation_is_about_key(const pkisn_revocation *revocation);

bool pkisn_terms_are_empty(const pkisn_terms *terms);
bool pkisn_spared_equal(const pkisn_spared *a, const pkisn_spared *b);

/* What is wrong with these terms for this claim, or NULL. */
const char *pkisn_terms_problem(const pkisn_claim *claim, const pkisn_terms *terms);

/* The ASN.1 name: "revocationKey". */
const char *pkisn_authority_name(pkisn_authority authority);

/* For a sentence: "the certificate's revocation key". */
const char *pkisn_authority_phrase(pkisn_authority authority);

/* The id that a revocation with this claim and these terms has. */
PKISN_CHECK bool pkisn_claim_id(const pkisn_claim *claim, const pkisn_terms *terms, pkisn_hash *out,
    pkisn_error *err);

/* "as" is the key that the claim names as its signer. */
PKISN_CHECK bool pkisn_revocation_sign(const pkisn_claim *claim, const pkisn_terms *terms,
    pkisn_signer *signer, const pkisn_key *as, pkisn_revocation **out, pkisn_error *err);

/* Parses a leaf's revocation again, for a caller who has kept its claim and trusts both. */
PKISN_CHECK bool pkisn_revocation_rebuild(pkisn_span der, const pkisn_claim *claim,
    pkisn_revocation **out, pkisn_error *err);

#endif
