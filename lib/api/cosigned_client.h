/* Finding a checkpoint that has a quorum. */
#ifndef API_COSIGNED_CLIENT_H
#define API_COSIGNED_CLIENT_H

#include "api/client.h"
#include "tree/witness_policy.h"

/* Starts as {0}. */
typedef struct {
	pkisn_checkpoint checkpoint;  /* of size 0 if there is none */
	pkisn_buf note, cosignatures; /* the second has those that verify */
	pkisn_error lack;             /* why it is not the latest */
} pkisn_cosigned;

/* Gives the latest, once that has at least so many entries or the seconds are over. */
PKISN_CHECK bool pkisn_api_await_cosigned(const pkisn_api_client *remote,
    const pkisn_witness_policy *policy, uint64_t size, int64_t seconds, pkisn_cosigned *out,
    pkisn_error *err);
void pkisn_cosigned_free(pkisn_cosigned *cosigned);

#endif
