/* A revocation's effect, and the paths of a log, in words. */
#ifndef STATE_EFFECT_TEXT_H
#define STATE_EFFECT_TEXT_H

#include "state/effect.h"

/* Appends the names of the CAs from the root down to a node, with " > " between. */
void pkisn_put_path_names(pkisn_buf *out, const pkisn_state *state, pkisn_node_no node);

/* Appends who can revoke a certificate below this parent, which is none for a root. */
void pkisn_put_who_can_revoke(pkisn_buf *out, const pkisn_state *state, pkisn_node_no parent,
    bool ca);

/* Appends "the revocation by the vendor from ..., registered at ...". */
void pkisn_put_revocation_name(pkisn_buf *out, const pkisn_state *state,
    pkisn_revocation_no revocation);

/* Appends why a revocation changes nothing. */
void pkisn_put_why_idle(pkisn_buf *out, const pkisn_state *state, pkisn_revocation_no revocation,
    const pkisn_entry_effect *effect);

#endif
