/*
 * A CA's status depends on the CAs above it, and on the homes of its key and of that home's
 * issuers. All of those were registered before it, so one pass in the order of the log is enough.
 */
#include <sys/param.h>

#include "state/evaluation.h"
#include "state/reach.h"

typedef struct {
	pkisn_evaluation *e;
	const pkisn_state *state;
	size_t old_count, first;
} pass;

static bool
make_room(pkisn_evaluation *e, const pkisn_state *state, size_t ca_count, pkisn_error *err)
{
	for (size_t i = e->counts.cas; i < ca_count; i++) {
		if (!pkisn_make_room(e->cas, i, err))
			return false;
		e->cas[i] = (pkisn_ca_status){0};
		if (state->cas[i].key < e->key_count)
			continue;
		if (!pkisn_make_room(e->keys, e->key_count, err))
			return false;
		e->keys[e->key_count++] = (pkisn_key_status){.home = PKISN_NONE};
	}
	return true;
}

/* Notes that a key has a new revocation below this issuer's key, or everywhere for PKISN_NONE. */
static void
mark(pass *p, uint32_t key, uint32_t issuer)
{
	pkisn_key_status *status = &p->e->keys[key];
	size_t first = p->state->keys[key].first;

	status->revoked = p->e->pass;
	if (issuer == PKISN_NONE) {
		status->revoked_everywhere = p->e->pass;
	} else if (issuer < p->e->key_count) {
		p->e->keys[issuer].signed_some = p->e->pass;
		first = MAX(first, p->state->keys[issuer].first);
	}
	p->first = MIN(p->first, first);
}

static void
mark_grant(pass *p, uint32_t key, uint32_t issuer)
{
	uint32_t home = p->e->keys[key].home;
	bool at_home = home != PKISN_NONE && p->state->cas[home].parent != PKISN_NONE &&
	    p->state->cas[p->state->cas[home].parent].key == issuer;

	mark(p, key, at_home ? PKISN_NONE : issuer);
}

static void
mark_revocation(pass *p, const pkisn_logged_revocation *r)
{
	if (r->signer != PKISN_SIGNER_SELF) {
		mark(p, r->key, r->signer == PKISN_SIGNER_VENDOR ? PKISN_NONE : r->signer);
		return;
	}
	for (uint32_t at = PKISN_NONE; (at = pkisn_state_next_grant_of(p->state, r->key,
	                                    &r->revocation->claim.signer, at)) != PKISN_NONE;)
		mark_grant(p, r->key, p->state->grants[at].issuer);
}

/* A key's first root gives it a new standing. A grant extends the reach of what is signed already.
 */
static void
mark_cert(pass *p, uint32_t number)
{
	const pkisn_state *state = p->state;
	const pkisn_ca *ca = &state->cas[number];
	const pkisn_key *revocation_key = ca->cert->revocation_key;

	if (state->keys[ca->key].root_entry == state->nodes[ca->node].entry)
		mark(p, ca->key, PKISN_NONE);
	if (ca->grant != PKISN_NONE && !state->grants[ca->grant].surplus &&
	    pkisn_state_next_by_key(state, ca->key, PKISN_SIGNER_SELF, &revocation_key->id,
	        PKISN_NONE) != PKISN_NONE)
		mark_grant(p, ca->key, state->grants[ca->grant].issuer);
}

static bool
needs_evaluation(const pass *p, size_t number)
{
	const pkisn_ca *ca = &p->state->cas[number];
	const pkisn_evaluation *e = p->e;

	if (number >= p->old_count || e->keys[ca->key].revoked_everywhere == e->pass ||
	    (ca->parent != PKISN_NONE && e->cas[ca->parent].changed == e->pass))
		return true;
	if (e->keys[ca->key].revoked != e->pass)
		return false;
	for (uint32_t above = ca->parent; above != PKISN_NONE; above = p->state->cas[above].parent)
		if (e->keys[p->state->cas[above].key].signed_some == e->pass)
			return true;
	return false;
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

static bool
issuer_changed(const pass *p, const pkisn_ca *ca)
{
	return ca->parent != PKISN_NONE &&
	    p->e->keys[p->state->cas[ca->parent].key].standing_changed == p->e->pass;
}

/* A root's standing depends on no other key, so it is worked out at the key's first CA. */
static void
update_home(const pass *p, uint32_t number)
{
	const pkisn_ca *ca = &p->state->cas[number];
	const pkisn_ca_key *facts = &p->state->keys[ca->key];
	pkisn_key_status *key = &p->e->keys[ca->key];
	pkisn_reach reach = {p->state, p->e};
	uint32_t before = key->home;
	uint64_t now = p->e->pass;

	if (number <= before &&
	    (number >= p->old_count || key->revoked_everywhere == now || issuer_changed(p, ca)))
		key->home = pkisn_reach_may_be_home(&reach, number) ? number
		    : number == before                              ? PKISN_NONE
		                                                    : before;
	if (key->home != before || (key->home == number && issuer_changed(p, ca)))
		key->revoked = key->revoked_everywhere = now;
	if (key->revoked == now &&
	    (number == before || number == key->home ||
	        (number == facts->first && facts->root_entry != PKISN_NONE))) {
		pkisn_limits standing = pkisn_reach_standing(&reach, ca->key);

		if (key->revoked_everywhere == now || !limits_equal(&key->standing, &standing))
			key->standing_changed = now;
		key->standing = standing;
	}
}

static void
evaluate(const pass *p, uint32_t number)
{
	const pkisn_ca *ca = &p->state->cas[number];
	const pkisn_registration *cert = &p->state->nodes[ca->node].registration;
	pkisn_spared_source spared = pkisn_state_spared(p->state);
	pkisn_ca_status *status = &p->e->cas[number];
	bool parent_changed = false;
	pkisn_reached reached;

	status->legitimate = true;
	if (ca->parent != PKISN_NONE) {
		const pkisn_ca_status *parent = &p->e->cas[ca->parent];

		parent_changed = parent->changed == p->e->pass;
		status->legitimate = parent->legitimate &&
		    pkisn_rules_may_issue(&parent->limits, &cert->id, cert->time, &spared);
	}
	pkisn_reach_node(&(pkisn_reach){p->state, p->e}, ca->node, PKISN_NONE, &reached);
	if (parent_changed || !limits_equal(&status->limits, &reached.limits))
		status->changed = p->e->pass;
	status->limits = reached.limits;
	status->evaluated = p->e->pass;
}

bool
pkisn_evaluation_advance(pkisn_evaluation *e, const pkisn_state *state,
    const pkisn_state_counts *to, size_t *first, pkisn_error *err)
{
	pass p = {e, state, e->counts.cas, e->counts.cas};

	if (!make_room(e, state, to->cas, err))
		return false;
	e->pass++;
	for (size_t i = e->counts.revocations; i < to->revocations; i++)
		if (state->revocations[i].key != PKISN_NONE)
			mark_revocation(&p, &state->revocations[i]);
	for (size_t i = p.old_count; i < to->cas; i++)
		mark_cert(&p, (uint32_t)i);
	e->counts = *to;
	for (uint32_t i = (uint32_t)p.first; i < to->cas; i++) {
		update_home(&p, i);
		if (needs_evaluation(&p, i))
			evaluate(&p, i);
	}
	if (first != NULL)
		*first = p.first;
	return true;
}

bool
pkisn_state_evaluate(pkisn_state *state, pkisn_error *err)
{
	pkisn_state_counts now = pkisn_state_counts_now(state);

	return pkisn_evaluation_advance(&state->current, state, &now, NULL, err);
}

void
pkisn_evaluation_free(pkisn_evaluation *e)
{
	OPENSSL_free(e->cas);
	OPENSSL_free(e->keys);
}
