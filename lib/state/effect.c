#include "state/effect.h"

/* Of a key's nodes, so many are tried as a leaf's parents. Anyone who is a CA can add more. */
#define PARENTS_TRIED_MAX 256

typedef struct {
	const pkisn_state *state;
	pkisn_reach reach;
	uint32_t number;
	const pkisn_revocation *message;
	pkisn_revocation_effect effect;
} survey;

void
pkisn_effect_nodes_add(pkisn_effect_nodes *nodes, uint32_t node)
{
	if (nodes->count < PKISN_EFFECT_PATHS_MAX)
		nodes->at[nodes->count] = node;
	nodes->count++;
}

/* Whether anything at or below the node could be valid, but for revocations of the node itself. */
static bool
matters(const survey *s, uint32_t node)
{
	const pkisn_node *n = &s->state->nodes[node];

	if (n->ca != PKISN_NONE)
		return s->reach.as_of->cas[n->ca].legitimate &&
		    s->state->cas[n->ca].last_expiry >= s->state->time;
	return n->not_after >= s->state->time &&
	    pkisn_reach_may_register(&s->reach, n->parent, &n->registration.id,
	        n->registration.time);
}

/* Whether another revocation refuses all that ours would. One that spares other things does not. */
static bool
does_its_work(const survey *s, const pkisn_path_revocation *other)
{
	const pkisn_revocation *ours = s->message, *theirs = other->message;

	return other->effect == PKISN_DECIDES && theirs->claim.from <= ours->claim.from &&
	    (pkisn_claim_is_compromise(&theirs->claim) ||
	        !pkisn_claim_is_compromise(&ours->claim)) &&
	    (theirs->terms.spared.count == 0 ||
	        pkisn_spared_equal(&theirs->terms.spared, &ours->terms.spared));
}

static bool
cuts_off_spared(const survey *s, const pkisn_path_revocation *other)
{
	return s->message->terms.spared.count > 0 && other->effect == PKISN_DECIDES &&
	    other->message->claim.from <= s->state->time &&
	    !pkisn_spared_equal(&other->message->terms.spared, &s->message->terms.spared);
}

static void
survey_node(survey *s, uint32_t node)
{
	const pkisn_claim *claim = &s->message->claim;
	const pkisn_node *n = &s->state->nodes[node];
	int64_t last_expiry = n->ca != PKISN_NONE && pkisn_claim_is_compromise(claim)
	    ? s->state->cas[n->ca].last_expiry
	    : n->not_after;
	bool closed = claim->ca && !pkisn_claim_is_compromise(claim) && claim->from > n->not_after;
	pkisn_reached reached;

	if (!matters(s, node))
		return;
	pkisn_reach_node(&s->reach, node, s->number, &reached);
	for (const pkisn_path_revocation *r = reached.at; r < reached.at + reached.count; r++) {
		if (r->number == s->number) {
			closed |= r->effect == PKISN_DECIDES || r->effect == PKISN_REDUNDANT;
			s->effect.changes |=
			    (r->effect == PKISN_DECIDES && claim->from <= last_expiry) ||
			    (r->counts && r->message->terms.overrules && reached.some_overruled);
			continue;
		}
		if (does_its_work(s, r)) {
			closed = true;
			s->effect.earlier = r->number;
		}
		if (cuts_off_spared(s, r))
			s->effect.not_sparing = r->number;
	}
	if (!closed)
		pkisn_effect_nodes_add(&s->effect.open, node);
}

/* A CA above the leaf's own reaches only the paths through itself. */
static void
survey_parents(survey *s, const pkisn_node *leaf)
{
	uint32_t ca = s->state->keys[pkisn_state_key_at(s->state, leaf->parent)].first;

	for (size_t tried = 0; ca != PKISN_NONE && tried < PARENTS_TRIED_MAX;
	     ca = s->state->cas[ca].next_with_key, tried++) {
		uint32_t parent = s->state->cas[ca].node;
		pkisn_reached reached;

		if (pkisn_state_child(s->state, parent, &leaf->registration.id) != PKISN_NONE ||
		    !pkisn_reach_may_register(&s->reach, parent, &leaf->registration.id,
		        s->state->time + 1))
			continue;
		pkisn_reach_leaf(&s->reach, parent, &leaf->registration.id, leaf->not_after,
		    &reached);
		if (!reached.limits.revoked)
			pkisn_effect_nodes_add(&s->effect.parents, parent);
	}
}

pkisn_revocation_effect
pkisn_effect_of(const pkisn_state *state, uint32_t revocation)
{
	const pkisn_logged_revocation *logged = &state->revocations[revocation];
	const pkisn_claim *claim = &logged->revocation->claim;
	survey s = {state, pkisn_reach_now(state), revocation, logged->revocation,
	    {.earlier = PKISN_NONE, .not_sparing = PKISN_NONE}};

	if (pkisn_claim_is_compromise(claim))
		for (uint32_t ca = state->keys[logged->key].first; ca != PKISN_NONE;
		     ca = state->cas[ca].next_with_key)
			survey_node(&s, state->cas[ca].node);
	else
		for (uint32_t node = PKISN_NONE;
		     (node = pkisn_state_next_node(state, &claim->target, node)) != PKISN_NONE;)
			survey_node(&s, node);
	if (!claim->ca && claim->authority == PKISN_BY_ISSUER)
		survey_parents(&s, &state->nodes[pkisn_state_node_at(state, logged->link)]);
	return s.effect;
}
