#include "revocation/policy.h"

#define refuse(...) pkisn_fail(err, PKISN_REFUSED, __VA_ARGS__)

/* Whoever stole a CA's key has it too, and could choose the time that suits them. */
static bool
check_not_own_key(const pkisn_cert *target, const pkisn_key *key, pkisn_error *err)
{
	return !target->ca || !pkisn_key_matches(key, target->key) ||
	    refuse("a CA's own key may never revoke its certificate, since a thief would hold that "
	           "key too; use its revocation key, the key of a CA above it, or the vendor's");
}

static bool
find_authorization(const pkisn_certs *chain, const pkisn_key *key, pkisn_authorization *out)
{
	const pkisn_cert *target = chain->at[0];

	if (pkisn_key_matches(key, target->revocation_key)) {
		*out =
		    (pkisn_authorization){PKISN_BY_REVOCATION_KEY, target->revocation_key, target};
		return true;
	}
	for (size_t i = 0; i < chain->count; i++) {
		if (pkisn_key_matches(key, chain->at[i]->key)) {
			*out = (pkisn_authorization){i == 0 ? PKISN_BY_OWNER : PKISN_BY_ISSUER,
			    chain->at[i]->key, chain->at[i]};
			return true;
		}
	}
	return false;
}

static bool
check_no_other_revocation_key(const pkisn_certs *chain, const pkisn_signer *signer,
    pkisn_error *err)
{
	for (size_t i = 1; i < chain->count; i++)
		if (pkisn_key_matches(signer->key, chain->at[i]->revocation_key))
			return refuse("this is the revocation key of %s, and revokes that "
			              "certificate only, not %s",
			    pkisn_cert_name(chain->at[i]).text, pkisn_cert_site(chain->at[0]).text);
	return signer->role != PKISN_ROLE_REVOCATION ||
	    refuse("this is a revocation key, but not the one in the certificate of %s; it revokes "
	           "only the CA certificate that carries it",
	        pkisn_cert_site(chain->at[0]).text);
}

bool
pkisn_policy_authorize(const pkisn_certs *chain, const pkisn_signer *signer, bool vendor,
    pkisn_authorization *out, pkisn_error *err)
{
	const pkisn_cert *target = chain->at[0];
	bool found = find_authorization(chain, signer->key, out);

	if (!check_not_own_key(target, signer->key, err))
		return false;
	if (!(found && out->authority == PKISN_BY_REVOCATION_KEY) &&
	    !check_no_other_revocation_key(chain, signer, err))
		return false;
	if (found)
		return !vendor ||
		    refuse("this key belongs to the certificate of %s, not to the vendor; leave "
		           "out --vendor",
		        pkisn_cert_site(out->holder).text);
	if (!vendor)
		return refuse(
		    "the key does not fit %s: it is not %s, nor the key of a CA known to be above "
		    "it; give the CAs with --chain, or --vendor for the vendor's key",
		    pkisn_cert_site(target).text,
		    target->ca ? "its revocation key" : "its own key");
	if (signer->role != PKISN_ROLE_UNKNOWN && signer->role != PKISN_ROLE_VENDOR)
		return refuse("this key was made with --role %s, so it is not the vendor's",
		    pkisn_role_name(signer->role));
	*out = (pkisn_authorization){PKISN_BY_VENDOR, signer->key, NULL};
	return true;
}

bool
pkisn_policy_check_target(const pkisn_cert *target, bool ca, pkisn_error *err)
{
	if (target->precertificate)
		return refuse("%s is a CT precertificate: revoking it would leave the served "
		              "certificate valid; use the certificate that the server sends",
		    pkisn_cert_site(target).text);
	if (target->ca && !ca)
		return refuse(
		    "%s is a CA certificate, which is revoked from a time, with rk-revoke",
		    pkisn_cert_name(target).text);
	if (!target->ca && ca)
		return refuse("%s is a leaf, which is revoked outright, with sk-revoke-leaf",
		    pkisn_cert_site(target).text);
	return true;
}

pkisn_claim
pkisn_policy_claim(const pkisn_cert *target, const pkisn_authorization *authorization,
    int crl_reason, int64_t from)
{
	return (pkisn_claim){target->ca, target->id, authorization->authority,
	    authorization->key->id, crl_reason, target->ca ? from : 0};
}

/* The key that the claim names, if it has the authority that is claimed. */
static const pkisn_key *
claimed_key(const pkisn_claim *claim, pkisn_cert *const *chain, size_t count,
    const pkisn_key *vendor)
{
	const pkisn_key *key = NULL;

	switch (claim->authority) {
	case PKISN_BY_VENDOR:
		key = vendor;
		break;
	case PKISN_BY_REVOCATION_KEY:
		key = chain[0]->revocation_key;
		break;
	case PKISN_BY_OWNER:
		key = chain[0]->key;
		break;
	case PKISN_BY_ISSUER:
		for (size_t i = 1; i < count; i++)
			if (chain[i]->ca && pkisn_hash_equal(&chain[i]->key->id, &claim->signer))
				key = chain[i]->key;
		break;
	}
	return key != NULL && pkisn_hash_equal(&key->id, &claim->signer) ? key : NULL;
}

bool
pkisn_revocation_verify(const pkisn_revocation *revocation, pkisn_cert *const *chain, size_t count,
    const pkisn_key *vendor, pkisn_error *err)
{
	const pkisn_claim *claim = &revocation->claim;
	const pkisn_key *key;

	if (count == 0 || !pkisn_hash_equal(&claim->target, &chain[0]->id))
		return refuse("the revocation is about another certificate");
	if (!pkisn_policy_check_target(chain[0], claim->ca, err))
		return false;
	if (claim->authority == PKISN_BY_VENDOR && vendor == NULL)
		return refuse("the revocation claims to be the vendor's, and cannot be verified "
		              "without the vendor's public key (--vendor-key)");
	if ((key = claimed_key(claim, chain, count, vendor)) == NULL)
		return refuse("the revocation of %s claims to be signed by %s, but names a key "
		              "that is not known as such",
		    pkisn_cert_site(chain[0]).text, pkisn_authority_phrase(claim->authority));
	return check_not_own_key(chain[0], key, err) &&
	    (pkisn_signed_holds(key, &revocation->parts) ||
	        refuse("the revocation's signature does not verify"));
}

static bool
fits_directly(const pkisn_cert *cert, const pkisn_key *key, bool ca)
{
	return cert->ca == ca && pkisn_key_matches(key, ca ? cert->revocation_key : cert->key);
}

static bool
keep_if_revocable(pkisn_cert *cert, const pkisn_certs *pool, const pkisn_signer *signer,
    pkisn_certs *out, pkisn_error *err)
{
	pkisn_certs chain = {0};
	pkisn_authorization authorization;
	bool ok = pkisn_chain_build(cert, pool, &chain, err);

	if (ok && pkisn_certs_find(out, &cert->id) == NULL &&
	    find_authorization(&chain, signer->key, &authorization) &&
	    authorization.authority == PKISN_BY_ISSUER)
		ok = pkisn_certs_add(out, cert, err);
	pkisn_certs_free(&chain);
	return ok;
}

/* Stray CAs cannot be mistaken for a leaf. One CA could be for another, so all are kept. */
static bool
narrow(const pkisn_certs *file, const pkisn_certs *tips, const pkisn_certs *pool,
    const pkisn_signer *signer, bool ca, pkisn_certs *out, pkisn_error *err)
{
	bool ok = true;

	if (tips->count == 1 && tips->at[0]->ca == ca)
		return pkisn_certs_add(out, tips->at[0], err);
	for (size_t i = 0; ok && i < file->count; i++)
		if (fits_directly(file->at[i], signer->key, ca) &&
		    pkisn_certs_find(out, &file->at[i]->id) == NULL)
			ok = pkisn_certs_add(out, file->at[i], err);
	if (out->count > 0)
		return ok;
	for (size_t i = 0; ok && tips->count > 1 && i < file->count; i++)
		ok =
		    file->at[i]->ca != ca || keep_if_revocable(file->at[i], pool, signer, out, err);
	if (out->count > 0)
		return ok;
	for (size_t i = 0; ok && !ca && i < tips->count; i++)
		ok = tips->at[i]->ca || pkisn_certs_add(out, tips->at[i], err);
	return ok &&
	    (out->count > 0 || pkisn_certs_add_all(out, tips->count > 0 ? tips : file, err));
}

bool
pkisn_policy_pick(const pkisn_certs *file, const char *path, const pkisn_certs *pool,
    const pkisn_signer *signer, bool ca, pkisn_cert **out, pkisn_error *err)
{
	pkisn_certs tips = {0}, candidates = {0};
	bool ok = pkisn_chain_tips(file, &tips, err) &&
	    narrow(file, &tips, pool, signer, ca, &candidates, err);

	if (ok && candidates.count == 1) {
		*out = candidates.at[0];
	} else if (ok) {
		pkisn_chain_ambiguous(&candidates, path, err);
		ok = false;
	}
	pkisn_certs_free(&candidates);
	pkisn_certs_free(&tips);
	return ok;
}
