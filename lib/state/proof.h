/* Proving things with a state's RevTree. */
#ifndef STATE_PROOF_H
#define STATE_PROOF_H

#include "state/state.h"

/* A path to look for, by its keys in the RevTree. */
typedef struct {
	pkisn_hash keys[PKISN_PATH_MAX];
	size_t count;
} pkisn_query;

pkisn_query pkisn_query_of(const pkisn_commitment *commitment);

/*
 * Appends the proof under the signed root of the last update. With a signer, it has those pending
 * revocations too that are among the first "durable" entries.
 */
PKISN_CHECK bool pkisn_state_prove(const pkisn_state *state, const pkisn_signed_root *signed_root,
    const pkisn_query *query, pkisn_signer *signer, uint64_t durable, pkisn_buf *out,
    pkisn_error *err);

#endif
