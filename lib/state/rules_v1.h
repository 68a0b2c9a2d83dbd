/*
 * Version 1 of the rules, which revoked certificates and not keys. No verdict comes from here. It
 * audits what a log took before its upgrade, and tells whether a released client can be trusted
 * with a proof.
 */
#ifndef STATE_RULES_V1_H
#define STATE_RULES_V1_H

#include "state/state.h"

/* Revocations by their numbers, in the order of the log. */
typedef struct {
	uint32_t at[PKISN_NODE_REVOCATIONS_MAX];
	size_t count;
} pkisn_revocation_numbers;

/* Of the first "limit" revocations, those that name a certificate and, if an issuer's, a key id
 * above it. */
void pkisn_v1_list(const pkisn_state *state, uint32_t parent, const pkisn_hash *id, size_t limit,
    pkisn_revocation_numbers *out);

/* The periods of one path. Must not be moved. */
typedef struct {
	size_t count;
	pkisn_period periods[PKISN_PATH_MAX];
	pkisn_period_revocation revocations[PKISN_PATH_MAX][PKISN_NODE_REVOCATIONS_MAX];
} pkisn_v1_path;

void pkisn_v1_path_of(const pkisn_state *state, uint32_t node, size_t limit, pkisn_v1_path *out);

/* Whether each certificate was registered within its parent's period. */
bool pkisn_v1_is_legitimate(const pkisn_v1_path *path);

/* Admission, once the signatures hold. The revocation is of the node's certificate. */
PKISN_CHECK bool pkisn_v1_admit_cert(const pkisn_state *state, uint32_t parent,
    const pkisn_cert *cert, int64_t time, pkisn_error *err);
PKISN_CHECK bool pkisn_v1_admit_revocation(const pkisn_state *state, uint32_t node,
    const pkisn_revocation *revocation, int64_t time, pkisn_error *err);

/* The end of a CA's period, if those of these revocations count that say so. */
int64_t pkisn_v1_end(const pkisn_path_revocation *revocations, size_t count, int64_t not_after);

#endif
