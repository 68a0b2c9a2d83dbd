/* Which witnesses must have cosigned a checkpoint: C2SP tlog-policy. */
#ifndef TREE_WITNESS_POLICY_H
#define TREE_WITNESS_POLICY_H

#include "tree/cosignature.h"

#define PKISN_POLICY_MAX (1 << 20) /* bytes */
#define PKISN_POLICY_NAMES_MAX 128

/* A witness or a group. */
typedef struct {
	pkisn_span name, url;
	pkisn_log_key key;
	bool has_key;     /* it is a witness, and of a type that we can verify */
	size_t threshold; /* of a group's members */
	size_t group;     /* that it is a member of, which comes later; or 0 */
} pkisn_policy_member;

typedef struct {
	pkisn_buf text; /* into which the spans point */
	pkisn_policy_member members[PKISN_POLICY_NAMES_MAX];
	size_t count;
	const pkisn_policy_member *quorum; /* NULL for none */
} pkisn_witness_policy;

/* A policy that lists logs must list this one. */
PKISN_CHECK bool pkisn_witness_policy_parse(pkisn_span text, const pkisn_log_key *log,
    pkisn_witness_policy **out, pkisn_error *err);

/* Leaves *out as it is if the path is NULL. */
PKISN_CHECK bool pkisn_witness_policy_load(const char *path, const pkisn_log_key *log,
    pkisn_witness_policy **out, pkisn_error *err);
void pkisn_witness_policy_free(pkisn_witness_policy *policy);

/* Whether the witnesses that are marked, by their places among the members, are a quorum. */
bool pkisn_witness_policy_is_met(const pkisn_witness_policy *policy,
    const bool cosigned[PKISN_POLICY_NAMES_MAX]);

/* The same for a list of cosignatures. Those that verify are appended to "valid", unless that is
 * NULL. */
PKISN_CHECK bool pkisn_witness_policy_check(const pkisn_witness_policy *policy,
    const pkisn_log_tree *what, pkisn_span cosignatures, pkisn_buf *valid, pkisn_error *err);

#endif
