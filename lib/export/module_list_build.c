#include <sys/param.h>

#include "base/time.h"
#include "export/module_list_build.h"
#include "list/self_test_key.h"
#include "state/home.h"
#include "state/verdict.h"
#include "x509/key_identity.h"

typedef struct {
	bool covered, limited;
	int64_t last_limit;   /* nothing that was registered from then on survives, unless spared */
	int64_t root_issuing; /* until when one of its root certificates may issue */
} key_summary;

typedef struct {
	const pkisn_state *state;
	const pkisn_list_scope *scope;
	pkisn_state_counts all;
	pkisn_module_list_draft draft;
	pkisn_list_counts *counts;
	key_summary *keys;
	pkisn_hash *places; /* of each CA */
	bool *lists_added;
} builder;

static const pkisn_limits no_limits = {.issuing_end = PKISN_TIME_MAX};
static const pkisn_hash no_place;

static const pkisn_hash *
identity_of(const builder *b, pkisn_key_no key)
{
	return pkisn_state_key_identity(b->state, key);
}

static pkisn_path_verdict
verdict_on(const builder *b, const pkisn_ca *ca)
{
	return pkisn_verdict_on(pkisn_state_now(b->state), ca->node);
}

bool
pkisn_list_scope_has(const pkisn_list_scope *scope, const pkisn_state *state, pkisn_node_no node)
{
	const pkisn_cert *root;

	if (scope->roots == NULL)
		return true;
	root = pkisn_state_cert(state, pkisn_state_node_path(state, node).at[0]);
	for (size_t i = 0; i < scope->roots->count; i++)
		if (pkisn_cert_same_key(scope->roots->at[i], root))
			return true;
	return false;
}

void
pkisn_state_chain_summary(const pkisn_state *state, pkisn_node_no node, pkisn_chain_summary *out)
{
	pkisn_node_path path = pkisn_state_node_path(state, node);

	out->count = path.count;
	for (size_t i = 0; i < path.count; i++) {
		const pkisn_cert *cert = pkisn_state_cert(state, path.at[i]);

		out->at[i].id = pkisn_state_node(state, path.at[i]).registration.id;
		if ((out->ends_in_ca = cert != NULL))
			out->at[i].key = cert->key_identity;
	}
}

/* A cut-off that falls before the list expires counts at once: the list cannot know what follows.
 */
static pkisn_limits
cutoffs_of(const builder *b, const pkisn_limits *all)
{
	pkisn_limits due = no_limits;

	for (size_t i = 0; i < all->cutoff_count && all->cutoffs[i].from <= b->scope->expires; i++)
		due.cutoffs[due.cutoff_count++] = all->cutoffs[i];
	return due;
}

/* Expiry is left to OpenSSL. */
static int64_t
retirement_of(const builder *b, const pkisn_ca *ca)
{
	int64_t end = verdict_on(b, ca).limits.issuing_end;

	if (end > ca->cert->not_after || end > b->scope->expires)
		return PKISN_TIME_MAX;
	return end;
}

static void
add_spared(builder *b, const pkisn_spared *name)
{
	pkisn_list_no number = name != NULL ? pkisn_state_find_list(b->state, name) : PKISN_NO_LIST;
	const pkisn_spared_list *list;

	if (pkisn_is_none(number) || b->lists_added[number.n])
		return;
	b->lists_added[number.n] = true;
	list = pkisn_state_list(b->state, name);
	for (size_t i = 0; i < list->count; i++)
		pkisn_list_spared(&b->draft, name, &list->ids[i]);
	b->counts->spared += list->count;
}

/* Returns whether they limit anything. */
static bool
note_limits(builder *b, key_summary *key, const pkisn_limits *limits)
{
	bool retired = limits->issuing_end != PKISN_TIME_MAX;

	for (size_t i = 0; i < limits->cutoff_count; i++) {
		key->last_limit = MAX(key->last_limit, limits->cutoffs[i].from);
		add_spared(b, limits->cutoffs[i].spared);
	}
	if (retired)
		key->last_limit = MAX(key->last_limit, limits->issuing_end);
	key->limited |= retired || limits->cutoff_count > 0;
	return retired || limits->cutoff_count > 0;
}

static void
add_cutoffs(builder *b, pkisn_key_no key, const pkisn_hash *place, const pkisn_limits *all)
{
	pkisn_limits due = cutoffs_of(b, all);

	if (place != NULL)
		pkisn_list_place_limits(&b->draft, place, &due);
	if (note_limits(b, &b->keys[key.n], &due))
		pkisn_list_key_limits(&b->draft, identity_of(b, key), &due);
}

/* The key that signed its home. None for a root, and for a key that has no home. */
static pkisn_key_no
home_issuer(const builder *b, pkisn_key_no key)
{
	pkisn_node_no home = pkisn_home_of(b->state, key);

	return pkisn_is_none(home) ? PKISN_NO_KEY : pkisn_state_node(b->state, home).issuer;
}

static pkisn_hash
place_above_home(const builder *b, pkisn_key_no key)
{
	pkisn_key_no above[PKISN_PATH_MAX];
	pkisn_hash place = no_place;
	size_t count = 0;

	for (key = home_issuer(b, key); count < PKISN_PATH_MAX && !pkisn_is_none(key);
	     key = home_issuer(b, key))
		above[count++] = key;
	while (count > 0)
		place = pkisn_place_below(&place, identity_of(b, above[--count]));
	return place;
}

/* A path that is not legitimate is refused further up. Nothing on it may limit other paths. */
static bool
is_listed(const builder *b, const pkisn_ca *ca)
{
	return verdict_on(b, ca).legitimate && pkisn_list_scope_has(b->scope, b->state, ca->node);
}

static const pkisn_hash *
place_above(const builder *b, const pkisn_ca *ca)
{
	return pkisn_is_none(ca->parent) ? &no_place : &b->places[ca->parent.n];
}

static void
add_place(builder *b, pkisn_ca_no number)
{
	pkisn_ca ca = pkisn_state_ca(b->state, number);
	pkisn_limits limits = verdict_on(b, &ca).limits;
	pkisn_hash *place = &b->places[number.n];
	key_summary *key = &b->keys[ca.key.n];

	*place = pkisn_place_below(place_above(b, &ca), &ca.cert->key_identity);
	if (pkisn_is_none(ca.parent))
		key->root_issuing = MAX(key->root_issuing, retirement_of(b, &ca));
	if (!is_listed(b, &ca))
		return;
	key->covered = true;
	add_cutoffs(b, ca.key, place, &limits);
}

/* A client may hold any certificate of a root, so a root is retired only once all of them are. */
static void
add_cert(builder *b, pkisn_ca_no number)
{
	pkisn_ca ca = pkisn_state_ca(b->state, number);
	pkisn_limits all = verdict_on(b, &ca).limits, due = cutoffs_of(b, &all);
	key_summary *key = &b->keys[ca.key.n];

	if (!is_listed(b, &ca))
		return;
	due.issuing_end = pkisn_is_none(ca.parent) ? key->root_issuing : retirement_of(b, &ca);
	note_limits(b, key, &due);
	pkisn_list_cert_limits(&b->draft, place_above(b, &ca), &ca.cert->id, &due);
}

static bool
has_path_in_scope(const builder *b, pkisn_key_no key)
{
	pkisn_ca_no at = PKISN_NO_CA;

	while (pkisn_state_each_ca(b->state, key, &at))
		if (pkisn_list_scope_has(b->scope, b->state, pkisn_state_ca(b->state, at).node))
			return true;
	return false;
}

static void
add_key(builder *b, pkisn_key_no number)
{
	pkisn_limits at_home = pkisn_limits_at_home(pkisn_state_now(b->state), number);
	bool has_home = !pkisn_is_none(pkisn_home_of(b->state, number));
	pkisn_key_no issuer = home_issuer(b, number);
	pkisn_listed_key facts = {.home_above = place_above_home(b, number)};
	pkisn_hash home = pkisn_place_below(&facts.home_above, identity_of(b, number));
	key_summary *key = &b->keys[number.n];

	if ((has_home || at_home.cutoff_count > 0) && has_path_in_scope(b, number))
		key->covered = true;
	if (!key->covered)
		return;
	add_cutoffs(b, number, has_home ? &home : NULL, &at_home);
	if (!pkisn_is_none(issuer))
		facts.home_issuer = *identity_of(b, issuer);
	facts.limited = key->limited;
	pkisn_list_key(&b->draft, identity_of(b, number), &facts);
	b->counts->keys++;
	b->counts->limited_keys += key->limited;
}

static void
add_if_survivor(builder *b, pkisn_node_no number)
{
	pkisn_node node = pkisn_state_node(b->state, number);

	if (pkisn_is_none(node.issuer))
		return;
	if (node.registration.time >= b->keys[node.issuer.n].last_limit)
		return; /* it came too late, or its issuer has no limits */
	if (pkisn_is_none(node.ca) && node.not_after < b->scope->as_of)
		return;
	pkisn_list_registration(&b->draft, identity_of(b, node.issuer), &node.registration);
	b->counts->survivors++;
}

static void
add_if_leaf_revocation(builder *b, pkisn_revocation_no number)
{
	pkisn_logged_revocation r = pkisn_state_revocation(b->state, number);
	pkisn_node target = pkisn_state_node(b->state, pkisn_state_node_at(b->state, r.link));

	if (!pkisn_is_none(r.key) || target.not_after < b->scope->as_of)
		return;
	pkisn_list_revocation(&b->draft, pkisn_is_none(r.issuer) ? NULL : identity_of(b, r.issuer),
	    r.revocation, r.registered);
	b->counts->revocations++;
}

/* Each step needs what the steps before it have noted of all keys. */
static void
add_log(builder *b)
{
	for (pkisn_ca_no at = {0}; at.n < b->all.cas; at.n++)
		add_place(b, at);
	for (pkisn_ca_no at = {0}; at.n < b->all.cas; at.n++)
		add_cert(b, at);
	for (pkisn_key_no at = {0}; at.n < b->all.keys; at.n++)
		add_key(b, at);
	for (pkisn_node_no at = {0}; at.n < b->all.nodes; at.n++)
		add_if_survivor(b, at);
	for (pkisn_revocation_no at = {0}; at.n < b->all.revocations; at.n++)
		add_if_leaf_revocation(b, at);
}

static bool
add_self_test_key(builder *b, bool cut_off, pkisn_error *err)
{
	const pkisn_limits from_the_start = {.issuing_end = PKISN_TIME_MAX, .cutoff_count = 1};
	EVP_PKEY *pkey = pkisn_self_test_key(cut_off);
	X509_PUBKEY *spki = NULL;
	pkisn_hash key;
	bool ok = ((pkey != NULL && X509_PUBKEY_set(&spki, pkey) == 1) || pkisn_fail_memory(err)) &&
	    pkisn_key_identity(spki, &key, err);

	if (ok)
		pkisn_list_key(&b->draft, &key, &(pkisn_listed_key){.limited = cut_off});
	if (ok && cut_off)
		pkisn_list_key_limits(&b->draft, &key, &from_the_start);
	X509_PUBKEY_free(spki);
	EVP_PKEY_free(pkey);
	return ok;
}

bool
pkisn_module_list_build(const pkisn_state *state, const pkisn_list_scope *scope, pkisn_buf *out,
    pkisn_list_counts *counts, pkisn_error *err)
{
	pkisn_state_counts all = pkisn_state_counts_now(state);
	builder b = {.state = state,
	    .scope = scope,
	    .all = all,
	    .counts = counts,
	    .keys = OPENSSL_zalloc((all.keys + 1) * sizeof(key_summary)),
	    .places = OPENSSL_zalloc((all.cas + 1) * sizeof(pkisn_hash)),
	    .lists_added = OPENSSL_zalloc(pkisn_state_list_count(state) + 1)};
	bool ok =
	    (b.keys != NULL && b.places != NULL && b.lists_added != NULL) || pkisn_fail_memory(err);

	*counts = (pkisn_list_counts){0};
	if (ok)
		add_log(&b);
	ok = ok && add_self_test_key(&b, false, err) && add_self_test_key(&b, true, err) &&
	    pkisn_module_list_encode(&b.draft, scope->as_of, scope->expires, out, err);
	pkisn_buf_free(&b.draft.records);
	OPENSSL_free(b.lists_added);
	OPENSSL_free(b.places);
	OPENSSL_free(b.keys);
	return ok;
}
