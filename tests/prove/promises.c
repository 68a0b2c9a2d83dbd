/*
 * Each promise is stated with the world's own facts: who did what, and when. None asks the rule
 * code for anything but its verdicts. That something has no effect is shown by leaving it out of
 * the history, and getting the same verdicts.
 */
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "state/effect.h"
#include "state/listing.h"
#include "tests/prove/promises.h"

#define EACH(e, o)                                      \
	for (const entry(*(e)) = (o)->history->entries; \
	     (e) < (o)->history->entries + (o)->history->at.count; (e)++)

static int
number_of(const outcome *o, const entry *e)
{
	return (int)(e - o->history->entries);
}

static const entry *
parent_of(const outcome *o, const entry *e)
{
	return e->parent != NO_ENTRY ? &o->history->entries[e->parent] : NULL;
}

static key_name
key_of(const entry *e)
{
	return world_certs[e->cert].key;
}

static bool
is_valid(const outcome *o, const entry *node)
{
	return o->verdicts[number_of(o, node)] == VALID;
}

static void
require(bool holds, const outcome *o, const entry *node, const char *promise)
{
	static pthread_mutex_t first = PTHREAD_MUTEX_INITIALIZER;

	if (holds)
		return;
	pthread_mutex_lock(&first);
	printf("not ok 1 - %s\n", promise);
	history_print(o->history);
	if (node != NULL) {
		printf("#   ");
		history_print_path(o->history, number_of(o, node));
		printf("%s is %s\n", world_is_ca(node->cert) ? " > a new leaf" : "",
		    is_valid(o, node) ? "valid" : "invalid");
	}
	fflush(stdout);
	_exit(1);
}

static bool
is_node(const entry *e)
{
	return e->action == NULL;
}

static bool
is_compromise(const entry *e)
{
	return !is_node(e) && e->action->what >= COMPROMISE;
}

static bool
is_by(const entry *e, pkisn_authority authority)
{
	return !is_node(e) && e->action->authority == authority;
}

static bool
passes_through(const outcome *o, const entry *node, key_name key)
{
	while (node != NULL && key_of(node) != key)
		node = parent_of(o, node);
	return node != NULL;
}

static bool
has_cert(const outcome *o, const entry *node, cert_name cert)
{
	while (node != NULL && node->cert != cert)
		node = parent_of(o, node);
	return node != NULL;
}

/* Whether one key comes before the other on a node's path, seen from the root. */
static bool
stands_above(const outcome *o, const entry *node, key_name upper, key_name lower)
{
	key_name first = lower;

	for (; node != NULL; node = parent_of(o, node))
		if (key_of(node) == upper || key_of(node) == lower)
			first = key_of(node);
	return first == upper;
}

/* Whether the CA's records have this certificate or revocation, and the compromise asks for it. */
static bool
spares(const entry *compromise, const entry *e)
{
	sparing which = compromise->action->spares;

	return e != NULL &&
	    (is_node(e) ? which == SPARE_ALL_HONEST && world_certs[e->cert].by == HONEST
	                : which != SPARE_NOTHING && e->action->by == HONEST);
}

/* Whether it says that this entry came too late. NULL is a new leaf. */
static bool
is_after(const outcome *o, const entry *revocation, const entry *e)
{
	return (e != NULL ? e->time : o->history->at.now) >= revocation->message->claim.from &&
	    !spares(revocation, e);
}

/* Whether a CA's revocation, by its own words, makes this node invalid. */
static bool
speaks_against(const outcome *o, const entry *revocation, const entry *node)
{
	const entry *child = world_is_ca(node->cert) ? NULL : node;

	for (const entry *ca = child != NULL ? parent_of(o, node) : node; ca != NULL;
	     child = ca, ca = parent_of(o, ca))
		if ((is_compromise(revocation) ? key_of(ca) == key_of(revocation)
		                               : ca->cert == revocation->cert) &&
		    is_after(o, revocation, child))
			return true;
	return false;
}

static bool
issuer_has_expired(const outcome *o, const entry *node)
{
	int64_t registered = o->history->at.now;

	for (; node != NULL; registered = node->time, node = parent_of(o, node))
		if (node->cert == P0 && registered > WORLD_EXPIRY)
			return true;
	return false;
}

/* The stated limit: a key's first certificate is cut off, so its home may be a stranger's. */
static bool
may_have_lost_home(const outcome *o, key_name key)
{
	EACH (e, o)
		if (is_compromise(e) && e->action->by != STRANGER && key_of(e) < key &&
		    e->message->claim.from == 0 && e->cert != PC)
			return true;
	return false;
}

/* Whether the signer could have any say over this node, which may be NULL for "over any". */
static bool
could_reach(const outcome *o, const entry *revocation, const entry *node)
{
	if (is_by(revocation, PKISN_BY_ISSUER))
		return node != NULL ? passes_through(o, node, revocation->action->issuer)
		                    : revocation->action->by != STRANGER;
	return revocation->action->by != STRANGER ||
	    (node != NULL && passes_through(o, node, KEY_B)) ||
	    may_have_lost_home(o, key_of(revocation));
}

static bool
could_be_cut_off(const outcome *o, key_name signer, const entry *e, const entry *node)
{
	EACH (other, o)
		if (is_compromise(other) && key_of(other) == signer && is_after(o, other, e) &&
		    could_reach(o, other, node))
			return true;
	return false;
}

static const entry *
first_node(const outcome *o, cert_name cert)
{
	const entry *e = o->history->entries;

	while (e->cert != cert)
		e++;
	return e;
}

/* The vendor, or a revocation key from the CA's real issuer or in its root certificate. */
static bool
has_say_everywhere(const outcome *o, const entry *revocation)
{
	const cert_facts *cert = &world_certs[revocation->cert];

	if (!is_by(revocation, PKISN_BY_REVOCATION_KEY))
		return !is_by(revocation, PKISN_BY_ISSUER);
	return world_is_root(revocation->cert) ||
	    (cert->by == HONEST && !may_have_lost_home(o, cert->key) &&
	        !could_be_cut_off(o, cert->issuer, first_node(o, revocation->cert), NULL));
}

/* Whether nobody with the right to has questioned it, as far as this node goes. */
static bool
is_unquestioned(const outcome *o, const entry *revocation, const entry *node)
{
	const action *a = revocation->action;

	EACH (later, o)
		if (later > revocation && !is_node(later) && later->action->what == OVERRULE &&
		    key_of(later) == key_of(revocation) &&
		    later->action->authority < a->authority && could_reach(o, later, node))
			return false;
	if (a->what == RETIRE && is_by(revocation, PKISN_BY_REVOCATION_KEY))
		return !has_cert(o, node, PC) &&
		    !could_be_cut_off(o, world_certs[a->cert].issuer, NULL, node);
	return has_say_everywhere(o, revocation) ||
	    (is_by(revocation, PKISN_BY_ISSUER) &&
	        stands_above(o, node, a->issuer, key_of(revocation)) &&
	        !could_be_cut_off(o, a->issuer, revocation, node));
}

typedef bool node_test(const outcome *o, const entry *node);

static void
require_no_effect(const outcome *o, const bool *left_out, node_test *concerns, const char *promise)
{
	static _Thread_local verdict verdicts[HISTORY_MAX];
	static _Thread_local replay without;
	bool any = false;

	EACH (e, o)
		any |= left_out[number_of(o, e)] && !is_node(e);
	if (!any)
		return;
	replay_begin(&without, o->history, left_out);
	replay_verdicts(&without, o->history, verdicts);
	replay_end(&without);
	/* An honest revocation may have needed a stranger's path to be logged at all. */
	EACH (e, o)
		if (!is_node(e) && !left_out[number_of(o, e)] &&
		    pkisn_is_none(without.revocations[number_of(o, e)]))
			return;
	EACH (e, o)
		require(verdicts[number_of(o, e)] == ABSENT ||
		        verdicts[number_of(o, e)] == o->verdicts[number_of(o, e)] ||
		        (concerns != NULL && !concerns(o, e)),
		    o, e, promise);
}

/* A revocation key is the work of the key that signed its certificate. */
static bool
is_late_work(const outcome *o, const entry *cure, const entry *e)
{
	if (is_by(e, PKISN_BY_ISSUER))
		return e->action->issuer == key_of(cure) && is_after(o, cure, e);
	return is_by(e, PKISN_BY_REVOCATION_KEY) && !world_is_root(e->cert) &&
	    world_certs[e->cert].issuer == key_of(cure) &&
	    is_after(o, cure, first_node(o, e->cert));
}

static void
check_cure(const outcome *o, const entry *r)
{
	bool left_out[HISTORY_MAX];

	EACH (node, o)
		require(!is_node(node) || !is_valid(o, node) || !speaks_against(o, r, node) ||
		        !is_unquestioned(o, r, node),
		    o, node, "1. cure: what came after the time is invalid");
	if (!is_compromise(r) || !is_unquestioned(o, r, NULL))
		return;
	EACH (e, o)
		left_out[number_of(o, e)] = is_late_work(o, r, e);
	require_no_effect(o, left_out, NULL,
	    "1 and 5. cure: the key's late revocations and revocation keys have no effect");
}

static void
check_no_collateral_damage(const outcome *o, const entry *node)
{
	EACH (r, o)
		if (!is_node(r) &&
		    (r->action->what == REVOKE_LEAF ? r->cert == node->cert
		                                    : speaks_against(o, r, node)) &&
		    could_reach(o, r, node))
			return;
	require(is_valid(o, node) != issuer_has_expired(o, node), o, node,
	    "2. what was registered in time, or is spared, is valid, and expiry ends issuing");
}

static void
check_stays_revoked(const outcome *o, const entry *r)
{
	EACH (node, o)
		require(!is_node(node) || node->cert != r->cert || !is_valid(o, node) ||
		        !is_unquestioned(o, r, node),
		    o, node, "3. a revoked leaf stays revoked");
}

static void
check_no_revival(const outcome *o)
{
	const action *last = o->history->steps[o->history->at.steps - 1];
	bool can_undo = false;

	EACH (e, o)
		can_undo |= number_of(o, e) < o->earlier_count &&
		    (is_by(e, PKISN_BY_ISSUER) || is_by(e, PKISN_BY_REVOCATION_KEY)) &&
		    (last->what == OVERRULE ||
		        (last->what == COMPROMISE && key_of(e) > world_certs[last->cert].key) ||
		        e->cert == PC);
	for (int i = 0; i < o->earlier_count && !(can_undo && last->what >= COMPROMISE); i++)
		require(o->earlier[i] != INVALID || o->verdicts[i] == INVALID, o,
		    &o->history->entries[i],
		    "4. only a compromise above, or an overrule, revives a chain");
}

static void
check_overrule(const outcome *o, const entry *r)
{
	bool left_out[HISTORY_MAX];

	if (!is_unquestioned(o, r, NULL))
		return;
	EACH (e, o)
		left_out[number_of(o, e)] = e < r && !is_node(e) && key_of(e) == key_of(r) &&
		    e->action->authority > r->action->authority;
	require_no_effect(o, left_out, NULL, "4. an overrule sets lower signers aside");
}

/* Only where C has a stranger's certificate of its own can it stand above P. */
static bool
is_not_below_cx_and_pc(const outcome *o, const entry *node)
{
	return !has_cert(o, node, CX) || !has_cert(o, node, PC);
}

static void
check_thief_gains_nothing(const outcome *o)
{
	bool left_out[HISTORY_MAX];

	EACH (e, o)
		left_out[number_of(o, e)] = !is_node(e) && (e->cert == CC || e->cert == PC);
	require_no_effect(o, left_out, is_not_below_cx_and_pc,
	    "5. a CA's key cannot revoke that CA, or its parent");
}

static bool
avoids_stranger(const outcome *o, const entry *node)
{
	return !passes_through(o, node, KEY_B);
}

static void
check_strangers_change_nothing(const outcome *o)
{
	const pkisn_evaluation *now = pkisn_state_now(o->replay->state);
	bool left_out[HISTORY_MAX];
	uint64_t strangers = 0;
	pkisn_listing listing;

	EACH (e, o) {
		left_out[number_of(o, e)] =
		    is_node(e) ? world_certs[e->cert].by == STRANGER : e->action->by == STRANGER;
		if (left_out[number_of(o, e)] && !is_node(e) && !may_have_lost_home(o, key_of(e)))
			strangers |= UINT64_C(1) << o->replay->revocations[number_of(o, e)].n;
	}
	require_no_effect(o, left_out, avoids_stranger, "6. a stranger changes no verdict");
	EACH (node, o) {
		if (strangers == 0 || !is_node(node) || !avoids_stranger(o, node))
			continue;
		pkisn_listing_of(now, o->replay->nodes[number_of(o, node)], &listing);
		for (size_t i = 0; i < listing.count; i++)
			require(!(strangers >> listing.numbers[i].n & 1), o, node,
			    "6. a stranger adds nothing to a proof");
	}
}

static void
check_one_verdict(const outcome *o)
{
	static _Thread_local verdict by_tcrl[HISTORY_MAX];

	replay_by_tcrl(o->replay, o->history, by_tcrl);
	EACH (leaf, o) {
		int i = number_of(o, leaf);
		bool released;

		if (!is_node(leaf) || world_is_ca(leaf->cert))
			continue;
		require(by_tcrl[i] == o->verdicts[i], o, leaf, "7. a TCRL gives the same verdict");
		require(replay_by_proof(o->replay, o->replay->nodes[i], &released) ==
		        o->verdicts[i],
		    o, leaf, "7. a proof gives the same verdict");
		require(!released ||
		        replay_by_released_rules(o->replay, o->replay->nodes[i]) == o->verdicts[i],
		    o, leaf, "7. a released client that can read the proof gives the same verdict");
	}
}

static void
check_honest_report(const outcome *o, const entry *r)
{
	const pkisn_state *state = o->replay->state;
	pkisn_entry_no logged =
	    pkisn_state_revocation(state, o->replay->revocations[number_of(o, r)]).entry;
	bool in_force = pkisn_effect_of(state, logged).open.count == 0;

	require(in_force || !is_unquestioned(o, r, NULL) || r->action->what == RETIRE, o, NULL,
	    "8. a cure is reported as in force");
	EACH (node, o)
		require(!in_force || !is_node(node) || !is_valid(o, node) ||
		        !(r->action->what == REVOKE_LEAF ? node->cert == r->cert
		                                         : speaks_against(o, r, node)),
		    o, node, "8. what is reported as in force is so on every path");
}

void
promises_check(const outcome *o)
{
	EACH (e, o) {
		if (is_node(e)) {
			check_no_collateral_damage(o, e);
			continue;
		}
		(e->action->what == REVOKE_LEAF ? check_stays_revoked : check_cure)(o, e);
		if (e->action->what == OVERRULE)
			check_overrule(o, e);
		check_honest_report(o, e);
	}
	check_no_revival(o);
	check_thief_gains_nothing(o);
	check_strangers_change_nothing(o);
	check_one_verdict(o);
}
