#include "state/lifetime.h"
#include "state/evaluation.h"
#include "state/revtree.h"
#include "state/tables.h"

static void
begin(pkisn_state *state)
{
	*state = (pkisn_state){.current.state = state,
	    .hashed.state = state,
	    .previewed.state = state,
	    .forest = pkisn_revtree_forest(state)};
}

bool
pkisn_state_new(pkisn_state **out, pkisn_error *err)
{
	if ((*out = OPENSSL_malloc(sizeof(**out))) == NULL)
		return pkisn_fail_memory(err);
	begin(*out);
	return true;
}

static void
free_contents(pkisn_state *state)
{
	pkisn_hash_index *indexes[] = {&state->index.nodes, &state->index.keys,
	    &state->index.encodings, &state->index.lists, &state->index.grants_by_issuer,
	    &state->index.grants_by_revocation_key, &state->index.revocations,
	    &state->index.revocations_by_target, &state->index.revocations_by_key};

	for (size_t i = 0; i < PKISN_COUNT(indexes); i++)
		pkisn_hash_index_free(indexes[i]);
	for (size_t i = 0; i < state->ca_count; i++) {
		pkisn_cert_free(state->cas[i].cert);
		OPENSSL_free(state->cas[i].revoked_leaves);
	}
	for (size_t i = 0; i < state->revocation_count; i++)
		pkisn_revocation_free(state->revocations[i].revocation);
	for (size_t i = 0; i < state->list_count; i++)
		pkisn_spared_free(&state->lists[i]);
	pkisn_vendor_keys_free(&state->vendors);
	pkisn_buf_free(&state->replacement_bytes);
	pkisn_evaluation_free_contents(&state->current);
	pkisn_evaluation_free_contents(&state->hashed);
	pkisn_evaluation_free_contents(&state->previewed);
	pkisn_forest_end_journal(&state->forest);
	OPENSSL_free(state->nodes);
	OPENSSL_free(state->cas);
	OPENSSL_free(state->keys);
	OPENSSL_free(state->grants);
	OPENSSL_free(state->revocations);
	OPENSSL_free(state->tcrls);
	OPENSSL_free(state->lists);
	OPENSSL_free(state->encodings);
	OPENSSL_free(state->ca_entries);
	OPENSSL_free(state->forest.nodes);
}

void
pkisn_state_clear(pkisn_state *state)
{
	free_contents(state);
	begin(state);
}

void
pkisn_state_free(pkisn_state *state)
{
	if (state != NULL)
		free_contents(state);
	OPENSSL_free(state);
}
