#include <string.h>

#include "base/time.h"
#include "state/reach.h"

/* The rest of a list is room for the deciding and the overruling ones, and for one more. */
#define NAMING_MAX (PKISN_NODE_REVOCATIONS_MAX - PKISN_CUTOFFS_MAX - 5)

/* A CA's key above a certificate. The log's operator has the key PKISN_NONE, and no limits. */
typedef struct {
	uint32_t key;
	const pkisn_limits *limits;
} issuer;

/* One certificate of one path, and the list that is being gathered for it. */
typedef struct {
	const pkisn_reach *reach;
	const pkisn_state *state;
	issuer above[PKISN_PATH_MAX];
	size_t count;
	size_t empowered; /* how many of those, from the root down, have power over it */
	const pkisn_hash *id;
	int64_t not_after;
	uint32_t key; /* PKISN_NONE for a leaf */
	uint32_t wanted;
	pkisn_reached *out;
} target;

static const issuer log_operator = {PKISN_NONE, NULL};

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
is_trusted_for(const pkisn_state *state, const issuer *signer, const pkisn_hash *id,
    int64_t registered)
{
	pkisn_spared_source spared = pkisn_state_spared(state);

	return signer->limits == NULL || pkisn_rules_trust(signer->limits, id, registered, &spared);
}

static bool
certified_in_time(const pkisn_state *state, const issuer *signer, uint32_t node)
{
	const pkisn_node *n = &state->nodes[node];

	return pkisn_state_key_at(state, n->parent) == signer->key &&
	    is_trusted_for(state, signer, &n->registration.id, n->registration.time);
}

static bool
is_root_key(const pkisn_reach *reach, uint32_t key)
{
	uint32_t entry = reach->state->keys[key].root_entry;

	return entry != PKISN_NONE &&
	    pkisn_state_node_at(reach->state, entry) < reach->as_of->counts.nodes;
}

/* The key that signed a CA's certificate, as it stands at its own home. */
static issuer
issuer_at_home(const pkisn_reach *reach, uint32_t ca)
{
	uint32_t parent = reach->state->cas[ca].parent, key;

	if (parent == PKISN_NONE)
		return log_operator;
	key = reach->state->cas[parent].key;
	return (issuer){key, &reach->as_of->keys[key].standing};
}

bool
pkisn_reach_may_be_home(const pkisn_reach *reach, uint32_t ca)
{
	issuer signer = issuer_at_home(reach, ca);

	return signer.key == PKISN_NONE ||
	    (signer.key != reach->state->cas[ca].key &&
	        (reach->as_of->keys[signer.key].home < ca || is_root_key(reach, signer.key)) &&
	        certified_in_time(reach->state, &signer, reach->state->cas[ca].node));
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
	pkisn_node_path path = pkisn_state_node_path(reach->state, parent);
	target t = {.reach = reach,
	    .state = reach->state,
	    .count = path.count,
	    .key = key,
	    .wanted = PKISN_NONE};

	for (size_t i = 0; i < path.count; i++)
		t.above[i] = (issuer){pkisn_state_key_at(t.state, path.at[i]),
		    &pkisn_reach_status(reach, path.at[i])->limits};
	while (t.empowered < t.count && t.above[t.empowered].key != key)
		t.empowered++;
	return t;
}

/* Whether the certificate's own revocation key was put there by an issuer in good standing. */
static bool
own_grant_counts(const target *t, int64_t registered)
{
	return t->empowered == t->count &&
	    (t->count == 0 || is_trusted_for(t->state, &t->above[t->count - 1], t->id, registered));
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

/*
 * A revocation key counts by the first certificate that carries it, or by the one that it names. A
 * thief of the issuer can copy the key into an earlier certificate, which is then not spared.
 */
static bool
grant_counts(const pkisn_reach *reach, const pkisn_grant *grant, const issuer *signer,
    const pkisn_hash *named)
{
	uint32_t node = pkisn_state_next_node(reach->state, named, PKISN_NONE);

	return grant->ca < reach->as_of->counts.cas &&
	    (certified_in_time(reach->state, signer, reach->state->cas[grant->ca].node) ||
	        (node < reach->as_of->counts.nodes &&
	            certified_in_time(reach->state, signer, node)));
}

static uint32_t
next_signed_with(const target *t, const pkisn_key *revocation_key, uint32_t after)
{
	return pkisn_state_next_by_key(t->state, t->key, PKISN_SIGNER_SELF, &revocation_key->id,
	    after);
}

static void
add_granted_by(const target *t, const issuer *signer, bool key_wide, uint32_t before_entry)
{
	for (uint32_t number = PKISN_NONE; (number = pkisn_state_next_grant_by(t->state, t->key,
	                                        signer->key, number)) != PKISN_NONE;) {
		const pkisn_grant *grant = &t->state->grants[number];

		for (uint32_t at = PKISN_NONE;
		     (at = next_signed_with(t, t->state->cas[grant->ca].cert->revocation_key,
		          at)) != PKISN_NONE;)
			if (t->state->revocations[at].entry < before_entry &&
			    grant_counts(t->reach, grant, signer,
			        &t->state->revocations[at].revocation->claim.target))
				add(t, at, true, key_wide);
	}
}

static void
add_own_revocation_key(const target *t, const pkisn_node *node)
{
	const pkisn_key *own = t->state->cas[node->ca].cert->revocation_key;
	bool counts = own != NULL && own_grant_counts(t, node->registration.time);

	for (uint32_t at = PKISN_NONE; (at = pkisn_state_next_by_target(t->state, t->id,
	                                    PKISN_SIGNER_SELF, at)) != PKISN_NONE;)
		add(t, at, counts, false);
	for (uint32_t at = PKISN_NONE; counts && (at = next_signed_with(t, own, at)) != PKISN_NONE;)
		add(t, at, true, false);
}

/* An accepted root is its own home from then on. What was in force before stays so. */
static void
add_home_revocation_keys(const target *t, uint32_t ca)
{
	uint32_t home = t->reach->as_of->keys[t->key].home;
	issuer signer = home <= ca ? issuer_at_home(t->reach, home) : log_operator;

	if (signer.key != PKISN_NONE)
		add_granted_by(t, &signer, true, t->state->keys[t->key].root_entry);
}

static void
add_revocation_keys(const target *t, uint32_t node)
{
	add_granted_by(t, &log_operator, true, PKISN_NONE);
	if (node == PKISN_NONE)
		return;
	add_own_revocation_key(t, &t->state->nodes[node]);
	add_home_revocation_keys(t, t->state->nodes[node].ca);
	for (size_t i = 0; i < t->empowered; i++)
		add_granted_by(t, &t->above[i], false, PKISN_NONE);
}

static void
add_issued(const target *t, size_t level, uint32_t number)
{
	const pkisn_logged_revocation *r = &t->state->revocations[number];

	add(t, number,
	    level < t->empowered &&
	        is_trusted_for(t->state, &t->above[level], &r->revocation->id, r->registered),
	    false);
}

static void
add_issuers(const target *t)
{
	for (size_t i = 0; i < t->count; i++) {
		uint32_t signer = t->above[i].key;

		for (uint32_t at = PKISN_NONE;
		     (at = pkisn_state_next_by_target(t->state, t->id, signer, at)) != PKISN_NONE;)
			add_issued(t, i, at);
		for (uint32_t at = PKISN_NONE; t->key != PKISN_NONE &&
		     (at = pkisn_state_next_by_key(t->state, t->key, signer, NULL, at)) !=
		         PKISN_NONE;)
			add_issued(t, i, at);
	}
}

/* The node is PKISN_NONE for a leaf, and for a root's key as such. */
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

pkisn_limits
pkisn_reach_standing(const pkisn_reach *reach, uint32_t key)
{
	const pkisn_state *state = reach->state;
	uint32_t home = is_root_key(reach, key) ? PKISN_NONE : reach->as_of->keys[key].home;
	pkisn_reached reached = {0};
	target t = {.reach = reach,
	    .state = state,
	    .id = &(pkisn_hash){{0}},
	    .not_after = PKISN_TIME_MAX,
	    .key = key,
	    .wanted = PKISN_NONE,
	    .out = &reached};
	uint32_t node = home != PKISN_NONE ? state->cas[home].node : PKISN_NONE;

	if (node != PKISN_NONE)
		t.id = &state->nodes[node].registration.id;
	while (home != PKISN_NONE && state->cas[home].parent != PKISN_NONE &&
	    t.count < PKISN_PATH_MAX) {
		memmove(t.above + 1, t.above, t.count * sizeof(t.above[0]));
		t.above[0] = issuer_at_home(reach, home);
		t.empowered = ++t.count;
		home = is_root_key(reach, t.above[0].key) ? PKISN_NONE
		                                          : reach->as_of->keys[t.above[0].key].home;
	}
	gather(&t, node, state->keys[key].has_revocations);
	return reached.limits;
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

static bool
is_leaf_revoked_before(const pkisn_reach *reach, uint32_t node, int64_t time)
{
	const pkisn_node *n = &reach->state->nodes[node];
	pkisn_reached reached;

	if (!n->has_revocations || n->ca != PKISN_NONE)
		return false;
	pkisn_reach_node(reach, node, PKISN_NONE, &reached);
	for (size_t i = 0; i < reached.count; i++)
		if (reached.at[i].counts && reached.at[i].registered < time)
			return true;
	return false;
}

bool
pkisn_reach_is_revoked_leaf(const pkisn_reach *reach, uint32_t node)
{
	return is_leaf_revoked_before(reach, node, INT64_MAX);
}

bool
pkisn_reach_was_already_revoked(const pkisn_reach *reach, uint32_t node)
{
	return is_leaf_revoked_before(reach, node, reach->state->nodes[node].registration.time);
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
		const pkisn_limits *limits = t.above[i].limits;

		if (t.above[i].key == signer &&
		    is_trusted_for(state, &t.above[i], &revocation->id, registered))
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
pkisn_reach_is_key_wide(const pkisn_reach *reach, uint32_t ca)
{
	const pkisn_state *state = reach->state;
	const pkisn_cert *cert = state->cas[ca].cert;
	uint32_t key = state->cas[ca].key, home = reach->as_of->keys[key].home;
	issuer signer = is_root_key(reach, key) || home == PKISN_NONE ? log_operator
	                                                              : issuer_at_home(reach, home);

	for (uint32_t at = PKISN_NONE; cert->revocation_key != NULL &&
	     (at = pkisn_state_next_grant_of(state, key, &cert->revocation_key->id, at)) !=
	         PKISN_NONE;)
		if (!state->grants[at].surplus && state->grants[at].issuer == signer.key &&
		    grant_counts(reach, &state->grants[at], &signer, &cert->id))
			return true;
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
