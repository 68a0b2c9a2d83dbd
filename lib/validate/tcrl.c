#include <stdlib.h>
#include <string.h>

#include "base/time.h"
#include "validate/tcrl.h"

#define TCRL_VERSION 1

/* Signed with its NUL. A revocation by the same key begins with 0x30. */
static const char purpose[] = "PKISN TCRL";

pkisn_tcrl_hash
pkisn_tcrl_hash_of(pkisn_tcrl_hash_kind kind, const pkisn_registration *path, size_t count)
{
	pkisn_hash keys[PKISN_PATH_MAX], hash;
	uint8_t prefix = (uint8_t)kind;
	pkisn_span parts[] = {{&prefix, 1}, pkisn_hash_span(&path[count - 1].id)};
	pkisn_tcrl_hash short_hash;

	if (kind == PKISN_TCRL_HASH_PATH) {
		for (size_t i = 0; i < count; i++)
			keys[i] = pkisn_registration_key(&path[i]);
		parts[1] = (pkisn_span){(const uint8_t *)keys, count * sizeof(keys[0])};
	}
	hash = pkisn_sha256_parts(parts, PKISN_COUNT(parts));
	memcpy(&short_hash, &hash, sizeof(short_hash));
	return short_hash;
}

int
pkisn_tcrl_hash_compare(const void *a, const void *b)
{
	return memcmp(a, b, PKISN_TCRL_HASH_LEN);
}

bool
pkisn_tcrl_sign(const pkisn_log_key *log, int64_t time, pkisn_span body, pkisn_signer *vendor,
    pkisn_buf *out, pkisn_error *err)
{
	pkisn_buf header = {0}, algorithm = {0}, signature = {0};
	pkisn_hash body_hash = pkisn_sha256(body);
	pkisn_scheme scheme;
	bool ok;

	pkisn_put(&header, purpose, sizeof(purpose));
	pkisn_put_uint(&header, TCRL_VERSION, 1);
	pkisn_put_uint(&header, PKISN_TCRL_SORTED_HASHES, 1);
	pkisn_put_hash(&header, &log->id);
	pkisn_put_time(&header, time);
	pkisn_put_hash(&header, &body_hash);
	ok = pkisn_buf_ok(&header, err) && pkisn_signer_check_ordinary(vendor, err) &&
	    pkisn_scheme_for(vendor->key, &scheme, err) &&
	    pkisn_sign(vendor, vendor->key, pkisn_buf_span(&header), &signature, err);
	if (ok) {
		pkisn_put_scheme(&algorithm, &scheme);
		pkisn_put_span(out, pkisn_buf_span(&header));
		pkisn_put_vector(out, pkisn_buf_span(&algorithm), 1);
		pkisn_put_vector(out, pkisn_buf_span(&signature), 2);
		ok = pkisn_buf_ok(&algorithm, err) && pkisn_buf_ok(out, err);
	}
	pkisn_buf_free(&signature);
	pkisn_buf_free(&algorithm);
	pkisn_buf_free(&header);
	return ok;
}

static bool
damaged(pkisn_error *err)
{
	return pkisn_fail(err, PKISN_INPUT, "the TCRL is damaged, or of a later version");
}

bool
pkisn_tcrl_header_parse(pkisn_span bytes, pkisn_tcrl_header *out, pkisn_error *err)
{
	pkisn_reader reader = {.rest = bytes};
	bool ours = pkisn_span_equal(pkisn_get(&reader, sizeof(purpose)),
	    (pkisn_span){(const uint8_t *)purpose, sizeof(purpose)});

	pkisn_expect(&reader, TCRL_VERSION);
	out->encoding = (unsigned)pkisn_get_uint(&reader, 1);
	out->log = pkisn_get_hash(&reader);
	out->time = pkisn_get_time(&reader);
	out->body = pkisn_get_hash(&reader);
	out->bytes = bytes;
	out->signed_part = (pkisn_span){bytes.data, bytes.len - reader.rest.len};
	out->digest = pkisn_sha256(out->signed_part);
	out->algorithm = pkisn_get_vector(&reader, 1);
	out->signature = pkisn_get_vector(&reader, 2);
	return (ours && bytes.len <= PKISN_TCRL_HEADER_MAX && pkisn_reader_done(&reader)) ||
	    damaged(err);
}

bool
pkisn_tcrl_header_verify(const pkisn_tcrl_header *header, const pkisn_key *vendor, pkisn_error *err)
{
	pkisn_signed parts = {header->signed_part, header->algorithm, header->signature};

	return pkisn_signed_holds(vendor, &parts) ||
	    pkisn_fail(err, PKISN_REFUSED, "the TCRL is not signed by the vendor's key");
}

void
pkisn_put_tcrl_body(pkisn_buf *out, pkisn_span ca_revocations, pkisn_span hashes)
{
	pkisn_put_vector(out, ca_revocations, 4);
	pkisn_put_vector(out, hashes, 4);
}

void
pkisn_put_tcrl(pkisn_buf *out, const pkisn_tcrl *tcrl)
{
	pkisn_put_text(out, PKISN_TCRL_MAGIC);
	pkisn_put_uint(out, tcrl->delta, 1);
	pkisn_put_vector(out, tcrl->header.bytes, 2);
	pkisn_put_commitment(out, &tcrl->commitment);
	pkisn_put_span(out, tcrl->body);
}

/* A search would miss a hash that is out of order. */
static bool
are_sorted(pkisn_span hashes)
{
	for (size_t at = PKISN_TCRL_HASH_LEN; at + PKISN_TCRL_HASH_LEN <= hashes.len;
	     at += PKISN_TCRL_HASH_LEN)
		if (pkisn_tcrl_hash_compare(hashes.data + at - PKISN_TCRL_HASH_LEN,
		        hashes.data + at) >= 0)
			return false;
	return hashes.len % PKISN_TCRL_HASH_LEN == 0;
}

static bool
parse_body(pkisn_tcrl *tcrl, pkisn_error *err)
{
	pkisn_hash hash = pkisn_sha256(tcrl->body);
	pkisn_reader reader = {.rest = tcrl->body}, list = {0};
	pkisn_listed_revocation listed;

	if (!pkisn_hash_equal(&hash, &tcrl->header.body))
		return pkisn_fail(err, PKISN_REFUSED,
		    "the TCRL's contents are not what its header names");
	list.rest = tcrl->ca_revocations = pkisn_get_vector(&reader, 4);
	tcrl->hashes = pkisn_get_vector(&reader, 4);
	while (pkisn_next_listed(&list, false, &listed))
		continue;
	return (pkisn_reader_done(&reader) && pkisn_reader_done(&list) &&
	           are_sorted(tcrl->hashes)) ||
	    damaged(err);
}

bool
pkisn_tcrl_parse(pkisn_span bytes, pkisn_tcrl *out, pkisn_error *err)
{
	pkisn_reader reader = {.rest = bytes};
	pkisn_span header;
	uint64_t delta;

	if (!pkisn_span_starts(bytes, PKISN_TCRL_MAGIC))
		return pkisn_fail(err, PKISN_INPUT, "is not a TCRL");
	pkisn_get(&reader, strlen(PKISN_TCRL_MAGIC));
	delta = pkisn_get_uint(&reader, 1);
	header = pkisn_get_vector(&reader, 2);
	*out = (pkisn_tcrl){.delta = delta == 1};
	pkisn_get_commitment(&reader, &out->commitment);
	out->body = reader.rest;
	if (reader.failed || delta > 1 || !pkisn_tcrl_header_parse(header, &out->header, err))
		return damaged(err);
	if (out->header.encoding != PKISN_TCRL_SORTED_HASHES)
		return pkisn_fail(err, PKISN_INPUT, "the TCRL's encoding, %u, needs a later PKISN",
		    out->header.encoding);
	return out->delta || parse_body(out, err);
}

bool
pkisn_tcrl_verify(const pkisn_tcrl *tcrl, const pkisn_log_key *log, const pkisn_key *vendor,
    pkisn_error *err)
{
	const pkisn_commitment *commitment = &tcrl->commitment;

	if (!pkisn_tcrl_header_verify(&tcrl->header, vendor, err))
		return false;
	if (!pkisn_hash_equal(&tcrl->header.log, &log->id))
		return pkisn_fail(err, PKISN_REFUSED, "the TCRL is for another log than %s",
		    log->name);
	if (commitment->kind != PKISN_COMMITMENT_TCRL ||
	    !pkisn_hash_equal(&commitment->subject.id, &tcrl->header.digest) ||
	    !pkisn_commitment_verify(commitment, log, err))
		return pkisn_fail(err, PKISN_REFUSED,
		    "the TCRL is unlogged: it has no commitment from %s", log->name);
	return true;
}

static bool
has_hash(const pkisn_tcrl *tcrl, pkisn_tcrl_hash_kind kind, const pkisn_commitment *chain)
{
	pkisn_tcrl_hash short_hash = pkisn_tcrl_hash_of(kind, chain->path, chain->count);

	return bsearch(&short_hash, tcrl->hashes.data, tcrl->hashes.len / sizeof(short_hash),
	           sizeof(short_hash), pkisn_tcrl_hash_compare) != NULL;
}

bool
pkisn_tcrl_lists(const pkisn_tcrl *tcrl, const pkisn_commitment *chain)
{
	return has_hash(tcrl, PKISN_TCRL_HASH_EVERYWHERE, chain) ||
	    has_hash(tcrl,
	        pkisn_commitment_due(chain) > tcrl->header.time ? PKISN_TCRL_HASH_LATER
	                                                        : PKISN_TCRL_HASH_PATH,
	        chain);
}
