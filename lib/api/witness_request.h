/* The body of add-checkpoint, in C2SP tlog-witness. */
#ifndef API_WITNESS_REQUEST_H
#define API_WITNESS_REQUEST_H

#include "tree/checkpoint.h"

#define PKISN_WITNESS_ROUTE "/add-checkpoint"
#define PKISN_WITNESS_CONFLICT 409 /* the answer is the size that it cosigned last */

typedef struct {
	uint64_t old_size;
	pkisn_hashes consistency;
	pkisn_span note;
} pkisn_witness_request;

void pkisn_put_witness_request(pkisn_buf *out, const pkisn_witness_request *request);

/* The note is a view, and is not looked at. */
PKISN_CHECK bool pkisn_witness_request_parse(pkisn_span body, pkisn_witness_request *out,
    pkisn_error *err);

#endif
