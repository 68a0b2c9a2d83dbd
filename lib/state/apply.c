#include <stdlib.h>

#include "state/apply.h"

static bool
append(uint32_t **array, size_t *count, uint32_t value, pkisn_error *err)
{
	if (!pkisn_make_room(*array, *count, err))
		return false;
	(*array)[(*count)++] = value;
	return true;
}

static bool
file_under(pkisn_hash_index *index, pkisn_hash hash, pkisn_error *err)
{
	return pkisn_hash_index_add(index, &hash, err);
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
add_to_key(pkisn_state *state, uint32_t number, pkisn_error *err)
{
	pkisn_ca *ca = &state->cas[number];
	size_t encodings = state->index.encodings.count;

	if ((ca->key = pkisn_state_key(state, &ca->cert->key_identity)) != PKISN_NONE) {
		state->cas[state->keys[ca->key].last].next_with_key = number;
		state->keys[ca->key].last = number;
	} else {
		if (!pkisn_make_room(state->keys, state->key_count, err) ||
		    !file_under(&state->index.keys, ca->cert->key_identity, err))
			return false;
		ca->key = (uint32_t)state->key_count++;
		state->keys[ca->key] = (pkisn_ca_key){number, number, PKISN_NONE, false};
	}
	if (ca->parent == PKISN_NONE && state->keys[ca->key].root_entry == PKISN_NONE)
		state->keys[ca->key].root_entry = state->nodes[ca->node].entry;
	return pkisn_state_ca_with_key_id(state, &ca->cert->key->id) != PKISN_NONE ||
	    (append(&state->encodings, &encodings, number, err) &&
	        file_under(&state->index.encodings, ca->cert->key->id, err));
}

static bool
add_grant(pkisn_state *state, uint32_t number, pkisn_error *err)
{
	const pkisn_ca *ca = &state->cas[number];
	const pkisn_hash *id = &ca->cert->revocation_key->id;
	pkisn_grant grant = {
	    number, ca->parent != PKISN_NONE ? state->cas[ca->parent].key : PKISN_NONE, false};
	size_t earlier = 0;

	for (uint32_t at = PKISN_NONE;
	     (at = pkisn_state_next_grant_of(state, ca->key, id, at)) != PKISN_NONE;)
		if (state->grants[at].issuer == grant.issuer)
			return true;
	for (uint32_t at = PKISN_NONE;
	     (at = pkisn_state_next_grant_by(state, ca->key, grant.issuer, at)) != PKISN_NONE;)
		earlier++;
	grant.surplus = earlier == PKISN_GRANTS_MAX;
	if (!pkisn_make_room(state->grants, state->grant_count, err))
		return false;
	state->cas[number].grant = (uint32_t)state->grant_count;
	state->grants[state->grant_count++] = grant;
	return file_under(&state->index.grants_by_revocation_key,
	           pkisn_hash_with_number(id, ca->key), err) &&
	    file_under(&state->index.grants_by_issuer,
	        grant.surplus ? ca->cert->id
	                      : pkisn_state_issuer_scope(state, ca->key, grant.issuer),
	        err);
}

static bool
add_ca(pkisn_state *state, uint32_t node, pkisn_cert *cert, pkisn_error *err)
{
	uint32_t number = (uint32_t)state->ca_count, parent = state->nodes[node].parent;

	if (!pkisn_make_room(state->cas, state->ca_count, err))
		return false;
	state->nodes[node].ca = number;
	state->cas[state->ca_count++] = (pkisn_ca){.cert = pkisn_cert_ref(cert),
	    .node = node,
	    .parent = parent != PKISN_NONE ? state->nodes[parent].ca : PKISN_NONE,
	    .next_with_key = PKISN_NONE,
	    .grant = PKISN_NONE,
	    .last_expiry = cert->not_after};
	if (parent == PKISN_NONE) {
		state->roots[state->root_count] = cert;
		state->root_count++;
	}
	return add_to_key(state, number, err) &&
	    (cert->revocation_key == NULL || add_grant(state, number, err));
}

static bool
mark_revoked(pkisn_state *state, uint32_t node, pkisn_error *err)
{
	pkisn_ca *parent;

	state->nodes[node].has_revocations = true;
	if (state->nodes[node].ca != PKISN_NONE)
		return true;
	if (pkisn_state_key_at(state, state->nodes[node].parent) == PKISN_NONE)
		return pkisn_fail(err, PKISN_INPUT, "the revoked leaf has no CA above it");
	parent = &state->cas[state->nodes[state->nodes[node].parent].ca];
	return append(&parent->revoked_leaves, &parent->revoked_leaf_count, node, err);
}

static void
extend_expiry(pkisn_state *state, const pkisn_node *node)
{
	for (uint32_t ca = node->parent != PKISN_NONE ? state->nodes[node->parent].ca : PKISN_NONE;
	     ca != PKISN_NONE && state->cas[ca].last_expiry < node->not_after;
	     ca = state->cas[ca].parent)
		state->cas[ca].last_expiry = node->not_after;
}

static bool
add_node(pkisn_state *state, uint32_t index, const pkisn_parsed_entry *item, pkisn_error *err)
{
	uint32_t number = (uint32_t)state->node_count,
	         first = pkisn_state_next_node(state, &item->id, PKISN_NONE), parent;

	if (!find_parent(state, item, &parent, err) ||
	    !pkisn_make_room(state->nodes, state->node_count, err) ||
	    !file_under(&state->index.nodes,
	        first == PKISN_NONE ? item->id : pkisn_hash_with_number(&item->id, parent), err))
		return false;
	state->nodes[state->node_count++] =
	    (pkisn_node){.registration = {item->id, item->entry.time},
	        .not_after = item->not_after,
	        .entry = index & INT32_MAX,
	        .parent = parent,
	        .ca = PKISN_NONE,
	        .same = first != PKISN_NONE ? state->nodes[first].same : PKISN_NONE};
	if (first != PKISN_NONE)
		state->nodes[first].same = number;
	extend_expiry(state, &state->nodes[number]);
	return (pkisn_parsed_entry_is_leaf(item) || add_ca(state, number, item->cert, err)) &&
	    (first == PKISN_NONE || !state->nodes[first].has_revocations ||
	        mark_revoked(state, number, err));
}

static bool
add_revocation(pkisn_state *state, uint32_t index, pkisn_parsed_entry *item, pkisn_error *err)
{
	const pkisn_revocation *message = item->revocation;
	const pkisn_claim *claim = &message->claim;
	uint32_t node = pkisn_state_next_node(state, &claim->target, PKISN_NONE);
	pkisn_logged_revocation logged = {item->revocation, item->entry.time, index,
	    (uint32_t)item->entry.link, pkisn_state_signer(state, claim),
	    claim->ca ? pkisn_state_key_at(state, node) : PKISN_NONE};
	bool by_key = logged.key != PKISN_NONE && pkisn_revocation_is_about_key(message);

	if (!pkisn_make_room(state->revocations, state->revocation_count, err))
		return false;
	state->revocations[state->revocation_count++] = logged;
	state->ca_revocation_count += claim->ca;
	item->revocation = NULL;
	if (logged.key != PKISN_NONE)
		state->keys[logged.key].has_revocations = true;
	for (; node != PKISN_NONE && !state->nodes[node].has_revocations;
	     node = state->nodes[node].same)
		if (!mark_revoked(state, node, err))
			return false;
	return file_under(&state->index.revocations, message->id, err) &&
	    file_under(&state->index.revocations_by_target,
	        pkisn_hash_with_number(&claim->target, logged.signer), err) &&
	    file_under(&state->index.revocations_by_key,
	        by_key ? pkisn_state_key_scope(state, logged.key, logged.signer, &claim->signer)
	               : message->id,
	        err);
}

static bool
add_spared_part(pkisn_state *state, const pkisn_spared_part *part, pkisn_error *err)
{
	uint32_t list = pkisn_state_list(state, &part->name);

	if (list == PKISN_NONE) {
		if (!pkisn_make_room(state->lists, state->list_count, err) ||
		    !file_under(&state->index.lists,
		        pkisn_hash_with_number(&part->name.root, part->name.count), err))
			return false;
		list = (uint32_t)state->list_count++;
		state->lists[list] = (pkisn_spared_list){.name = part->name};
	}
	return pkisn_spared_add_part(&state->lists[list], part, err);
}

static bool
add_replacement(pkisn_state *state, uint32_t index, pkisn_parsed_entry *item, pkisn_error *err)
{
	if (!pkisn_vendor_keys_add(&state->vendors, &item->replacement.new_key, err))
		return false;
	state->replacements[state->vendors.count - 1] =
	    (pkisn_logged_entry){{item->id, item->entry.time}, index};
	pkisn_put_vector(&state->replacement_bytes, item->replacement.bytes, 2);
	return pkisn_buf_ok(&state->replacement_bytes, err);
}

void
pkisn_state_set_last(pkisn_state *state, uint64_t index, const pkisn_entry *entry)
{
	state->size = index + 1;
	state->time = entry->time;
	state->open = entry->type != PKISN_ENTRY_UPDATE;
}

bool
pkisn_state_apply(pkisn_state *state, uint64_t index, pkisn_parsed_entry *item, pkisn_error *err)
{
	if (index >= PKISN_ENTRIES_MAX)
		return pkisn_fail(err, PKISN_SYSTEM, "the log is full, at %d entries",
		    PKISN_ENTRIES_MAX);
	pkisn_state_set_last(state, index, &item->entry);
	if (pkisn_parsed_entry_is_counted(item, PKISN_RULES) &&
	    !append(&state->ca_entries, &state->ca_entry_count, (uint32_t)index, err))
		return false;
	switch (item->entry.type) {
	case PKISN_ENTRY_RULES:
		state->rules = item->entry.rules;
		state->rules_entry = (uint32_t)index;
		state->rules_since = index > 0 ? item->entry.time : 0;
		return state->vendors.count > 0 ||
		    pkisn_vendor_keys_add(&state->vendors, &item->vendor, err);
	case PKISN_ENTRY_CERT:
		return add_node(state, (uint32_t)index, item, err);
	case PKISN_ENTRY_REVOCATION:
		return add_revocation(state, (uint32_t)index, item, err);
	case PKISN_ENTRY_TCRL:
		if (!pkisn_make_room(state->tcrls, state->tcrl_count, err))
			return false;
		state->tcrls[state->tcrl_count++] =
		    (pkisn_logged_entry){{item->id, item->entry.time}, (uint32_t)index};
		return true;
	case PKISN_ENTRY_SPARED:
		return add_spared_part(state, &item->spared, err);
	case PKISN_ENTRY_VENDOR_KEY:
		return add_replacement(state, (uint32_t)index, item, err);
	default:
		state->due = pkisn_state_counts_now(state);
		return true;
	}
}

typedef struct {
	const pkisn_node *nodes;
	bool *is_later; /* than another node of its certificate */
} indexing;

static pkisn_hash
filed_under(const void *arg, uint32_t number)
{
	const indexing *all = arg;
	const pkisn_node *node = &all->nodes[number];

	return all->is_later[number] ? pkisn_hash_with_number(&node->registration.id, node->parent)
	                             : node->registration.id;
}

bool
pkisn_state_index_nodes(pkisn_state *state, pkisn_error *err)
{
	indexing all = {state->nodes, OPENSSL_zalloc(state->node_count + 1)};
	bool ok;

	if (all.is_later == NULL)
		return pkisn_fail_memory(err);
	for (size_t i = 0; i < state->node_count; i++)
		if (state->nodes[i].same != PKISN_NONE)
			all.is_later[state->nodes[i].same] = true;
	ok = pkisn_hash_index_fill(&state->index.nodes, (uint32_t)state->node_count, filed_under,
	    &all, err);
	OPENSSL_free(all.is_later);
	return ok;
}

bool
pkisn_state_complete_ca(pkisn_state *state, uint32_t index, const pkisn_parsed_entry *item,
    pkisn_error *err)
{
	uint32_t node = pkisn_state_node_at(state, index);

	if (node == PKISN_NONE || pkisn_parsed_entry_is_leaf(item) ||
	    !pkisn_hash_equal(&state->nodes[node].registration.id, &item->id))
		return pkisn_fail(err, PKISN_INPUT, "a CA is not the one that was expected");
	return append(&state->ca_entries, &state->ca_entry_count, index, err) &&
	    add_ca(state, node, item->cert, err);
}

static int
ascending(const void *a, const void *b)
{
	return (*(const uint32_t *)a > *(const uint32_t *)b) -
	    (*(const uint32_t *)a < *(const uint32_t *)b);
}

void
pkisn_state_complete(pkisn_state *state)
{
	for (size_t i = 0; i < state->node_count; i++)
		extend_expiry(state, &state->nodes[i]);
	if (state->ca_entry_count > 0)
		qsort(state->ca_entries, state->ca_entry_count, sizeof(*state->ca_entries),
		    ascending);
}
