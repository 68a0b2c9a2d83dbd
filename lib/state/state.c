/* Reading a state's tables. The searches by a hash are in state/index.c. */
#include <stdlib.h>

#include "state/tables.h"

const pkisn_evaluation *
pkisn_state_now(const pkisn_state *state)
{
	return &state->current;
}

pkisn_state_counts
pkisn_state_counts_now(const pkisn_state *state)
{
	return (pkisn_state_counts){.time = state->time,
	    .rules = state->rules,
	    .nodes = state->node_count,
	    .cas = state->ca_count,
	    .keys = state->key_count,
	    .revocations = state->revocation_count};
}

pkisn_state_counts
pkisn_state_counts_at(const pkisn_state *state, int64_t time)
{
	pkisn_state_counts at = pkisn_state_counts_now(state);

	at.time = time;
	at.rules = time < state->rules_since ? 1 : state->rules;
	while (at.nodes > 0 && state->nodes[at.nodes - 1].registration.time > time)
		at.nodes--;
	while (at.cas > 0 && state->cas[at.cas - 1].node.n >= at.nodes)
		at.cas--;
	while (at.keys > 0 && state->keys[at.keys - 1].first.n >= at.cas)
		at.keys--;
	while (at.revocations > 0 && state->revocations[at.revocations - 1].registered > time)
		at.revocations--;
	return at;
}

pkisn_state_counts
pkisn_state_counts_hashed(const pkisn_state *state)
{
	return state->hashed.counts;
}

uint64_t
pkisn_state_size(const pkisn_state *state)
{
	return state->size;
}

int64_t
pkisn_state_time(const pkisn_state *state)
{
	return state->time;
}

bool
pkisn_state_is_open(const pkisn_state *state)
{
	return state->open;
}

int64_t
pkisn_state_update_time(const pkisn_state *state)
{
	return state->due.time;
}

unsigned
pkisn_state_rules(const pkisn_state *state)
{
	return state->rules;
}

pkisn_entry_no
pkisn_state_rules_entry(const pkisn_state *state)
{
	return state->rules_entry;
}

size_t
pkisn_state_counted(const pkisn_state *state)
{
	return state->rules == 1 ? state->ca_revocation_count : state->ca_entry_count;
}

pkisn_entry_no
pkisn_state_counted_entry(const pkisn_state *state, size_t i)
{
	return i < state->ca_entry_count ? state->ca_entries[i] : PKISN_NO_ENTRY;
}

const pkisn_vendor_keys *
pkisn_state_vendors(const pkisn_state *state)
{
	return &state->vendors;
}

pkisn_certs
pkisn_state_roots(const pkisn_state *state)
{
	return (pkisn_certs){(pkisn_cert **)state->roots, state->root_count};
}

pkisn_node
pkisn_state_node(const pkisn_state *state, pkisn_node_no node)
{
	const pkisn_node_row *row = node_row(state, node);

	return (pkisn_node){.registration = row->registration,
	    .not_after = row->not_after,
	    .last_expiry =
	        pkisn_is_none(row->ca) ? row->not_after : ca_row(state, row->ca)->last_expiry,
	    .entry = {row->entry},
	    .parent = row->parent,
	    .issuer = pkisn_state_key_at(state, row->parent),
	    .ca = row->ca,
	    .key = pkisn_state_key_at(state, node),
	    .has_revocations = row->has_revocations};
}

pkisn_cert *
pkisn_state_cert(const pkisn_state *state, pkisn_node_no node)
{
	pkisn_ca_no ca = node_row(state, node)->ca;

	return pkisn_is_none(ca) ? NULL : ca_row(state, ca)->cert;
}

pkisn_key_no
pkisn_state_key_at(const pkisn_state *state, pkisn_node_no node)
{
	if (pkisn_is_none(node) || pkisn_is_none(node_row(state, node)->ca))
		return PKISN_NO_KEY;
	return ca_row(state, node_row(state, node)->ca)->key;
}

static int
by_node_entry(const void *wanted, const void *node)
{
	uint32_t a = *(const uint32_t *)wanted, b = ((const pkisn_node_row *)node)->entry;

	return (a > b) - (a < b);
}

pkisn_node_no
pkisn_state_node_at(const pkisn_state *state, pkisn_entry_no entry)
{
	const pkisn_node_row *found = state->node_count > 0
	    ? bsearch(&entry.n, state->nodes, state->node_count, sizeof(*found), by_node_entry)
	    : NULL;

	if (found == NULL)
		return PKISN_NO_NODE;
	return (pkisn_node_no){(uint32_t)(found - state->nodes)};
}

pkisn_node_path
pkisn_state_node_path(const pkisn_state *state, pkisn_node_no node)
{
	pkisn_node_path node_path = {0};

	for (pkisn_node_no at = node; !pkisn_is_none(at); at = node_row(state, at)->parent)
		node_path.count++;
	for (size_t i = node_path.count; i-- > 0; node = node_row(state, node)->parent)
		node_path.at[i] = node;
	return node_path;
}

pkisn_node_path
pkisn_state_follow(const pkisn_state *state, const pkisn_path *path)
{
	pkisn_node_path node_path = {0};
	pkisn_node_no node = PKISN_NO_NODE;

	while (node_path.count < path->count) {
		node = pkisn_state_child(state, node, &path->at[node_path.count]->id);
		if (pkisn_is_none(node))
			break;
		node_path.at[node_path.count++] = node;
	}
	return node_path;
}

pkisn_path
pkisn_state_path(const pkisn_state *state, pkisn_node_no node, pkisn_cert *leaf)
{
	pkisn_node_path node_path = pkisn_state_node_path(state, node);
	pkisn_path path = {.count = node_path.count};

	for (size_t i = 0; i < node_path.count; i++)
		if ((path.at[i] = pkisn_state_cert(state, node_path.at[i])) == NULL)
			path.at[i] = leaf;
	return path;
}

pkisn_commitment
pkisn_state_commitment(const pkisn_state *state, pkisn_node_no node)
{
	pkisn_node_path node_path = pkisn_state_node_path(state, node);
	pkisn_commitment commitment = {.kind = PKISN_COMMITMENT_CHAIN, .count = node_path.count};

	for (size_t i = 0; i < node_path.count; i++)
		commitment.path[i] = node_row(state, node_path.at[i])->registration;
	return commitment;
}

pkisn_ca
pkisn_state_ca(const pkisn_state *state, pkisn_ca_no ca)
{
	const pkisn_ca_row *row = ca_row(state, ca);

	return (pkisn_ca){row->cert, row->node, row->parent, row->key};
}

pkisn_node_no
pkisn_state_first_with_key(const pkisn_state *state, pkisn_key_no key)
{
	return ca_row(state, key_row(state, key)->first)->node;
}

bool
pkisn_state_each_ca(const pkisn_state *state, pkisn_key_no key, pkisn_ca_no *at)
{
	*at = pkisn_is_none(*at) ? key_row(state, key)->first : ca_row(state, *at)->next_with_key;
	return !pkisn_is_none(*at);
}

pkisn_logged_revocation
pkisn_state_revocation(const pkisn_state *state, pkisn_revocation_no revocation)
{
	return *revocation_row(state, revocation);
}

static int
by_revocation_entry(const void *wanted, const void *logged)
{
	uint32_t a = *(const uint32_t *)wanted,
	         b = ((const pkisn_logged_revocation *)logged)->entry.n;

	return (a > b) - (a < b);
}

pkisn_revocation_no
pkisn_state_revocation_at(const pkisn_state *state, pkisn_entry_no entry)
{
	const pkisn_logged_revocation *found = state->revocation_count > 0
	    ? bsearch(&entry.n, state->revocations, state->revocation_count, sizeof(*found),
	          by_revocation_entry)
	    : NULL;

	if (found == NULL)
		return PKISN_NO_REVOCATION;
	return (pkisn_revocation_no){(uint32_t)(found - state->revocations)};
}

size_t
pkisn_state_list_count(const pkisn_state *state)
{
	return state->list_count;
}

const pkisn_spared_list *
pkisn_state_list(const pkisn_state *state, const pkisn_spared *name)
{
	pkisn_list_no list = pkisn_state_find_list(state, name);

	return pkisn_is_none(list) ? NULL : &state->lists[list.n];
}

static bool
list_has(const void *state, const pkisn_spared *name, const pkisn_hash *id, int64_t registered)
{
	const pkisn_spared_list *list = pkisn_state_list(state, name);

	(void)registered;
	return list != NULL && pkisn_spared_has(list, id);
}

pkisn_spared_source
pkisn_state_spared(const pkisn_state *state)
{
	return (pkisn_spared_source){list_has, state};
}

const pkisn_logged_entry *
pkisn_state_tcrl(const pkisn_state *state, size_t i)
{
	return i < state->tcrl_count ? &state->tcrls[i] : NULL;
}

const pkisn_logged_entry *
pkisn_state_find_tcrl(const pkisn_state *state, const pkisn_hash *digest)
{
	for (size_t i = 0; i < state->tcrl_count; i++)
		if (pkisn_hash_equal(&state->tcrls[i].registration.id, digest))
			return &state->tcrls[i];
	return NULL;
}

const pkisn_logged_entry *
pkisn_state_find_replacement(const pkisn_state *state, const pkisn_hash *id)
{
	for (size_t i = 1; i < state->vendors.count; i++)
		if (pkisn_hash_equal(&state->replacements[i].registration.id, id))
			return &state->replacements[i];
	return NULL;
}

const pkisn_logged_entry *
pkisn_state_replacement(const pkisn_state *state, size_t i)
{
	return i > 0 && i < state->vendors.count ? &state->replacements[i] : NULL;
}

pkisn_span
pkisn_state_replacements_until(const pkisn_state *state, int64_t time)
{
	pkisn_span all = pkisn_buf_span(&state->replacement_bytes);
	pkisn_reader reader = {.rest = all};

	for (size_t i = 1;
	     i < state->vendors.count && state->replacements[i].registration.time <= time; i++)
		pkisn_get_vector(&reader, 2);
	return (pkisn_span){all.data, all.len - reader.rest.len};
}
