#include "store/batch.h"

void
pkisn_put_stored_entry(pkisn_buf *batch, const pkisn_stored_entry *stored)
{
	pkisn_put_hash(batch, &stored->hash);
	pkisn_put_vector(batch, stored->summary, 2);
	pkisn_put_vector(batch, stored->body, 2);
}

bool
pkisn_batch_split(const pkisn_buf *batch, uint64_t first, pkisn_stored_entry **entries,
    size_t *count, pkisn_error *err)
{
	pkisn_reader reader = {.rest = pkisn_buf_span(batch)};

	*entries = NULL;
	for (*count = 0; !batch->failed && reader.rest.len > 0; ++*count) {
		pkisn_stored_entry stored = {
		    .index = first + *count, .hash = pkisn_get_hash(&reader)};

		stored.summary = pkisn_get_vector(&reader, 2);
		stored.body = pkisn_get_vector(&reader, 2);
		if (!pkisn_make_room(*entries, *count, err))
			return false;
		(*entries)[*count] = stored;
	}
	return pkisn_buf_ok(batch, err);
}
