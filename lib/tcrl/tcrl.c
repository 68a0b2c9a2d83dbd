#include <stdlib.h>
#include <string.h>

#include "base/time.h"
#include "tcrl/tcrl.h"

#define TCRL_VERSION 1

/* Signed with its NUL. A revocation by the same key begins with 0x30. */
static const char purpose[] = "PKISN TCRL";

static pkisn_tcrl_hash
short_hash(pkisn_tcrl_hash_kind kind, pkisn_span first, pkisn_span second)
{
	uint8_t prefix = (uint8_t)kind;
	pkisn_span parts[] = {{&prefix, 1}, first, second};
	pkisn_hash hash = pkisn_sha256_parts(parts, PKISN_COUNT(parts));
	pkisn_tcrl_hash start;

	memcpy(&start, &hash, sizeof(start));
	return start;
}

pkisn_tcrl_hash
pkisn_tcrl_hash_of(pkisn_tcrl_hash_kind kind, const pkisn_hash *id, const pkisn_hash *second)
{
	return short_hash(kind, pkisn_hash_span(id),
	    second != NULL ? pkisn_hash_span(second) : pkisn_span_of(""));
}

pkisn_tcrl_hash
pkisn_tcrl_hash_of_path(const pkisn_registration *path, size_t count)
{
	pkisn_hash keys[PKISN_PATH_MAX];

	for (size_t i = 0; i < count; i++)
		keys[i] = pkisn_registration_key(&path[i]);
	return short_hash(PKISN_TCRL_HASH_PATH,
	    (pkisn_span){(const uint8_t *)keys, count * sizeof(keys[0])}, pkisn_span_of(""));
}

int
pkisn_tcrl_hash_compare(const void *a, const void *b)
{
	return memcmp(a, b, PKISN_TCRL_HASH_LEN);
}

pkisn_hash
pkisn_tcrl_filter_key(const pkisn_commitment *chain)
{
	pkisn_hasher hasher = {0};
	uint8_t time[8];

	for (size_t i = 0; i < chain->count; i++) {
		pkisn_encode_uint(time, (uint64_t)chain->path[i].time, sizeof(time));
		pkisn_hasher_add(&hasher, pkisn_hash_span(&chain->path[i].id));
		pkisn_hasher_add(&hasher, (pkisn_span){time, sizeof(time)});
	}
	return pkisn_hasher_finish(&hasher);
}

bool
pkisn_tcrl_encoding_is_known(unsigned encoding)
{
	return encoding >= PKISN_TCRL_BY_CERT && encoding <= PKISN_TCRL_FILTERED;
}

bool
pkisn_tcrl_sign(const pkisn_log_key *log, int64_t time, unsigned encoding, pkisn_span body,
    pkisn_signer *vendor, pkisn_buf *out, pkisn_error *err)
{
	pkisn_hash body_hash = pkisn_sha256(body);

	pkisn_put(out, purpose, sizeof(purpose));
	pkisn_put_uint(out, TCRL_VERSION, 1);
	pkisn_put_uint(out, encoding, 1);
	pkisn_put_hash(out, &log->id);
	pkisn_put_time(out, time);
	pkisn_put_hash(out, &body_hash);
	return pkisn_signer_check_ordinary(vendor, err) &&
	    pkisn_sign_into(vendor, pkisn_buf_span(out), out, err);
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
	out->parts =
	    pkisn_get_signature(&reader, (pkisn_span){bytes.data, bytes.len - reader.rest.len});
	out->digest = pkisn_sha256(out->parts.tbs);
	return (ours && bytes.len <= PKISN_TCRL_HEADER_MAX && pkisn_reader_done(&reader)) ||
	    damaged(err);
}

bool
pkisn_tcrl_header_verify(const pkisn_tcrl_header *header, const pkisn_key *vendor, pkisn_error *err)
{
	return pkisn_signed_holds(vendor, &header->parts) ||
	    pkisn_fail(err, PKISN_REFUSED, "the TCRL is not signed by the vendor's key");
}

void
pkisn_put_tcrl_body(pkisn_buf *out, pkisn_span cas, pkisn_span hashes)
{
	pkisn_put_vector(out, cas, 4);
	pkisn_put_vector(out, hashes, 4);
}

void
pkisn_put_tcrl_layer(pkisn_buf *out, int64_t time, pkisn_span filter)
{
	pkisn_put_uint(out, 8 + filter.len, 4);
	pkisn_put_time(out, time);
	pkisn_put_span(out, filter);
}

/* False at the end, or if the layer is malformed, which fails the reader. */
static bool
next_layer(pkisn_reader *layers, pkisn_tcrl_layer *out)
{
	pkisn_reader layer = {0};

	if (layers->rest.len == 0)
		return false;
	layer.rest = out->bytes = pkisn_get_vector(layers, 4);
	out->time = pkisn_get_time(&layer);
	pkisn_get_filter(&layer, &out->filter);
	layers->failed |= !pkisn_reader_done(&layer);
	return !layers->failed;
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

/* A search would miss one that is out of order. */
static bool
are_sorted(pkisn_span all, size_t size)
{
	for (size_t at = size; at + size <= all.len; at += size)
		if (memcmp(all.data + at - size, all.data + at, size) >= 0)
			return false;
	return all.len % size == 0;
}

bool
pkisn_tcrl_split_body(pkisn_tcrl *tcrl)
{
	pkisn_reader reader = {.rest = tcrl->body}, cas = {0}, list = {0};
	pkisn_listed_revocation listed;

	tcrl->ca_revocations = tcrl->cas = pkisn_get_vector(&reader, 4);
	tcrl->hashes = pkisn_get_vector(&reader, 4);
	tcrl->layer_count = 0;
	while (tcrl->header.encoding == PKISN_TCRL_FILTERED &&
	    tcrl->layer_count < PKISN_TCRL_LAYERS_MAX &&
	    next_layer(&reader, &tcrl->layers[tcrl->layer_count]))
		tcrl->layer_count++;
	if (tcrl->header.encoding != PKISN_TCRL_BY_CERT) {
		cas.rest = tcrl->cas;
		tcrl->vendor_replacements = pkisn_get_vector(&cas, 3);
		tcrl->ca_revocations = pkisn_get_vector(&cas, 4);
		tcrl->ca_reaches = pkisn_get_vector(&cas, 4);
	}
	list.rest = tcrl->ca_revocations;
	while (pkisn_next_listed(&list, false, &listed))
		list.failed = listed.status != PKISN_LISTED_BY_PATH;
	return pkisn_reader_done(&reader) && pkisn_reader_done(&cas) && pkisn_reader_done(&list) &&
	    are_sorted(tcrl->hashes, PKISN_TCRL_HASH_LEN) &&
	    are_sorted(tcrl->ca_reaches, PKISN_TCRL_REACH_LEN);
}

static bool
parse_body(pkisn_tcrl *tcrl, pkisn_error *err)
{
	pkisn_hash hash = pkisn_sha256(tcrl->body);

	if (!pkisn_hash_equal(&hash, &tcrl->header.body))
		return pkisn_fail(err, PKISN_REFUSED,
		    "the TCRL's contents are not what its header names");
	return pkisn_tcrl_split_body(tcrl) || damaged(err);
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
	if (!pkisn_tcrl_encoding_is_known(out->header.encoding))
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
has(const pkisn_tcrl *tcrl, pkisn_tcrl_hash hash)
{
	return bsearch(&hash, tcrl->hashes.data, tcrl->hashes.len / sizeof(hash), sizeof(hash),
	           pkisn_tcrl_hash_compare) != NULL;
}

static bool
layers_have(const pkisn_tcrl *tcrl, const pkisn_commitment *chain)
{
	pkisn_hash key = pkisn_tcrl_filter_key(chain);
	bool revoked = false;

	for (size_t i = 0; i < tcrl->layer_count; i++)
		if (pkisn_commitment_due(chain) <= tcrl->layers[i].time)
			revoked ^= pkisn_filter_has(&tcrl->layers[i].filter, &key);
	return revoked;
}

static bool
lists_by_key(const pkisn_tcrl *tcrl, pkisn_tcrl_hash_kind kind, const pkisn_path *path,
    const pkisn_hash *leaf)
{
	for (size_t i = 0; i + 1 < path->count; i++)
		if (has(tcrl, pkisn_tcrl_hash_of(kind, leaf, &path->at[i]->key_identity)))
			return true;
	return false;
}

/* A revoked leaf stays revoked on a path that is newer than the list: promise 3. */
static bool
lists_later_path(const pkisn_tcrl *tcrl, const pkisn_path *path, const pkisn_commitment *chain)
{
	const pkisn_hash *leaf = &chain->path[chain->count - 1].id;

	if (chain->already_revoked)
		return true; /* a filter knows nothing of this path, so the log says it */
	if (lists_by_key(tcrl, PKISN_TCRL_HASH_LATER_BY_KEY, path, leaf))
		return true;
	return has(tcrl, pkisn_tcrl_hash_of(PKISN_TCRL_HASH_LATER, leaf, NULL));
}

bool
pkisn_tcrl_lists(const pkisn_tcrl *tcrl, const pkisn_path *path, const pkisn_commitment *chain)
{
	const pkisn_hash *leaf = &chain->path[chain->count - 1].id;

	if (has(tcrl, pkisn_tcrl_hash_of(PKISN_TCRL_HASH_EVERYWHERE, leaf, NULL)))
		return true;
	if (lists_by_key(tcrl, PKISN_TCRL_HASH_BY_KEY, path, leaf))
		return true;
	if (pkisn_commitment_due(chain) > tcrl->header.time)
		return lists_later_path(tcrl, path, chain);
	if (layers_have(tcrl, chain))
		return true;
	return has(tcrl, pkisn_tcrl_hash_of_path(chain->path, chain->count));
}

bool
pkisn_tcrl_spares(const pkisn_tcrl *tcrl, const pkisn_spared *list, const pkisn_hash *id,
    int64_t registered)
{
	/* The log had this cut-off by then, and admits after it only what it spares. */
	if (registered > tcrl->header.time)
		return true;
	return has(tcrl, pkisn_tcrl_hash_of(PKISN_TCRL_HASH_SPARED, id, &list->root));
}
