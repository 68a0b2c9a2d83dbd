#include "revocation/cutoff.h"
#include "base/time.h"

/* The first version serves wherever it can, since the air-gapped host may be the last to upgrade.
 */
static uint8_t
version_for(const pkisn_cutoff *cutoff)
{
	bool plain = cutoff->spared.count == 0 && !cutoff->rehearsal;

	for (size_t i = 0; i < PKISN_DOUBTS; i++)
		plain &= cutoff->doubts[i].count == 0;
	return plain ? 1 : 2;
}

static void
put_additions(pkisn_buf *out, const pkisn_cutoff *cutoff)
{
	pkisn_put_uint(out, cutoff->rehearsal, 1);
	pkisn_put_hash(out, &cutoff->spared.root);
	pkisn_put_uint(out, cutoff->spared.count, 4);
	for (size_t i = 0; i < PKISN_DOUBTS; i++) {
		pkisn_put_uint(out, cutoff->doubts[i].count, 4);
		pkisn_put_time(out, cutoff->doubts[i].time);
	}
}

static void
get_additions(pkisn_reader *reader, pkisn_cutoff *out)
{
	uint64_t rehearsal = pkisn_get_uint(reader, 1);

	out->rehearsal = rehearsal == 1;
	out->spared.root = pkisn_get_hash(reader);
	out->spared.count = (uint32_t)pkisn_get_uint(reader, 4);
	for (size_t i = 0; i < PKISN_DOUBTS; i++) {
		out->doubts[i].count = (uint32_t)pkisn_get_uint(reader, 4);
		out->doubts[i].time = pkisn_get_time(reader);
	}
	reader->failed |= rehearsal > 1 || out->spared.count > PKISN_SPARED_MAX;
}

void
pkisn_put_cutoff(pkisn_buf *out, const pkisn_cutoff *cutoff)
{
	const uint64_t counts[] = {
	    cutoff->kept, cutoff->lost, cutoff->reissue, cutoff->missed, cutoff->undone};
	pkisn_reader written;
	pkisn_hash digest;
	size_t start = out->len;

	pkisn_put_uint(out, version_for(cutoff), 1);
	pkisn_put_hash(out, &cutoff->ca);
	pkisn_put_time(out, cutoff->from);
	pkisn_put_time(out, cutoff->as_of);
	for (size_t i = 0; i < PKISN_COUNT(counts); i++)
		pkisn_put_uint(out, counts[i], 4);
	if (version_for(cutoff) > 1)
		put_additions(out, cutoff);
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
	if (version > 1)
		get_additions(&reader, out);
	reader.failed |= version != version_for(out);
	*digest = pkisn_sha256((pkisn_span){bytes.data, bytes.len - reader.rest.len});
	return (!reader.failed && pkisn_span_equal(reader.rest, pkisn_hash_span(digest))) ||
	    pkisn_fail(err, PKISN_INPUT, "the cut-off is damaged, or of a later version");
}
