/*
 * Each node is looked at a fixed number of times, so the work is linear however many paths a leaf
 * has.
 */
#include <stdlib.h>
#include <string.h>

#include "export/tcrl_body.h"
#include "export/tcrl_layers.h"
#include "state/evaluation.h"
#include "state/reach.h"
#include "state/revtree.h"
#include "state/rules_v1.h"
#include "tcrl/tcrl.h"

#define FILTER_FROM 256

/* What the nodes of its target have shown of one revocation. */
typedef struct {
	uint32_t place; /* among the CAs' revocations that the list has */
	bool listed, undone_somewhere, undone_everywhere;
} finding;

typedef struct {
	const pkisn_state *state;
	pkisn_state_counts counts;
	pkisn_evaluation evaluation;
	pkisn_reach reach;
	bool *live; /* for each CA: it is unexpired, or stands above something that is */
	finding *findings;
	pkisn_buf cas, records, hashes;
	bool by_key;   /* it has something that the first encoding lacks */
	bool filtered; /* the leaves go into layers */
} builder;

static bool
is_live(const builder *b, uint32_t number)
{
	const pkisn_node *node = &b->state->nodes[number];

	return node->not_after >= b->counts.time || (node->ca != PKISN_NONE && b->live[node->ca]);
}

static void
find_live_cas(const builder *b)
{
	for (uint32_t i = (uint32_t)b->counts.nodes; i-- > 0;)
		if (b->state->nodes[i].parent != PKISN_NONE && is_live(b, i))
			b->live[b->state->nodes[b->state->nodes[i].parent].ca] = true;
}

static bool
is_revoked_leaf(const builder *b, uint32_t node)
{
	return b->state->nodes[node].has_revocations && b->state->nodes[node].ca == PKISN_NONE &&
	    is_live(b, node);
}

static void
put_hash(builder *b, pkisn_tcrl_hash_kind kind, uint32_t node, const pkisn_hash *second)
{
	pkisn_tcrl_hash hash =
	    pkisn_tcrl_hash_of(kind, &b->state->nodes[node].registration.id, second);

	b->by_key |= kind > PKISN_TCRL_HASH_LATER;
	pkisn_put(&b->hashes, &hash, sizeof(hash));
}

static void
put_path(pkisn_buf *out, const pkisn_state *state, uint32_t node)
{
	pkisn_commitment chain = pkisn_state_commitment(state, node);
	pkisn_tcrl_hash hash = pkisn_tcrl_hash_of_path(chain.path, chain.count);

	pkisn_put(out, &hash, sizeof(hash));
}

/* Version 1 of the rules, for the TCRLs that a log took before its upgrade. */
static void
put_leaf_v1(builder *b, uint32_t first)
{
	size_t start = b->hashes.len;
	bool everywhere = true;
	pkisn_v1_path path;

	for (uint32_t node = first; node != PKISN_NONE; node = b->state->nodes[node].same) {
		if (node >= b->counts.nodes)
			continue;
		pkisn_v1_path_of(b->state, node, b->counts.revocations, &path);
		if (path.periods[path.count - 1].revoked)
			put_path(&b->hashes, b->state, node);
		else
			everywhere = false;
	}
	if (everywhere)
		pkisn_buf_truncate(&b->hashes, start);
	if (everywhere || b->hashes.len > start)
		put_hash(b, everywhere ? PKISN_TCRL_HASH_EVERYWHERE : PKISN_TCRL_HASH_LATER, first,
		    NULL);
}

static void
build_v1(builder *b)
{
	const pkisn_state *state = b->state;

	for (uint32_t i = 0; i < b->counts.nodes; i++) {
		const pkisn_node *node = &state->nodes[i];
		uint32_t first = node->has_revocations
		    ? pkisn_state_next_node(state, &node->registration.id, PKISN_NONE)
		    : PKISN_NONE;

		if (first == i && is_revoked_leaf(b, i))
			put_leaf_v1(b, i);
	}
	for (size_t i = 0; i < b->counts.revocations; i++) {
		const pkisn_claim *claim = &state->revocations[i].revocation->claim;

		for (uint32_t node = PKISN_NONE; claim->ca && !b->findings[i].listed &&
		     (node = pkisn_state_next_node(state, &claim->target, node)) != PKISN_NONE;)
			b->findings[i].listed = node < b->counts.nodes && is_live(b, node);
	}
}

/* Whether a cut-off that holds on every path undoes it. */
static bool
is_undone_everywhere(const builder *b, uint32_t node, const pkisn_path_revocation *r)
{
	pkisn_spared_source spared = pkisn_state_spared(b->state);
	pkisn_limits key_wide = {0};
	const pkisn_limits *limits;

	while (pkisn_state_key_at(b->state, node) != b->state->revocations[r->number].signer)
		node = b->state->nodes[node].parent;
	limits = &pkisn_reach_status(&b->reach, node)->limits;
	for (size_t i = 0; i < limits->cutoff_count; i++)
		if (limits->cutoffs[i].key_wide)
			key_wide.cutoffs[key_wide.cutoff_count++] = limits->cutoffs[i];
	return !pkisn_rules_trust(&key_wide, &r->message->id, r->registered, &spared);
}

static bool
may_be_listed(const builder *b, uint32_t node)
{
	return pkisn_state_may_list(b->state, node) &&
	    (!b->filtered || b->state->nodes[node].ca != PKISN_NONE);
}

static void
survey(const builder *b, uint32_t node)
{
	bool ca = b->state->nodes[node].ca != PKISN_NONE;
	pkisn_reached reached;

	pkisn_reach_node(&b->reach, node, PKISN_NONE, &reached);
	for (const pkisn_path_revocation *r = reached.at; r < reached.at + reached.count; r++) {
		finding *f = &b->findings[r->number];

		f->listed = ca;
		f->undone_somewhere |= !r->counts;
		f->undone_everywhere |= !ca && !r->counts && is_undone_everywhere(b, node, r);
	}
}

static void
put_leaf(builder *b, uint32_t node, const pkisn_reached *reached)
{
	bool covered = false;

	for (const pkisn_path_revocation *r = reached->at; r < reached->at + reached->count; r++) {
		if (r->message->claim.authority != PKISN_BY_ISSUER) {
			put_hash(b, PKISN_TCRL_HASH_EVERYWHERE, node, NULL);
			return;
		}
	}
	for (const pkisn_path_revocation *r = reached->at; r < reached->at + reached->count; r++) {
		const pkisn_state *state = b->state;
		const finding *f = &b->findings[r->number];

		covered |= !f->undone_somewhere;
		if (!f->undone_everywhere)
			put_hash(b,
			    f->undone_somewhere ? PKISN_TCRL_HASH_LATER_BY_KEY
			                        : PKISN_TCRL_HASH_BY_KEY,
			    node,
			    &state->cas[state->keys[state->revocations[r->number].signer].first]
			         .cert->key_identity);
	}
	if (reached->limits.revoked && !covered)
		put_path(&b->hashes, b->state, node);
}

static void
put_ca(builder *b, uint32_t node, const pkisn_reached *reached)
{
	for (const pkisn_path_revocation *r = reached->at; r < reached->at + reached->count; r++) {
		put_path(&b->records, b->state, node);
		pkisn_put_uint(&b->records, b->findings[r->number].place, 4);
		pkisn_put_uint(&b->records, r->counts, 1);
		b->by_key = true;
	}
}

static void
put_spared(builder *b, uint32_t number)
{
	const pkisn_node *node = &b->state->nodes[number];
	const pkisn_limits *limits = &pkisn_reach_status(&b->reach, node->parent)->limits;
	pkisn_spared_source spared = pkisn_state_spared(b->state);

	for (const pkisn_key_cutoff *c = limits->cutoffs;
	     c < limits->cutoffs + limits->cutoff_count; c++)
		if (c->spared != NULL && node->registration.time >= c->from &&
		    spared.has(spared.arg, c->spared, &node->registration.id,
		        node->registration.time))
			put_hash(b, PKISN_TCRL_HASH_SPARED, number, &c->spared->root);
}

static void
put_node(builder *b, uint32_t node)
{
	pkisn_reached reached;

	if (b->state->nodes[node].parent != PKISN_NONE)
		put_spared(b, node);
	if (!may_be_listed(b, node))
		return;
	pkisn_reach_node(&b->reach, node, PKISN_NONE, &reached);
	(b->state->nodes[node].ca != PKISN_NONE ? put_ca : put_leaf)(b, node, &reached);
}

static void
put_ca_revocations(builder *b)
{
	uint32_t place = 0;

	for (size_t i = 0; i < b->counts.revocations; i++) {
		const pkisn_logged_revocation *r = &b->state->revocations[i];

		if (!b->findings[i].listed)
			continue;
		b->findings[i].place = place++;
		pkisn_put_listed(&b->cas,
		    &(pkisn_listed_revocation){
		        .registered = r->registered, .der = pkisn_buf_span(&r->revocation->der)},
		    false);
	}
}

static bool
build(builder *b, pkisn_error *err)
{
	find_live_cas(b);
	if (b->counts.rules == 1) {
		build_v1(b);
		put_ca_revocations(b);
		return true;
	}
	if (!pkisn_evaluation_advance(&b->evaluation, b->state, &b->counts, NULL, err))
		return false;
	for (uint32_t i = 0; i < b->counts.nodes; i++)
		if (may_be_listed(b, i) && is_live(b, i))
			survey(b, i);
	put_ca_revocations(b);
	for (uint32_t i = 0; i < b->counts.nodes; i++)
		if (is_live(b, i))
			put_node(b, i);
	return true;
}

static int
by_bytes(const void *a, const void *b, void *size)
{
	return memcmp(a, b, *(const size_t *)size);
}

static pkisn_span
sorted(pkisn_buf *all, size_t size)
{
	size_t kept = 0;

	if (all->len > 0)
		qsort_r(all->data, all->len / size, size, by_bytes, &size);
	for (size_t at = 0; at < all->len; at += size) {
		if (kept == 0 || memcmp(all->data + kept - size, all->data + at, size) != 0) {
			memmove(all->data + kept, all->data + at, size);
			kept += size;
		}
	}
	pkisn_buf_truncate(all, kept);
	return pkisn_buf_span(all);
}

static pkisn_span
replacements_until(const pkisn_state *state, int64_t time)
{
	pkisn_span all = pkisn_buf_span(&state->replacement_bytes);
	pkisn_reader reader = {.rest = all};

	for (size_t i = 1; i < pkisn_state_vendors(state)->count &&
	     state->replacements[i].registration.time <= time;
	     i++)
		pkisn_get_vector(&reader, 2);
	return (pkisn_span){all.data, all.len - reader.rest.len};
}

static void
put_body(pkisn_buf *out, builder *b)
{
	pkisn_buf cas = {0};

	b->by_key |= b->filtered;
	if (b->by_key) {
		pkisn_put_vector(&cas, replacements_until(b->state, b->counts.time), 3);
		pkisn_put_vector(&cas, pkisn_buf_span(&b->cas), 4);
		pkisn_put_vector(&cas, sorted(&b->records, PKISN_TCRL_RECORD_LEN), 4);
	}
	pkisn_put_tcrl_body(out, pkisn_buf_span(b->by_key ? &cas : &b->cas),
	    sorted(&b->hashes, PKISN_TCRL_HASH_LEN));
	out->failed |= cas.failed || b->cas.failed || b->records.failed || b->hashes.failed;
	pkisn_buf_free(&cas);
}

bool
pkisn_tcrl_needs_filter(const pkisn_state *state, int64_t time)
{
	size_t count = 0;

	for (size_t i = 0; i < state->node_count && count < FILTER_FROM; i++)
		count += state->nodes[i].has_revocations && state->nodes[i].ca == PKISN_NONE &&
		    state->nodes[i].not_after >= time;
	return count == FILTER_FROM;
}

bool
pkisn_tcrl_body_build(const pkisn_state *state, int64_t time, bool filtered, pkisn_buf *out,
    unsigned *encoding, pkisn_error *err)
{
	builder b = {.state = state,
	    .counts = pkisn_state_counts_at(state, time),
	    .reach = {state, &b.evaluation},
	    .live = OPENSSL_zalloc(state->ca_count + 1),
	    .findings = OPENSSL_zalloc((state->revocation_count + 1) * sizeof(finding))};
	bool ok;

	b.filtered = filtered && b.counts.rules > 1;
	ok = ((b.live != NULL && b.findings != NULL) || pkisn_fail_memory(err)) && build(&b, err);
	if (ok)
		put_body(out, &b);
	ok = ok && (!b.filtered || pkisn_tcrl_layers_build(state, time, out, err));
	*encoding = b.filtered ? PKISN_TCRL_FILTERED
	    : b.by_key         ? PKISN_TCRL_BY_KEY
	                       : PKISN_TCRL_BY_CERT;
	pkisn_evaluation_free(&b.evaluation);
	pkisn_buf_free(&b.hashes);
	pkisn_buf_free(&b.records);
	pkisn_buf_free(&b.cas);
	OPENSSL_free(b.findings);
	OPENSSL_free(b.live);
	return ok && pkisn_buf_ok(out, err);
}
