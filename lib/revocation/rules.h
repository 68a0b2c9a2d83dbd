/*
 * What revocations do to a path. Every verdict comes from here: a client's, a monitor's, the log's
 * admission and the impact report. It is pure. pkisn-rules(7) gives the rules in words, and
 * state/reach.h says which of a log's revocations reach a path.
 */
#ifndef REVOCATION_RULES_H
#define REVOCATION_RULES_H

#include <pkisn/period.h>

#include "revocation/message.h"

#define PKISN_CUTOFFS_MAX 4

/* A revocation as it applies to one certificate of one path. */
typedef struct {
	const pkisn_revocation *message;
	int64_t registered;
	bool counts;         /* its signer was trusted for it; otherwise it is void */
	bool key_wide;       /* it reaches every certificate for the key */
	pkisn_effect effect; /* result */
} pkisn_path_revocation;

/* A compromise in force. */
typedef struct {
	int64_t from;
	const pkisn_spared *spared; /* or NULL */
	bool key_wide;
} pkisn_key_cutoff;

/* What is left to one certificate of one path. */
typedef struct {
	int64_t issuing_end; /* by expiry or retirement */
	int64_t end;         /* the same, or the first cut-off if that is earlier */
	bool revoked;        /* a revocation sets that end */
	size_t cutoff_count;
	pkisn_key_cutoff cutoffs[PKISN_CUTOFFS_MAX]; /* earliest first */
} pkisn_limits;

/* Tells whether a list has the id of something that was registered at this time. */
typedef struct {
	bool (*has)(const void *arg, const pkisn_spared *list, const pkisn_hash *id,
	    int64_t registered);
	const void *arg;
} pkisn_spared_source;

/* Both take a certificate's revocations in the order of the log, and set their effects. */
void pkisn_rules_decide_ca(pkisn_path_revocation *revocations, size_t count, int64_t not_after,
    pkisn_limits *out);
void pkisn_rules_decide_leaf(pkisn_path_revocation *revocations, size_t count, int64_t not_after,
    pkisn_limits *out);

/* Whether a CA is trusted for a certificate or a revocation that it signed. */
bool pkisn_rules_trust(const pkisn_limits *ca, const pkisn_hash *id, int64_t registered,
    const pkisn_spared_source *spared);

/* Whether a certificate was registered within its issuer's period, or counts as if it were. */
bool pkisn_rules_may_issue(const pkisn_limits *ca, const pkisn_hash *id, int64_t registered,
    const pkisn_spared_source *spared);

/* Bit i of "issued" is set if pkisn_rules_may_issue() holds for path[i]. */
pkisn_judgement pkisn_rules_judge(const pkisn_period *path, size_t count, uint32_t issued,
    int64_t now);

#endif
