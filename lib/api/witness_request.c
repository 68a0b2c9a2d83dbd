#include <inttypes.h>

#include "api/witness_request.h"
#include "base/text.h"

#define PROOF_LINES_MAX 63

void
pkisn_put_witness_request(pkisn_buf *out, const pkisn_witness_request *request)
{
	pkisn_put_format(out, "old %" PRIu64 "\n", request->old_size);
	for (size_t i = 0; i < request->consistency.count; i++) {
		pkisn_put_base64(out, pkisn_hash_span(&request->consistency.at[i]));
		pkisn_put_text(out, "\n");
	}
	pkisn_put_text(out, "\n");
	pkisn_put_span(out, request->note);
}

static bool
add_hash(pkisn_hashes *proof, pkisn_span line)
{
	pkisn_buf bytes = {0};
	bool ok = proof->count < PROOF_LINES_MAX && pkisn_base64_decode(&bytes, line, false) &&
	    bytes.len == PKISN_HASH_LEN;

	if (ok)
		proof->at[proof->count++] =
		    pkisn_get_hash(&(pkisn_reader){.rest = pkisn_buf_span(&bytes)});
	pkisn_buf_free(&bytes);
	return ok;
}

bool
pkisn_witness_request_parse(pkisn_span body, pkisn_witness_request *out, pkisn_error *err)
{
	pkisn_reader lines = {.rest = body}, first = {.rest = pkisn_get_line(&lines)};
	bool ok = pkisn_span_equal(pkisn_get(&first, 4), pkisn_span_of("old ")) &&
	    pkisn_text_number(first.rest, INT64_MAX, &out->old_size) &&
	    (first.rest.data[0] != '0' || first.rest.len == 1);

	out->consistency.count = 0;
	for (pkisn_span line; ok && (line = pkisn_get_line(&lines)).len > 0;)
		ok = add_hash(&out->consistency, line);
	out->note = lines.rest;
	return (ok && out->note.len > 0) ||
	    pkisn_fail(err, PKISN_INPUT,
	        "the request is not an old size, a proof and a checkpoint");
}
