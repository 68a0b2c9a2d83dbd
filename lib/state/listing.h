/* What the RevTree lists for one node. */
#ifndef STATE_LISTING_H
#define STATE_LISTING_H

#include "state/reach.h"

typedef struct {
	size_t count;
	pkisn_revocation_no numbers[PKISN_NODE_REVOCATIONS_MAX];
	pkisn_listed_revocation at[PKISN_NODE_REVOCATIONS_MAX];
} pkisn_listing;

/* By the rules that the log had at the evaluation's counts. */
void pkisn_listing_of(const pkisn_evaluation *as_of, pkisn_node_no node, pkisn_listing *out);

/* With each status stated, whatever the log's rules. */
void pkisn_listing_stated(const pkisn_state *state, const pkisn_reached *reached,
    pkisn_listing *out);

pkisn_listed_revocation pkisn_listed_of(const pkisn_logged_revocation *logged,
    pkisn_listed_status status);

#endif
