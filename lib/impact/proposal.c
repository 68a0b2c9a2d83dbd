#include "impact/proposal.h"
#include "state/apply.h"
#include "state/evaluation.h"

typedef struct {
	pkisn_impact *impact;
	pkisn_state *state;
	uint32_t node; /* of the target */
	pkisn_revocation message;
} proposer;

/* Frees the item. It has the time of the last entry, so that nothing expires meanwhile. */
static bool
apply(pkisn_state *state, pkisn_parsed_entry item, pkisn_error *err)
{
	bool ok;

	item.entry.time = pkisn_state_time(state);
	ok = pkisn_state_apply(state, pkisn_state_size(state), &item, err) &&
	    pkisn_state_evaluate(state, err);
	pkisn_parsed_entry_free(&item);
	return ok;
}

static bool
apply_list(pkisn_state *state, const pkisn_spared_list *list, pkisn_error *err)
{
	uint32_t logged = pkisn_state_list(state, &list->name);
	bool ok = true;

	for (size_t i = logged != PKISN_NONE ? state->lists[logged].part_count : 0;
	     ok && i < list->part_count; i++) {
		pkisn_parsed_entry item = {.entry.type = PKISN_ENTRY_SPARED};
		pkisn_buf part = {0};

		pkisn_put_spared_part(&part, list, i);
		ok = pkisn_buf_ok(&part, err) &&
		    pkisn_spared_part_parse(pkisn_buf_span(&part), &item.spared, err) &&
		    apply(state, item, err);
		pkisn_buf_free(&part);
	}
	return ok;
}

/* The certificate's first legitimate node, or else any; or PKISN_NONE. */
static uint32_t
find_node(const pkisn_reach *reach, const pkisn_hash *id)
{
	uint32_t best = PKISN_NONE;

	for (uint32_t at = PKISN_NONE;
	     (at = pkisn_state_next_node(reach->state, id, at)) != PKISN_NONE;)
		if (pkisn_reach_status(reach, at)->legitimate && at < best)
			best = at;
	return best != PKISN_NONE ? best : pkisn_state_next_node(reach->state, id, PKISN_NONE);
}

/* A certificate that the log lacks is logged with its revocation. */
static bool
find_target(proposer *p, pkisn_error *err)
{
	pkisn_reach reach = pkisn_reach_now(p->state);
	pkisn_cert *ca = p->impact->ca;

	if ((p->node = find_node(&reach, &ca->id)) != PKISN_NONE)
		return true;
	p->node = (uint32_t)p->state->node_count;
	if ((p->impact->proposal.needs_accepting = pkisn_cert_self_signed(ca)))
		return apply(p->state, pkisn_parsed_entry_from_cert(ca, 0, 0), err);
	for (const pkisn_ca *issuer = p->state->cas; issuer < p->state->cas + p->state->ca_count;
	     issuer++)
		if (pkisn_cert_issued(issuer->cert, ca) &&
		    pkisn_reach_may_register(&reach, issuer->node, &ca->id,
		        pkisn_state_time(p->state)))
			return apply(p->state,
			    pkisn_parsed_entry_from_cert(ca, p->state->nodes[issuer->node].entry,
			        0),
			    err);
	return pkisn_fail(err, PKISN_REFUSED,
	    "the log does not have this certificate of %s, nor an issuer that can still register "
	    "it; give one that is logged, or log this one and run pkisn-monitor again",
	    pkisn_cert_name(ca).text);
}

/* *out is the revocation that stands in its way, if one does. */
static bool
log_would_take(proposer *p, pkisn_authority authority, const pkisn_key *key, uint32_t *out)
{
	pkisn_refusal refusal;
	pkisn_error ignored;

	p->message.claim.authority = authority;
	p->message.claim.signer = key->id;
	if (!pkisn_claim_id(&p->message.claim, &p->message.terms, &p->message.id, &ignored))
		return false;
	refusal = pkisn_revocation_refusal(&(pkisn_admission){p->state, pkisn_state_time(p->state)},
	    p->state->nodes[p->node].parent, p->impact->ca, &p->message, out);
	if (refusal != PKISN_KEY_SPENT)
		*out = PKISN_NONE;
	return refusal == PKISN_ADMISSIBLE || refusal == PKISN_LOGGED_ALREADY;
}

static bool
choose_signer(proposer *p, pkisn_error *err)
{
	const pkisn_key *own = p->impact->ca->revocation_key;
	uint32_t parent = p->state->nodes[p->node].parent, ignored;

	return (own != NULL &&
	           log_would_take(p, PKISN_BY_REVOCATION_KEY, own,
	               &p->impact->proposal.spent_by)) ||
	    (parent != PKISN_NONE &&
	        log_would_take(p, PKISN_BY_ISSUER, pkisn_state_cert(p->state, parent)->key,
	            &ignored)) ||
	    log_would_take(p, PKISN_BY_VENDOR,
	        pkisn_vendor_keys_last(pkisn_state_vendors(p->state)), &ignored) ||
	    pkisn_fail(err, PKISN_REFUSED,
	        "the log would take no further revocation of this certificate; use another one for "
	        "the same key");
}

/* A certificate for the key whose revocation key is key-wide and unspent, or PKISN_NONE. */
static uint32_t
find_key_wide(const pkisn_state *state, uint32_t key)
{
	pkisn_reach reach = pkisn_reach_now(state);

	for (uint32_t at = state->keys[key].first; at != PKISN_NONE;
	     at = state->cas[at].next_with_key) {
		const pkisn_key *revocation_key = state->cas[at].cert->revocation_key;

		if (pkisn_reach_is_key_wide(&reach, at) &&
		    pkisn_state_next_by_key(state, key, PKISN_SIGNER_SELF, &revocation_key->id,
		        PKISN_NONE) == PKISN_NONE)
			return state->cas[at].node;
	}
	return PKISN_NONE;
}

static bool
apply_revocation(const proposer *p, pkisn_error *err)
{
	pkisn_parsed_entry item = {
	    .entry = {.type = PKISN_ENTRY_REVOCATION, .link = p->state->nodes[p->node].entry}};

	if (pkisn_state_revocation(p->state, &p->message.id) != PKISN_NONE)
		return true;
	item.revocation = OPENSSL_memdup(&p->message, sizeof(p->message));
	return (item.revocation != NULL || pkisn_fail_memory(err)) && apply(p->state, item, err);
}

bool
pkisn_impact_propose(pkisn_impact *impact, int64_t from, pkisn_error *err)
{
	proposer p = {impact, impact->ledger->state, PKISN_NONE,
	    {.claim = {.ca = true,
	         .target = impact->ca->id,
	         .reason = CRL_REASON_CA_COMPROMISE,
	         .from = from},
	        .terms.spared = impact->spared.name}};
	pkisn_proposal *out = &impact->proposal;

	out->spent_by = out->other_cert = PKISN_NONE;
	if (!find_target(&p, err) || !apply_list(p.state, &impact->spared, err) ||
	    !choose_signer(&p, err) || !apply_revocation(&p, err))
		return false;
	out->authority = p.message.claim.authority;
	out->number = pkisn_state_revocation(p.state, &p.message.id);
	out->effect = pkisn_effect_of(p.state, out->number);
	if (out->authority != PKISN_BY_REVOCATION_KEY || out->effect.open.count > 0)
		out->other_cert = find_key_wide(p.state, impact->key);
	return true;
}
