#include <stdlib.h>

#include "ledger/state.h"

void
pkisn_state_free(pkisn_state *state)
{
	for (size_t i = 0; i < state->ca_count; i++)
		pkisn_cert_free(state->cas[i].cert);
	for (size_t i = 0; i < state->revocation_count; i++)
		pkisn_revocation_free(state->revocations[i].revocation);
	pkisn_key_free(state->vendor);
	pkisn_hash_index_free(&state->by_id);
	pkisn_hash_index_free(&state->by_target);
	OPENSSL_free(state->nodes);
	OPENSSL_free(state->cas);
	OPENSSL_free(state->revocations);
	OPENSSL_free(state->tcrls);
	OPENSSL_free(state->forest.nodes);
}

pkisn_certs
pkisn_state_roots(const pkisn_state *state)
{
	return (pkisn_certs){(pkisn_cert **)state->roots, state->root_count};
}

static int
by_entry(const void *wanted, const void *node)
{
	uint64_t a = *(const uint64_t *)wanted, b = ((const pkisn_node *)node)->entry;

	return (a > b) - (a < b);
}

uint32_t
pkisn_state_node_at(const pkisn_state *state, uint64_t entry)
{
	const pkisn_node *node = state->node_count > 0
	    ? bsearch(&entry, state->nodes, state->node_count, sizeof(*node), by_entry)
	    : NULL;

	return node != NULL ? (uint32_t)(node - state->nodes) : PKISN_NONE;
}

static uint32_t
step(const pkisn_hash_index *index, const pkisn_hash *hash, uint32_t after)
{
	return after == PKISN_NONE ? pkisn_hash_index_first(index, hash)
	                           : pkisn_hash_index_next(index, after);
}

uint32_t
pkisn_state_next_node(const pkisn_state *state, const pkisn_hash *id, uint32_t after)
{
	while ((after = step(&state->by_id, id, after)) != PKISN_NONE)
		if (pkisn_hash_equal(&state->nodes[after].registration.id, id))
			break;
	return after;
}

uint32_t
pkisn_state_next_revocation(const pkisn_state *state, const pkisn_hash *target, uint32_t after)
{
	while ((after = step(&state->by_target, target, after)) != PKISN_NONE)
		if (pkisn_hash_equal(&state->revocations[after].revocation->claim.target, target))
			break;
	return after;
}

uint32_t
pkisn_state_child(const pkisn_state *state, uint32_t parent, const pkisn_hash *id)
{
	uint32_t node = PKISN_NONE;

	while ((node = pkisn_state_next_node(state, id, node)) != PKISN_NONE)
		if (state->nodes[node].parent == parent)
			break;
	return node;
}

uint32_t
pkisn_state_revocation(const pkisn_state *state, const pkisn_revocation *revocation)
{
	uint32_t at = PKISN_NONE;

	while ((at = pkisn_state_next_revocation(state, &revocation->claim.target, at)) !=
	    PKISN_NONE)
		if (pkisn_hash_equal(&state->revocations[at].revocation->id, &revocation->id))
			break;
	return at;
}

uint32_t
pkisn_state_tcrl(const pkisn_state *state, const pkisn_hash *digest)
{
	for (uint32_t i = 0; i < state->tcrl_count; i++)
		if (pkisn_hash_equal(&state->tcrls[i].registration.id, digest))
			return i;
	return PKISN_NONE;
}

pkisn_cert *
pkisn_state_cert(const pkisn_state *state, uint32_t node)
{
	return state->nodes[node].ca != PKISN_NONE ? state->cas[state->nodes[node].ca].cert : NULL;
}

pkisn_node_path
pkisn_state_node_path(const pkisn_state *state, uint32_t node)
{
	pkisn_node_path node_path = {0};

	for (uint32_t at = node; at != PKISN_NONE; at = state->nodes[at].parent)
		node_path.count++;
	for (size_t i = node_path.count; i-- > 0; node = state->nodes[node].parent)
		node_path.at[i] = node;
	return node_path;
}

pkisn_node_path
pkisn_state_follow(const pkisn_state *state, const pkisn_path *path)
{
	pkisn_node_path node_path = {0};
	uint32_t node = PKISN_NONE;

	while (node_path.count < path->count &&
	    (node = pkisn_state_child(state, node, &path->at[node_path.count]->id)) != PKISN_NONE)
		node_path.at[node_path.count++] = node;
	return node_path;
}

pkisn_path
pkisn_state_path(const pkisn_state *state, uint32_t node, pkisn_cert *leaf)
{
	pkisn_node_path node_path = pkisn_state_node_path(state, node);
	pkisn_path path = {.count = node_path.count};

	for (size_t i = 0; i < node_path.count; i++)
		if ((path.at[i] = pkisn_state_cert(state, node_path.at[i])) == NULL)
			path.at[i] = leaf;
	return path;
}

pkisn_commitment
pkisn_state_commitment(const pkisn_state *state, uint32_t node)
{
	pkisn_node_path node_path = pkisn_state_node_path(state, node);
	pkisn_commitment commitment = {.kind = PKISN_COMMITMENT_CHAIN, .count = node_path.count};

	for (size_t i = 0; i < node_path.count; i++)
		commitment.path[i] = state->nodes[node_path.at[i]].registration;
	return commitment;
}

void
pkisn_state_add_to_history(const pkisn_state *state, const pkisn_hash *id, int64_t until,
    pkisn_history *history)
{
	for (uint32_t at = PKISN_NONE;
	     (at = pkisn_state_next_revocation(state, id, at)) != PKISN_NONE;)
		if (state->revocations[at].registered <= until)
			pkisn_history_add_revocation(history, history->count - 1,
			    state->revocations[at].revocation, state->revocations[at].registered);
}

void
pkisn_state_history(const pkisn_state *state, uint32_t node, int64_t until, pkisn_history *out)
{
	pkisn_node_path node_path = pkisn_state_node_path(state, node);

	out->count = 0;
	for (size_t i = 0; i < node_path.count; i++) {
		const pkisn_node *n = &state->nodes[node_path.at[i]];

		if (n->ca != PKISN_NONE)
			pkisn_history_add_cert(out, state->cas[n->ca].cert, n->registration.time);
		else
			pkisn_history_add_leaf(out, n->not_after, n->registration.time);
		if (n->has_revocations)
			pkisn_state_add_to_history(state, &n->registration.id, until, out);
	}
}

/* Admission sees to this. It is checked again since a store can be damaged. */
static bool
find_parent(const pkisn_state *state, const pkisn_parsed_entry *item, uint32_t *out,
    pkisn_error *err)
{
	*out = pkisn_state_node_at(state, item->entry.link);
	if (item->entry.link == 0 && !pkisn_parsed_entry_is_leaf(item))
		return state->root_count < PKISN_POOL_MAX ||
		    pkisn_fail(err, PKISN_USAGE, "a log has at most %d roots", PKISN_POOL_MAX);
	return (*out != PKISN_NONE && state->nodes[*out].ca != PKISN_NONE &&
	           pkisn_state_node_path(state, *out).count < PKISN_PATH_MAX) ||
	    pkisn_fail(err, PKISN_INPUT, "the certificate has no parent");
}

static bool
add_node(pkisn_state *state, uint32_t index, const pkisn_parsed_entry *item, pkisn_error *err)
{
	pkisn_node node = {{item->id, item->entry.time}, item->not_after, index, PKISN_NONE,
	    PKISN_NONE, pkisn_state_next_revocation(state, &item->id, PKISN_NONE) != PKISN_NONE};

	if (!find_parent(state, item, &node.parent, err) ||
	    !pkisn_make_room(state->nodes, state->node_count, err) ||
	    !pkisn_hash_index_add(&state->by_id, &item->id, err))
		return false;
	if (!pkisn_parsed_entry_is_leaf(item)) {
		if (!pkisn_make_room(state->cas, state->ca_count, err))
			return false;
		node.ca = (uint32_t)state->ca_count++;
		state->cas[node.ca] = (pkisn_ca){pkisn_cert_ref(item->cert), 0};
	}
	if (node.parent == PKISN_NONE) {
		state->roots[state->root_count] = item->cert;
		state->root_count++;
	}
	state->nodes[state->node_count++] = node;
	return true;
}

static bool
add_revocation(pkisn_state *state, uint32_t index, pkisn_parsed_entry *item, pkisn_error *err)
{
	const pkisn_claim *claim = &item->revocation->claim;

	if (!pkisn_make_room(state->revocations, state->revocation_count, err) ||
	    !pkisn_hash_index_add(&state->by_target, &claim->target, err))
		return false;
	state->revocations[state->revocation_count++] = (pkisn_logged_revocation){
	    item->revocation, item->entry.time, index, (uint32_t)item->entry.link};
	state->ca_revocation_count += claim->ca;
	item->revocation = NULL;
	for (uint32_t node = PKISN_NONE;
	     (node = pkisn_state_next_node(state, &claim->target, node)) != PKISN_NONE;)
		state->nodes[node].has_revocations = true;
	return true;
}

bool
pkisn_state_apply(pkisn_state *state, uint64_t index, pkisn_parsed_entry *item, pkisn_error *err)
{
	if (index >= PKISN_ENTRIES_MAX)
		return pkisn_fail(err, PKISN_SYSTEM, "the log is full, at %d entries",
		    PKISN_ENTRIES_MAX);
	state->size = index + 1;
	state->time = item->entry.time;
	state->open = item->entry.type != PKISN_ENTRY_UPDATE;
	switch (item->entry.type) {
	case PKISN_ENTRY_INITIAL:
		pkisn_key_free(state->vendor);
		state->vendor = item->vendor;
		item->vendor = NULL;
		return true;
	case PKISN_ENTRY_CERT:
		return add_node(state, (uint32_t)index, item, err);
	case PKISN_ENTRY_REVOCATION:
		return add_revocation(state, (uint32_t)index, item, err);
	case PKISN_ENTRY_TCRL:
		if (!pkisn_make_room(state->tcrls, state->tcrl_count, err))
			return false;
		state->tcrls[state->tcrl_count++] =
		    (pkisn_logged_tcrl){{item->id, item->entry.time}, (uint32_t)index};
		return true;
	default:
		state->due =
		    (pkisn_state_counts){state->time, state->node_count, state->revocation_count};
		return true;
	}
}
