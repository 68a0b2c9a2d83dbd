#include "validate/listed_check.h"

#define refuse(...) pkisn_fail(err, PKISN_REFUSED, __VA_ARGS__)

/* The client's key, or one that signed replacements tie to it. */
static bool
find_vendor_key(pkisn_listed_checker *c, const pkisn_hash *id, const pkisn_key **out,
    pkisn_error *err)
{
	*out = c->vendor;
	if (c->vendor == NULL || pkisn_hash_equal(&c->vendor->id, id))
		return true;
	if (c->vendors.count == 0 &&
	    !pkisn_vendor_keys_read(c->vendor_replacements, &c->vendors, err))
		return false;
	*out = pkisn_vendor_keys_find(&c->vendors, id);
	if (*out == NULL || pkisn_vendor_keys_find(&c->vendors, &c->vendor->id) == NULL)
		return refuse(
		    "it is signed by another vendor key than this client's, one with the id %s",
		    pkisn_hash_hex(id).text);
	return true;
}

/* NULL if the path has no such key. */
static const pkisn_key *
find_path_key(const pkisn_path *path, size_t level, const pkisn_claim *claim)
{
	const pkisn_key *own = claim->authority == PKISN_BY_OWNER ? path->at[level]->key
	                                                          : path->at[level]->revocation_key;

	if (claim->authority != PKISN_BY_ISSUER)
		return own != NULL && pkisn_hash_equal(&own->id, &claim->signer) ? own : NULL;
	for (size_t i = 0; i < level; i++)
		if (pkisn_hash_equal(&path->at[i]->key->id, &claim->signer))
			return path->at[i]->key;
	return NULL;
}

static bool
belongs_here(const pkisn_listed_checker *c, const pkisn_listed_revocation *listed,
    const pkisn_claim *claim)
{
	if (claim->ca != c->path->at[listed->level]->ca)
		return false;
	if (pkisn_hash_equal(&claim->target, &c->chain->path[listed->level].id))
		return true;
	/*
	 * A compromise may come through another certificate for the key, which the client has not
	 * seen. Then only the log can say that it belongs here. Monitors audit that.
	 */
	return listed->status != PKISN_LISTED_BY_PATH && pkisn_claim_is_compromise(claim);
}

/* Whether the client relies on the log's check of a signature for which it has no key. */
static bool
relies_on_log(const pkisn_listed_checker *c, const pkisn_listed_revocation *listed,
    const pkisn_claim *claim)
{
	if (listed->status != PKISN_LISTED_BY_PATH)
		return true; /* the log has stated whether it counts, and monitors audit that */
	if (claim->authority == PKISN_BY_VENDOR)
		return true; /* this client was given no key of the vendor */
	if (claim->authority != PKISN_BY_REVOCATION_KEY)
		return false;
	/* The client may hold another certificate of the root, without that revocation key. */
	return !pkisn_hash_equal(&c->path->at[listed->level]->id,
	    &c->chain->path[listed->level].id);
}

static bool
is_by_own_key(const pkisn_cert *cert, const pkisn_claim *claim)
{
	return claim->authority == PKISN_BY_OWNER ||
	    pkisn_hash_equal(&claim->signer, &cert->key->id);
}

/* A client verifies each revocation whose signer's key is in the chain, or is the vendor's. */
static bool
verify(pkisn_listed_checker *c, const pkisn_listed_revocation *listed,
    pkisn_checked_revocation *out, pkisn_error *err)
{
	const pkisn_claim *claim = &out->revocation->claim;
	const pkisn_cert *cert = c->path->at[listed->level];
	const pkisn_key *key;

	if (!belongs_here(c, listed, claim))
		return refuse("it is about another certificate");
	if (cert->ca && is_by_own_key(cert, claim)) /* promise 5 */
		return refuse("a CA's own key may never revoke its certificate");
	if (claim->authority != PKISN_BY_VENDOR)
		key = find_path_key(c->path, listed->level, claim);
	else if (!find_vendor_key(c, &claim->signer, &key, err))
		return false;
	if (key == NULL && relies_on_log(c, listed, claim))
		return true;
	if (key == NULL)
		return refuse(
		    "it claims to be signed by %s, but names a key that is not known as such",
		    pkisn_authority_phrase(claim->authority));
	if (!pkisn_signed_holds(key, &out->revocation->parts))
		return refuse("its signature does not verify");
	out->verified = true;
	return true;
}

bool
pkisn_listed_check(pkisn_listed_checker *checker, const pkisn_listed_revocation *listed,
    pkisn_checked_revocation *out, pkisn_error *err)
{
	pkisn_error why;

	*out = (pkisn_checked_revocation){.level = listed->level, .registered = listed->registered};
	if (pkisn_revocation_parse(listed->der.data, listed->der.len, &out->revocation, &why) &&
	    verify(checker, listed, out, &why))
		return true;
	return (why.status != PKISN_SYSTEM &&
	           (out->rejected = OPENSSL_strdup(why.message)) != NULL) ||
	    pkisn_fail_memory(err);
}

void
pkisn_checked_revocation_free(pkisn_checked_revocation *checked)
{
	pkisn_revocation_free(checked->revocation);
	OPENSSL_free(checked->rejected);
}
