#include "ledger/key_certs.h"

static bool
has_key_id(const pkisn_holders *holders, const pkisn_hash *id)
{
	for (size_t i = 0; i < holders->key_id_count; i++)
		if (pkisn_hash_equal(&holders->key_ids[i], id))
			return true;
	return false;
}

bool
pkisn_holders_find(const pkisn_state *state, const pkisn_key *key, pkisn_holders *out,
    pkisn_error *err)
{
	*out = (pkisn_holders){.state = state, .holds = OPENSSL_zalloc(state->ca_count + 1)};
	if (out->holds == NULL)
		return pkisn_fail_memory(err);
	for (size_t i = 0; i < state->ca_count; i++) {
		const pkisn_key *held = state->cas[i].cert->key;

		if (!(out->holds[i] = pkisn_key_same(held, key)) || has_key_id(out, &held->id))
			continue;
		if (!pkisn_make_room(out->key_ids, out->key_id_count, err))
			return false;
		out->key_ids[out->key_id_count++] = held->id;
	}
	return true;
}

void
pkisn_holders_free(pkisn_holders *holders)
{
	OPENSSL_free(holders->holds);
	OPENSSL_free(holders->key_ids);
}

bool
pkisn_holders_include(const pkisn_holders *holders, uint32_t node)
{
	return node != PKISN_NONE && holders->state->nodes[node].ca != PKISN_NONE &&
	    holders->holds[holders->state->nodes[node].ca];
}

bool
pkisn_holders_signed(const pkisn_holders *holders, const pkisn_claim *claim)
{
	return claim->authority == PKISN_BY_ISSUER && has_key_id(holders, &claim->signer);
}
