/* Adding to a monitor's state, in memory, the revocation that an officer is about to sign. */
#ifndef IMPACT_PROPOSAL_H
#define IMPACT_PROPOSAL_H

#include "impact/impact.h"

/* Fills in impact->proposal, and leaves the state evaluated. */
PKISN_CHECK bool pkisn_impact_propose(pkisn_impact *impact, int64_t from, pkisn_error *err);

#endif
