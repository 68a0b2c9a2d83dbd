/* What must be true of a CA certificate before it is signed. */
#include "base/time.h"
#include "issue/issue.h"

#define refuse(...) pkisn_fail(err, PKISN_REFUSED, __VA_ARGS__)

static bool
check_strength(const pkisn_key *key, const char *whose, pkisn_error *err)
{
	EVP_PKEY_CTX *ctx;
	bool sound;

	if (key->type == PKISN_KEY_OTHER)
		return refuse("%s key is too weak or of an unsupported type; use RSA, P-256, "
		              "P-384, P-521, Ed25519 or Ed448",
		    whose);
	if (pkisn_key_type_is_rsa(key->type) && EVP_PKEY_get_bits(key->pkey) < PKISN_RSA_BITS_MIN)
		return refuse("%s key, %s, is too weak; RSA needs %d bits or more", whose,
		    pkisn_key_describe(key).text, PKISN_RSA_BITS_MIN);
	ctx = EVP_PKEY_CTX_new_from_pkey(NULL, key->pkey, NULL);
	sound = ctx != NULL && EVP_PKEY_public_check(ctx) == 1;
	EVP_PKEY_CTX_free(ctx);
	return sound || refuse("%s key is mathematically unsound; make a new one", whose);
}

static bool
repeats_extension(const X509 *x509)
{
	for (int i = 0; i < X509_get_ext_count(x509); i++)
		if (X509_get_ext_by_OBJ(x509, X509_EXTENSION_get_object(X509_get_ext(x509, i)),
		        i) >= 0)
			return true;
	return false;
}

static bool
check_profile(const pkisn_cert *draft, int64_t now, pkisn_error *err)
{
	uint32_t flags = X509_get_extension_flags(draft->x509);

	if (X509_NAME_entry_count(X509_get_subject_name(draft->x509)) == 0)
		return refuse("a CA needs a subject name (RFC 5280, 4.1.2.6); give --subject");
	if (draft->not_after <= draft->not_before)
		return refuse("the certificate would expire (%s) before it begins (%s)",
		    pkisn_time_format(draft->not_after).text,
		    pkisn_time_format(draft->not_before).text);
	if (draft->not_after < now)
		return refuse("the certificate would have expired already, at %s; give --days",
		    pkisn_time_format(draft->not_after).text);
	if (draft->precertificate)
		return refuse(
		    "the certificate would be a CT precertificate, which no client accepts");
	if ((flags & (EXFLAG_INVALID | EXFLAG_INVALID_POLICY)) || repeats_extension(draft->x509))
		return refuse("an extension is malformed or repeated (RFC 5280, 4.2)");
	if (flags & EXFLAG_CRITICAL)
		return refuse("an extension is critical but unknown, so clients would reject the "
		              "CA (RFC 5280, 4.2)");
	if (!(flags & EXFLAG_CA) || !(X509_get_key_usage(draft->x509) & KU_KEY_CERT_SIGN))
		return refuse("a CA needs cA in basicConstraints and keyCertSign in keyUsage (RFC "
		              "5280, 4.2.1.3)");
	return check_strength(draft->key, "the subject's", err);
}

static bool
check_revocation_key(const pkisn_issuance *order, const pkisn_cert *draft, pkisn_error *err)
{
	const pkisn_key *rk = order->revocation_key;
	const char *clash = NULL;

	if (!pkisn_key_type_suits_revocation(rk->type))
		return refuse(
		    "a revocation key is Ed25519, P-256 or P-384, not %s; make one with rk-keygen",
		    pkisn_key_describe(rk).text);
	for (size_t i = order->issuers.count; i-- > 0;) {
		if (pkisn_key_matches(rk, order->issuers.at[i]->key))
			clash = i == 0 ? "the issuer's key" : "the key of a CA above the issuer";
		if (pkisn_key_matches(rk, order->issuers.at[i]->revocation_key))
			clash = i == 0 ? "the issuer's revocation key"
			               : "the revocation key of a CA above the issuer";
	}
	if (order->old != NULL && pkisn_key_matches(rk, order->old->revocation_key))
		clash = "the old certificate's revocation key";
	if (pkisn_key_matches(rk, draft->key))
		clash = "the subject's own key";
	if (clash != NULL)
		return refuse(
		    "the revocation key is %s; each CA certificate needs a new one from rk-keygen",
		    clash);
	return check_strength(rk, "the revocation", err);
}

static bool
check_signing_key(const pkisn_issuance *order, const pkisn_cert *draft, pkisn_error *err)
{
	const pkisn_cert *owner = order->issuers.count > 0 ? order->issuers.at[0] : draft;

	if (pkisn_key_matches(order->signing_key, owner->revocation_key) ||
	    (order->old != NULL &&
	        pkisn_key_matches(order->signing_key, order->old->revocation_key)))
		return refuse(
		    "the signing key is a revocation key, which never signs certificates");
	if (!pkisn_key_matches(order->signing_key, owner->key))
		return refuse("the signing key does not match the key in the certificate of %s",
		    pkisn_cert_name(owner).text);
	return check_strength(owner->key, "the issuer's", err);
}

/* How many CAs stand between the draft and issuers[index], by the shortest way. */
static long
distance(const pkisn_certs *issuers, size_t index)
{
	for (size_t child = 0; child < index; child++)
		if (pkisn_cert_issued(issuers->at[index], issuers->at[child]))
			return distance(issuers, child) + 1;
	return 0;
}

static bool
check_path_len(const pkisn_cert *draft, const pkisn_cert *above, long between, bool reissued,
    pkisn_error *err)
{
	long limit = X509_get_pathlen(above->x509), asked = X509_get_pathlen(draft->x509);

	if (limit < 0)
		return true;
	if (limit <= between)
		return refuse("the path length of %s (%ld) allows no CA this far below it",
		    pkisn_cert_name(above).text, limit);
	/* An existing CA's limit may have been wider than it could use all along. */
	return reissued || asked < limit - between ||
	    refuse("the path length of %s (%ld) allows --path-len %ld at most",
	        pkisn_cert_name(above).text, limit, limit - between - 1);
}

static bool
allows_usage(const EXTENDED_KEY_USAGE *allowed, const ASN1_OBJECT *usage)
{
	for (int i = 0; i < sk_ASN1_OBJECT_num(allowed); i++) {
		const ASN1_OBJECT *oid = sk_ASN1_OBJECT_value(allowed, i);

		if (OBJ_cmp(oid, usage) == 0 || OBJ_obj2nid(oid) == NID_anyExtendedKeyUsage)
			return true;
	}
	return allowed == NULL;
}

static bool
check_constraints(const pkisn_cert *draft, const pkisn_cert *above, pkisn_error *err)
{
	EXTENDED_KEY_USAGE *allowed = X509_get_ext_d2i(above->x509, NID_ext_key_usage, NULL, NULL);
	EXTENDED_KEY_USAGE *asked = X509_get_ext_d2i(draft->x509, NID_ext_key_usage, NULL, NULL);
	NAME_CONSTRAINTS *names = X509_get_ext_d2i(above->x509, NID_name_constraints, NULL, NULL);
	bool ok = true;

	for (int i = 0; ok && i < sk_ASN1_OBJECT_num(asked); i++)
		ok = allows_usage(allowed, sk_ASN1_OBJECT_value(asked, i)) ||
		    refuse("the extended key usage goes beyond that of %s",
		        pkisn_cert_name(above).text);
	if (ok && names != NULL && NAME_CONSTRAINTS_check(draft->x509, names) != X509_V_OK)
		ok = refuse("the subject breaks the name constraints of %s",
		    pkisn_cert_name(above).text);
	NAME_CONSTRAINTS_free(names);
	EXTENDED_KEY_USAGE_free(asked);
	EXTENDED_KEY_USAGE_free(allowed);
	return ok;
}

static bool
check_issuer(const pkisn_cert *issuer, const pkisn_cert *draft, pkisn_error *err)
{
	if (!issuer->ca || X509_check_ca(issuer->x509) == 0)
		return refuse("the issuer, %s, is not a CA that may sign certificates",
		    pkisn_cert_name(issuer).text);
	if (draft->not_after > issuer->not_after)
		return refuse("the certificate would outlive its issuer, which expires at %s; give "
		              "fewer --days, or that time as --not-after",
		    pkisn_time_format(issuer->not_after).text);
	if (draft->not_after < issuer->not_before)
		return refuse("the certificate would expire before its issuer begins, at %s",
		    pkisn_time_format(issuer->not_before).text);
	return true;
}

static bool
check_above(const pkisn_issuance *order, const pkisn_cert *draft, size_t index, pkisn_error *err)
{
	const pkisn_cert *above = order->issuers.at[index];

	if (pkisn_key_matches(draft->key, above->revocation_key))
		return refuse(
		    "the subject's key is the revocation key of %s, which has one job only",
		    pkisn_cert_name(above).text);
	if (index == 0 && pkisn_key_matches(draft->key, above->key))
		return refuse(
		    "the subject's key is the issuer's own; a sub-CA needs a key of its own");
	return (index > 0 || check_issuer(above, draft, err)) &&
	    check_path_len(draft, above, distance(&order->issuers, index),
	        order->old != NULL && order->path_len < 0, err) &&
	    check_constraints(draft, above, err);
}

bool
pkisn_draft_check(const pkisn_issuance *order, const pkisn_cert *draft, pkisn_error *err)
{
	bool ok;

	if (order->old != NULL && !order->old->ca)
		return refuse("%s is a leaf; only a CA certificate has a revocation key",
		    pkisn_cert_name(order->old).text);
	ok = check_profile(draft, order->now, err) && check_revocation_key(order, draft, err) &&
	    check_signing_key(order, draft, err);
	for (size_t i = 0; ok && i < order->issuers.count; i++)
		ok = check_above(order, draft, i, err);
	return ok;
}
