#include "store/batch.h"

void
pkisn_put_record(pkisn_buf *batch, const pkisn_record *record)
{
	pkisn_put_hash(batch, &record->hash);
	pkisn_put_vector(batch, record->summary, 2);
	pkisn_put_vector(batch, record->body, 2);
}

bool
pkisn_batch_split(const pkisn_buf *batch, uint64_t first, pkisn_record **records, size_t *count,
    pkisn_error *err)
{
	pkisn_reader reader = {.rest = pkisn_buf_span(batch)};

	*records = NULL;
	for (*count = 0; !batch->failed && reader.rest.len > 0; ++*count) {
		pkisn_record record = {.index = first + *count, .hash = pkisn_get_hash(&reader)};

		record.summary = pkisn_get_vector(&reader, 2);
		record.body = pkisn_get_vector(&reader, 2);
		if (!pkisn_make_room(*records, *count, err))
			return false;
		(*records)[*count] = record;
	}
	return pkisn_buf_ok(batch, err);
}
