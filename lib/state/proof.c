#include "state/proof.h"
#include "state/listing.h"
#include "state/revtree.h"
#include "state/rules_v1.h"

/* A proof in the making. It has version 2 only if something in it needs that. */
typedef struct {
	const pkisn_state *state;
	pkisn_node_path found;
	pkisn_buf pending, spared_branches;
	bool has_status, has_vendor;
} prover;

pkisn_query
pkisn_query_of(const pkisn_commitment *commitment)
{
	pkisn_query query = {.count = commitment->count};

	for (size_t i = 0; i < commitment->count; i++)
		query.keys[i] = pkisn_registration_key(&commitment->path[i]);
	return query;
}

static bool
is_vendors(const pkisn_logged_revocation *logged)
{
	return logged->revocation->claim.authority == PKISN_BY_VENDOR;
}

static void
put_revocations(pkisn_buf *out, prover *p, pkisn_node_no node)
{
	pkisn_listing listing;

	pkisn_listing_of(&p->state->hashed, node, &listing);
	for (size_t i = 0; i < listing.count; i++) {
		p->has_status |= listing.at[i].status != PKISN_LISTED_BY_PATH;
		p->has_vendor |= is_vendors(revocation_row(p->state, listing.numbers[i]));
		pkisn_put_listed(out, &listing.at[i], false);
	}
}

/* Writes a level for each certificate that is found, and then the ending. */
static void
put_descent(pkisn_buf *out, prover *p, const pkisn_query *query)
{
	const pkisn_state *state = p->state;
	pkisn_node_path *found = &p->found;
	pkisn_trie trie = state->top;
	pkisn_trie_leaf leaf = {0};
	pkisn_buf part = {0};

	for (; found->count < query->count && trie != 0;
	     trie = pkisn_state_children(state, found->at[found->count++])) {
		pkisn_node_no node;

		pkisn_buf_truncate(&part, 0);
		node.n = pkisn_put_branch(&part, &state->forest, trie, &query->keys[found->count]);
		found->at[found->count] = node;
		state->forest.trie_leaf(state, node.n, &leaf);
		if (!pkisn_hash_equal(&leaf.key, &query->keys[found->count]))
			break;
		pkisn_put_span(out, pkisn_buf_span(&part));
		pkisn_buf_truncate(&part, 0);
		if (pkisn_may_be_reached(state, node))
			put_revocations(&part, p, node);
		pkisn_put_vector(out, pkisn_buf_span(&part), 3);
	}
	if (found->count == query->count) {
		pkisn_put_uint(out, trie != 0 ? PKISN_PRESENT : PKISN_PRESENT_CHILDLESS, 1);
		pkisn_put(out, &leaf.children, trie != 0 ? sizeof(leaf.children) : 0);
	} else if (trie == 0) {
		pkisn_put_uint(out, PKISN_ABSENT_FROM_EMPTY, 1);
	} else {
		pkisn_put_uint(out, PKISN_ABSENT, 1);
		pkisn_put_span(out, pkisn_buf_span(&part));
		pkisn_put(out, &leaf, sizeof(leaf));
	}
	out->failed |= part.failed;
	pkisn_buf_free(&part);
}

/* Shows that a compromise at this level spares the certificate below, if it does and must. */
static void
put_spared_branch(prover *p, size_t level, int64_t from, const pkisn_spared *name)
{
	const pkisn_spared_list *list = name != NULL ? pkisn_state_list(p->state, name) : NULL;
	const pkisn_registration *below;

	if (list == NULL || level + 1 >= p->found.count)
		return;
	below = &node_row(p->state, p->found.at[level + 1])->registration;
	if (below->time >= from && pkisn_spared_has(list, &below->id))
		pkisn_put_spared_branch(&p->spared_branches, list, &below->id);
}

static void
put_spared_branches(prover *p)
{
	for (size_t level = 0; level + 1 < p->found.count; level++) {
		const pkisn_limits *limits =
		    &status_at(&p->state->hashed, p->found.at[level])->limits;

		for (size_t i = 0; i < limits->cutoff_count; i++)
			put_spared_branch(p, level, limits->cutoffs[i].from,
			    limits->cutoffs[i].spared);
	}
}

/* Only what names this very certificate is sure to be listed here at the next update. */
static bool
put_pending(prover *p, size_t level, pkisn_signer *signer, uint64_t durable, pkisn_error *err)
{
	const pkisn_state *state = p->state;
	pkisn_revocation_numbers list;

	pkisn_v1_list(state, p->found.at[level], state->revocation_count, &list);
	for (size_t i = 0; i < list.count && revocation_row(state, list.at[i])->entry.n < durable;
	     i++) {
		const pkisn_logged_revocation *logged = revocation_row(state, list.at[i]);
		pkisn_listed_revocation listed = pkisn_listed_of(logged, PKISN_LISTED_BY_PATH);
		pkisn_commitment commitment;

		if (list.at[i].n < state->hashed.counts.revocations)
			continue;
		listed.level = level;
		commitment =
		    pkisn_pending_commitment(pkisn_state_commitment(state, p->found.at[level]).path,
		        &listed);
		if (!pkisn_commitment_sign(&commitment, signer, err))
			return false;
		listed.signature = commitment.signature;
		pkisn_put_listed(&p->pending, &listed, true);
		put_spared_branch(p, level, logged->revocation->claim.from,
		    &logged->revocation->terms.spared);
		p->has_vendor |= is_vendors(logged);
	}
	return true;
}

/* Gives the version. */
static uint8_t
put_additions(pkisn_buf *out, const prover *p)
{
	pkisn_span replacements =
	    p->has_vendor ? pkisn_buf_span(&p->state->replacement_bytes) : pkisn_span_of("");

	if (!p->has_status && p->spared_branches.len == 0 && replacements.len == 0)
		return 1;
	pkisn_put_vector(out, pkisn_buf_span(&p->spared_branches), 2);
	pkisn_put_vector(out, replacements, 3);
	return 2;
}

bool
pkisn_state_prove(const pkisn_state *state, const pkisn_signed_root *signed_root,
    const pkisn_query *query, pkisn_signer *signer, uint64_t durable, pkisn_buf *out,
    pkisn_error *err)
{
	size_t version_at = out->len, count_at;
	prover p = {.state = state};
	uint8_t version;
	bool ok = true;

	pkisn_put_uint(out, 0, 1);
	pkisn_put_partial_root(out, signed_root);
	count_at = out->len;
	pkisn_put_uint(out, 0, 1);
	put_descent(out, &p, query);
	put_spared_branches(&p);
	for (size_t i = 0; ok && signer != NULL && i < p.found.count; i++)
		ok = !node_row(state, p.found.at[i])->has_revocations ||
		    put_pending(&p, i, signer, durable, err);
	pkisn_put_vector(out, pkisn_buf_span(&p.pending), 3);
	version = put_additions(out, &p);
	if ((ok = ok && pkisn_buf_ok(&p.pending, err) && pkisn_buf_ok(&p.spared_branches, err) &&
	            pkisn_buf_ok(out, err))) {
		out->data[version_at] = version;
		out->data[count_at] = (uint8_t)p.found.count;
	}
	pkisn_buf_free(&p.spared_branches);
	pkisn_buf_free(&p.pending);
	return ok;
}
