/* Commitments: the log's signed promise that something is, or will be, in it at a time. */
#ifndef TREE_COMMITMENT_H
#define TREE_COMMITMENT_H

#include "tree/checkpoint.h"

#define PKISN_COMMITMENT_LABEL "PKISN RECEIPT"

typedef enum {
	PKISN_COMMITMENT_CHAIN = 1,
	PKISN_COMMITMENT_REVOCATION = 2,
	PKISN_COMMITMENT_TCRL = 3,
	PKISN_COMMITMENT_VENDOR_KEY = 4
} pkisn_commitment_kind;

/* One certificate of a path, as the log knows it. */
typedef struct {
	pkisn_hash id;
	int64_t time;
} pkisn_registration;

typedef struct {
	pkisn_commitment_kind kind;
	size_t count;                            /* 0 for a TCRL or a vendor key */
	pkisn_registration path[PKISN_PATH_MAX]; /* from the root down to the leaf or the target */
	pkisn_registration subject;              /* what is promised, unless that is a chain */
	pkisn_signature signature;

	/*
	 * The chain's leaf is revoked on this path, and was before the path was registered. A
	 * TCRL's filter knows only the paths that are older than the list, so the log must say
	 * this.
	 */
	bool already_revoked;
} pkisn_commitment;

/* The paper's H(C || t): a certificate's key in the RevTree. */
pkisn_hash pkisn_registration_key(const pkisn_registration *registration);

/* What the commitment is for: its subject, or its chain's last certificate. */
const pkisn_registration *pkisn_commitment_registration(const pkisn_commitment *commitment);

/* The time of the update that must make the whole commitment good. */
int64_t pkisn_commitment_due(const pkisn_commitment *commitment);

const char *pkisn_commitment_kind_name(pkisn_commitment_kind kind);

PKISN_CHECK bool pkisn_commitment_sign(pkisn_commitment *commitment, pkisn_signer *signer,
    pkisn_error *err);
PKISN_CHECK bool pkisn_commitment_verify(const pkisn_commitment *commitment,
    const pkisn_log_key *key, pkisn_error *err);

void pkisn_put_commitment(pkisn_buf *out, const pkisn_commitment *commitment);
void pkisn_get_commitment(pkisn_reader *reader, pkisn_commitment *out);
PKISN_CHECK bool pkisn_commitment_parse(pkisn_span bytes, pkisn_commitment *out, pkisn_error *err);

#endif
