/* The revocations that reach one certificate of one path. */
#ifndef STATE_REACHED_H
#define STATE_REACHED_H

#include "revocation/history.h"
#include "state/numbers.h"

/* Those that name it, and those of the key's other certificates that matter, in the log's order. */
typedef struct {
	pkisn_path_revocation at[PKISN_NODE_REVOCATIONS_MAX];
	pkisn_revocation_no numbers[PKISN_NODE_REVOCATIONS_MAX];
	size_t count;
	pkisn_limits limits;
	bool some_overruled; /* perhaps one that is no longer listed */
} pkisn_reached;

#endif
