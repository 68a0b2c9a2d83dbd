#include <sys/param.h>

#include "base/time.h"
#include "export/module_list_build.h"
#include "state/reach.h"
#include "x509/key_identity.h"

typedef struct {
	bool covered, limited;
	int64_t last_limit;   /* nothing that was registered from then on survives, unless spared */
	int64_t root_issuing; /* until when one of its root certificates may issue */
} key_summary;

typedef struct {
	const pkisn_state *state;
	const pkisn_list_scope *scope;
	pkisn_reach reach;
	pkisn_module_list_draft draft;
	pkisn_list_counts *counts;
	key_summary *keys;
	pkisn_hash *places; /* of each CA */
	bool *lists_added;
} builder;

static const pkisn_limits no_limits = {.issuing_end = PKISN_TIME_MAX};
static const pkisn_hash no_place;

static const pkisn_hash *
identity_of(const pkisn_state *state, uint32_t key)
{
	return &state->cas[state->keys[key].first].cert->key_identity;
}

bool
pkisn_list_scope_has(const pkisn_list_scope *scope, const pkisn_state *state, uint32_t node)
{
	const pkisn_cert *root;

	if (scope->roots == NULL)
		return true;
	root = pkisn_state_cert(state, pkisn_state_node_path(state, node).at[0]);
	for (size_t i = 0; i < scope->roots->count; i++)
		if (pkisn_hash_equal(&scope->roots->at[i]->key_identity, &root->key_identity))
			return true;
	return false;
}

void
pkisn_state_chain_summary(const pkisn_state *state, uint32_t node, pkisn_chain_summary *out)
{
	pkisn_node_path path = pkisn_state_node_path(state, node);

	out->count = path.count;
	for (size_t i = 0; i < path.count; i++) {
		const pkisn_cert *cert = pkisn_state_cert(state, path.at[i]);

		out->at[i].id = state->nodes[path.at[i]].registration.id;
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
retirement_of(const builder *b, uint32_t ca)
{
	int64_t end = b->reach.as_of->cas[ca].limits.issuing_end;

	return end <= b->state->cas[ca].cert->not_after && end <= b->scope->expires
	    ? end
	    : PKISN_TIME_MAX;
}

static void
add_spared(builder *b, const pkisn_spared *name)
{
	uint32_t number = name != NULL ? pkisn_state_list(b->state, name) : PKISN_NONE;

	if (number == PKISN_NONE || b->lists_added[number])
		return;
	b->lists_added[number] = true;
	for (size_t i = 0; i < b->state->lists[number].count; i++)
		pkisn_list_spared(&b->draft, name, &b->state->lists[number].ids[i]);
	b->counts->spared += b->state->lists[number].count;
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
add_cutoffs(builder *b, uint32_t key, const pkisn_hash *place, const pkisn_limits *all)
{
	pkisn_limits due = cutoffs_of(b, all);

	if (place != NULL)
		pkisn_list_place_limits(&b->draft, place, &due);
	if (note_limits(b, &b->keys[key], &due))
		pkisn_list_key_limits(&b->draft, identity_of(b->state, key), &due);
}

/* The key that signed its home, or PKISN_NONE for a root and a key that has no home. */
static uint32_t
home_issuer(const builder *b, uint32_t key)
{
	uint32_t home = pkisn_reach_home(&b->reach, key);

	return home != PKISN_NONE ? pkisn_state_key_at(b->state, b->state->nodes[home].parent)
	                          : PKISN_NONE;
}

static pkisn_hash
place_above_home(const builder *b, uint32_t key)
{
	uint32_t above[PKISN_PATH_MAX];
	pkisn_hash place = no_place;
	size_t count = 0;

	while (count < PKISN_PATH_MAX && (key = home_issuer(b, key)) != PKISN_NONE)
		above[count++] = key;
	while (count > 0)
		place = pkisn_place_below(&place, identity_of(b->state, above[--count]));
	return place;
}

/* A path that is not legitimate is refused further up. Nothing on it may limit other paths. */
static bool
is_listed(const builder *b, uint32_t ca)
{
	return b->reach.as_of->cas[ca].legitimate &&
	    pkisn_list_scope_has(b->scope, b->state, b->state->cas[ca].node);
}

static const pkisn_hash *
place_above(const builder *b, uint32_t ca)
{
	return b->state->cas[ca].parent != PKISN_NONE ? &b->places[b->state->cas[ca].parent]
	                                              : &no_place;
}

static void
add_places(builder *b)
{
	for (uint32_t i = 0; i < b->state->ca_count; i++) {
		const pkisn_ca *ca = &b->state->cas[i];
		key_summary *key = &b->keys[ca->key];

		b->places[i] = pkisn_place_below(place_above(b, i), &ca->cert->key_identity);
		if (ca->parent == PKISN_NONE)
			key->root_issuing = MAX(key->root_issuing, retirement_of(b, i));
		if (is_listed(b, i)) {
			key->covered = true;
			add_cutoffs(b, ca->key, &b->places[i], &b->reach.as_of->cas[i].limits);
		}
	}
}

/* A client may hold any certificate of a root, so a root is retired only once all of them are. */
static pkisn_limits
cert_limits(const builder *b, uint32_t number)
{
	const pkisn_ca *ca = &b->state->cas[number];
	pkisn_limits limits = cutoffs_of(b, &b->reach.as_of->cas[number].limits);

	limits.issuing_end =
	    ca->parent != PKISN_NONE ? retirement_of(b, number) : b->keys[ca->key].root_issuing;
	return limits;
}

static void
add_certs(builder *b)
{
	for (uint32_t i = 0; i < b->state->ca_count; i++) {
		pkisn_limits limits = cert_limits(b, i);

		if (!is_listed(b, i))
			continue;
		note_limits(b, &b->keys[b->state->cas[i].key], &limits);
		pkisn_list_cert_limits(&b->draft, place_above(b, i), &b->state->cas[i].cert->id,
		    &limits);
	}
}

static bool
has_path_in_scope(const builder *b, uint32_t key)
{
	for (uint32_t ca = b->state->keys[key].first; ca != PKISN_NONE;
	     ca = b->state->cas[ca].next_with_key)
		if (pkisn_list_scope_has(b->scope, b->state, b->state->cas[ca].node))
			return true;
	return false;
}

static void
add_key(builder *b, uint32_t number)
{
	pkisn_limits standing = pkisn_reach_standing(&b->reach, number);
	bool has_home = pkisn_reach_home(&b->reach, number) != PKISN_NONE;
	uint32_t issuer = home_issuer(b, number);
	pkisn_listed_key facts = {.home_above = place_above_home(b, number)};
	pkisn_hash home = pkisn_place_below(&facts.home_above, identity_of(b->state, number));
	key_summary *key = &b->keys[number];

	key->covered |= (has_home || standing.cutoff_count > 0) && has_path_in_scope(b, number);
	if (!key->covered)
		return;
	add_cutoffs(b, number, has_home ? &home : NULL, &standing);
	if (issuer != PKISN_NONE)
		facts.home_issuer = *identity_of(b->state, issuer);
	facts.limited = key->limited;
	pkisn_list_key(&b->draft, identity_of(b->state, number), &facts);
	b->counts->keys++;
	b->counts->limited_keys += key->limited;
}

static void
add_survivors(builder *b)
{
	for (const pkisn_node *n = b->state->nodes; n < b->state->nodes + b->state->node_count;
	     n++) {
		uint32_t issuer = pkisn_state_key_at(b->state, n->parent);

		if (issuer == PKISN_NONE || n->registration.time >= b->keys[issuer].last_limit ||
		    (n->ca == PKISN_NONE && n->not_after < b->scope->as_of))
			continue;
		pkisn_list_registration(&b->draft, identity_of(b->state, issuer), &n->registration);
		b->counts->survivors++;
	}
}

static void
add_leaf_revocation(builder *b, const pkisn_logged_revocation *r)
{
	uint32_t leaf = pkisn_state_next_node(b->state, &r->revocation->claim.target, PKISN_NONE);
	bool by_ca = r->signer != PKISN_SIGNER_VENDOR && r->signer != PKISN_SIGNER_SELF;

	if (r->key != PKISN_NONE || b->state->nodes[leaf].not_after < b->scope->as_of)
		return;
	pkisn_list_revocation(&b->draft, by_ca ? identity_of(b->state, r->signer) : NULL,
	    r->revocation, r->registered);
	b->counts->revocations++;
}

EVP_PKEY *
pkisn_self_test_key(bool cut_off)
{
	pkisn_hash seed = pkisn_sha256(pkisn_span_of(cut_off ? "PKISN self-test: cut off"
	                                                     : "PKISN self-test: honest"));

	return EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, seed.bytes, sizeof(seed.bytes));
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
	builder b = {.state = state,
	    .scope = scope,
	    .reach = pkisn_reach_now(state),
	    .counts = counts,
	    .keys = OPENSSL_zalloc((state->key_count + 1) * sizeof(key_summary)),
	    .places = OPENSSL_zalloc((state->ca_count + 1) * sizeof(pkisn_hash)),
	    .lists_added = OPENSSL_zalloc(state->list_count + 1)};
	bool ok =
	    (b.keys != NULL && b.places != NULL && b.lists_added != NULL) || pkisn_fail_memory(err);

	*counts = (pkisn_list_counts){0};
	if (ok) {
		add_places(&b);
		add_certs(&b);
		for (uint32_t i = 0; i < state->key_count; i++)
			add_key(&b, i);
		add_survivors(&b);
		for (size_t i = 0; i < state->revocation_count; i++)
			add_leaf_revocation(&b, &state->revocations[i]);
	}
	ok = ok && add_self_test_key(&b, false, err) && add_self_test_key(&b, true, err) &&
	    pkisn_module_list_encode(&b.draft, scope->as_of, scope->expires, out, err);
	pkisn_buf_free(&b.draft.records);
	OPENSSL_free(b.lists_added);
	OPENSSL_free(b.places);
	OPENSSL_free(b.keys);
	return ok;
}
