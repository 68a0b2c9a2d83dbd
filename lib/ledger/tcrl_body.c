#include <stdlib.h>

#include "ledger/tcrl_body.h"
#include "validate/tcrl.h"

/* Marks each CA that is unexpired, or stands above something that is: that outlives it. */
static void
find_live_cas(const pkisn_state *state, int64_t time, bool *live)
{
	for (size_t i = state->node_count; i-- > 0;) {
		const pkisn_node *node = &state->nodes[i];

		if (node->registration.time > time ||
		    (node->not_after < time && (node->ca == PKISN_NONE || !live[node->ca])))
			continue;
		if (node->ca != PKISN_NONE)
			live[node->ca] = true;
		if (node->parent != PKISN_NONE)
			live[state->nodes[node->parent].ca] = true;
	}
}

static bool
is_live(const pkisn_state *state, const pkisn_hash *id, const bool *live)
{
	for (uint32_t node = PKISN_NONE;
	     (node = pkisn_state_next_node(state, id, node)) != PKISN_NONE;)
		if (state->nodes[node].ca != PKISN_NONE && live[state->nodes[node].ca])
			return true;
	return false;
}

static void
put_hash(pkisn_buf *out, pkisn_tcrl_hash_kind kind, const pkisn_state *state, uint32_t node)
{
	pkisn_commitment chain = pkisn_state_commitment(state, node);
	pkisn_tcrl_hash hash = pkisn_tcrl_hash_of(kind, chain.path, chain.count);

	pkisn_put(out, &hash, sizeof(hash));
}

static void
put_hashes(pkisn_buf *out, const pkisn_state *state, const pkisn_hash *leaf, int64_t time,
    pkisn_history *history)
{
	uint32_t revoked = PKISN_NONE;
	size_t start = out->len;
	bool everywhere = true;

	for (uint32_t node = PKISN_NONE;
	     (node = pkisn_state_next_node(state, leaf, node)) != PKISN_NONE;) {
		if (state->nodes[node].registration.time > time ||
		    state->nodes[node].not_after < time)
			continue;
		pkisn_state_history(state, node, time, history);
		pkisn_periods_compute(history->periods, history->count);
		if (history->periods[history->count - 1].revoked)
			put_hash(out, PKISN_TCRL_HASH_PATH, state, revoked = node);
		else
			everywhere = false;
	}
	if (revoked == PKISN_NONE)
		return;
	if (everywhere)
		pkisn_buf_truncate(out, start);
	put_hash(out, everywhere ? PKISN_TCRL_HASH_EVERYWHERE : PKISN_TCRL_HASH_LATER, state,
	    revoked);
}

static void
sort_hashes(pkisn_buf *hashes)
{
	pkisn_tcrl_hash *at = (pkisn_tcrl_hash *)hashes->data;
	size_t count = hashes->len / sizeof(*at), kept = 0;

	if (count > 0)
		qsort(at, count, sizeof(*at), pkisn_tcrl_hash_compare);
	for (size_t i = 0; i < count; i++)
		if (kept == 0 || pkisn_tcrl_hash_compare(&at[kept - 1], &at[i]) != 0)
			at[kept++] = at[i];
	pkisn_buf_truncate(hashes, kept * sizeof(*at));
}

bool
pkisn_tcrl_body_build(const pkisn_state *state, int64_t time, pkisn_buf *out, pkisn_error *err)
{
	bool *live = OPENSSL_zalloc(state->ca_count + 1), ok;
	pkisn_buf cas = {0}, hashes = {0};
	pkisn_history history;

	if (live == NULL)
		return pkisn_fail_memory(err);
	find_live_cas(state, time, live);
	for (size_t i = 0; i < state->revocation_count && state->revocations[i].registered <= time;
	     i++) {
		const pkisn_revocation *revocation = state->revocations[i].revocation;

		if (!revocation->claim.ca)
			put_hashes(&hashes, state, &revocation->claim.target, time, &history);
		else if (is_live(state, &revocation->claim.target, live))
			pkisn_put_listed(&cas,
			    &(pkisn_listed_revocation){
			        .registered = state->revocations[i].registered,
			        .der = pkisn_buf_span(&revocation->der)},
			    false);
	}
	sort_hashes(&hashes);
	pkisn_put_tcrl_body(out, pkisn_buf_span(&cas), pkisn_buf_span(&hashes));
	ok = pkisn_buf_ok(&cas, err) && pkisn_buf_ok(&hashes, err) && pkisn_buf_ok(out, err);
	pkisn_buf_free(&hashes);
	pkisn_buf_free(&cas);
	OPENSSL_free(live);
	return ok;
}
