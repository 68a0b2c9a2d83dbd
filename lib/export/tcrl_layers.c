#include "export/tcrl_layers.h"
#include "state/evaluation.h"
#include "state/verdict.h"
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

static bool
is_revoked_leaf(const pkisn_evaluation *as_of, pkisn_node_no number, const pkisn_node *node)
{
	if (!pkisn_is_none(node->ca) || !node->has_revocations)
		return false;
	return pkisn_verdict_on(as_of, number).limits.revoked;
}

/* Gives each unexpired node its role, and counts the members: those whose verdict has changed. */
static bool
find_changes(const builder *b, const pkisn_state_counts *counts, size_t *changes, pkisn_error *err)
{
	pkisn_evaluation *as_of;
	bool ok = pkisn_evaluation_at(b->state, counts->time, &as_of, err);

	*changes = 0;
	for (pkisn_node_no at = {0}; ok && at.n < counts->nodes; at.n++) {
		pkisn_node node = pkisn_state_node(b->state, at);
		bool live = node.not_after >= counts->time;
		bool revoked = live && is_revoked_leaf(as_of, at, &node);

		if (!live) {
			b->roles[at.n] = PKISN_FILTER_UNUSED;
		} else if (revoked == b->revoked[at.n]) {
			b->roles[at.n] = PKISN_FILTER_OTHER;
		} else {
			b->roles[at.n] = PKISN_FILTER_MEMBER;
			++*changes;
		}
		b->revoked[at.n] = revoked;
	}
	pkisn_evaluation_free(as_of);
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
	for (pkisn_node_no at = {0}; at.n < counts->nodes; at.n++) {
		pkisn_commitment chain = pkisn_state_commitment(b->state, at);

		b->keys[at.n] = pkisn_tcrl_filter_key(&chain);
		b->revoked[at.n] = false;
	}
	for (size_t step = first_step(revoked); step >= STEP_MIN; step /= NEXT_STEP_DIVISOR) {
		size_t covered = counts->revocations / step * step;
		pkisn_revocation_no last = {(uint32_t)covered - 1};

		if (covered == 0)
			continue;
		if (!put_layer(b, pkisn_state_revocation(b->state, last).registered, out, err))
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
