/* Commitments: the log's signed promise that something is, or will be, in it at a time. */
#ifndef TREE_COMMITMENT_H
#define TREE_COMMITMENT_H

#include "tree/checkpoint.h"

#define PKISN_RECEIPT_LABEL "PKISN RECEIPT"

typedef enum {
	PKISN_RECEIPT_CHAIN = 1,
	PKISN_RECEIPT_REVOCATION = 2,
	PKISN_RECEIPT_TCRL = 3
} pkisn_receipt_kind;

/* One certificate of a path, as the log knows it. */
typedef struct {
	pkisn_hash id;
	int64_t registered;
} pkisn_stamp;

typedef struct {
	pkisn_receipt_kind kind;
	size_t count;                     /* 0 for a TCRL */
	pkisn_stamp path[PKISN_PATH_MAX]; /* from the root down to the leaf or the target */
	pkisn_stamp subject;              /* the revocation or the TCRL; for a chain, nothing */
	pkisn_signature signature;
} pkisn_receipt;

/* The paper's H(C || t): a certificate's key in the RevTree. */
pkisn_hash pkisn_stamp_key(const pkisn_stamp *stamp);

/* What the receipt is for: its subject, or its chain's last certificate. */
const pkisn_stamp *pkisn_receipt_item(const pkisn_receipt *receipt);

/* The time of the update that must make the whole promise good. */
int64_t pkisn_receipt_due(const pkisn_receipt *receipt);

const char *pkisn_receipt_kind_name(pkisn_receipt_kind kind);

PKISN_CHECK bool pkisn_receipt_sign(pkisn_receipt *receipt, pkisn_signer *signer, pkisn_error *err);
PKISN_CHECK bool pkisn_receipt_verify(const pkisn_receipt *receipt, const pkisn_log_key *key,
    pkisn_error *err);

void pkisn_put_receipt(pkisn_buf *out, const pkisn_receipt *receipt);
void pkisn_get_receipt(pkisn_reader *reader, pkisn_receipt *out);
PKISN_CHECK bool pkisn_receipt_parse(pkisn_span bytes, pkisn_receipt *out, pkisn_error *err);

#endif
