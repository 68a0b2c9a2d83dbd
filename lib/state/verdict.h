/* What the rules make of a logged path. Whoever holds a state asks here. */
#ifndef STATE_VERDICT_H
#define STATE_VERDICT_H

#include "state/reached.h"
#include "state/state.h"

/* At the time of the evaluation. The state does not keep a leaf's notBefore, so that is ignored. */
typedef struct {
	bool valid;      /* a leaf is accepted; a CA can still issue */
	bool legitimate; /* each certificate was registered in its issuer's period, or is spared */
	pkisn_node_no culprit; /* the topmost node that was not, or none */
	bool already_revoked;  /* a leaf was revoked before it was registered on this path */
	pkisn_limits limits;   /* of the last certificate, whether or not it is legitimate */
} pkisn_path_verdict;

/* The verdict on the path from a root down to a node, which the evaluation must have. */
pkisn_path_verdict pkisn_verdict_on(const pkisn_evaluation *as_of, pkisn_node_no node);

/* Whether a certificate would be legitimate if it were registered below a CA's node at a time. */
bool pkisn_may_register(const pkisn_evaluation *as_of, pkisn_node_no parent, const pkisn_hash *id,
    int64_t time);

/* The revocations behind a verdict, for those who pass them on to clients. */
void pkisn_revocations_on(const pkisn_evaluation *as_of, pkisn_node_no node, pkisn_reached *out);

#endif
