#include "state/effect_text.h"
#include "base/time.h"
#include "state/tables.h"

void
pkisn_put_path_names(pkisn_buf *out, const pkisn_state *state, pkisn_node_no node)
{
	pkisn_node_path path = pkisn_state_node_path(state, node);

	for (size_t i = 0; i < path.count && pkisn_state_cert(state, path.at[i]) != NULL; i++)
		pkisn_put_format(out, "%s%s", i > 0 ? " > " : "",
		    pkisn_cert_name(pkisn_state_cert(state, path.at[i])).text);
}

void
pkisn_put_who_can_revoke(pkisn_buf *out, const pkisn_state *state, pkisn_node_no parent, bool ca)
{
	pkisn_put_text(out, "the vendor");
	for (pkisn_node_no at = parent; !pkisn_is_none(at); at = node_row(state, at)->parent)
		pkisn_put_format(out, "; the key of %s",
		    pkisn_cert_name(pkisn_state_cert(state, at)).text);
	if (!ca)
		pkisn_put_text(out, "; or the leaf's own key");
	else if (pkisn_is_none(parent))
		pkisn_put_text(out,
		    "; or a revocation key in a certificate of this root that the log accepts");
	else
		pkisn_put_format(out,
		    "; or a revocation key that %s has put into a certificate for this CA",
		    pkisn_cert_name(pkisn_state_cert(state, parent)).text);
}

void
pkisn_put_revocation_name(pkisn_buf *out, const pkisn_state *state, pkisn_revocation_no revocation)
{
	const pkisn_logged_revocation *r = revocation_row(state, revocation);
	const pkisn_claim *claim = &r->revocation->claim;

	pkisn_put_format(out, "the revocation by %s", pkisn_authority_phrase(claim->authority));
	if (claim->ca)
		pkisn_put_format(out, " from %s", pkisn_time_format(claim->from).text);
	pkisn_put_format(out, ", registered at %s", pkisn_time_format(r->registered).text);
}

void
pkisn_put_why_idle(pkisn_buf *out, const pkisn_state *state, pkisn_revocation_no revocation,
    const pkisn_entry_effect *effect)
{
	const pkisn_claim *claim = &revocation_row(state, revocation)->revocation->claim;

	if (!pkisn_is_none(effect->earlier)) {
		pkisn_put_revocation_name(out, state, effect->earlier);
		pkisn_put_text(out,
		    claim->ca ? ", is in force, and the earliest time wins"
		              : ", is in force already");
		if (claim->ca &&
		    claim->authority <
		        revocation_row(state, effect->earlier)->revocation->claim.authority)
			pkisn_put_text(out,
			    "; only a revocation that is signed with --overrule sets it aside");
	} else if (effect->open.count > 0) {
		pkisn_put_text(out, "it has been overruled, or its signer has been cut off");
	} else if (claim->ca && claim->from > state->time) {
		pkisn_put_text(out,
		    "the CA, and all that it has issued so far, will have expired by that time");
	} else {
		pkisn_put_text(out,
		    "the certificate has expired, or is invalid on every logged path already");
	}
}
