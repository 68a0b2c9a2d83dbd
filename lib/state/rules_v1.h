/*
 * Version 1 of the rules, which revoked certificates and not keys. No client's verdict comes from
 * here. It audits what a log took before its upgrade, and tells whether a client of 0.1 can
 * be trusted with a proof.
 */
#ifndef STATE_RULES_V1_H
#define STATE_RULES_V1_H

#include "revocation/history.h"
#include "state/state.h"

/* In the order of the log. */
typedef struct {
	pkisn_revocation_no at[PKISN_NODE_REVOCATIONS_MAX];
	size_t count;
} pkisn_revocation_numbers;

/*
 * Of the first "limit" revocations, those that name a node's certificate and, if they are an
 * issuer's, a key id above it.
 */
void pkisn_v1_list(const pkisn_state *state, pkisn_node_no node, size_t limit,
    pkisn_revocation_numbers *out);

typedef struct {
	bool legitimate; /* each certificate was registered within its parent's period */
	bool revoked;    /* the last certificate is */
	int64_t end;     /* of its period */
} pkisn_v1_verdict;

/* What version 1 made of a path, with the first "limit" revocations. */
pkisn_v1_verdict pkisn_v1_verdict_on(const pkisn_state *state, pkisn_node_no node, size_t limit);

/* Admission, once the signatures hold. The revocation is of the node's certificate. */
PKISN_CHECK bool pkisn_v1_admit_cert(const pkisn_state *state, pkisn_node_no parent,
    const pkisn_cert *cert, int64_t time, pkisn_error *err);
PKISN_CHECK bool pkisn_v1_admit_revocation(const pkisn_state *state, pkisn_node_no node,
    const pkisn_revocation *revocation, int64_t time, pkisn_error *err);

/* The end of a CA's period, if those of these revocations count that say so. */
int64_t pkisn_v1_end(const pkisn_path_revocation *revocations, size_t count, int64_t not_after);

#endif
