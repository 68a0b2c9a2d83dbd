#include "validate/staple.h"
#include "base/time.h"

#define STAPLE_VERSION 1

enum {
	WITH_IDS = 1,
	WITH_PROOF = 2,
	WITH_COSIGNATURES = 4,
	ALREADY_REVOKED = 8,
	ALL_FLAGS = 15
};

void
pkisn_put_staple(pkisn_buf *out, const pkisn_staple *staple)
{
	const pkisn_commitment *commitment = &staple->commitment;

	pkisn_put_uint(out, STAPLE_VERSION, 1);
	pkisn_put_uint(out,
	    (staple->has_ids ? WITH_IDS : 0U) | (staple->has_proof ? WITH_PROOF : 0U) |
	        (staple->cosignatures.len > 0 ? WITH_COSIGNATURES : 0U) |
	        (commitment->already_revoked ? ALREADY_REVOKED : 0U),
	    1);
	pkisn_put_uint(out, commitment->count, 1);
	for (size_t i = 0; i < commitment->count; i++) {
		if (staple->has_ids)
			pkisn_put_hash(out, &commitment->path[i].id);
		pkisn_put_time(out, commitment->path[i].time);
	}
	pkisn_put(out, &commitment->signature, sizeof(pkisn_signature));
	if (staple->cosignatures.len > 0) {
		pkisn_put_uint(out, staple->cosignatures.len / sizeof(pkisn_cosignature), 1);
		pkisn_put_span(out, staple->cosignatures);
	}
	if (staple->has_proof)
		pkisn_put_span(out, staple->proof.bytes);
}

bool
pkisn_staple_parse(pkisn_span bytes, pkisn_staple *out, pkisn_error *err)
{
	pkisn_reader reader = {.rest = bytes};
	pkisn_commitment *commitment = &out->commitment;
	uint64_t flags, count;

	pkisn_expect(&reader, STAPLE_VERSION);
	flags = pkisn_get_uint(&reader, 1);
	count = pkisn_get_uint(&reader, 1);
	reader.failed |= flags > ALL_FLAGS || count == 0 || count > PKISN_PATH_MAX;
	*out = (pkisn_staple){.commitment = {.kind = PKISN_COMMITMENT_CHAIN,
	                          .already_revoked = flags & ALREADY_REVOKED},
	    .has_ids = flags & WITH_IDS,
	    .has_proof = flags & WITH_PROOF};
	for (; !reader.failed && commitment->count < count; commitment->count++) {
		if (out->has_ids)
			commitment->path[commitment->count].id = pkisn_get_hash(&reader);
		commitment->path[commitment->count].time = pkisn_get_time(&reader);
	}
	pkisn_get_bytes(&reader, &commitment->signature, sizeof(pkisn_signature));
	if (flags & WITH_COSIGNATURES) {
		out->cosignatures =
		    pkisn_get(&reader, pkisn_get_uint(&reader, 1) * sizeof(pkisn_cosignature));
		reader.failed |= out->cosignatures.len == 0 || !out->has_proof;
	}
	if (reader.failed || (!out->has_proof && reader.rest.len > 0))
		return pkisn_fail(err, PKISN_INPUT, "the staple is damaged, or of a later version");
	return !out->has_proof || pkisn_proof_parse(reader.rest, &out->proof, err);
}

static bool
bind_from(pkisn_staple *staple, const pkisn_path *path, size_t first, const pkisn_log_key *key)
{
	pkisn_error ignored;

	if (staple->commitment.count != path->count)
		return false;
	for (size_t i = first; i < path->count; i++) {
		if (staple->has_ids &&
		    !pkisn_hash_equal(&staple->commitment.path[i].id, &path->at[i]->id))
			return false;
		staple->commitment.path[i].id = path->at[i]->id;
	}
	return pkisn_commitment_verify(&staple->commitment, key, &ignored);
}

bool
pkisn_staple_bind(pkisn_staple *staple, const pkisn_path *path, const pkisn_log_key *key)
{
	return bind_from(staple, path, 0, key);
}

/* The log's root issued the same certificate, and a log accepts no two keys under one name and key
 * identifier. */
bool
pkisn_staple_bind_below_root(pkisn_staple *staple, const pkisn_path *path, const pkisn_log_key *key)
{
	return staple->has_ids && pkisn_path_names_root_key(path) &&
	    bind_from(staple, path, 1, key);
}
