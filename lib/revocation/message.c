#include <openssl/asn1t.h>
#include <openssl/x509v3.h>

#include "base/text.h"
#include "base/time.h"
#include "revocation/message.h"

typedef struct {
	ASN1_OBJECT *format;
	ASN1_OCTET_STRING *target;
	ASN1_ENUMERATED *authority;
	ASN1_OCTET_STRING *signer;
	ASN1_ENUMERATED *crl_reason;
	ASN1_INTEGER *from;
	ASN1_NULL *overrules;
	ASN1_OCTET_STRING *spared_root;
	ASN1_INTEGER *spared_count;
} tbs_revocation;

/* clang-format off */
ASN1_SEQUENCE(tbs_revocation) = {
	ASN1_SIMPLE(tbs_revocation, format, ASN1_OBJECT),
	ASN1_SIMPLE(tbs_revocation, target, ASN1_OCTET_STRING),
	ASN1_SIMPLE(tbs_revocation, authority, ASN1_ENUMERATED),
	ASN1_SIMPLE(tbs_revocation, signer, ASN1_OCTET_STRING),
	ASN1_SIMPLE(tbs_revocation, crl_reason, ASN1_ENUMERATED),
	ASN1_OPT(tbs_revocation, from, ASN1_INTEGER),
	ASN1_IMP_OPT(tbs_revocation, overrules, ASN1_NULL, 0),
	ASN1_IMP_OPT(tbs_revocation, spared_root, ASN1_OCTET_STRING, 1),
	ASN1_IMP_OPT(tbs_revocation, spared_count, ASN1_INTEGER, 2),
} static_ASN1_SEQUENCE_END(tbs_revocation)

/* RFC 5280, 5.3.1, without certificateHold and removeFromCRL: a revocation is for good. */
static const char *const crl_reasons[] = {
	[CRL_REASON_UNSPECIFIED] = "unspecified",
	[CRL_REASON_KEY_COMPROMISE] = "keyCompromise",
	[CRL_REASON_CA_COMPROMISE] = "cACompromise",
	[CRL_REASON_AFFILIATION_CHANGED] = "affiliationChanged",
	[CRL_REASON_SUPERSEDED] = "superseded",
	[CRL_REASON_CESSATION_OF_OPERATION] = "cessationOfOperation",
	[CRL_REASON_PRIVILEGE_WITHDRAWN] = "privilegeWithdrawn",
	[CRL_REASON_AA_COMPROMISE] = "aACompromise",
};
/* clang-format on */

const char *
pkisn_crl_reason_name(int64_t crl_reason)
{
	return crl_reason >= 0 && crl_reason < (int64_t)PKISN_COUNT(crl_reasons)
	    ? crl_reasons[crl_reason]
	    : NULL;
}

/* Case, hyphens and underscores make no difference: key-compromise is keyCompromise. */
static bool
spells(const char *text, const char *name)
{
	for (; *text != '\0'; text++)
		if (*text != '-' && *text != '_' &&
		    (*name == '\0' || OPENSSL_strncasecmp(text, name++, 1) != 0))
			return false;
	return *name == '\0';
}

bool
pkisn_crl_reason_parse(const char *text, int *out, pkisn_error *err)
{
	uint64_t number = UINT64_MAX;
	bool numeric = pkisn_text_number(pkisn_span_of(text), PKISN_COUNT(crl_reasons), &number);

	for (size_t i = 0; i < PKISN_COUNT(crl_reasons); i++) {
		if (crl_reasons[i] != NULL &&
		    (numeric ? number == i : spells(text, crl_reasons[i]))) {
			*out = (int)i;
			return true;
		}
	}
	pkisn_error_set(err, PKISN_USAGE,
	    "\"%s\" is not a reason for a revocation, which can never be lifted; use one of:",
	    text);
	for (size_t i = 0; i < PKISN_COUNT(crl_reasons); i++)
		if (crl_reasons[i] != NULL)
			pkisn_error_add(err, "%s", crl_reasons[i]);
	return false;
}

bool
pkisn_crl_reason_is_retirement(int crl_reason)
{
	return crl_reason == CRL_REASON_SUPERSEDED ||
	    crl_reason == CRL_REASON_CESSATION_OF_OPERATION ||
	    crl_reason == CRL_REASON_AFFILIATION_CHANGED;
}

bool
pkisn_claim_is_compromise(const pkisn_claim *claim)
{
	return claim->ca && !pkisn_crl_reason_is_retirement(claim->reason);
}

const char *
pkisn_claim_kind(const pkisn_claim *claim)
{
	return pkisn_claim_is_compromise(claim) ? "compromise" : "retirement";
}

bool
pkisn_revocation_is_about_key(const pkisn_revocation *revocation)
{
	return pkisn_claim_is_compromise(&revocation->claim) || revocation->terms.overrules;
}

bool
pkisn_terms_are_empty(const pkisn_terms *terms)
{
	return !terms->overrules && terms->spared.count == 0;
}

bool
pkisn_spared_equal(const pkisn_spared *a, const pkisn_spared *b)
{
	return a->count == b->count && pkisn_hash_equal(&a->root, &b->root);
}

const char *
pkisn_terms_problem(const pkisn_claim *claim, const pkisn_terms *terms)
{
	if (terms->overrules && (!claim->ca || claim->authority > PKISN_BY_REVOCATION_KEY))
		return "only the vendor and a revocation key can overrule";
	if (terms->spared.count > 0 && !pkisn_claim_is_compromise(claim))
		return "only a compromise can spare anything";
	return NULL;
}

const char *
pkisn_authority_name(pkisn_authority authority)
{
	static const char *const names[] = {"vendor", "revocationKey", "issuer", "owner"};

	return names[authority];
}

const char *
pkisn_authority_phrase(pkisn_authority authority)
{
	static const char *const phrases[] = {
	    "the vendor", "its revocation key", "a CA above it", "its owner"};

	return phrases[authority];
}

static const char *
format_of(const pkisn_claim *claim, const pkisn_terms *terms)
{
	if (!claim->ca)
		return PKISN_OID_REVOKE;
	return pkisn_terms_are_empty(terms) ? PKISN_OID_REVOKE_FROM
	                                    : PKISN_OID_REVOKE_FROM_WITH_TERMS;
}

static bool
set_terms(tbs_revocation *tbs, const pkisn_terms *terms)
{
	if (terms->overrules && (tbs->overrules = ASN1_NULL_new()) == NULL)
		return false;
	return terms->spared.count == 0 ||
	    ((tbs->spared_root = ASN1_OCTET_STRING_new()) != NULL &&
	        ASN1_OCTET_STRING_set(tbs->spared_root, terms->spared.root.bytes, PKISN_HASH_LEN) &&
	        (tbs->spared_count = ASN1_INTEGER_new()) != NULL &&
	        ASN1_INTEGER_set_int64(tbs->spared_count, terms->spared.count));
}

static void
put_claim(pkisn_buf *out, const pkisn_claim *claim, const pkisn_terms *terms)
{
	tbs_revocation *tbs = (tbs_revocation *)ASN1_item_new(ASN1_ITEM_rptr(tbs_revocation));
	bool ok = tbs != NULL && (tbs->format = OBJ_txt2obj(format_of(claim, terms), 1)) != NULL &&
	    ASN1_OCTET_STRING_set(tbs->target, claim->target.bytes, PKISN_HASH_LEN) &&
	    ASN1_ENUMERATED_set(tbs->authority, claim->authority) &&
	    ASN1_OCTET_STRING_set(tbs->signer, claim->signer.bytes, PKISN_HASH_LEN) &&
	    ASN1_ENUMERATED_set(tbs->crl_reason, claim->reason) && set_terms(tbs, terms);

	if (ok && claim->ca)
		ok = (tbs->from = ASN1_INTEGER_new()) != NULL &&
		    ASN1_INTEGER_set_int64(tbs->from, claim->from);
	if (ok)
		pkisn_put_der(out, tbs, ASN1_ITEM_rptr(tbs_revocation));
	else
		out->failed = true;
	ASN1_item_free((ASN1_VALUE *)tbs, ASN1_ITEM_rptr(tbs_revocation));
}

static bool
read_hash(const ASN1_OCTET_STRING *string, pkisn_hash *out)
{
	pkisn_reader reader = {.rest = pkisn_der_string(string)};

	*out = pkisn_get_hash(&reader);
	return pkisn_reader_done(&reader);
}

/* Both return what is wrong, or NULL. */
static const char *
read_claim(const tbs_revocation *tbs, pkisn_claim *out)
{
	int64_t authority, crl_reason;

	out->ca = !pkisn_oid_is(tbs->format, PKISN_OID_REVOKE);
	if (out->ca && !pkisn_oid_is(tbs->format, PKISN_OID_REVOKE_FROM) &&
	    !pkisn_oid_is(tbs->format, PKISN_OID_REVOKE_FROM_WITH_TERMS))
		return "its format is unknown to this version";
	if (!read_hash(tbs->target, &out->target) || !read_hash(tbs->signer, &out->signer))
		return "a hash has the wrong length";
	if (!ASN1_ENUMERATED_get_int64(&authority, tbs->authority) || authority < PKISN_BY_VENDOR ||
	    authority > PKISN_BY_OWNER)
		return "its authority is unknown";
	if (!ASN1_ENUMERATED_get_int64(&crl_reason, tbs->crl_reason) ||
	    pkisn_crl_reason_name(crl_reason) == NULL)
		return "its reason is not allowed";
	if (out->ca != (tbs->from != NULL))
		return "a time belongs in a CA's revocation, and only there";
	if (out->ca &&
	    (!ASN1_INTEGER_get_int64(&out->from, tbs->from) || out->from < 0 ||
	        out->from > PKISN_TIME_MAX))
		return "its time is out of range";
	out->authority = (pkisn_authority)authority;
	out->reason = (int)crl_reason;
	return NULL;
}

static const char *
read_terms(const tbs_revocation *tbs, const pkisn_claim *claim, pkisn_terms *out)
{
	int64_t count = 0;

	out->overrules = tbs->overrules != NULL;
	if ((tbs->spared_root != NULL || tbs->spared_count != NULL) &&
	    (tbs->spared_root == NULL || tbs->spared_count == NULL ||
	        !read_hash(tbs->spared_root, &out->spared.root) ||
	        !ASN1_INTEGER_get_int64(&count, tbs->spared_count) || count < 1 ||
	        count > PKISN_SPARED_MAX))
		return "its list of spared ids is malformed";
	out->spared.count = (uint32_t)count;
	if (claim->ca && !pkisn_oid_is(tbs->format, format_of(claim, out)))
		return "its format does not fit its terms";
	return pkisn_terms_problem(claim, out);
}

static bool
has_strict_envelope(pkisn_revocation *revocation)
{
	pkisn_span der = pkisn_buf_span(&revocation->der);
	pkisn_buf again = {0};
	bool ok = pkisn_signed_split(der, &revocation->parts);

	if (ok)
		pkisn_put_signed(&again, &revocation->parts);
	ok = ok && !again.failed && pkisn_span_equal(pkisn_buf_span(&again), der);
	pkisn_buf_free(&again);
	return ok;
}

static bool
fill(pkisn_revocation *revocation, pkisn_error *err)
{
	const char *problem = "it is not strict DER";
	tbs_revocation *tbs = NULL;
	pkisn_scheme scheme;

	if (has_strict_envelope(revocation) &&
	    (tbs = pkisn_der_decode_strict(revocation->parts.tbs,
	         ASN1_ITEM_rptr(tbs_revocation))) != NULL)
		problem = read_claim(tbs, &revocation->claim);
	if (problem == NULL)
		problem = read_terms(tbs, &revocation->claim, &revocation->terms);
	ASN1_item_free((ASN1_VALUE *)tbs, ASN1_ITEM_rptr(tbs_revocation));
	if (problem == NULL && !pkisn_scheme_parse(revocation->parts.algorithm, &scheme))
		problem = "its signature algorithm is not allowed";
	if (problem != NULL)
		return pkisn_fail(err, PKISN_INPUT, "the revocation is damaged: %s", problem);
	revocation->id = pkisn_sha256(revocation->parts.tbs);
	return true;
}

bool
pkisn_revocation_parse(const uint8_t *der, size_t len, pkisn_revocation **out, pkisn_error *err)
{
	pkisn_revocation *revocation;

	if (len > PKISN_REVOCATION_MAX)
		return pkisn_fail(err, PKISN_INPUT, "the revocation is larger than %d bytes",
		    PKISN_REVOCATION_MAX);
	if ((revocation = OPENSSL_zalloc(sizeof(*revocation))) == NULL)
		return pkisn_fail_memory(err);
	pkisn_put(&revocation->der, der, len);
	if (!pkisn_buf_ok(&revocation->der, err) || !fill(revocation, err)) {
		pkisn_revocation_free(revocation);
		return false;
	}
	*out = revocation;
	return true;
}

bool
pkisn_revocation_rebuild(pkisn_span der, const pkisn_claim *claim, pkisn_revocation **out,
    pkisn_error *err)
{
	pkisn_revocation *revocation = OPENSSL_malloc(sizeof(*revocation));

	if (revocation == NULL)
		return pkisn_fail_memory(err);
	*revocation = (pkisn_revocation){.claim = *claim};
	pkisn_put_span(&revocation->der, der);
	if (!pkisn_buf_ok(&revocation->der, err) ||
	    !(pkisn_signed_split(pkisn_buf_span(&revocation->der), &revocation->parts) ||
	        pkisn_fail(err, PKISN_INPUT, "the revocation is damaged"))) {
		pkisn_revocation_free(revocation);
		return false;
	}
	revocation->id = pkisn_sha256(revocation->parts.tbs);
	*out = revocation;
	return true;
}

void
pkisn_revocation_free(pkisn_revocation *revocation)
{
	if (revocation != NULL)
		pkisn_buf_free(&revocation->der);
	OPENSSL_free(revocation);
}

const pkisn_claim *
pkisn_revocation_claim(const pkisn_revocation *revocation)
{
	return &revocation->claim;
}

pkisn_hash
pkisn_revocation_id(const pkisn_revocation *revocation)
{
	return revocation->id;
}

bool
pkisn_claim_id(const pkisn_claim *claim, const pkisn_terms *terms, pkisn_hash *out,
    pkisn_error *err)
{
	pkisn_buf tbs = {0};
	bool ok;

	put_claim(&tbs, claim, terms);
	ok = pkisn_buf_ok(&tbs, err);
	*out = pkisn_sha256(pkisn_buf_span(&tbs));
	pkisn_buf_free(&tbs);
	return ok;
}

bool
pkisn_revocation_sign(const pkisn_claim *claim, const pkisn_terms *terms, pkisn_signer *signer,
    const pkisn_key *as, pkisn_revocation **out, pkisn_error *err)
{
	pkisn_buf tbs = {0}, der = {0};
	bool ok;

	put_claim(&tbs, claim, terms);
	ok = pkisn_buf_ok(&tbs, err) &&
	    pkisn_sign_der(signer, as, pkisn_buf_span(&tbs), &der, err) &&
	    pkisn_revocation_parse(der.data, der.len, out, err);
	pkisn_buf_free(&der);
	pkisn_buf_free(&tbs);
	return ok;
}
