#include "revocation/cutoff.h"
#include "base/time.h"

#define CUTOFF_VERSION 1

void
pkisn_put_cutoff(pkisn_buf *out, const pkisn_cutoff *cutoff)
{
	const uint64_t counts[] = {
	    cutoff->kept, cutoff->lost, cutoff->reissue, cutoff->missed, cutoff->undone};
	pkisn_reader written;
	pkisn_hash digest;
	size_t start = out->len;

	pkisn_put_uint(out, CUTOFF_VERSION, 1);
	pkisn_put_hash(out, &cutoff->ca);
	pkisn_put_time(out, cutoff->from);
	pkisn_put_time(out, cutoff->as_of);
	for (size_t i = 0; i < PKISN_COUNT(counts); i++)
		pkisn_put_uint(out, counts[i], 4);
	written = (pkisn_reader){.rest = pkisn_buf_span(out)};
	pkisn_get(&written, start);
	digest = pkisn_sha256(written.rest);
	pkisn_put_hash(out, &digest);
}

bool
pkisn_cutoff_parse(pkisn_span bytes, pkisn_cutoff *out, pkisn_hash *digest, pkisn_error *err)
{
	uint64_t *counts[] = {&out->kept, &out->lost, &out->reissue, &out->missed, &out->undone};
	pkisn_reader reader = {.rest = bytes};

	pkisn_expect(&reader, CUTOFF_VERSION);
	out->ca = pkisn_get_hash(&reader);
	out->from = pkisn_get_time(&reader);
	out->as_of = pkisn_get_time(&reader);
	for (size_t i = 0; i < PKISN_COUNT(counts); i++)
		*counts[i] = pkisn_get_uint(&reader, 4);
	*digest = pkisn_sha256((pkisn_span){bytes.data, bytes.len - reader.rest.len});
	return (!reader.failed && pkisn_span_equal(reader.rest, pkisn_hash_span(digest))) ||
	    pkisn_fail(err, PKISN_INPUT, "the cut-off is damaged, or of a later version");
}
