#include <stdlib.h>

#include "state/apply.h"
#include "state/index.h"
#include "state/nodes.h"

static bool
count_entry(pkisn_state *state, pkisn_entry_no entry, pkisn_error *err)
{
	if (!pkisn_make_room(state->ca_entries, state->ca_entry_count, err))
		return false;
	state->ca_entries[state->ca_entry_count++] = entry;
	return true;
}

/* The first such entry also brings the vendor's first key. */
static bool
set_rules(pkisn_state *state, pkisn_entry_no entry, pkisn_parsed_entry *item, pkisn_error *err)
{
	state->rules = item->entry.rules;
	state->rules_entry = entry;
	state->rules_since = entry.n > 0 ? item->entry.time : 0;
	if (state->vendors.count > 0)
		return true;
	return pkisn_vendor_keys_add(&state->vendors, &item->vendor, err);
}

static bool
add_revocation(pkisn_state *state, pkisn_entry_no entry, pkisn_parsed_entry *item, pkisn_error *err)
{
	const pkisn_claim *claim = &item->revocation->claim;
	pkisn_logged_revocation logged = {.revocation = item->revocation,
	    .registered = item->entry.time,
	    .entry = entry,
	    .link = pkisn_entry_at(item->entry.link),
	    .issuer = pkisn_state_issuer_of(state, claim),
	    .key = PKISN_NO_KEY};

	if (!pkisn_make_room(state->revocations, state->revocation_count, err))
		return false;
	if (claim->ca) {
		logged.key =
		    pkisn_state_key_at(state, pkisn_state_first_node(state, &claim->target));
		state->ca_revocation_count++;
	}
	if (!pkisn_is_none(logged.key))
		key_row(state, logged.key)->has_revocations = true;
	state->revocations[state->revocation_count++] = logged;
	item->revocation = NULL;
	return pkisn_nodes_mark_revoked(state, &claim->target, err) &&
	    pkisn_index_last_revocation(state, err);
}

static bool
add_tcrl(pkisn_state *state, pkisn_entry_no entry, const pkisn_parsed_entry *item, pkisn_error *err)
{
	if (!pkisn_make_room(state->tcrls, state->tcrl_count, err))
		return false;
	state->tcrls[state->tcrl_count++] =
	    (pkisn_logged_entry){{item->id, item->entry.time}, entry};
	return true;
}

static bool
add_spared_part(pkisn_state *state, const pkisn_spared_part *part, pkisn_error *err)
{
	pkisn_list_no list = pkisn_state_find_list(state, &part->name);

	if (pkisn_is_none(list)) {
		if (!pkisn_make_room(state->lists, state->list_count, err))
			return false;
		list.n = (uint32_t)state->list_count++;
		state->lists[list.n] = (pkisn_spared_list){.name = part->name};
		if (!pkisn_index_last_list(state, err))
			return false;
	}
	return pkisn_spared_add_part(&state->lists[list.n], part, err);
}

static bool
add_replacement(pkisn_state *state, pkisn_entry_no entry, pkisn_parsed_entry *item,
    pkisn_error *err)
{
	if (!pkisn_vendor_keys_add(&state->vendors, &item->replacement.new_key, err))
		return false;
	state->replacements[state->vendors.count - 1] =
	    (pkisn_logged_entry){{item->id, item->entry.time}, entry};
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
	pkisn_entry_no entry = pkisn_entry_at(index);

	if (pkisn_is_none(entry))
		return pkisn_fail(err, PKISN_SYSTEM, "the log is full, at %d entries",
		    PKISN_ENTRIES_MAX);
	pkisn_state_set_last(state, index, &item->entry);
	if (pkisn_parsed_entry_is_counted(item, PKISN_RULES) && !count_entry(state, entry, err))
		return false;
	switch (item->entry.type) {
	case PKISN_ENTRY_RULES:
		return set_rules(state, entry, item, err);
	case PKISN_ENTRY_CERT:
		return pkisn_nodes_add(state, entry, item, err);
	case PKISN_ENTRY_REVOCATION:
		return add_revocation(state, entry, item, err);
	case PKISN_ENTRY_TCRL:
		return add_tcrl(state, entry, item, err);
	case PKISN_ENTRY_SPARED:
		return add_spared_part(state, &item->spared, err);
	case PKISN_ENTRY_VENDOR_KEY:
		return add_replacement(state, entry, item, err);
	default: /* an update */
		state->due = pkisn_state_counts_now(state);
		return true;
	}
}

bool
pkisn_state_complete_ca(pkisn_state *state, pkisn_entry_no entry, const pkisn_parsed_entry *item,
    pkisn_error *err)
{
	pkisn_node_no node = pkisn_state_node_at(state, entry);

	if (pkisn_is_none(node) || pkisn_parsed_entry_is_leaf(item) ||
	    !pkisn_hash_equal(&node_row(state, node)->registration.id, &item->id))
		return pkisn_fail(err, PKISN_INPUT, "a CA is not the one that was expected");
	return count_entry(state, entry, err) && pkisn_nodes_make_ca(state, node, item->cert, err);
}

static int
ascending(const void *a, const void *b)
{
	const pkisn_entry_no *x = a, *y = b;

	return (x->n > y->n) - (x->n < y->n);
}

/* The CAs' revocations came after all the other entries that are counted. */
void
pkisn_state_complete(pkisn_state *state)
{
	pkisn_nodes_find_last_expiries(state);
	if (state->ca_entry_count > 0)
		qsort(state->ca_entries, state->ca_entry_count, sizeof(*state->ca_entries),
		    ascending);
}
