/*
 * A CA's status depends on the CAs above it, and on the homes of its key and of that home's
 * issuers. All of those were registered before it, so one pass in the order of the log is enough.
 *
 * A pass first marks the keys that the new entries bear on. It then visits the CAs from the first
 * that has such a key, and works out again only what a mark may have changed. A mark too many costs
 * time. A mark too few gives a restarted log other verdicts than a running one: promise 7.
 */
#include "state/evaluation.h"
#include "state/home.h"
#include "state/index.h"
#include "state/issuers.h"
#include "state/reach.h"

typedef struct {
	pkisn_evaluation *e;
	const pkisn_state *state;
	pkisn_pass now;
	pkisn_ca_no first_new; /* that the evaluation did not have before */
	pkisn_ca_no first;     /* that must be visited */
} pass;

static bool
make_room(pkisn_evaluation *e, const pkisn_state_counts *to, pkisn_error *err)
{
	for (size_t i = e->counts.cas; i < to->cas; i++) {
		if (!pkisn_make_room(e->cas, i, err))
			return false;
		e->cas[i] = (pkisn_ca_status){0};
	}
	for (size_t i = e->counts.keys; i < to->keys; i++) {
		if (!pkisn_make_room(e->keys, i, err))
			return false;
		e->keys[i] = (pkisn_key_status){.home = PKISN_NO_CA};
	}
	return true;
}

static void
visit_from(pass *p, pkisn_ca_no ca)
{
	if (pkisn_before(ca, p->first))
		p->first = ca;
}

/* Notes that a key has a new revocation, which may reach every path. */
static void
mark_everywhere(pass *p, pkisn_key_no key)
{
	key_status(p->e, key)->revoked = p->now;
	key_status(p->e, key)->revoked_everywhere = p->now;
	visit_from(p, key_row(p->state, key)->first);
}

/* Notes that a key has a new revocation, which reaches the paths through an issuer. */
static void
mark_below(pass *p, pkisn_key_no key, pkisn_key_no issuer)
{
	pkisn_ca_no first = key_row(p->state, key)->first;

	key_status(p->e, key)->revoked = p->now;
	if (issuer.n < p->e->counts.keys) {
		key_status(p->e, issuer)->signed_some = p->now;
		/* No path has both keys until both are logged. */
		if (pkisn_before(first, key_row(p->state, issuer)->first))
			first = key_row(p->state, issuer)->first;
	}
	visit_from(p, first);
}

/* Notes that a revocation key from this grant has signed something. */
static void
mark_grant(pass *p, pkisn_key_no key, pkisn_grant_no grant)
{
	pkisn_key_no issuer = grant_row(p->state, grant)->issuer;
	pkisn_ca_no home = key_status(p->e, key)->home;
	bool from_home = !pkisn_is_none(home) && pkisn_same(issuer_key(p->state, home), issuer);

	if (pkisn_is_none(issuer) || from_home)
		mark_everywhere(p, key);
	else
		mark_below(p, key, issuer);
}

static void
mark_revocation(pass *p, const pkisn_logged_revocation *logged)
{
	const pkisn_claim *claim = &logged->revocation->claim;
	pkisn_grant_no grant = PKISN_NO_GRANT;

	if (pkisn_is_none(logged->key))
		return; /* a leaf's revocation changes no CA */
	if (claim->authority != PKISN_BY_VENDOR && claim->authority != PKISN_BY_ISSUER) {
		while (pkisn_each_grant_of(p->state, logged->key, &claim->signer, &grant))
			mark_grant(p, logged->key, grant);
	} else if (pkisn_is_none(logged->issuer)) {
		mark_everywhere(p, logged->key);
	} else {
		mark_below(p, logged->key, logged->issuer);
	}
}

static void
mark_new_ca(pass *p, pkisn_ca_no number)
{
	const pkisn_ca_row *ca = ca_row(p->state, number);

	/* A key's first root is its home from then on. */
	if (key_row(p->state, ca->key)->root_entry.n == node_row(p->state, ca->node)->entry)
		mark_everywhere(p, ca->key);
	if (pkisn_is_none(ca->grant) || grant_row(p->state, ca->grant)->surplus)
		return;
	/* A new grant extends the reach of what its revocation key has signed already. */
	if (pkisn_is_spent(p->state, ca->key, &ca->cert->revocation_key->id))
		mark_grant(p, ca->key, ca->grant);
}

static bool
is_new(const pass *p, pkisn_ca_no ca)
{
	return !pkisn_before(ca, p->first_new);
}

static bool
limits_equal(const pkisn_limits *a, const pkisn_limits *b)
{
	if (a->issuing_end != b->issuing_end || a->cutoff_count != b->cutoff_count)
		return false;
	for (size_t i = 0; i < a->cutoff_count; i++)
		if (a->cutoffs[i].from != b->cutoffs[i].from ||
		    a->cutoffs[i].spared != b->cutoffs[i].spared)
			return false;
	return true;
}

/* Whether the key that signed a CA's certificate now has other limits at its own home. */
static bool
issuer_changed(const pass *p, pkisn_ca_no ca)
{
	pkisn_key_no issuer = issuer_key(p->state, ca);

	return !pkisn_is_none(issuer) && key_status(p->e, issuer)->at_home_changed == p->now;
}

/* The home is the first certificate for the key that is not passed over. */
static void
update_home(const pass *p, pkisn_ca_no ca, pkisn_key_status *key)
{
	if (pkisn_before(key->home, ca))
		return; /* an earlier certificate is the home */
	if (!is_new(p, ca) && key->revoked_everywhere != p->now && !issuer_changed(p, ca))
		return; /* nothing has happened that could change the answer */
	if (pkisn_may_be_home(p->e, ca))
		key->home = ca;
	else if (pkisn_same(key->home, ca))
		key->home = PKISN_NO_CA; /* the key's later certificates are tried next */
}

/* Whether this is the CA at which its key's limits at home are worked out. */
static bool
sets_limits_at_home(const pass *p, pkisn_ca_no ca, pkisn_ca_no former_home)
{
	pkisn_key_no key = ca_row(p->state, ca)->key;

	if (pkisn_same(ca, key_status(p->e, key)->home) || pkisn_same(ca, former_home))
		return true;
	/* A root's limits depend on no other key, so they are known at the key's first CA. */
	if (pkisn_is_none(key_row(p->state, key)->root_entry))
		return false;
	return pkisn_same(ca, key_row(p->state, key)->first);
}

static void
update_limits_at_home(const pass *p, pkisn_key_no number)
{
	pkisn_key_status *key = key_status(p->e, number);
	pkisn_limits limits = pkisn_limits_at_home(p->e, number);

	if (key->revoked_everywhere == p->now || !limits_equal(&key->at_home, &limits))
		key->at_home_changed = p->now;
	key->at_home = limits;
}

/* Brings up to date what this CA decides about its key. */
static void
evaluate_key(const pass *p, pkisn_ca_no ca)
{
	pkisn_key_no number = ca_row(p->state, ca)->key;
	pkisn_key_status *key = key_status(p->e, number);
	pkisn_ca_no former_home = key->home;
	bool moved, home_issuer_changed;

	update_home(p, ca, key);
	moved = !pkisn_same(key->home, former_home);
	home_issuer_changed = pkisn_same(key->home, ca) && issuer_changed(p, ca);
	/* Either can change which revocation keys reach every path. */
	if (moved || home_issuer_changed)
		key->revoked = key->revoked_everywhere = p->now;
	if (key->revoked == p->now && sets_limits_at_home(p, ca, former_home))
		update_limits_at_home(p, number);
}

static bool
parent_changed(const pass *p, const pkisn_ca_row *ca)
{
	return !pkisn_is_none(ca->parent) && ca_status(p->e, ca->parent)->changed == p->now;
}

static bool
needs_evaluation(const pass *p, pkisn_ca_no number)
{
	const pkisn_ca_row *ca = ca_row(p->state, number);
	const pkisn_key_status *key = key_status(p->e, ca->key);

	if (is_new(p, number))
		return true;
	if (parent_changed(p, ca))
		return true;
	if (key->revoked_everywhere == p->now)
		return true;
	if (key->revoked != p->now)
		return false;
	/* It reaches this path only if its signer, or its revocation key's issuer, is on it. */
	for (pkisn_ca_no at = ca->parent; !pkisn_is_none(at); at = ca_row(p->state, at)->parent)
		if (key_status(p->e, ca_row(p->state, at)->key)->signed_some == p->now)
			return true;
	return false;
}

static void
evaluate_ca(const pass *p, pkisn_ca_no number)
{
	const pkisn_ca_row *ca = ca_row(p->state, number);
	const pkisn_registration *cert = &node_row(p->state, ca->node)->registration;
	pkisn_ca_status *status = ca_status(p->e, number);
	pkisn_reached reached;

	status->legitimate =
	    pkisn_is_none(ca->parent) || pkisn_is_legitimate_below(p->e, ca->parent, cert);
	pkisn_reach_node(p->e, ca->node, PKISN_NO_REVOCATION, &reached);
	if (parent_changed(p, ca) || !limits_equal(&status->limits, &reached.limits))
		status->changed = p->now;
	status->limits = reached.limits;
	status->evaluated = p->now;
}

bool
pkisn_evaluation_advance(pkisn_evaluation *e, const pkisn_state_counts *to, pkisn_ca_no *first,
    pkisn_error *err)
{
	pkisn_state_counts from = e->counts;
	pkisn_ca_no first_new = {(uint32_t)from.cas};
	pass p = {e, e->state, e->pass + 1, first_new, first_new};

	if (!make_room(e, to, err))
		return false;
	e->pass = p.now;
	e->counts = *to;
	for (pkisn_revocation_no at = {(uint32_t)from.revocations}; at.n < to->revocations; at.n++)
		mark_revocation(&p, revocation_row(p.state, at));
	for (pkisn_ca_no at = first_new; at.n < to->cas; at.n++)
		mark_new_ca(&p, at);
	for (pkisn_ca_no at = p.first; at.n < to->cas; at.n++) {
		evaluate_key(&p, at);
		if (needs_evaluation(&p, at))
			evaluate_ca(&p, at);
	}
	if (first != NULL)
		*first = p.first;
	return true;
}

bool
pkisn_state_evaluate(pkisn_state *state, pkisn_error *err)
{
	pkisn_state_counts now = pkisn_state_counts_now(state);

	return pkisn_evaluation_advance(&state->current, &now, NULL, err);
}

bool
pkisn_evaluation_at(const pkisn_state *state, int64_t time, pkisn_evaluation **out,
    pkisn_error *err)
{
	pkisn_state_counts counts = pkisn_state_counts_at(state, time);

	if ((*out = OPENSSL_malloc(sizeof(**out))) == NULL)
		return pkisn_fail_memory(err);
	**out = (pkisn_evaluation){.state = state};
	return pkisn_evaluation_advance(*out, &counts, NULL, err);
}

void
pkisn_evaluation_free_contents(pkisn_evaluation *e)
{
	OPENSSL_free(e->cas);
	OPENSSL_free(e->keys);
}

void
pkisn_evaluation_free(pkisn_evaluation *e)
{
	if (e != NULL)
		pkisn_evaluation_free_contents(e);
	OPENSSL_free(e);
}
