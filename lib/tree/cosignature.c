#include <inttypes.h>
#include <string.h>

#include "tree/cosignature.h"

static pkisn_buf
signed_part(const pkisn_log_tree *what, uint64_t time)
{
	pkisn_buf message = {0};

	pkisn_put_format(&message, "cosignature/v1\ntime %" PRIu64 "\n", time);
	pkisn_put_checkpoint_text(&message, &what->tree, what->log);
	return message;
}

bool
pkisn_cosign(const pkisn_log_tree *what, int64_t time, const pkisn_log_key *witness,
    pkisn_signer *signer, pkisn_cosignature *out, pkisn_error *err)
{
	pkisn_buf message = signed_part(what, (uint64_t)time);
	pkisn_signature signature;

	if (!pkisn_log_sign(signer, &message, &signature, err))
		return false;
	memcpy(out->bytes, witness->id.bytes, PKISN_KEY_ID_LEN);
	pkisn_encode_uint(out->bytes + PKISN_KEY_ID_LEN, (uint64_t)time, 8);
	memcpy(out->bytes + PKISN_KEY_ID_LEN + 8, &signature, sizeof(signature));
	return true;
}

static bool
holds(const pkisn_cosignature *cosignature, const pkisn_log_tree *what,
    const pkisn_log_key *witness)
{
	pkisn_reader reader = {.rest = {cosignature->bytes + PKISN_KEY_ID_LEN,
	                           sizeof(*cosignature) - PKISN_KEY_ID_LEN}};
	uint64_t time = pkisn_get_uint(&reader, 8);
	pkisn_buf message = signed_part(what, time);
	pkisn_signature signature;

	pkisn_get_bytes(&reader, &signature, sizeof(signature));
	return pkisn_log_signed(witness, &message, &signature) && time <= INT64_MAX;
}

bool
pkisn_cosignature_find(pkisn_span list, const pkisn_log_tree *what, const pkisn_log_key *witness,
    pkisn_cosignature *out)
{
	for (pkisn_reader reader = {.rest = list}; reader.rest.len >= sizeof(*out);) {
		pkisn_get_bytes(&reader, out, sizeof(*out));
		if (memcmp(out->bytes, witness->id.bytes, PKISN_KEY_ID_LEN) == 0)
			return holds(out, what, witness);
	}
	return false;
}

void
pkisn_put_cosignatures_of(pkisn_buf *out, pkisn_span lines)
{
	for (pkisn_reader reader = {.rest = lines}; reader.rest.len > 0;) {
		size_t start = out->len;
		pkisn_span name;

		if (!pkisn_signature_line_parse(pkisn_get_line(&reader), &name, out) ||
		    out->len - start != sizeof(pkisn_cosignature))
			pkisn_buf_truncate(out, start);
	}
}
