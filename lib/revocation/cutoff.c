#include "revocation/cutoff.h"
#include "base/time.h"

#define VERSION_PLAIN 1
#define VERSION_SPARING 2

void
pkisn_put_cutoff(pkisn_buf *out, const pkisn_cutoff *cutoff)
{
	const uint64_t counts[] = {
	    cutoff->kept, cutoff->lost, cutoff->reissue, cutoff->missed, cutoff->undone};
	pkisn_reader written;
	pkisn_hash digest;
	size_t start = out->len;

	pkisn_put_uint(out, cutoff->spared.count > 0 ? VERSION_SPARING : VERSION_PLAIN, 1);
	pkisn_put_hash(out, &cutoff->ca);
	pkisn_put_time(out, cutoff->from);
	pkisn_put_time(out, cutoff->as_of);
	for (size_t i = 0; i < PKISN_COUNT(counts); i++)
		pkisn_put_uint(out, counts[i], 4);
	if (cutoff->spared.count > 0) {
		pkisn_put_hash(out, &cutoff->spared.root);
		pkisn_put_uint(out, cutoff->spared.count, 4);
	}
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
	uint64_t version = pkisn_get_uint(&reader, 1);

	*out = (pkisn_cutoff){0};
	out->ca = pkisn_get_hash(&reader);
	out->from = pkisn_get_time(&reader);
	out->as_of = pkisn_get_time(&reader);
	for (size_t i = 0; i < PKISN_COUNT(counts); i++)
		*counts[i] = pkisn_get_uint(&reader, 4);
	if (version == VERSION_SPARING) {
		out->spared.root = pkisn_get_hash(&reader);
		out->spared.count = (uint32_t)pkisn_get_uint(&reader, 4);
	}
	reader.failed |= version != (out->spared.count > 0 ? VERSION_SPARING : VERSION_PLAIN) ||
	    out->spared.count > PKISN_SPARED_MAX;
	*digest = pkisn_sha256((pkisn_span){bytes.data, bytes.len - reader.rest.len});
	return (!reader.failed && pkisn_span_equal(reader.rest, pkisn_hash_span(digest))) ||
	    pkisn_fail(err, PKISN_INPUT, "the cut-off is damaged, or of a later version");
}
