#include "api/batch.h"

void
pkisn_put_batch_chain(pkisn_buf *out, pkisn_span chain)
{
	pkisn_put_vector(out, chain, 3);
}

bool
pkisn_next_batch_chain(pkisn_reader *body, pkisn_span *out)
{
	if (body->rest.len == 0)
		return false;
	*out = pkisn_get_vector(body, 3);
	return !body->failed;
}

void
pkisn_put_batch_answer(pkisn_buf *out, const pkisn_batch_answer *answer)
{
	pkisn_put_uint(out, answer->refused, 1);
	pkisn_put_vector(out, answer->bytes, 2);
}

pkisn_batch_answer
pkisn_get_batch_answer(pkisn_reader *reader)
{
	uint64_t refused = pkisn_get_uint(reader, 1);

	reader->failed |= refused > 1;
	return (pkisn_batch_answer){refused == 1, pkisn_get_vector(reader, 2)};
}
