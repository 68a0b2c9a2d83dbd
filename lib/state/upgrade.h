/* Which verdicts change when a log goes from the first rules to today's. */
#ifndef STATE_UPGRADE_H
#define STATE_UPGRADE_H

#include "state/state.h"

/* One certificate of a CA on one path, with the leaves directly below it that have not expired. */
typedef struct {
	pkisn_node_no node;
	/* From when it registers nothing. 0 if it is not legitimate itself. */
	int64_t end_before, end_after;
	size_t now_invalid, now_valid;
} pkisn_ca_change;

/*
 * Gives the CAs whose end or whose leaves' verdicts change, in an array for OPENSSL_free(). The
 * state must be evaluated.
 */
PKISN_CHECK bool pkisn_upgrade_changes(const pkisn_state *state, pkisn_ca_change **out,
    size_t *count, pkisn_error *err);

#endif
