#include "ledger/key_certs.h"

static bool
has_key_id(const pkisn_key_certs *key_certs, const pkisn_hash *id)
{
	for (size_t i = 0; i < key_certs->key_id_count; i++)
		if (pkisn_hash_equal(&key_certs->key_ids[i], id))
			return true;
	return false;
}

bool
pkisn_key_certs_find(const pkisn_state *state, const pkisn_key *key, pkisn_key_certs *out,
    pkisn_error *err)
{
	*out = (pkisn_key_certs){.state = state, .holds = OPENSSL_zalloc(state->ca_count + 1)};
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
pkisn_key_certs_free(pkisn_key_certs *key_certs)
{
	OPENSSL_free(key_certs->holds);
	OPENSSL_free(key_certs->key_ids);
}

bool
pkisn_key_certs_include(const pkisn_key_certs *key_certs, uint32_t node)
{
	return node != PKISN_NONE && key_certs->state->nodes[node].ca != PKISN_NONE &&
	    key_certs->holds[key_certs->state->nodes[node].ca];
}

bool
pkisn_key_certs_signed(const pkisn_key_certs *key_certs, const pkisn_claim *claim)
{
	return claim->authority == PKISN_BY_ISSUER && has_key_id(key_certs, &claim->signer);
}
