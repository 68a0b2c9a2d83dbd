#include "state/upgrade.h"
#include "state/rules_v1.h"
#include "state/tables.h"
#include "state/verdict.h"

static void
compare_ca(const pkisn_state *state, pkisn_node_no node, pkisn_ca_change *change)
{
	pkisn_v1_verdict before = pkisn_v1_verdict_on(state, node, state->revocation_count);
	pkisn_path_verdict after = pkisn_verdict_on(pkisn_state_now(state), node);

	change->node = node;
	change->end_before = before.legitimate ? before.end : 0;
	change->end_after = after.legitimate ? after.limits.end : 0;
}

static void
compare_leaf(const pkisn_state *state, pkisn_node_no node, pkisn_ca_change *issuer)
{
	pkisn_v1_verdict before = pkisn_v1_verdict_on(state, node, state->revocation_count);
	bool was_valid = before.legitimate && !before.revoked;
	bool is_valid = pkisn_verdict_on(pkisn_state_now(state), node).valid;

	if (was_valid && !is_valid)
		issuer->now_invalid++;
	if (is_valid && !was_valid)
		issuer->now_valid++;
}

bool
pkisn_upgrade_changes(const pkisn_state *state, pkisn_ca_change **out, size_t *count,
    pkisn_error *err)
{
	pkisn_ca_change *changes = OPENSSL_zalloc((state->ca_count + 1) * sizeof(*changes));

	if (changes == NULL)
		return pkisn_fail_memory(err);
	for (pkisn_node_no at = {0}; at.n < state->node_count; at.n++) {
		const pkisn_node_row *node = node_row(state, at);

		if (!pkisn_is_none(node->ca))
			compare_ca(state, at, &changes[node->ca.n]);
		else if (node->not_after >= state->time)
			compare_leaf(state, at, &changes[node_row(state, node->parent)->ca.n]);
	}
	*count = 0;
	for (const pkisn_ca_change *c = changes; c < changes + state->ca_count; c++)
		if (c->end_before != c->end_after || c->now_invalid + c->now_valid > 0)
			changes[(*count)++] = *c;
	*out = changes;
	return true;
}
