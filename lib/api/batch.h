/* Many chains in one request, and an answer for each. */
#ifndef API_BATCH_H
#define API_BATCH_H

#include "base/buf.h"

#define PKISN_BATCH_ROUTE "/v1/batch"
#define PKISN_BATCH_CHAINS_MAX 256

/* What would be the body of a request for one chain. Reading is false at the end, or if it is cut
 * short. */
void pkisn_put_batch_chain(pkisn_buf *out, pkisn_span chain);
PKISN_CHECK bool pkisn_next_batch_chain(pkisn_reader *body, pkisn_span *out);

/* A commitment or, if it is refused, the reason. */
typedef struct {
	bool refused;
	pkisn_span bytes;
} pkisn_batch_answer;

void pkisn_put_batch_answer(pkisn_buf *out, const pkisn_batch_answer *answer);
pkisn_batch_answer pkisn_get_batch_answer(pkisn_reader *reader);

#endif
