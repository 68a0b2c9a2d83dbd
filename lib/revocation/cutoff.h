/* The file in which pkisn-impact carries a chosen time, and its cost, to rk-revoke. */
#ifndef REVOCATION_CUTOFF_H
#define REVOCATION_CUTOFF_H

#include "revocation/message.h"

#define PKISN_CUTOFF_LABEL "PKISN CUTOFF"

typedef struct {
	pkisn_hash ca; /* the certificate's id */
	int64_t from;
	int64_t as_of;       /* how far the monitor's copy reached */
	uint64_t kept, lost; /* leaves */
	uint64_t reissue;    /* of the lost, those that the CA knows */
	uint64_t missed;     /* unknown entries that stay in force */
	uint64_t undone;     /* revocations */
	pkisn_spared spared; /* its parts follow in the file */
} pkisn_cutoff;

void pkisn_put_cutoff(pkisn_buf *out, const pkisn_cutoff *cutoff);

/* It is not signed. The digest guards against damage, and can be compared aloud. */
PKISN_CHECK bool pkisn_cutoff_parse(pkisn_span bytes, pkisn_cutoff *out, pkisn_hash *digest,
    pkisn_error *err);

#endif
