#include <string.h>

#include "state/issuers.h"

pkisn_issuers
pkisn_issuers_on_path(const pkisn_evaluation *as_of, pkisn_node_no parent, pkisn_key_no key)
{
	pkisn_node_path path = pkisn_state_node_path(as_of->state, parent);
	pkisn_issuers above = {.count = path.count};

	for (size_t i = 0; i < path.count; i++) {
		above.at[i].key = pkisn_state_key_at(as_of->state, path.at[i]);
		above.at[i].limits = &status_at(as_of, path.at[i])->limits;
	}
	/*
	 * A CA cannot revoke itself with its signing key, nor can any CA that this key has
	 * certified. A thief of the key could do both: promise 5.
	 */
	while (above.empowered < above.count && !pkisn_same(above.at[above.empowered].key, key))
		above.empowered++;
	return above;
}

bool
pkisn_is_root_key(const pkisn_evaluation *as_of, pkisn_key_no key)
{
	pkisn_entry_no accepted = key_row(as_of->state, key)->root_entry;

	if (pkisn_is_none(accepted))
		return false;
	return pkisn_state_node_at(as_of->state, accepted).n < as_of->counts.nodes;
}

pkisn_ca_no
pkisn_certified_home(const pkisn_evaluation *as_of, pkisn_key_no key)
{
	/* A root that the log accepts is its own home. */
	if (pkisn_is_root_key(as_of, key))
		return PKISN_NO_CA;
	return key_status(as_of, key)->home;
}

/*
 * The issuer is judged at its own home, whatever path the certificate was logged on. A stranger can
 * choose that path: promise 6.
 */
pkisn_issuer
pkisn_issuer_at_home(const pkisn_evaluation *as_of, pkisn_ca_no ca)
{
	pkisn_key_no key = issuer_key(as_of->state, ca);

	if (pkisn_is_none(key))
		return PKISN_LOG_OPERATOR;
	return (pkisn_issuer){key, &key_status(as_of, key)->at_home};
}

/* No key stands above its own home, so all of these have power over it. */
pkisn_issuers
pkisn_issuers_at_home(const pkisn_evaluation *as_of, pkisn_key_no key)
{
	pkisn_issuers above = {0};

	while (above.count < PKISN_PATH_MAX) {
		pkisn_ca_no home = pkisn_certified_home(as_of, key);

		if (pkisn_is_none(home) || pkisn_is_none(ca_row(as_of->state, home)->parent))
			break;
		memmove(above.at + 1, above.at, above.count++ * sizeof(above.at[0]));
		above.at[0] = pkisn_issuer_at_home(as_of, home);
		key = above.at[0].key;
	}
	above.empowered = above.count;
	return above;
}

bool
pkisn_is_trusted_for(const pkisn_state *state, const pkisn_issuer *issuer, const pkisn_hash *id,
    int64_t registered)
{
	pkisn_spared_source spared = pkisn_state_spared(state);

	if (issuer->limits == NULL)
		return true; /* the log's operator */
	return pkisn_rules_trust(issuer->limits, id, registered, &spared);
}

bool
pkisn_certified_in_time(const pkisn_state *state, const pkisn_issuer *issuer, pkisn_node_no node)
{
	const pkisn_node_row *row = node_row(state, node);

	if (!pkisn_same(pkisn_state_key_at(state, row->parent), issuer->key))
		return false;
	return pkisn_is_trusted_for(state, issuer, &row->registration.id, row->registration.time);
}

/*
 * A revocation key counts if a certificate that carries it was registered before any cut-off of its
 * issuer, or is spared. Otherwise a thief of the issuer could grant himself one: promise 1.
 */
bool
pkisn_grant_counts(const pkisn_evaluation *as_of, pkisn_grant_no grant, const pkisn_issuer *issuer,
    const pkisn_hash *named)
{
	const pkisn_state *state = as_of->state;
	pkisn_ca_no first_carrier = grant_row(state, grant)->ca;
	pkisn_node_no named_carrier;

	if (first_carrier.n >= as_of->counts.cas)
		return false; /* it was not logged yet */
	if (pkisn_certified_in_time(state, issuer, ca_row(state, first_carrier)->node))
		return true;
	/*
	 * A thief of the issuer can copy an honest revocation key into an earlier certificate,
	 * which is then not spared. So the certificate that the revocation names is tried too:
	 * promise 1.
	 */
	named_carrier = pkisn_state_first_node(state, named);
	if (named_carrier.n >= as_of->counts.nodes)
		return false;
	return pkisn_certified_in_time(state, issuer, named_carrier);
}

bool
pkisn_own_grant_counts(const pkisn_state *state, const pkisn_issuers *above, const pkisn_hash *id,
    int64_t registered)
{
	if (above->empowered < above->count)
		return false; /* or a thief could certify the key again, with his own: promise 5 */
	if (above->count == 0)
		return true; /* the log's operator accepted this root */
	return pkisn_is_trusted_for(state, &above->at[above->count - 1], id, registered);
}

/* Each certificate of a valid path was registered within its issuer's period, or is spared. */
bool
pkisn_is_legitimate_below(const pkisn_evaluation *as_of, pkisn_ca_no parent,
    const pkisn_registration *cert)
{
	const pkisn_ca_status *issuer = ca_status(as_of, parent);
	pkisn_spared_source spared = pkisn_state_spared(as_of->state);

	if (!issuer->legitimate)
		return false; /* a forged CA takes all below it along: promise 1 */
	return pkisn_rules_may_issue(&issuer->limits, &cert->id, cert->time, &spared);
}
