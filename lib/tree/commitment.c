#include <string.h>

#include "base/time.h"
#include "tree/commitment.h"

#define RECEIPT_VERSION 1

/* Signed with its NUL, which no signed note can hold. */
static const char purpose[] = "PKISN commitment";

pkisn_hash
pkisn_stamp_key(const pkisn_stamp *stamp)
{
	uint8_t both[PKISN_HASH_LEN + 8];

	memcpy(both, &stamp->id, PKISN_HASH_LEN);
	pkisn_encode_uint(both + PKISN_HASH_LEN, (uint64_t)stamp->registered, 8);
	return pkisn_sha256((pkisn_span){both, sizeof(both)});
}

const pkisn_stamp *
pkisn_receipt_item(const pkisn_receipt *receipt)
{
	return receipt->kind == PKISN_RECEIPT_CHAIN ? &receipt->path[receipt->count - 1]
	                                            : &receipt->subject;
}

int64_t
pkisn_receipt_due(const pkisn_receipt *receipt)
{
	int64_t due = pkisn_receipt_item(receipt)->registered;

	for (size_t i = 0; i < receipt->count; i++)
		due = receipt->path[i].registered > due ? receipt->path[i].registered : due;
	return due;
}

const char *
pkisn_receipt_kind_name(pkisn_receipt_kind kind)
{
	return kind == PKISN_RECEIPT_CHAIN     ? "chain"
	    : kind == PKISN_RECEIPT_REVOCATION ? "revocation"
	                                       : "tcrl";
}

static void
put_stamp(pkisn_buf *out, const pkisn_stamp *stamp)
{
	pkisn_put_hash(out, &stamp->id);
	pkisn_put_time(out, stamp->registered);
}

static void
get_stamp(pkisn_reader *reader, pkisn_stamp *out)
{
	out->id = pkisn_get_hash(reader);
	out->registered = pkisn_get_time(reader);
}

static void
put_promise(pkisn_buf *out, const pkisn_receipt *receipt)
{
	pkisn_put_uint(out, RECEIPT_VERSION, 1);
	pkisn_put_uint(out, receipt->kind, 1);
	pkisn_put_uint(out, receipt->count, 1);
	for (size_t i = 0; i < receipt->count; i++)
		put_stamp(out, &receipt->path[i]);
	if (receipt->kind != PKISN_RECEIPT_CHAIN)
		put_stamp(out, &receipt->subject);
}

static pkisn_buf
signed_part(const pkisn_receipt *receipt)
{
	pkisn_buf message = {0};

	pkisn_put(&message, purpose, sizeof(purpose));
	put_promise(&message, receipt);
	return message;
}

bool
pkisn_receipt_sign(pkisn_receipt *receipt, pkisn_signer *signer, pkisn_error *err)
{
	pkisn_buf message = signed_part(receipt);

	return pkisn_log_sign(signer, &message, &receipt->signature, err);
}

bool
pkisn_receipt_verify(const pkisn_receipt *receipt, const pkisn_log_key *key, pkisn_error *err)
{
	pkisn_buf message = signed_part(receipt);

	return pkisn_log_signed(key, &message, &receipt->signature) ||
	    pkisn_fail(err, PKISN_REFUSED, "the commitment is not signed by the key of %s",
	        key->name);
}

void
pkisn_put_receipt(pkisn_buf *out, const pkisn_receipt *receipt)
{
	put_promise(out, receipt);
	pkisn_put(out, &receipt->signature, sizeof(pkisn_signature));
}

void
pkisn_get_receipt(pkisn_reader *reader, pkisn_receipt *out)
{
	uint64_t kind, count;

	pkisn_expect(reader, RECEIPT_VERSION);
	kind = pkisn_get_uint(reader, 1);
	count = pkisn_get_uint(reader, 1);
	*out = (pkisn_receipt){.kind = PKISN_RECEIPT_TCRL};
	if (kind < PKISN_RECEIPT_CHAIN || kind > PKISN_RECEIPT_TCRL || count > PKISN_PATH_MAX ||
	    (count == 0) != (kind == PKISN_RECEIPT_TCRL)) {
		reader->failed = true;
		return;
	}
	out->kind = (pkisn_receipt_kind)kind;
	for (; out->count < count; out->count++)
		get_stamp(reader, &out->path[out->count]);
	if (kind != PKISN_RECEIPT_CHAIN)
		get_stamp(reader, &out->subject);
	pkisn_get_bytes(reader, &out->signature, sizeof(pkisn_signature));
}

bool
pkisn_receipt_parse(pkisn_span bytes, pkisn_receipt *out, pkisn_error *err)
{
	pkisn_reader reader = {.rest = bytes};

	pkisn_get_receipt(&reader, out);
	return pkisn_reader_done(&reader) ||
	    pkisn_fail(err, PKISN_INPUT, "the commitment is damaged, or of a later version");
}
