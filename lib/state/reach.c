/*
 * pkisn-rules(7), "How far a compromise reaches". Each row of its table is a call in
 * add_vendors(), add_revocation_keys() or add_issuers().
 */
#include <assert.h>
#include <string.h>

#include "base/time.h"
#include "state/index.h"
#include "state/issuers.h"
#include "state/reach.h"

/* What drop_idle() keeps, at most. Only the vendor and a revocation key can overrule. */
#define NAMING_MAX 55
#define DECIDING_MAX (PKISN_CUTOFFS_MAX + 1) /* the cut-offs and one retirement */
#define OVERRULING_MAX 2
#define WANTED_MAX 1

static_assert(NAMING_MAX + DECIDING_MAX + OVERRULING_MAX + WANTED_MAX < PKISN_NODE_REVOCATIONS_MAX,
    "drop_idle() must leave room for one more");

/* One certificate of one path, and the list that is being gathered for it. */
typedef struct {
	const pkisn_evaluation *as_of;
	const pkisn_state *state;
	pkisn_issuers above;
	const pkisn_hash *id;
	int64_t not_after;
	pkisn_key_no key; /* none for a leaf */
	pkisn_ca_no ca;   /* none for a leaf, and for a key without a certified home */
	pkisn_revocation_no wanted;
	pkisn_reached *out;
} target;

/* How a revocation stands on this path. */
typedef enum {
	VOID,
	COUNTS,
	COUNTS_EVERYWHERE
} weight;

static weight
counts_if(bool trusted)
{
	return trusted ? COUNTS : VOID;
}

static bool
is_leaf(const target *t)
{
	return pkisn_is_none(t->key);
}

static bool
names_target(const target *t, const pkisn_revocation *message)
{
	return pkisn_hash_equal(&message->claim.target, t->id);
}

static bool
overrules(const pkisn_path_revocation *r)
{
	return r->message->terms.overrules && r->counts;
}

/* Of each rank, the last that overrules sets aside all that an earlier one does. */
static bool
is_last_overruler(const pkisn_reached *list, size_t i)
{
	pkisn_authority rank = list->at[i].message->claim.authority;

	if (!overrules(&list->at[i]))
		return false;
	for (size_t later = i + 1; later < list->count; later++)
		if (overrules(&list->at[later]) && list->at[later].message->claim.authority == rank)
			return false;
	return true;
}

/* Whether a revocation stays in the list for what it does, whichever certificate it names. */
static bool
is_needed(const target *t, size_t i)
{
	if (t->out->at[i].effect == PKISN_DECIDES)
		return true;
	if (is_last_overruler(t->out, i))
		return true; /* or what it sets aside would be in force again */
	return pkisn_same(t->out->numbers[i], t->wanted);
}

/*
 * Applies the rules to the list, and drops what neither names the certificate nor is needed. Higher
 * ranks are gathered first, so nothing that comes later can make a dropped one matter.
 */
static void
drop_idle(const target *t)
{
	pkisn_reached *list = t->out;
	size_t kept = 0, naming = 0;

	if (is_leaf(t))
		pkisn_rules_decide_leaf(list->at, list->count, t->not_after, &list->limits);
	else
		pkisn_rules_decide_ca(list->at, list->count, t->not_after, &list->limits);
	for (size_t i = 0; i < list->count; i++) {
		bool names_it = names_target(t, list->at[i].message) && naming++ < NAMING_MAX;

		if (list->at[i].effect == PKISN_OVERRULED)
			list->some_overruled = true;
		if (!names_it && !is_needed(t, i))
			continue;
		list->at[kept] = list->at[i];
		list->numbers[kept++] = list->numbers[i];
	}
	list->count = kept;
}

/* A revocation's place in a list that has room. It is put there as void if it is new. */
static pkisn_path_revocation *
find_or_insert(const target *t, pkisn_revocation_no number)
{
	const pkisn_logged_revocation *logged = revocation_row(t->state, number);
	pkisn_reached *list = t->out;
	size_t i = 0;

	while (i < list->count && pkisn_before(list->numbers[i], number))
		i++;
	if (i < list->count && pkisn_same(list->numbers[i], number))
		return &list->at[i];
	memmove(list->at + i + 1, list->at + i, (list->count - i) * sizeof(list->at[0]));
	memmove(list->numbers + i + 1, list->numbers + i, (list->count - i) * sizeof(number));
	list->count++;
	list->numbers[i] = number;
	list->at[i] = (pkisn_path_revocation){
	    .message = logged->revocation, .registered = logged->registered};
	return &list->at[i];
}

static bool
belongs_in_list(const target *t, pkisn_revocation_no number, weight w)
{
	const pkisn_revocation *message = revocation_row(t->state, number)->revocation;

	if (number.n >= t->as_of->counts.revocations)
		return false; /* it was not logged yet */
	if (names_target(t, message))
		return true; /* even if it is void, so that a client is told why */
	if (w == VOID)
		return false;
	/*
	 * A retirement ends one certificate. A compromise reaches every certificate for the key, or
	 * a thief would use another: promise 1.
	 */
	return pkisn_claim_is_compromise(&message->claim);
}

/* A revocation can be added for several reasons, and then has the greatest of their weights. */
static void
add(const target *t, pkisn_revocation_no number, weight w)
{
	pkisn_path_revocation *listed;

	if (!belongs_in_list(t, number, w))
		return;
	/*
	 * drop_idle() keeps a revocation for one of four reasons, and each reason has a maximum
	 * that no entry can raise. Their sum, at the top of this file, is less than the list holds.
	 */
	if (t->out->count == PKISN_NODE_REVOCATIONS_MAX)
		drop_idle(t);
	assert(t->out->count < PKISN_NODE_REVOCATIONS_MAX);
	listed = find_or_insert(t, number);
	if (w != VOID)
		listed->counts = true;
	if (w == COUNTS_EVERYWHERE)
		listed->key_wide = true;
}

/* Adds a signer's revocations that name the certificate. */
static void
add_naming(const target *t, pkisn_revoker signer, weight w)
{
	pkisn_revocation_no at = PKISN_NO_REVOCATION;

	while (pkisn_each_naming(t->state, t->id, signer, &at))
		add(t, at, w);
}

/* The vendor may revoke any certificate. Its compromise ends the key on every path. */
static void
add_vendors(const target *t)
{
	pkisn_revocation_no at = PKISN_NO_REVOCATION;

	add_naming(t, PKISN_REVOKER_VENDOR, COUNTS);
	if (is_leaf(t))
		return;
	while (pkisn_each_about_key(t->state, t->key, PKISN_REVOKER_VENDOR, NULL, &at))
		add(t, at, COUNTS_EVERYWHERE);
}

/* Goes through what one revocation key has signed about the target's key. */
static bool
each_signed_with(const target *t, const pkisn_key *revocation_key, pkisn_revocation_no *at)
{
	return pkisn_each_about_key(t->state, t->key, PKISN_REVOKER_SELF, &revocation_key->id, at);
}

/* Adds what the revocation keys from one issuer have signed, up to some entry or with no end. */
static void
add_granted_by(const target *t, pkisn_issuer issuer, weight w, pkisn_entry_no end)
{
	pkisn_grant_no grant = PKISN_NO_GRANT;

	while (pkisn_each_grant_by(t->state, t->key, issuer.key, &grant)) {
		const pkisn_cert *carrier = ca_row(t->state, grant_row(t->state, grant)->ca)->cert;
		pkisn_revocation_no at = PKISN_NO_REVOCATION;

		while (each_signed_with(t, carrier->revocation_key, &at)) {
			const pkisn_logged_revocation *logged = revocation_row(t->state, at);
			const pkisn_hash *named = &logged->revocation->claim.target;

			if (!pkisn_before(logged->entry, end))
				continue;
			if (pkisn_grant_counts(t->as_of, grant, &issuer, named))
				add(t, at, w);
		}
	}
}

/* A revocation key reaches the certificates that carry it, even if its grant is surplus. */
static void
add_own_revocation_key(const target *t)
{
	const pkisn_ca_row *ca = ca_row(t->state, t->ca);
	const pkisn_key *own = ca->cert->revocation_key;
	int64_t registered = node_row(t->state, ca->node)->registration.time;
	bool counts = own != NULL && pkisn_own_grant_counts(t->state, &t->above, t->id, registered);
	pkisn_revocation_no at = PKISN_NO_REVOCATION;

	add_naming(t, PKISN_REVOKER_SELF, counts_if(counts));
	if (!counts)
		return;
	while (each_signed_with(t, own, &at))
		add(t, at, COUNTS);
}

static void
add_home_revocation_keys(const target *t)
{
	pkisn_ca_no home = key_status(t->as_of, t->key)->home;
	pkisn_issuer issuer;

	/*
	 * A certificate before the home was passed over, and is not reached from here. Its status
	 * would otherwise depend on later CAs, which state/evaluation.c rules out.
	 */
	if (pkisn_before(t->ca, home))
		return;
	issuer = pkisn_issuer_at_home(t->as_of, home);
	if (pkisn_is_none(issuer.key))
		return; /* the home is an accepted root, whose keys are added already */
	/*
	 * Once the log accepts a former sub-CA's key as a root, its former issuer's revocation keys
	 * lose this reach. Their earlier revocations keep it: promise 4.
	 */
	add_granted_by(t, issuer, COUNTS_EVERYWHERE, key_row(t->state, t->key)->root_entry);
}

static void
add_revocation_keys(const target *t)
{
	/* A revocation key in an accepted root ends the key on every path. */
	add_granted_by(t, PKISN_LOG_OPERATOR, COUNTS_EVERYWHERE, PKISN_NO_ENTRY);
	if (pkisn_is_none(t->ca))
		return;
	add_own_revocation_key(t);
	/* So does one from the home's issuer. */
	add_home_revocation_keys(t);
	/* One from another issuer ends it only on the paths through that issuer: promise 6. */
	for (size_t i = 0; i < t->above.empowered; i++)
		add_granted_by(t, t->above.at[i], COUNTS, PKISN_NO_ENTRY);
}

/*
 * A revocation that a CA signed counts on a path if it was registered before any cut-off of the
 * signer's key on that path, or if it is spared. So a cure undoes a thief's revocations: promise 1.
 */
static weight
weight_of_issued(const target *t, size_t level, pkisn_revocation_no number)
{
	const pkisn_logged_revocation *logged = revocation_row(t->state, number);

	if (level >= t->above.empowered)
		return VOID;
	return counts_if(pkisn_is_trusted_for(t->state, &t->above.at[level],
	    &logged->revocation->id, logged->registered));
}

/* Any CA above may revoke a certificate. Its compromise ends the key on the paths through it. */
static void
add_issuers(const target *t)
{
	for (size_t level = 0; level < t->above.count; level++) {
		pkisn_revoker signer = pkisn_revoker_issuer(t->above.at[level].key);
		pkisn_revocation_no at = PKISN_NO_REVOCATION;

		while (pkisn_each_naming(t->state, t->id, signer, &at))
			add(t, at, weight_of_issued(t, level, at));
		if (is_leaf(t))
			continue;
		while (pkisn_each_about_key(t->state, t->key, signer, NULL, &at))
			add(t, at, weight_of_issued(t, level, at));
	}
}

static void
gather(const target *t, bool may_be_reached)
{
	t->out->count = 0;
	t->out->some_overruled = false;
	if (may_be_reached) {
		add_vendors(t);
		if (is_leaf(t))
			add_naming(t, PKISN_REVOKER_SELF, COUNTS); /* by its own key */
		else
			add_revocation_keys(t);
		add_issuers(t);
	}
	drop_idle(t);
}

bool
pkisn_may_be_reached(const pkisn_state *state, pkisn_node_no node)
{
	pkisn_key_no key = pkisn_state_key_at(state, node);

	if (pkisn_is_none(key))
		return node_row(state, node)->has_revocations;
	return key_row(state, key)->has_revocations;
}

void
pkisn_reach_node(const pkisn_evaluation *as_of, pkisn_node_no node, pkisn_revocation_no wanted,
    pkisn_reached *out)
{
	const pkisn_node_row *row = node_row(as_of->state, node);
	pkisn_key_no key = pkisn_state_key_at(as_of->state, node);
	target t = {.as_of = as_of,
	    .state = as_of->state,
	    .above = pkisn_issuers_on_path(as_of, row->parent, key),
	    .id = &row->registration.id,
	    .not_after = row->not_after,
	    .key = key,
	    .ca = row->ca,
	    .wanted = wanted,
	    .out = out};

	gather(&t, pkisn_may_be_reached(as_of->state, node));
}

void
pkisn_reach_leaf(const pkisn_evaluation *as_of, pkisn_node_no parent, const pkisn_hash *id,
    int64_t not_after, pkisn_reached *out)
{
	target t = {.as_of = as_of,
	    .state = as_of->state,
	    .above = pkisn_issuers_on_path(as_of, parent, PKISN_NO_KEY),
	    .id = id,
	    .not_after = not_after,
	    .key = PKISN_NO_KEY,
	    .ca = PKISN_NO_CA,
	    .wanted = PKISN_NO_REVOCATION,
	    .out = out};

	gather(&t, true);
}

/* A key does not expire. Without a certified home, it has no certificate that could be named. */
void
pkisn_reach_home(const pkisn_evaluation *as_of, pkisn_key_no key, pkisn_reached *out)
{
	static const pkisn_hash no_id;
	pkisn_ca_no home = pkisn_certified_home(as_of, key);
	target t = {.as_of = as_of,
	    .state = as_of->state,
	    .above = pkisn_issuers_at_home(as_of, key),
	    .id = pkisn_is_none(home) ? &no_id : &ca_row(as_of->state, home)->cert->id,
	    .not_after = PKISN_TIME_MAX,
	    .key = key,
	    .ca = home,
	    .wanted = PKISN_NO_REVOCATION,
	    .out = out};

	gather(&t, key_row(as_of->state, key)->has_revocations);
}
