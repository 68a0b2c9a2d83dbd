/* Adding to a state, in memory, the compromise that an officer is about to sign. */
#ifndef STATE_PROPOSAL_H
#define STATE_PROPOSAL_H

#include "state/effect.h"

/* The compromise is by the first signer whose message the log would take. */
typedef struct {
	pkisn_authority authority;
	pkisn_revocation_no spent_by; /* the one that has used the revocation key up, or none */
	pkisn_node_no other_cert; /* one with a revocation key that would reach further, or none */
	bool needs_accepting;     /* the certificate is a root that the log does not have */
	pkisn_revocation_no number;
	pkisn_entry_effect effect;
	pkisn_effect_nodes lifted; /* CAs below whose cut-off no longer counts */
} pkisn_proposal;

/*
 * Adds a compromise of a CA whose key the state has. The list may be empty. Every query then
 * answers as it will once the log has that compromise, and the state must never be saved.
 */
PKISN_CHECK bool pkisn_state_propose(pkisn_state *state, pkisn_cert *ca, int64_t from,
    const pkisn_spared_list *spared, pkisn_proposal *out, pkisn_error *err);

#endif
