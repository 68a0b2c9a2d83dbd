/* The CA certificates of a log that carry one key: reissues and cross-certificates share it. */
#ifndef LEDGER_KEY_CERTS_H
#define LEDGER_KEY_CERTS_H

#include "ledger/state.h"

/* Good until the state changes. */
typedef struct {
	const pkisn_state *state;
	bool *holds;         /* for each CA */
	pkisn_hash *key_ids; /* the key's id, in each encoding that is there */
	size_t key_id_count;
} pkisn_key_certs;

/* Free them even after a failure. */
PKISN_CHECK bool pkisn_key_certs_find(const pkisn_state *state, const pkisn_key *key,
    pkisn_key_certs *out, pkisn_error *err);
void pkisn_key_certs_free(pkisn_key_certs *key_certs);

/* False for PKISN_NONE. */
bool pkisn_key_certs_include(const pkisn_key_certs *key_certs, uint32_t node);
bool pkisn_key_certs_signed(const pkisn_key_certs *key_certs, const pkisn_claim *claim);

#endif
