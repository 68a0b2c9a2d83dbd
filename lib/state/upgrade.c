#include "state/upgrade.h"
#include "state/reach.h"
#include "state/rules_v1.h"

static void
compare_ca(const pkisn_reach *reach, uint32_t node, pkisn_ca_change *change)
{
	const pkisn_ca_status *status = pkisn_reach_status(reach, node);
	pkisn_v1_path path;

	pkisn_v1_path_of(reach->state, node, reach->state->revocation_count, &path);
	change->node = node;
	change->end_before = pkisn_v1_is_legitimate(&path) ? path.periods[path.count - 1].end : 0;
	change->end_after = status->legitimate ? status->limits.end : 0;
}

/* The issuer has been compared already. */
static void
compare_leaf(const pkisn_reach *reach, uint32_t node, pkisn_ca_change *issuer)
{
	const pkisn_node *leaf = &reach->state->nodes[node];
	bool before = leaf->registration.time < issuer->end_before,
	     after = pkisn_reach_may_register(reach, leaf->parent, &leaf->registration.id,
	         leaf->registration.time);

	if (leaf->has_revocations) {
		pkisn_reached reached;
		pkisn_v1_path path;

		pkisn_v1_path_of(reach->state, node, reach->state->revocation_count, &path);
		pkisn_reach_node(reach, node, PKISN_NONE, &reached);
		before &= !path.periods[path.count - 1].revoked;
		after &= !reached.limits.revoked;
	}
	issuer->now_invalid += before && !after;
	issuer->now_valid += after && !before;
}

bool
pkisn_upgrade_changes(const pkisn_state *state, pkisn_ca_change **out, size_t *count,
    pkisn_error *err)
{
	pkisn_ca_change *changes = OPENSSL_zalloc((state->ca_count + 1) * sizeof(*changes));
	pkisn_reach reach = pkisn_reach_now(state);

	if (changes == NULL)
		return pkisn_fail_memory(err);
	for (uint32_t i = 0; i < state->node_count; i++) {
		const pkisn_node *node = &state->nodes[i];

		if (node->ca != PKISN_NONE)
			compare_ca(&reach, i, &changes[node->ca]);
		else if (node->not_after >= state->time)
			compare_leaf(&reach, i, &changes[state->nodes[node->parent].ca]);
	}
	*count = 0;
	for (const pkisn_ca_change *c = changes; c < changes + state->ca_count; c++)
		if (c->end_before != c->end_after || c->now_invalid + c->now_valid > 0)
			changes[(*count)++] = *c;
	*out = changes;
	return true;
}
