#include "state/nodes.h"
#include "state/index.h"

/* None for no node. */
static pkisn_ca_no
ca_at(const pkisn_state *state, pkisn_node_no node)
{
	return pkisn_is_none(node) ? PKISN_NO_CA : node_row(state, node)->ca;
}

static bool
add_key(pkisn_state *state, pkisn_ca_no first, pkisn_error *err)
{
	if (!pkisn_make_room(state->keys, state->key_count, err))
		return false;
	ca_row(state, first)->key = (pkisn_key_no){(uint32_t)state->key_count};
	state->keys[state->key_count++] =
	    (pkisn_key_row){.first = first, .last = first, .root_entry = PKISN_NO_ENTRY};
	return pkisn_index_last_key(state, err);
}

/* Two encodings of one public key are the same key, or a thief would use the other: promise 1. */
static bool
join_key(pkisn_state *state, pkisn_ca_no number, pkisn_error *err)
{
	pkisn_ca_row *ca = ca_row(state, number);
	pkisn_key_row *key;

	ca->key = pkisn_state_find_key(state, &ca->cert->key_identity);
	if (pkisn_is_none(ca->key))
		return add_key(state, number, err);
	key = key_row(state, ca->key);
	ca_row(state, key->last)->next_with_key = number;
	key->last = number;
	return true;
}

static void
add_root(pkisn_state *state, const pkisn_ca_row *ca)
{
	pkisn_key_row *key = key_row(state, ca->key);

	/* The count rises last, since it is read without a lock. */
	state->roots[state->root_count] = ca->cert;
	state->root_count++;
	if (pkisn_is_none(key->root_entry))
		key->root_entry = (pkisn_entry_no){node_row(state, ca->node)->entry};
}

static bool
has_granted(const pkisn_state *state, pkisn_key_no issuer, const pkisn_ca_row *ca)
{
	pkisn_grant_no at = PKISN_NO_GRANT;

	while (pkisn_each_grant_of(state, ca->key, &ca->cert->revocation_key->id, &at))
		if (pkisn_same(grant_row(state, at)->issuer, issuer))
			return true;
	return false;
}

static size_t
count_grants(const pkisn_state *state, pkisn_key_no issuer, pkisn_key_no key)
{
	pkisn_grant_no at = PKISN_NO_GRANT;
	size_t count = 0;

	while (pkisn_each_grant_by(state, key, issuer, &at))
		count++;
	return count;
}

static bool
add_grant(pkisn_state *state, pkisn_ca_no number, pkisn_error *err)
{
	pkisn_ca_row *ca = ca_row(state, number);
	pkisn_grant_row grant = {.ca = number, .issuer = issuer_key(state, number)};

	if (ca->cert->revocation_key == NULL)
		return true;
	if (has_granted(state, grant.issuer, ca))
		return true; /* a renewal with the same revocation key */
	/* A further revocation key reaches only the certificates that carry it. */
	grant.surplus = count_grants(state, grant.issuer, ca->key) == PKISN_GRANTS_MAX;
	if (!pkisn_make_room(state->grants, state->grant_count, err))
		return false;
	ca->grant = (pkisn_grant_no){(uint32_t)state->grant_count};
	state->grants[state->grant_count++] = grant;
	return pkisn_index_last_grant(state, err);
}

bool
pkisn_nodes_make_ca(pkisn_state *state, pkisn_node_no node, pkisn_cert *cert, pkisn_error *err)
{
	pkisn_node_no parent = node_row(state, node)->parent;
	pkisn_ca_no number = {(uint32_t)state->ca_count};

	if (!pkisn_make_room(state->cas, state->ca_count, err))
		return false;
	node_row(state, node)->ca = number;
	state->cas[state->ca_count++] = (pkisn_ca_row){.cert = pkisn_cert_ref(cert),
	    .node = node,
	    .parent = ca_at(state, parent),
	    .next_with_key = PKISN_NO_CA,
	    .grant = PKISN_NO_GRANT,
	    .last_expiry = cert->not_after};
	if (!join_key(state, number, err))
		return false;
	if (pkisn_is_none(parent))
		add_root(state, ca_row(state, number));
	return pkisn_index_key_id(state, number, err) && add_grant(state, number, err);
}

static bool
mark_revoked(pkisn_state *state, pkisn_node_no number, pkisn_error *err)
{
	pkisn_node_row *node = node_row(state, number);
	pkisn_ca_row *parent;

	node->has_revocations = true;
	if (!pkisn_is_none(node->ca))
		return true;
	if (pkisn_is_none(ca_at(state, node->parent)))
		return pkisn_fail(err, PKISN_INPUT, "the revoked leaf has no CA above it");
	parent = ca_row(state, ca_at(state, node->parent));
	if (!pkisn_make_room(parent->revoked_leaves, parent->revoked_leaf_count, err))
		return false;
	parent->revoked_leaves[parent->revoked_leaf_count++] = number;
	return true;
}

/* A certificate's nodes are all marked or all unmarked, so only its first revocation has work. */
bool
pkisn_nodes_mark_revoked(pkisn_state *state, const pkisn_hash *id, pkisn_error *err)
{
	pkisn_node_no at = PKISN_NO_NODE;

	while (pkisn_state_each_node(state, id, &at) && !node_row(state, at)->has_revocations)
		if (!mark_revoked(state, at, err))
			return false;
	return true;
}

static void
extend_last_expiries(pkisn_state *state, const pkisn_node_row *node)
{
	pkisn_ca_no above = ca_at(state, node->parent);

	while (!pkisn_is_none(above) && ca_row(state, above)->last_expiry < node->not_after) {
		ca_row(state, above)->last_expiry = node->not_after;
		above = ca_row(state, above)->parent;
	}
}

void
pkisn_nodes_find_last_expiries(pkisn_state *state)
{
	for (size_t i = 0; i < state->node_count; i++)
		extend_last_expiries(state, &state->nodes[i]);
}

/* Admission sees to this. It is checked again since a store can be damaged. */
static bool
check_parent(const pkisn_state *state, const pkisn_parsed_entry *item, pkisn_node_no parent,
    pkisn_error *err)
{
	if (item->entry.link == 0 && !pkisn_parsed_entry_is_leaf(item))
		return state->root_count < PKISN_POOL_MAX ||
		    pkisn_fail(err, PKISN_USAGE, "a log has at most %d roots", PKISN_POOL_MAX);
	if (pkisn_is_none(ca_at(state, parent)) ||
	    pkisn_state_node_path(state, parent).count == PKISN_PATH_MAX)
		return pkisn_fail(err, PKISN_INPUT, "the certificate has no parent");
	return true;
}

bool
pkisn_nodes_add(pkisn_state *state, pkisn_entry_no entry, const pkisn_parsed_entry *item,
    pkisn_error *err)
{
	pkisn_node_no parent = pkisn_state_node_at(state, pkisn_entry_at(item->entry.link));
	pkisn_node_no first = pkisn_state_first_node(state, &item->id);
	pkisn_node_no number = {(uint32_t)state->node_count};

	if (!check_parent(state, item, parent, err) ||
	    !pkisn_make_room(state->nodes, state->node_count, err))
		return false;
	state->nodes[state->node_count++] =
	    (pkisn_node_row){.registration = {item->id, item->entry.time},
	        .not_after = item->not_after,
	        .entry = entry.n & INT32_MAX,
	        .parent = parent,
	        .ca = PKISN_NO_CA,
	        .same = PKISN_NO_NODE};
	extend_last_expiries(state, node_row(state, number));
	if (!pkisn_index_last_node(state, pkisn_is_none(first), err))
		return false;
	if (!pkisn_parsed_entry_is_leaf(item) &&
	    !pkisn_nodes_make_ca(state, number, item->cert, err))
		return false;
	if (pkisn_is_none(first))
		return true;
	node_row(state, number)->same = node_row(state, first)->same;
	node_row(state, first)->same = number;
	/* A revoked certificate does not shed its revocations on a new path: promise 3. */
	if (node_row(state, first)->has_revocations)
		return mark_revoked(state, number, err);
	return true;
}
