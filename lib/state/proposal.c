#include "state/proposal.h"
#include "state/admission.h"
#include "state/apply.h"
#include "state/evaluation.h"
#include "state/home.h"
#include "state/index.h"
#include "state/verdict.h"

typedef struct {
	pkisn_state *state;
	pkisn_cert *ca;
	pkisn_node_no node; /* of that certificate */
	pkisn_revocation message;
	pkisn_proposal *out;
} proposer;

/* Frees the item. It has the time of the last entry, so that nothing expires meanwhile. */
static bool
apply(pkisn_state *state, pkisn_parsed_entry item, pkisn_error *err)
{
	bool ok;

	item.entry.time = state->time;
	ok = pkisn_state_apply(state, state->size, &item, err) && pkisn_state_evaluate(state, err);
	pkisn_parsed_entry_free(&item);
	return ok;
}

static bool
apply_list(pkisn_state *state, const pkisn_spared_list *list, pkisn_error *err)
{
	const pkisn_spared_list *logged = pkisn_state_list(state, &list->name);
	bool ok = true;

	for (size_t i = logged != NULL ? logged->part_count : 0; ok && i < list->part_count; i++) {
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

/* The certificate's first legitimate node, or else its first. None if the log lacks it. */
static pkisn_node_no
find_node(const pkisn_state *state, const pkisn_hash *id)
{
	pkisn_node_no best = PKISN_NO_NODE, at = PKISN_NO_NODE;

	while (pkisn_state_each_node(state, id, &at))
		if (pkisn_before(at, best) &&
		    pkisn_verdict_on(pkisn_state_now(state), at).legitimate)
			best = at;
	return pkisn_is_none(best) ? pkisn_state_first_node(state, id) : best;
}

/* The first node below which the log would still take this certificate, or none. */
static pkisn_node_no
find_parent(const pkisn_state *state, pkisn_cert *cert)
{
	for (const pkisn_ca_row *ca = state->cas; ca < state->cas + state->ca_count; ca++)
		if (pkisn_cert_issued(ca->cert, cert) &&
		    pkisn_may_register(pkisn_state_now(state), ca->node, &cert->id, state->time))
			return ca->node;
	return PKISN_NO_NODE;
}

/* A certificate that the log lacks is logged with its revocation. */
static bool
find_target(proposer *p, pkisn_error *err)
{
	pkisn_node_no parent;

	p->node = find_node(p->state, &p->ca->id);
	if (!pkisn_is_none(p->node))
		return true;
	p->node = (pkisn_node_no){(uint32_t)p->state->node_count};
	if (pkisn_cert_self_signed(p->ca)) {
		p->out->needs_accepting = true;
		return apply(p->state, pkisn_parsed_entry_from_cert(p->ca, 0, 0), err);
	}
	parent = find_parent(p->state, p->ca);
	if (pkisn_is_none(parent))
		return pkisn_fail(err, PKISN_REFUSED,
		    "the log does not have this certificate of %s, nor an issuer that can still "
		    "register it; give one that is logged, or log this one and run pkisn-monitor "
		    "again",
		    pkisn_cert_name(p->ca).text);
	return apply(p->state,
	    pkisn_parsed_entry_from_cert(p->ca, node_row(p->state, parent)->entry, 0), err);
}

/* Makes this signer the message's. Notes a revocation key that is spent. */
static bool
log_would_take(proposer *p, pkisn_authority authority, const pkisn_key *key)
{
	pkisn_admission admission = {p->state, p->state->time};
	pkisn_revocation_no earlier;
	pkisn_refusal refusal;
	pkisn_error ignored;

	p->message.claim.authority = authority;
	p->message.claim.signer = key->id;
	if (!pkisn_claim_id(&p->message.claim, &p->message.terms, &p->message.id, &ignored))
		return false;
	refusal = pkisn_revocation_refusal(&admission, node_row(p->state, p->node)->parent, p->ca,
	    &p->message, &earlier);
	if (refusal == PKISN_KEY_SPENT)
		p->out->spent_by = earlier;
	return refusal == PKISN_ADMISSIBLE || refusal == PKISN_LOGGED_ALREADY;
}

/* In the order in which an officer would turn to them. */
static bool
choose_signer(proposer *p, pkisn_error *err)
{
	const pkisn_key *own = p->ca->revocation_key;
	pkisn_node_no parent = node_row(p->state, p->node)->parent;

	if (own != NULL && log_would_take(p, PKISN_BY_REVOCATION_KEY, own))
		return true;
	if (!pkisn_is_none(parent) &&
	    log_would_take(p, PKISN_BY_ISSUER, pkisn_state_cert(p->state, parent)->key))
		return true;
	if (log_would_take(p, PKISN_BY_VENDOR, pkisn_vendor_keys_last(&p->state->vendors)))
		return true;
	return pkisn_fail(err, PKISN_REFUSED,
	    "the log would take no further revocation of this certificate; use another one for the "
	    "same key");
}

static bool
apply_revocation(const proposer *p, pkisn_error *err)
{
	pkisn_parsed_entry item = {
	    .entry = {.type = PKISN_ENTRY_REVOCATION, .link = node_row(p->state, p->node)->entry}};

	if (!pkisn_is_none(pkisn_state_find_revocation(p->state, &p->message.id)))
		return true;
	if ((item.revocation = OPENSSL_memdup(&p->message, sizeof(p->message))) == NULL)
		return pkisn_fail_memory(err);
	return apply(p->state, item, err);
}

/* A certificate for the key whose revocation key reaches every path and is unspent, or none. */
static pkisn_node_no
find_key_wide(const pkisn_state *state, pkisn_key_no key)
{
	pkisn_ca_no at = PKISN_NO_CA;

	while (pkisn_state_each_ca(state, key, &at)) {
		const pkisn_ca_row *ca = ca_row(state, at);

		if (pkisn_is_key_wide(pkisn_state_now(state), at) &&
		    !pkisn_is_spent(state, key, &ca->cert->revocation_key->id))
			return ca->node;
	}
	return PKISN_NO_NODE;
}

/* That is right for a thief's revocation of a CA. After an honest one, it revives forgeries. */
static void
find_lifted(const pkisn_state *state, const pkisn_evaluation *before, pkisn_effect_nodes *out)
{
	for (pkisn_ca_no ca = {0}; ca.n < before->counts.cas; ca.n++) {
		pkisn_node_no node = ca_row(state, ca)->node;
		pkisn_path_verdict after = pkisn_verdict_on(pkisn_state_now(state), node);

		if (after.legitimate &&
		    after.limits.end > pkisn_verdict_on(before, node).limits.end)
			pkisn_effect_nodes_add(out, node);
	}
}

static void
describe(const proposer *p, const pkisn_evaluation *before)
{
	pkisn_proposal *out = p->out;

	out->authority = p->message.claim.authority;
	out->number = pkisn_state_find_revocation(p->state, &p->message.id);
	out->effect = pkisn_effect_of(p->state, revocation_row(p->state, out->number)->entry);
	if (out->authority != PKISN_BY_REVOCATION_KEY || out->effect.open.count > 0)
		out->other_cert = find_key_wide(p->state, pkisn_state_key_at(p->state, p->node));
	find_lifted(p->state, before, &out->lifted);
}

bool
pkisn_state_propose(pkisn_state *state, pkisn_cert *ca, int64_t from,
    const pkisn_spared_list *spared, pkisn_proposal *out, pkisn_error *err)
{
	pkisn_claim claim = {
	    .ca = true, .target = ca->id, .reason = CRL_REASON_CA_COMPROMISE, .from = from};
	proposer p = {.state = state,
	    .ca = ca,
	    .message = {.claim = claim, .terms.spared = spared->name},
	    .out = out};
	pkisn_evaluation *before;
	bool ok;

	*out = (pkisn_proposal){.spent_by = PKISN_NO_REVOCATION, .other_cert = PKISN_NO_NODE};
	ok = pkisn_evaluation_at(state, state->time, &before, err) && find_target(&p, err) &&
	    apply_list(state, spared, err) && choose_signer(&p, err) && apply_revocation(&p, err);
	if (ok)
		describe(&p, before);
	pkisn_evaluation_free(before);
	return ok;
}
