/* Telling a CA's superiors from strangers who have cross-signed it. */
#ifndef STATE_ANCESTRY_H
#define STATE_ANCESTRY_H

#include "state/state.h"

/*
 * Whether a revocation is of the key of the chain's first certificate, and its signer or the issuer
 * of its revocation key stands above that CA. It may be void: the CA should hear of it anyway. A
 * stranger's revocation reaches only the stranger's own paths, and is no news (promise 6).
 */
bool pkisn_is_revoked_from_above(const pkisn_state *state, const pkisn_certs *chain,
    pkisn_revocation_no revocation);

#endif
