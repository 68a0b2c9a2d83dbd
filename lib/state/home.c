#include "state/home.h"
#include "state/index.h"
#include "state/issuers.h"
#include "state/reach.h"

pkisn_node_no
pkisn_home_of(const pkisn_state *state, pkisn_key_no key)
{
	pkisn_entry_no accepted = key_row(state, key)->root_entry;
	pkisn_ca_no home = key_status(&state->current, key)->home;

	if (!pkisn_is_none(accepted))
		return pkisn_state_node_at(state, accepted);
	return pkisn_is_none(home) ? PKISN_NO_NODE : ca_row(state, home)->node;
}

static bool
has_home_before(const pkisn_evaluation *as_of, pkisn_key_no key, pkisn_ca_no ca)
{
	return pkisn_before(key_status(as_of, key)->home, ca) || pkisn_is_root_key(as_of, key);
}

bool
pkisn_may_be_home(const pkisn_evaluation *as_of, pkisn_ca_no ca)
{
	const pkisn_ca_row *row = ca_row(as_of->state, ca);
	pkisn_issuer issuer = pkisn_issuer_at_home(as_of, ca);

	if (pkisn_is_none(issuer.key))
		return true; /* a root that the log accepts is its own home */
	if (pkisn_same(issuer.key, row->key))
		return false; /* or a thief could give himself a revocation key: promise 5 */
	if (!has_home_before(as_of, issuer.key, ca))
		return false; /* the issuer has no place at which to be judged */
	/* It is passed over if its issuer was cut off by then, and has not spared it: promise 1. */
	return pkisn_certified_in_time(as_of->state, &issuer, row->node);
}

pkisn_limits
pkisn_limits_at_home(const pkisn_evaluation *as_of, pkisn_key_no key)
{
	pkisn_reached reached;

	pkisn_reach_home(as_of, key, &reached);
	return reached.limits;
}

bool
pkisn_is_key_wide(const pkisn_evaluation *as_of, pkisn_ca_no ca)
{
	const pkisn_ca_row *row = ca_row(as_of->state, ca);
	const pkisn_key *revocation_key = row->cert->revocation_key;
	pkisn_ca_no home = pkisn_certified_home(as_of, row->key);
	pkisn_issuer issuer =
	    pkisn_is_none(home) ? PKISN_LOG_OPERATOR : pkisn_issuer_at_home(as_of, home);
	pkisn_grant_no at = PKISN_NO_GRANT;

	if (revocation_key == NULL)
		return false;
	while (pkisn_each_grant_of(as_of->state, row->key, &revocation_key->id, &at)) {
		const pkisn_grant_row *grant = grant_row(as_of->state, at);

		if (grant->surplus)
			continue; /* it reaches only the certificates that carry it */
		if (!pkisn_same(grant->issuer, issuer.key))
			continue; /* it reaches only the paths through its issuer */
		if (pkisn_grant_counts(as_of, at, &issuer, &row->cert->id))
			return true;
	}
	return false;
}
