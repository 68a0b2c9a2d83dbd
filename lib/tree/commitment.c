#include <string.h>

#include "base/time.h"
#include "tree/commitment.h"

#define COMMITMENT_VERSION 1
#define KIND_ALREADY_REVOKED 5

/* Signed with its NUL, which no signed note can hold. */
static const char purpose[] = "PKISN commitment";

pkisn_hash
pkisn_registration_key(const pkisn_registration *registration)
{
	uint8_t both[PKISN_HASH_LEN + 8];

	memcpy(both, &registration->id, PKISN_HASH_LEN);
	pkisn_encode_uint(both + PKISN_HASH_LEN, (uint64_t)registration->time, 8);
	return pkisn_sha256((pkisn_span){both, sizeof(both)});
}

const pkisn_registration *
pkisn_commitment_registration(const pkisn_commitment *commitment)
{
	return commitment->kind == PKISN_COMMITMENT_CHAIN ? &commitment->path[commitment->count - 1]
	                                                  : &commitment->subject;
}

int64_t
pkisn_commitment_due(const pkisn_commitment *commitment)
{
	int64_t due = pkisn_commitment_registration(commitment)->time;

	for (size_t i = 0; i < commitment->count; i++)
		due = commitment->path[i].time > due ? commitment->path[i].time : due;
	return due;
}

const char *
pkisn_commitment_kind_name(pkisn_commitment_kind kind)
{
	static const char *const names[] = {"", "chain", "revocation", "tcrl", "vendor_key"};

	return names[kind];
}

static void
put_registration(pkisn_buf *out, const pkisn_registration *registration)
{
	pkisn_put_hash(out, &registration->id);
	pkisn_put_time(out, registration->time);
}

static void
get_registration(pkisn_reader *reader, pkisn_registration *out)
{
	out->id = pkisn_get_hash(reader);
	out->time = pkisn_get_time(reader);
}

static void
put_unsigned(pkisn_buf *out, const pkisn_commitment *commitment)
{
	pkisn_put_uint(out, COMMITMENT_VERSION, 1);
	pkisn_put_uint(out, commitment->already_revoked ? KIND_ALREADY_REVOKED : commitment->kind,
	    1);
	pkisn_put_uint(out, commitment->count, 1);
	for (size_t i = 0; i < commitment->count; i++)
		put_registration(out, &commitment->path[i]);
	if (commitment->kind != PKISN_COMMITMENT_CHAIN)
		put_registration(out, &commitment->subject);
}

static pkisn_buf
signed_part(const pkisn_commitment *commitment)
{
	pkisn_buf message = {0};

	pkisn_put(&message, purpose, sizeof(purpose));
	put_unsigned(&message, commitment);
	return message;
}

bool
pkisn_commitment_sign(pkisn_commitment *commitment, pkisn_signer *signer, pkisn_error *err)
{
	pkisn_buf message = signed_part(commitment);

	return pkisn_log_sign(signer, &message, &commitment->signature, err);
}

bool
pkisn_commitment_verify(const pkisn_commitment *commitment, const pkisn_log_key *key,
    pkisn_error *err)
{
	pkisn_buf message = signed_part(commitment);

	return pkisn_log_signed(key, &message, &commitment->signature) ||
	    pkisn_fail(err, PKISN_REFUSED, "the commitment is not signed by the key of %s",
	        key->name);
}

void
pkisn_put_commitment(pkisn_buf *out, const pkisn_commitment *commitment)
{
	put_unsigned(out, commitment);
	pkisn_put(out, &commitment->signature, sizeof(pkisn_signature));
}

void
pkisn_get_commitment(pkisn_reader *reader, pkisn_commitment *out)
{
	uint64_t kind, count;

	pkisn_expect(reader, COMMITMENT_VERSION);
	kind = pkisn_get_uint(reader, 1);
	count = pkisn_get_uint(reader, 1);
	*out = (pkisn_commitment){
	    .kind = PKISN_COMMITMENT_TCRL, .already_revoked = kind == KIND_ALREADY_REVOKED};
	if (out->already_revoked)
		kind = PKISN_COMMITMENT_CHAIN;
	if (kind < PKISN_COMMITMENT_CHAIN || kind > PKISN_COMMITMENT_VENDOR_KEY ||
	    count > PKISN_PATH_MAX || (count == 0) != (kind >= PKISN_COMMITMENT_TCRL)) {
		reader->failed = true;
		return;
	}
	out->kind = (pkisn_commitment_kind)kind;
	for (; out->count < count; out->count++)
		get_registration(reader, &out->path[out->count]);
	if (kind != PKISN_COMMITMENT_CHAIN)
		get_registration(reader, &out->subject);
	pkisn_get_bytes(reader, &out->signature, sizeof(pkisn_signature));
}

bool
pkisn_commitment_parse(pkisn_span bytes, pkisn_commitment *out, pkisn_error *err)
{
	pkisn_reader reader = {.rest = bytes};

	pkisn_get_commitment(&reader, out);
	return pkisn_reader_done(&reader) ||
	    pkisn_fail(err, PKISN_INPUT, "the commitment is damaged, or of a later version");
}
