#include "state/ancestry.h"
#include "state/home.h"
#include "state/index.h"

/* Whether a key signed this node's certificate, or the first one of a key that did, and so on. */
static bool
has_ancestor(const pkisn_state *state, pkisn_node_no node, pkisn_key_no key)
{
	while (!pkisn_is_none(node)) {
		pkisn_key_no issuer = pkisn_state_node(state, node).issuer;

		if (pkisn_is_none(issuer))
			return false;
		if (pkisn_same(issuer, key))
			return true;
		node = pkisn_state_first_with_key(state, issuer);
	}
	return false;
}

/* Whether a key stands above the CA in its own chain, at its home, or where it was first logged. */
static bool
is_above(const pkisn_state *state, const pkisn_certs *chain, pkisn_key_no own, pkisn_key_no key)
{
	for (size_t i = 1; i < chain->count; i++)
		if (pkisn_same(pkisn_state_find_key(state, &chain->at[i]->key_identity), key))
			return true;
	if (has_ancestor(state, pkisn_home_of(state, own), key))
		return true;
	if (has_ancestor(state, pkisn_state_first_with_key(state, own), key))
		return true;
	return has_ancestor(state, pkisn_state_first_node(state, &chain->at[0]->id), key);
}

bool
pkisn_is_revoked_from_above(const pkisn_state *state, const pkisn_certs *chain,
    pkisn_revocation_no revocation)
{
	const pkisn_logged_revocation *logged = revocation_row(state, revocation);
	const pkisn_claim *claim = &logged->revocation->claim;
	pkisn_key_no own = pkisn_state_find_key(state, &chain->at[0]->key_identity);
	pkisn_grant_no grant = PKISN_NO_GRANT;

	if (pkisn_is_none(own) || !pkisn_same(logged->key, own))
		return false;
	if (claim->authority == PKISN_BY_VENDOR)
		return true;
	if (claim->authority == PKISN_BY_ISSUER)
		return is_above(state, chain, own, logged->issuer);
	while (pkisn_each_grant_of(state, own, &claim->signer, &grant)) {
		pkisn_key_no issuer = grant_row(state, grant)->issuer;

		if (pkisn_is_none(issuer))
			return true; /* the revocation key is in an accepted root */
		if (is_above(state, chain, own, issuer))
			return true;
	}
	return false;
}
