#include <string.h>

#include "ledger/reach.h"

/* The rest of a list is room for the deciding and the overruling ones, and for one more. */
#define NAMING_MAX (PKISN_NODE_REVOCATIONS_MAX - PKISN_CUTOFFS_MAX - 5)

/* One certificate of one path, and the list that is being gathered for it. */
typedef struct {
	const pkisn_reach *reach;
	const pkisn_state *state;
	pkisn_node_path above;
	size_t empowered; /* how many of those have power over it */
	const pkisn_hash *id;
	int64_t not_after;
	uint32_t key; /* PKISN_NONE for a leaf */
	uint32_t wanted;
	pkisn_reached *out;
} target;

pkisn_reach
pkisn_reach_now(const pkisn_state *state)
{
	return (pkisn_reach){state, &state->current};
}

const pkisn_ca_status *
pkisn_reach_status(const pkisn_reach *reach, uint32_t node)
{
	return &reach->as_of->cas[reach->state->nodes[node].ca];
}

static bool
is_trusted_for(const pkisn_reach *reach, uint32_t signer, const pkisn_hash *id, int64_t registered)
{
	pkisn_spared_source spared = pkisn_state_spared(reach->state);

	return pkisn_rules_trust(&pkisn_reach_status(reach, signer)->limits, id, registered,
	    &spared);
}

bool
pkisn_reach_may_register(const pkisn_reach *reach, uint32_t parent, const pkisn_hash *id,
    int64_t time)
{
	const pkisn_ca_status *status = pkisn_reach_status(reach, parent);
	pkisn_spared_source spared = pkisn_state_spared(reach->state);

	return status->legitimate && pkisn_rules_may_issue(&status->limits, id, time, &spared);
}

/* A CA's key has no power over itself, nor has anyone whom it certified. */
static target
target_below(const pkisn_reach *reach, uint32_t parent, uint32_t key)
{
	target t = {.reach = reach,
	    .state = reach->state,
	    .above = pkisn_state_node_path(reach->state, parent),
	    .key = key,
	    .wanted = PKISN_NONE};

	while (t.empowered < t.above.count &&
	    pkisn_state_key_at(t.state, t.above.at[t.empowered]) != key)
		t.empowered++;
	return t;
}

/* Whether the certificate's own revocation key was put there by an issuer in good standing. */
static bool
own_grant_counts(const target *t, int64_t registered)
{
	return t->empowered == t->above.count &&
	    (t->above.count == 0 ||
	        is_trusted_for(t->reach, t->above.at[t->above.count - 1], t->id, registered));
}

static void
decide(const target *t)
{
	pkisn_reached *out = t->out;

	(t->key != PKISN_NONE ? pkisn_rules_decide_ca : pkisn_rules_decide_leaf)(out->at,
	    out->count, t->not_after, &out->limits);
}

/* Of each class, the last that overrules sets aside all that an earlier one does. */
static bool
is_last_overruler(const pkisn_reached *list, const pkisn_path_revocation *r)
{
	if (!r->message->terms.overrules || !r->counts)
		return false;
	for (const pkisn_path_revocation *later = r + 1; later < list->at + list->count; later++)
		if (later->message->terms.overrules && later->counts &&
		    later->message->claim.authority == r->message->claim.authority)
			return false;
	return true;
}

/* Higher classes are gathered first, so nothing that comes later can make a dropped one matter. */
static void
drop_idle(const target *t)
{
	pkisn_reached *list = t->out;
	size_t kept = 0, naming = 0;

	decide(t);
	for (const pkisn_path_revocation *r = list->at; r < list->at + list->count; r++) {
		bool names_it =
		    pkisn_hash_equal(&r->message->claim.target, t->id) && naming++ < NAMING_MAX;

		list->some_overruled |= r->effect == PKISN_OVERRULED;
		if (names_it || r->effect == PKISN_DECIDES || r->number == t->wanted ||
		    is_last_overruler(list, r))
			list->at[kept++] = *r;
	}
	list->count = kept;
}

static void
add(const target *t, uint32_t number, bool counts, bool key_wide)
{
	const pkisn_logged_revocation *logged = &t->state->revocations[number];
	pkisn_reached *list = t->out;
	size_t at = 0;

	if (number >= t->reach->as_of->counts.revocations)
		return;
	/* Only a compromise goes beyond the certificate that it names. */
	if (!pkisn_hash_equal(&logged->revocation->claim.target, t->id) &&
	    !(counts && pkisn_claim_is_compromise(&logged->revocation->claim)))
		return;
	if (list->count == PKISN_NODE_REVOCATIONS_MAX)
		drop_idle(t);
	while (at < list->count && list->at[at].number < number)
		at++;
	if (at == list->count || list->at[at].number != number) {
		memmove(list->at + at + 1, list->at + at,
		    (list->count++ - at) * sizeof(list->at[0]));
		list->at[at] = (pkisn_path_revocation){.message = logged->revocation,
		    .registered = logged->registered,
		    .number = number};
	}
	list->at[at].counts |= counts;
	list->at[at].key_wide |= key_wide;
}

static void
add_vendors(const target *t)
{
	for (uint32_t at = PKISN_NONE; (at = pkisn_state_next_by_target(t->state, t->id,
	                                    PKISN_SIGNER_VENDOR, at)) != PKISN_NONE;)
		add(t, at, true, false);
	for (uint32_t at = PKISN_NONE; t->key != PKISN_NONE &&
	     (at = pkisn_state_next_by_key(t->state, t->key, PKISN_SIGNER_VENDOR, NULL, at)) !=
	         PKISN_NONE;)
		add(t, at, true, true);
}

static void
add_by_revocation_key(const target *t, const pkisn_key *revocation_key, bool key_wide,
    uint32_t before_entry)
{
	for (uint32_t at = PKISN_NONE;
	     (at = pkisn_state_next_by_key(t->state, t->key, PKISN_SIGNER_SELF, &revocation_key->id,
	          at)) != PKISN_NONE;)
		if (t->state->revocations[at].entry < before_entry)
			add(t, at, true, key_wide);
}

/* The issuer is a node with the issuer's key, or PKISN_NONE for the log's operator. */
static bool
grant_counts(const pkisn_reach *reach, const pkisn_grant *grant, uint32_t issuer)
{
	const pkisn_registration *cert =
	    &reach->state->nodes[reach->state->cas[grant->ca].node].registration;

	return grant->ca < reach->as_of->counts.cas &&
	    (issuer == PKISN_NONE || is_trusted_for(reach, issuer, &cert->id, cert->time));
}

static void
add_granted_by(const target *t, uint32_t issuer, bool key_wide, uint32_t before_entry)
{
	uint32_t issuer_key = pkisn_state_key_at(t->state, issuer);

	for (uint32_t at = PKISN_NONE;
	     (at = pkisn_state_next_grant_by(t->state, t->key, issuer_key, at)) != PKISN_NONE;)
		if (grant_counts(t->reach, &t->state->grants[at], issuer))
			add_by_revocation_key(t,
			    t->state->cas[t->state->grants[at].ca].cert->revocation_key, key_wide,
			    before_entry);
}

/* The node of the issuer of a key's home, if that is no later than this CA; or PKISN_NONE. */
static uint32_t
home_issuer(const pkisn_reach *reach, uint32_t key, uint32_t ca)
{
	uint32_t home = reach->as_of->keys[key].home;

	return home != PKISN_NONE && home <= ca
	    ? reach->state->nodes[reach->state->cas[home].node].parent
	    : PKISN_NONE;
}

static void
add_revocation_keys(const target *t, uint32_t node)
{
	const pkisn_node *n = &t->state->nodes[node];
	const pkisn_key *own = t->state->cas[n->ca].cert->revocation_key;
	uint32_t home = home_issuer(t->reach, t->key, n->ca);
	bool counts = own != NULL && own_grant_counts(t, n->registration.time);

	for (uint32_t at = PKISN_NONE; (at = pkisn_state_next_by_target(t->state, t->id,
	                                    PKISN_SIGNER_SELF, at)) != PKISN_NONE;)
		add(t, at, counts, false);
	if (counts)
		add_by_revocation_key(t, own, false, PKISN_NONE);
	add_granted_by(t, PKISN_NONE, true, PKISN_NONE);
	/* An accepted root is its own home from then on. What was in force before stays so. */
	if (home != PKISN_NONE)
		add_granted_by(t, home, true, t->state->keys[t->key].root_entry);
	for (size_t i = 0; i < t->empowered; i++)
		add_granted_by(t, t->above.at[i], false, PKISN_NONE);
}

static void
add_issued(const target *t, size_t level, uint32_t number)
{
	const pkisn_logged_revocation *r = &t->state->revocations[number];

	add(t, number,
	    level < t->empowered &&
	        is_trusted_for(t->reach, t->above.at[level], &r->revocation->id, r->registered),
	    false);
}

static void
add_issuers(const target *t)
{
	for (size_t i = 0; i < t->above.count; i++) {
		uint32_t signer = pkisn_state_key_at(t->state, t->above.at[i]);

		for (uint32_t at = PKISN_NONE;
		     (at = pkisn_state_next_by_target(t->state, t->id, signer, at)) != PKISN_NONE;)
			add_issued(t, i, at);
		for (uint32_t at = PKISN_NONE; t->key != PKISN_NONE &&
		     (at = pkisn_state_next_by_key(t->state, t->key, signer, NULL, at)) !=
		         PKISN_NONE;)
			add_issued(t, i, at);
	}
}

/* The node is needed only for a CA. */
static void
gather(const target *t, uint32_t node, bool has_revocations)
{
	t->out->count = 0;
	t->out->some_overruled = false;
	if (has_revocations) {
		add_vendors(t);
		if (t->key != PKISN_NONE)
			add_revocation_keys(t, node);
		else
			for (uint32_t at = PKISN_NONE;
			     (at = pkisn_state_next_by_target(t->state, t->id, PKISN_SIGNER_SELF,
			          at)) != PKISN_NONE;)
				add(t, at, true, false);
		add_issuers(t);
	}
	drop_idle(t);
}

void
pkisn_reach_node(const pkisn_reach *reach, uint32_t node, uint32_t wanted, pkisn_reached *out)
{
	const pkisn_node *n = &reach->state->nodes[node];
	target t = target_below(reach, n->parent, pkisn_state_key_at(reach->state, node));

	t.id = &n->registration.id;
	t.not_after = n->not_after;
	t.wanted = wanted;
	t.out = out;
	gather(&t, node,
	    t.key != PKISN_NONE ? reach->state->keys[t.key].has_revocations : n->has_revocations);
}

void
pkisn_reach_leaf(const pkisn_reach *reach, uint32_t parent, const pkisn_hash *id, int64_t not_after,
    pkisn_reached *out)
{
	target t = target_below(reach, parent, PKISN_NONE);

	t.id = id;
	t.not_after = not_after;
	t.out = out;
	gather(&t, PKISN_NONE, true);
}

const pkisn_path_revocation *
pkisn_reached_find(const pkisn_reached *reached, uint32_t number)
{
	for (size_t i = 0; i < reached->count; i++)
		if (reached->at[i].number == number)
			return &reached->at[i];
	return NULL;
}

pkisn_signer_standing
pkisn_reach_signer(const pkisn_reach *reach, uint32_t parent, const pkisn_cert *cert,
    const pkisn_revocation *revocation, int64_t registered)
{
	const pkisn_state *state = reach->state;
	target t = target_below(reach, parent,
	    cert->ca ? pkisn_state_key(state, &cert->key_identity) : PKISN_NONE);
	uint32_t signer = pkisn_state_signer(state, &revocation->claim),
	         node = pkisn_state_child(state, parent, &cert->id);

	t.id = &cert->id;
	if (revocation->claim.authority == PKISN_BY_REVOCATION_KEY)
		return own_grant_counts(&t,
		           node != PKISN_NONE ? state->nodes[node].registration.time : registered)
		    ? PKISN_SIGNER_TRUSTED
		    : PKISN_SIGNER_UNTRUSTED;
	if (revocation->claim.authority != PKISN_BY_ISSUER)
		return PKISN_SIGNER_TRUSTED;
	for (size_t i = 0; i < t.empowered; i++) {
		const pkisn_limits *limits = &pkisn_reach_status(reach, t.above.at[i])->limits;

		if (pkisn_state_key_at(state, t.above.at[i]) == signer &&
		    is_trusted_for(reach, t.above.at[i], &revocation->id, registered))
			return limits->cutoff_count > 0 && limits->cutoffs[0].from <= registered
			    ? PKISN_SIGNER_SPARED
			    : PKISN_SIGNER_TRUSTED;
	}
	return PKISN_SIGNER_UNTRUSTED;
}

uint32_t
pkisn_reach_home(const pkisn_reach *reach, uint32_t key)
{
	uint32_t home = reach->as_of->keys[key].home;

	if (reach->state->keys[key].root_entry != PKISN_NONE)
		return pkisn_state_node_at(reach->state, reach->state->keys[key].root_entry);
	return home != PKISN_NONE ? reach->state->cas[home].node : PKISN_NONE;
}

bool
pkisn_reach_is_key_wide(const pkisn_reach *reach, uint32_t key, const pkisn_hash *revocation_key)
{
	const pkisn_state *state = reach->state;
	uint32_t home = state->keys[key].root_entry == PKISN_NONE
	    ? home_issuer(reach, key, PKISN_NONE)
	    : PKISN_NONE;

	for (uint32_t at = PKISN_NONE;
	     (at = pkisn_state_next_grant_of(state, key, revocation_key, at)) != PKISN_NONE;) {
		const pkisn_grant *grant = &state->grants[at];

		if (!grant->surplus && grant->issuer == pkisn_state_key_at(state, home) &&
		    grant_counts(reach, grant, home))
			return true;
	}
	return false;
}

void
pkisn_reach_history(const pkisn_reach *reach, uint32_t node, pkisn_history *out)
{
	pkisn_node_path path = pkisn_state_node_path(reach->state, node);
	pkisn_reached reached;

	out->count = 0;
	out->spared = pkisn_state_spared(reach->state);
	for (size_t i = 0; i < path.count; i++) {
		const pkisn_node *n = &reach->state->nodes[path.at[i]];

		if (n->ca != PKISN_NONE)
			pkisn_history_add_cert(out, reach->state->cas[n->ca].cert,
			    n->registration.time);
		else
			pkisn_history_add_leaf(out, &n->registration.id, n->not_after,
			    n->registration.time);
		pkisn_reach_node(reach, path.at[i], PKISN_NONE, &reached);
		memcpy(out->levels[i].revocations, reached.at,
		    reached.count * sizeof(reached.at[0]));
		out->levels[i].count = reached.count;
	}
}
