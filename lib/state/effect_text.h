/* A revocation's effect, and the paths of a log, in words. */
#ifndef STATE_EFFECT_TEXT_H
#define STATE_EFFECT_TEXT_H

#include "state/effect.h"

/* Appends the names of the CAs from the root down to a node, with " > " between. */
void pkisn_put_path_names(pkisn_buf *out, const pkisn_state *state, uint32_t node);

/* Appends who can revoke a certificate below this parent, which is PKISN_NONE for a root. */
void pkisn_put_who_can_revoke(pkisn_buf *out, const pkisn_state *state, uint32_t parent, bool ca);

/* Appends "the revocation by the vendor from ..., registered at ...". */
void pkisn_put_revocation_name(pkisn_buf *out, const pkisn_state *state, uint32_t revocation);

/* Appends why a revocation changes nothing. */
void pkisn_put_why_idle(pkisn_buf *out, const pkisn_state *state, uint32_t revocation,
    const pkisn_revocation_effect *effect);

#endif
