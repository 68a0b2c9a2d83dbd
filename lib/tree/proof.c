#include <string.h>

#include "base/time.h"
#include "tree/proof.h"

#define STATUS_SHIFT 56

pkisn_span
pkisn_listed_header(const pkisn_listed_revocation *listed, uint8_t out[PKISN_LISTED_HEADER_LEN])
{
	pkisn_encode_uint(out,
	    (uint64_t)listed->status << STATUS_SHIFT | (uint64_t)listed->registered, 8);
	pkisn_encode_uint(out + 8, listed->der.len, 2);
	return (pkisn_span){out, PKISN_LISTED_HEADER_LEN};
}

void
pkisn_put_listed(pkisn_buf *out, const pkisn_listed_revocation *listed, bool pending)
{
	uint8_t header[PKISN_LISTED_HEADER_LEN];

	pkisn_put_span(out, pkisn_listed_header(listed, header));
	pkisn_put_span(out, listed->der);
	if (pending) {
		pkisn_put_uint(out, listed->level, 1);
		pkisn_put(out, &listed->signature, sizeof(pkisn_signature));
	}
}

bool
pkisn_next_listed(pkisn_reader *list, bool pending, pkisn_listed_revocation *out)
{
	if (list->rest.len == 0)
		return false;
	*out = (pkisn_listed_revocation){.status = (pkisn_listed_status)pkisn_get_uint(list, 1)};
	out->registered = (int64_t)pkisn_get_uint(list, STATUS_SHIFT / 8);
	list->failed |= out->registered > PKISN_TIME_MAX ||
	    (out->status != PKISN_LISTED_BY_PATH &&
	        (pending || (out->status | 1) != PKISN_LISTED_COUNTS));
	out->der = pkisn_get_vector(list, 2);
	if (pending) {
		out->level = pkisn_get_uint(list, 1);
		pkisn_get_bytes(list, &out->signature, sizeof(pkisn_signature));
	}
	return !list->failed;
}

pkisn_hash
pkisn_listed_hash(pkisn_span list)
{
	return list.len > 0 ? pkisn_sha256(list) : (pkisn_hash){{0}};
}

/* Reads a list, and counts its members towards the limit of their level. */
static pkisn_span
get_list(pkisn_reader *reader, const pkisn_proof *proof, uint64_t version, size_t level,
    size_t *counts)
{
	pkisn_span bytes = pkisn_get_vector(reader, 3);
	pkisn_reader list = {.rest = bytes};
	bool pending = level == PKISN_PATH_MAX;
	pkisn_listed_revocation listed;

	while (pkisn_next_listed(&list, pending, &listed))
		list.failed = listed.level >= proof->found ||
		    (version == 1 && listed.status != PKISN_LISTED_BY_PATH) ||
		    ++counts[pending ? listed.level : level] > PKISN_NODE_REVOCATIONS_MAX;
	reader->failed |= list.failed;
	return bytes;
}

static void
get_ending(pkisn_reader *reader, pkisn_proof *proof)
{
	uint64_t ending = pkisn_get_uint(reader, 1);

	reader->failed |= ending > PKISN_ABSENT;
	proof->ending = (pkisn_ending)(ending & 3);
	if (ending == PKISN_PRESENT) {
		proof->last.children = pkisn_get_hash(reader);
		reader->failed |= pkisn_hash_is_zero(&proof->last.children);
	} else if (ending == PKISN_ABSENT) {
		pkisn_get_branch(reader, &proof->last_branch);
		pkisn_get_bytes(reader, &proof->last, sizeof(proof->last));
	}
}

bool
pkisn_proof_parse(pkisn_span bytes, pkisn_proof *out, pkisn_error *err)
{
	pkisn_reader reader = {.rest = bytes};
	uint64_t version = pkisn_get_uint(&reader, 1);
	size_t counts[PKISN_PATH_MAX] = {0};

	*out = (pkisn_proof){.bytes = bytes};
	reader.failed |= version != 1 && version != 2;
	pkisn_get_partial_root(&reader, &out->signed_root);
	if ((out->found = pkisn_get_uint(&reader, 1)) > PKISN_PATH_MAX) {
		reader.failed = true;
		out->found = 0;
	}
	for (size_t i = 0; i < out->found; i++) {
		pkisn_get_branch(&reader, &out->levels[i].branch);
		out->levels[i].revocations = get_list(&reader, out, version, i, counts);
	}
	get_ending(&reader, out);
	out->pending = get_list(&reader, out, version, PKISN_PATH_MAX, counts);
	if (version == 2) {
		out->spared_branches = pkisn_get_vector(&reader, 2);
		out->vendor_replacements = pkisn_get_vector(&reader, 3);
	}
	return pkisn_reader_done(&reader) ||
	    pkisn_fail(err, PKISN_INPUT, "the proof is damaged, or of a later version");
}

bool
pkisn_proof_present(const pkisn_proof *proof)
{
	return proof->ending == PKISN_PRESENT || proof->ending == PKISN_PRESENT_CHILDLESS;
}

static bool
fail_mismatch(pkisn_error *err)
{
	return pkisn_fail(err, PKISN_REFUSED,
	    "the proof does not lead to a root that the log signed: it was altered, or is for "
	    "another chain or log");
}

bool
pkisn_proof_follow(pkisn_proof *proof, const pkisn_commitment *commitment, pkisn_error *err)
{
	pkisn_hash below = proof->last.children;

	if (commitment->count == 0 ||
	    (pkisn_proof_present(proof) ? proof->found != commitment->count
	                                : proof->found >= commitment->count))
		return fail_mismatch(err);
	if (proof->ending == PKISN_ABSENT) {
		pkisn_hash key = pkisn_registration_key(&commitment->path[proof->found]);

		if (pkisn_hash_equal(&key, &proof->last.key))
			return fail_mismatch(err);
		below = pkisn_branch_root(&proof->last_branch, &key, &proof->last);
	}
	for (size_t i = proof->found; i-- > 0;) {
		pkisn_trie_leaf trie_leaf = {pkisn_registration_key(&commitment->path[i]),
		    pkisn_listed_hash(proof->levels[i].revocations), below};

		below = pkisn_branch_root(&proof->levels[i].branch, &trie_leaf.key, &trie_leaf);
	}
	proof->signed_root.update.revtree = below;
	pkisn_signed_root_complete(&proof->signed_root);
	return true;
}

bool
pkisn_proof_verify(pkisn_proof *proof, const pkisn_commitment *commitment, const pkisn_log_key *key,
    pkisn_error *err)
{
	return pkisn_proof_follow(proof, commitment, err) &&
	    (pkisn_checkpoint_holds(&proof->signed_root.checkpoint, key) || fail_mismatch(err));
}

/* Zero if it is not even an envelope. A revocation's id is made as a certificate's is. */
static pkisn_hash
listed_id(const pkisn_listed_revocation *listed)
{
	pkisn_hash id;

	return pkisn_cert_der_id(listed->der, &id) ? id : (pkisn_hash){{0}};
}

static bool
lists(pkisn_span revocations, const pkisn_registration *wanted)
{
	pkisn_reader list = {.rest = revocations};
	pkisn_listed_revocation listed;

	while (pkisn_next_listed(&list, false, &listed)) {
		pkisn_hash id = listed_id(&listed);

		if (listed.registered == wanted->time && pkisn_hash_equal(&id, &wanted->id))
			return true;
	}
	return false;
}

pkisn_commitment_status
pkisn_proof_commitment_status(const pkisn_proof *proof, const pkisn_commitment *commitment)
{
	if (proof->signed_root.update.time < pkisn_commitment_due(commitment))
		return PKISN_COMMITMENT_NOT_DUE;
	if (pkisn_proof_present(proof) &&
	    (commitment->kind == PKISN_COMMITMENT_CHAIN ||
	        lists(proof->levels[proof->found - 1].revocations, &commitment->subject)))
		return PKISN_COMMITMENT_KEPT;
	return PKISN_COMMITMENT_BROKEN;
}

pkisn_commitment
pkisn_pending_commitment(const pkisn_registration *path, const pkisn_listed_revocation *listed)
{
	pkisn_commitment commitment = {.kind = PKISN_COMMITMENT_REVOCATION,
	    .count = listed->level + 1,
	    .subject = {listed_id(listed), listed->registered},
	    .signature = listed->signature};

	memcpy(commitment.path, path, commitment.count * sizeof(*path));
	return commitment;
}
