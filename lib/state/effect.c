/* What is reported from here must be what clients then do: promise 8. */
#include "state/effect.h"
#include "state/reach.h"
#include "state/verdict.h"

/* Of a key's nodes, so many are tried as a leaf's parents. Anyone who is a CA can add more. */
#define PARENTS_TRIED_MAX 256

/* One revocation, and what the nodes so far have shown of it. */
typedef struct {
	const pkisn_state *state;
	pkisn_revocation_no number;
	const pkisn_revocation *ours;
	pkisn_entry_effect *effect;
} survey;

void
pkisn_effect_nodes_add(pkisn_effect_nodes *nodes, pkisn_node_no node)
{
	if (nodes->count < PKISN_EFFECT_PATHS_MAX)
		nodes->at[nodes->count] = node;
	nodes->count++;
}

/* NULL if our revocation does not reach the node. */
static const pkisn_path_revocation *
find_ours(const survey *s, const pkisn_reached *reached)
{
	for (size_t i = 0; i < reached->count; i++)
		if (pkisn_same(reached->numbers[i], s->number))
			return &reached->at[i];
	return NULL;
}

/* Whether anything at or below the node could be valid, but for revocations of the node itself. */
static bool
matters(const survey *s, pkisn_node_no node)
{
	if (pkisn_state_node(s->state, node).last_expiry < s->state->time)
		return false;
	return pkisn_verdict_on(pkisn_state_now(s->state), node).legitimate;
}

/* Whether ours leaves nothing to be done on this path. It need not be the one that decides. */
static bool
closes(const survey *s, const pkisn_node *node, const pkisn_path_revocation *ours)
{
	const pkisn_claim *claim = &s->ours->claim;

	if (claim->ca && !pkisn_claim_is_compromise(claim) && claim->from > node->not_after)
		return true; /* the certificate expires before this retirement */
	if (ours == NULL)
		return false;
	return ours->effect == PKISN_DECIDES || ours->effect == PKISN_REDUNDANT;
}

static bool
changes_verdicts(const survey *s, const pkisn_node *node, const pkisn_reached *reached,
    const pkisn_path_revocation *ours)
{
	const pkisn_claim *claim = &s->ours->claim;
	int64_t last_affected =
	    pkisn_claim_is_compromise(claim) ? node->last_expiry : node->not_after;

	if (ours == NULL || !ours->counts)
		return false;
	if (s->ours->terms.overrules && reached->some_overruled)
		return true;
	return ours->effect == PKISN_DECIDES && claim->from <= last_affected;
}

/* Whether another revocation refuses all that ours would. */
static bool
does_its_work(const survey *s, const pkisn_path_revocation *other)
{
	const pkisn_revocation *theirs = other->message;

	if (other->effect != PKISN_DECIDES)
		return false;
	if (theirs->claim.from > s->ours->claim.from)
		return false;
	if (pkisn_claim_is_compromise(&s->ours->claim) &&
	    !pkisn_claim_is_compromise(&theirs->claim))
		return false; /* a retired key can still revoke */
	if (theirs->terms.spared.count == 0)
		return true;
	/* Another list may spare what ours does not. */
	return pkisn_spared_equal(&theirs->terms.spared, &s->ours->terms.spared);
}

static bool
cuts_off_spared(const survey *s, const pkisn_path_revocation *other)
{
	if (s->ours->terms.spared.count == 0)
		return false;
	if (other->effect != PKISN_DECIDES)
		return false;
	if (other->message->claim.from > s->state->time)
		return false; /* all that is logged came before it */
	return !pkisn_spared_equal(&other->message->terms.spared, &s->ours->terms.spared);
}

/* Notes how the node's other revocations bear on ours. True if one does its work. */
static bool
survey_others(const survey *s, const pkisn_reached *reached)
{
	bool done = false;

	for (size_t i = 0; i < reached->count; i++) {
		if (pkisn_same(reached->numbers[i], s->number))
			continue;
		if (does_its_work(s, &reached->at[i])) {
			s->effect->earlier = reached->numbers[i];
			done = true;
		}
		if (cuts_off_spared(s, &reached->at[i]))
			s->effect->not_sparing = reached->numbers[i];
	}
	return done;
}

static void
survey_node(const survey *s, pkisn_node_no number)
{
	pkisn_node node = pkisn_state_node(s->state, number);
	const pkisn_path_revocation *ours;
	pkisn_reached reached;
	bool done_by_another;

	pkisn_reach_node(pkisn_state_now(s->state), number, s->number, &reached);
	ours = find_ours(s, &reached);
	if (ours != NULL && pkisn_hash_equal(&node.registration.id, &s->ours->claim.target)) {
		s->effect->counts |= ours->counts;
		s->effect->undone |= !ours->counts;
	}
	if (!matters(s, number))
		return;
	s->effect->changes |= changes_verdicts(s, &node, &reached, ours);
	done_by_another = survey_others(s, &reached);
	if (!done_by_another && !closes(s, &node, ours))
		pkisn_effect_nodes_add(&s->effect->open, number);
}

static void
survey_revocation(const pkisn_state *state, pkisn_revocation_no number, pkisn_entry_effect *effect)
{
	const pkisn_logged_revocation *logged = revocation_row(state, number);
	const pkisn_claim *claim = &logged->revocation->claim;
	survey s = {state, number, logged->revocation, effect};
	pkisn_node_no node = PKISN_NO_NODE;
	pkisn_ca_no ca = PKISN_NO_CA;

	/* A compromise is meant to end the key, so each of the key's certificates is looked at. */
	if (pkisn_claim_is_compromise(claim))
		while (pkisn_state_each_ca(state, logged->key, &ca))
			survey_node(&s, ca_row(state, ca)->node);
	else
		while (pkisn_state_each_node(state, &claim->target, &node))
			survey_node(&s, node);
}

static bool
cert_counts(const pkisn_state *state, pkisn_node_no number)
{
	pkisn_node logged = pkisn_state_node(state, number);
	pkisn_node_no at = PKISN_NO_NODE;

	while (pkisn_state_each_node(state, &logged.registration.id, &at)) {
		if (!pkisn_same(pkisn_state_node(state, at).issuer, logged.issuer))
			continue;
		if (pkisn_verdict_on(pkisn_state_now(state), at).legitimate)
			return true;
	}
	return false;
}

pkisn_entry_effect
pkisn_effect_of(const pkisn_state *state, pkisn_entry_no entry)
{
	pkisn_entry_effect effect = {
	    .earlier = PKISN_NO_REVOCATION, .not_sparing = PKISN_NO_REVOCATION};
	pkisn_revocation_no revocation = pkisn_state_revocation_at(state, entry);
	pkisn_node_no node = pkisn_state_node_at(state, entry);

	if (!pkisn_is_none(revocation))
		survey_revocation(state, revocation, &effect);
	else if (!pkisn_is_none(node))
		effect.counts = cert_counts(state, node);
	return effect;
}

static bool
could_be_valid_below(const pkisn_state *state, pkisn_node_no parent, const pkisn_node *leaf)
{
	const pkisn_evaluation *now = pkisn_state_now(state);
	const pkisn_hash *id = &leaf->registration.id;
	pkisn_reached reached;

	if (!pkisn_is_none(pkisn_state_child(state, parent, id)))
		return false; /* it is registered there, and pkisn_effect_of() tells of that */
	if (!pkisn_may_register(now, parent, id, state->time + 1))
		return false;
	pkisn_reach_leaf(now, parent, id, leaf->not_after, &reached);
	return !reached.limits.revoked;
}

pkisn_effect_nodes
pkisn_possible_parents(const pkisn_state *state, pkisn_revocation_no revocation)
{
	const pkisn_logged_revocation *logged = revocation_row(state, revocation);
	const pkisn_claim *claim = &logged->revocation->claim;
	pkisn_effect_nodes parents = {0};
	pkisn_ca_no ca = PKISN_NO_CA;
	pkisn_node leaf;

	/* The owner and the vendor reach every path. A CA reaches only the paths through itself. */
	if (claim->ca || claim->authority != PKISN_BY_ISSUER)
		return parents;
	leaf = pkisn_state_node(state, pkisn_state_node_at(state, logged->link));
	for (size_t tried = 0;
	     tried < PARENTS_TRIED_MAX && pkisn_state_each_ca(state, leaf.issuer, &ca); tried++)
		if (could_be_valid_below(state, ca_row(state, ca)->node, &leaf))
			pkisn_effect_nodes_add(&parents, ca_row(state, ca)->node);
	return parents;
}
