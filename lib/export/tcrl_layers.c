#include "export/tcrl_layers.h"
#include "state/evaluation.h"
#include "state/reach.h"
#include "tcrl/tcrl.h"

/*
 * Each layer but the last ends where the log's count of revocations was last a multiple of a step.
 * The first step keeps all later layers to about a tenth of the first one's size.
 */
#define FIRST_STEP_DIVISOR 16
#define NEXT_STEP_DIVISOR 32
#define STEP_MIN 64

/* Each array has an element for each node. */
typedef struct {
	const pkisn_state *state;
	pkisn_hash *keys;
	uint8_t *roles;
	bool *revoked; /* as of the last layer */
} builder;

/* Gives each unexpired node its role, and counts the members: those whose verdict has changed. */
static bool
find_changes(const builder *b, const pkisn_state_counts *counts, size_t *changes, pkisn_error *err)
{
	pkisn_evaluation evaluation = {0};
	pkisn_reach reach = {b->state, &evaluation};
	bool ok = pkisn_evaluation_advance(&evaluation, b->state, counts, NULL, err);

	*changes = 0;
	for (uint32_t i = 0; ok && i < counts->nodes; i++) {
		const pkisn_node *node = &b->state->nodes[i];
		bool live = node->not_after >= counts->time;
		bool revoked = live && pkisn_reach_is_revoked_leaf(&reach, i);

		b->roles[i] = !live            ? PKISN_FILTER_UNUSED
		    : revoked != b->revoked[i] ? PKISN_FILTER_MEMBER
		                               : PKISN_FILTER_OTHER;
		b->revoked[i] = revoked;
		*changes += b->roles[i] == PKISN_FILTER_MEMBER;
	}
	pkisn_evaluation_free(&evaluation);
	return ok;
}

static bool
put_layer(const builder *b, int64_t time, pkisn_buf *out, pkisn_error *err)
{
	pkisn_state_counts counts = pkisn_state_counts_at(b->state, time);
	pkisn_buf filter = {0};
	size_t changes;
	bool ok = find_changes(b, &counts, &changes, err) &&
	    (changes == 0 ||
	        pkisn_filter_build(&(pkisn_filter_input){b->keys, b->roles, counts.nodes}, &filter,
	            err));

	if (filter.len > 0)
		pkisn_put_tcrl_layer(out, time, pkisn_buf_span(&filter));
	pkisn_buf_free(&filter);
	return ok;
}

static size_t
first_step(size_t revoked)
{
	size_t step = 1;

	while (2 * step <= revoked / FIRST_STEP_DIVISOR)
		step *= 2;
	return step;
}

static bool
put_layers(const builder *b, const pkisn_state_counts *counts, pkisn_buf *out, pkisn_error *err)
{
	size_t revoked;

	if (!find_changes(b, counts, &revoked, err))
		return false;
	for (uint32_t i = 0; i < counts->nodes; i++) {
		pkisn_commitment chain = pkisn_state_commitment(b->state, i);

		b->keys[i] = pkisn_tcrl_filter_key(&chain);
		b->revoked[i] = false;
	}
	for (size_t step = first_step(revoked); step >= STEP_MIN; step /= NEXT_STEP_DIVISOR) {
		size_t last = counts->revocations / step * step;

		if (last > 0 && !put_layer(b, b->state->revocations[last - 1].registered, out, err))
			return false;
	}
	return put_layer(b, counts->time, out, err);
}

bool
pkisn_tcrl_layers_build(const pkisn_state *state, int64_t time, pkisn_buf *out, pkisn_error *err)
{
	pkisn_state_counts counts = pkisn_state_counts_at(state, time);
	builder b = {.state = state,
	    .keys = OPENSSL_malloc((counts.nodes + 1) * sizeof(pkisn_hash)),
	    .roles = OPENSSL_malloc(counts.nodes + 1),
	    .revoked = OPENSSL_zalloc(counts.nodes + 1)};
	bool ok =
	    ((b.keys != NULL && b.roles != NULL && b.revoked != NULL) || pkisn_fail_memory(err)) &&
	    put_layers(&b, &counts, out, err);

	OPENSSL_free(b.revoked);
	OPENSSL_free(b.roles);
	OPENSSL_free(b.keys);
	return ok;
}
