/*
 * Each node is looked at a fixed number of times, so the work is linear however many paths a leaf
 * has.
 */
#include <stdlib.h>
#include <string.h>

#include "export/tcrl_body.h"
#include "export/tcrl_layers.h"
#include "state/evaluation.h"
#include "state/rules_v1.h"
#include "state/verdict.h"
#include "tcrl/tcrl.h"

#define FILTER_FROM 256

/* What the nodes of its target have shown of one revocation. */
typedef struct {
	uint32_t place; /* among the CAs' revocations that the list has */
	bool listed, undone_somewhere, undone_everywhere;
} revocation_summary;

typedef struct {
	const pkisn_state *state;
	pkisn_state_counts counts;
	pkisn_evaluation *as_of;
	bool *live; /* for each CA: it is unexpired, or stands above something that is */
	revocation_summary *revocations;
	pkisn_buf cas, reaches, hashes;
	bool by_key;   /* it has something that the first encoding lacks */
	bool filtered; /* the leaves go into layers */
} builder;

static bool
is_live(const builder *b, pkisn_node_no number)
{
	pkisn_node node = pkisn_state_node(b->state, number);

	if (node.not_after >= b->counts.time)
		return true;
	return !pkisn_is_none(node.ca) && b->live[node.ca.n];
}

static void
find_live_cas(const builder *b)
{
	for (pkisn_node_no at = {(uint32_t)b->counts.nodes}; at.n-- > 0;) {
		pkisn_node_no parent = pkisn_state_node(b->state, at).parent;

		if (!pkisn_is_none(parent) && is_live(b, at))
			b->live[pkisn_state_node(b->state, parent).ca.n] = true;
	}
}

static bool
is_leaf_with_revocations(const pkisn_node *node)
{
	return pkisn_is_none(node->ca) && node->has_revocations;
}

static void
put_hash(builder *b, pkisn_tcrl_hash_kind kind, const pkisn_hash *id, const pkisn_hash *second)
{
	pkisn_tcrl_hash hash = pkisn_tcrl_hash_of(kind, id, second);

	b->by_key |= kind > PKISN_TCRL_HASH_LATER;
	pkisn_put(&b->hashes, &hash, sizeof(hash));
}

static void
put_path(pkisn_buf *out, const pkisn_state *state, pkisn_node_no node)
{
	pkisn_commitment chain = pkisn_state_commitment(state, node);
	pkisn_tcrl_hash hash = pkisn_tcrl_hash_of_path(chain.path, chain.count);

	pkisn_put(out, &hash, sizeof(hash));
}

/* Version 1 of the rules, for the TCRLs that a log took before its upgrade. */
static void
put_leaf_v1(builder *b, const pkisn_hash *id)
{
	pkisn_node_no node = PKISN_NO_NODE;
	size_t start = b->hashes.len;
	bool everywhere = true;

	while (pkisn_state_each_node(b->state, id, &node)) {
		if (node.n >= b->counts.nodes)
			continue;
		if (pkisn_v1_verdict_on(b->state, node, b->counts.revocations).revoked)
			put_path(&b->hashes, b->state, node);
		else
			everywhere = false;
	}
	if (everywhere) {
		pkisn_buf_truncate(&b->hashes, start);
		put_hash(b, PKISN_TCRL_HASH_EVERYWHERE, id, NULL);
	} else if (b->hashes.len > start) {
		put_hash(b, PKISN_TCRL_HASH_LATER, id, NULL);
	}
}

static bool
has_live_node(const builder *b, const pkisn_hash *id)
{
	pkisn_node_no node = PKISN_NO_NODE;

	while (pkisn_state_each_node(b->state, id, &node))
		if (node.n < b->counts.nodes && is_live(b, node))
			return true;
	return false;
}

static void
build_v1(builder *b)
{
	for (pkisn_node_no at = {0}; at.n < b->counts.nodes; at.n++) {
		pkisn_node node = pkisn_state_node(b->state, at);

		if (!is_leaf_with_revocations(&node) || !is_live(b, at))
			continue;
		if (pkisn_same(pkisn_state_first_node(b->state, &node.registration.id), at))
			put_leaf_v1(b, &node.registration.id);
	}
	for (pkisn_revocation_no at = {0}; at.n < b->counts.revocations; at.n++) {
		const pkisn_claim *claim = &pkisn_state_revocation(b->state, at).revocation->claim;

		b->revocations[at.n].listed = claim->ca && has_live_node(b, &claim->target);
	}
}

/* Whether a cut-off that holds on every path undoes a CA's revocation that is void on this one. */
static bool
is_undone_everywhere(const builder *b, pkisn_node_no node, pkisn_revocation_no number)
{
	pkisn_logged_revocation r = pkisn_state_revocation(b->state, number);
	pkisn_spared_source spared = pkisn_state_spared(b->state);
	pkisn_limits limits, key_wide = {0};

	while (!pkisn_same(pkisn_state_key_at(b->state, node), r.issuer))
		node = pkisn_state_node(b->state, node).parent;
	limits = pkisn_verdict_on(b->as_of, node).limits;
	for (size_t i = 0; i < limits.cutoff_count; i++)
		if (limits.cutoffs[i].key_wide)
			key_wide.cutoffs[key_wide.cutoff_count++] = limits.cutoffs[i];
	return !pkisn_rules_trust(&key_wide, &r.revocation->id, r.registered, &spared);
}

/* Whether the list may have to name revocations of this node. */
static bool
may_be_listed(const builder *b, const pkisn_node *node)
{
	if (!pkisn_is_none(node->ca))
		return true;
	return node->has_revocations && !b->filtered;
}

static void
survey(const builder *b, pkisn_node_no number)
{
	pkisn_node node = pkisn_state_node(b->state, number);
	bool is_leaf = pkisn_is_none(node.ca);
	pkisn_reached reached;

	if (!may_be_listed(b, &node))
		return;
	pkisn_revocations_on(b->as_of, number, &reached);
	for (size_t i = 0; i < reached.count; i++) {
		revocation_summary *summary = &b->revocations[reached.numbers[i].n];

		summary->listed = !is_leaf;
		if (reached.at[i].counts)
			continue;
		summary->undone_somewhere = true;
		if (is_leaf && is_undone_everywhere(b, number, reached.numbers[i]))
			summary->undone_everywhere = true;
	}
}

/*
 * A leaf is listed by the key that revoked it, so that it stays revoked on a path that is newer
 * than the list: promise 3. Where that revocation is void on some logged path, those on which it
 * counts are listed one by one.
 */
static void
put_leaf(builder *b, pkisn_node_no node, const pkisn_hash *id, const pkisn_reached *reached)
{
	bool covered = false;

	for (size_t i = 0; i < reached->count; i++) {
		if (reached->at[i].message->claim.authority != PKISN_BY_ISSUER) {
			put_hash(b, PKISN_TCRL_HASH_EVERYWHERE, id, NULL);
			return;
		}
	}
	for (size_t i = 0; i < reached->count; i++) {
		const revocation_summary *summary = &b->revocations[reached->numbers[i].n];
		const pkisn_hash *signer = pkisn_state_key_identity(b->state,
		    pkisn_state_revocation(b->state, reached->numbers[i]).issuer);

		if (!summary->undone_somewhere) {
			put_hash(b, PKISN_TCRL_HASH_BY_KEY, id, signer);
			covered = true;
		} else if (!summary->undone_everywhere) {
			put_hash(b, PKISN_TCRL_HASH_LATER_BY_KEY, id, signer);
		}
	}
	if (reached->limits.revoked && !covered)
		put_path(&b->hashes, b->state, node);
}

static void
put_ca(builder *b, pkisn_node_no node, const pkisn_reached *reached)
{
	for (size_t i = 0; i < reached->count; i++) {
		put_path(&b->reaches, b->state, node);
		pkisn_put_uint(&b->reaches, b->revocations[reached->numbers[i].n].place, 4);
		pkisn_put_uint(&b->reaches, reached->at[i].counts, 1);
		b->by_key = true;
	}
}

static void
put_spared(builder *b, const pkisn_node *node)
{
	const pkisn_registration *cert = &node->registration;
	pkisn_limits issuer = pkisn_verdict_on(b->as_of, node->parent).limits;
	pkisn_spared_source spared = pkisn_state_spared(b->state);

	for (size_t i = 0; i < issuer.cutoff_count; i++) {
		const pkisn_key_cutoff *cutoff = &issuer.cutoffs[i];

		if (cutoff->spared == NULL || cert->time < cutoff->from)
			continue;
		if (spared.has(spared.arg, cutoff->spared, &cert->id, cert->time))
			put_hash(b, PKISN_TCRL_HASH_SPARED, &cert->id, &cutoff->spared->root);
	}
}

static void
put_node(builder *b, pkisn_node_no number)
{
	pkisn_node node = pkisn_state_node(b->state, number);
	pkisn_reached reached;

	if (!pkisn_is_none(node.parent))
		put_spared(b, &node);
	if (!may_be_listed(b, &node))
		return;
	pkisn_revocations_on(b->as_of, number, &reached);
	if (pkisn_is_none(node.ca))
		put_leaf(b, number, &node.registration.id, &reached);
	else
		put_ca(b, number, &reached);
}

static void
put_ca_revocations(builder *b)
{
	uint32_t place = 0;

	for (pkisn_revocation_no at = {0}; at.n < b->counts.revocations; at.n++) {
		pkisn_logged_revocation r = pkisn_state_revocation(b->state, at);

		if (!b->revocations[at.n].listed)
			continue;
		b->revocations[at.n].place = place++;
		pkisn_put_listed(&b->cas,
		    &(pkisn_listed_revocation){
		        .registered = r.registered, .der = pkisn_buf_span(&r.revocation->der)},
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
	if (!pkisn_evaluation_at(b->state, b->counts.time, &b->as_of, err))
		return false;
	for (pkisn_node_no at = {0}; at.n < b->counts.nodes; at.n++)
		if (is_live(b, at))
			survey(b, at);
	put_ca_revocations(b);
	for (pkisn_node_no at = {0}; at.n < b->counts.nodes; at.n++)
		if (is_live(b, at))
			put_node(b, at);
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

static void
put_body(pkisn_buf *out, builder *b)
{
	pkisn_buf cas = {0};

	b->by_key |= b->filtered;
	if (b->by_key) {
		pkisn_put_vector(&cas, pkisn_state_replacements_until(b->state, b->counts.time), 3);
		pkisn_put_vector(&cas, pkisn_buf_span(&b->cas), 4);
		pkisn_put_vector(&cas, sorted(&b->reaches, PKISN_TCRL_REACH_LEN), 4);
	}
	pkisn_put_tcrl_body(out, pkisn_buf_span(b->by_key ? &cas : &b->cas),
	    sorted(&b->hashes, PKISN_TCRL_HASH_LEN));
	out->failed |= cas.failed || b->cas.failed || b->reaches.failed || b->hashes.failed;
	pkisn_buf_free(&cas);
}

bool
pkisn_tcrl_needs_filter(const pkisn_state *state, int64_t time)
{
	size_t nodes = pkisn_state_counts_now(state).nodes, count = 0;

	for (pkisn_node_no at = {0}; at.n < nodes && count < FILTER_FROM; at.n++) {
		pkisn_node node = pkisn_state_node(state, at);

		if (is_leaf_with_revocations(&node) && node.not_after >= time)
			count++;
	}
	return count == FILTER_FROM;
}

bool
pkisn_tcrl_body_build(const pkisn_state *state, int64_t time, bool filtered, pkisn_buf *out,
    unsigned *encoding, pkisn_error *err)
{
	pkisn_state_counts counts = pkisn_state_counts_at(state, time);
	builder b = {.state = state,
	    .counts = counts,
	    .live = OPENSSL_zalloc(counts.cas + 1),
	    .revocations = OPENSSL_zalloc((counts.revocations + 1) * sizeof(revocation_summary))};
	bool ok;

	b.filtered = filtered && b.counts.rules > 1;
	ok =
	    ((b.live != NULL && b.revocations != NULL) || pkisn_fail_memory(err)) && build(&b, err);
	if (ok)
		put_body(out, &b);
	ok = ok && (!b.filtered || pkisn_tcrl_layers_build(state, time, out, err));
	*encoding = b.filtered ? PKISN_TCRL_FILTERED
	    : b.by_key         ? PKISN_TCRL_BY_KEY
	                       : PKISN_TCRL_BY_CERT;
	pkisn_evaluation_free(b.as_of);
	pkisn_buf_free(&b.hashes);
	pkisn_buf_free(&b.reaches);
	pkisn_buf_free(&b.cas);
	OPENSSL_free(b.revocations);
	OPENSSL_free(b.live);
	return ok && pkisn_buf_ok(out, err);
}
