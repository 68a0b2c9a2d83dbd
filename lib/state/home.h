/*
 * A key's home is its first certificate whose issuer was trusted for it, at that issuer's own home.
 * The home decides whose revocation keys reach every path.
 */
#ifndef STATE_HOME_H
#define STATE_HOME_H

#include "revocation/rules.h"
#include "state/state.h"

/* The node of that home or, for a key that is accepted as a root, of that root. It may be none. */
pkisn_node_no pkisn_home_of(const pkisn_state *state, pkisn_key_no key);

/* Whether a CA is its key's home, unless an earlier one is. All before it must be evaluated. */
bool pkisn_may_be_home(const pkisn_evaluation *as_of, pkisn_ca_no ca);

/* The limits of a key below the issuers of its home. */
pkisn_limits pkisn_limits_at_home(const pkisn_evaluation *as_of, pkisn_key_no key);

/* Whether a compromise by this CA's revocation key would reach every path. */
bool pkisn_is_key_wide(const pkisn_evaluation *as_of, pkisn_ca_no ca);

#endif
