/* The file in which pkisn-impact carries a chosen time, and its cost, to rk-revoke. */
#ifndef REVOCATION_CUTOFF_H
#define REVOCATION_CUTOFF_H

#include "revocation/message.h"

#define PKISN_CUTOFF_LABEL "PKISN CUTOFF"

/* Reasons why the time may be wrong. The file stores these numbers. */
typedef enum {
	PKISN_DOUBT_EXPIRED,       /* too late: an expired entry is not on record */
	PKISN_DOUBT_REVOKED_ONLY,  /* too late: a revoked leaf is on record only as revoked */
	PKISN_DOUBT_UNRECORDED,    /* too late: no record would mention a revocation */
	PKISN_DOUBT_SHARED_SERIAL, /* too late: two certificates fit one row */
	PKISN_DOUBT_FIRST_REVOKED, /* too early: the entry that sets it is on record as revoked */
	PKISN_DOUBT_FIRST_ENTRY,   /* too early: the key's very first entry sets it */
	PKISN_DOUBT_FILES,         /* too early: some files could not be read */
	PKISN_DOUBTS
} pkisn_doubt_kind;

typedef struct {
	uint32_t count; /* 0 if there is no such doubt */
	int64_t time;   /* of the first entry concerned */
} pkisn_doubt;

typedef struct {
	pkisn_hash ca; /* the certificate's id */
	int64_t from;
	int64_t as_of;       /* how far the monitor's copy reached */
	uint64_t kept, lost; /* leaves */
	uint64_t reissue;    /* of the lost, those that the CA knows */
	uint64_t missed;     /* unknown entries that stay in force */
	uint64_t undone;     /* revocations */
	pkisn_spared spared; /* its parts follow in the file */
	pkisn_doubt doubts[PKISN_DOUBTS];
	bool rehearsal;
} pkisn_cutoff;

void pkisn_put_cutoff(pkisn_buf *out, const pkisn_cutoff *cutoff);

/* It is not signed. The digest guards against damage, and can be compared aloud. */
PKISN_CHECK bool pkisn_cutoff_parse(pkisn_span bytes, pkisn_cutoff *out, pkisn_hash *digest,
    pkisn_error *err);

#endif
