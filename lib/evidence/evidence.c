#include <inttypes.h>

#include "base/time.h"
#include "evidence/entry_evidence.h"
#include "evidence/evidence.h"

#define EVIDENCE_VERSION 1

static void
put_form(pkisn_buf *out, pkisn_evidence_form form)
{
	pkisn_put_uint(out, EVIDENCE_VERSION, 1);
	pkisn_put_uint(out, form, 1);
}

void
pkisn_put_commitment_evidence(pkisn_buf *out, const pkisn_commitment *commitment,
    const pkisn_proof *proof)
{
	put_form(out, PKISN_EVIDENCE_COMMITMENT);
	pkisn_put_commitment(out, commitment);
	pkisn_put_span(out, proof->bytes);
}

static bool
verify_commitment(pkisn_reader *reader, const pkisn_log_key *key, pkisn_finding *out,
    pkisn_error *err)
{
	pkisn_commitment commitment;
	pkisn_proof proof;

	pkisn_get_commitment(reader, &commitment);
	if (reader->failed || !pkisn_proof_parse(reader->rest, &proof, err))
		return pkisn_fail_bad_evidence(err);
	if (!pkisn_commitment_verify(&commitment, key, err) ||
	    !pkisn_proof_verify(&proof, &commitment, key, err))
		return pkisn_fail_unproven(err, PKISN_NOT_SIGNED);
	if (pkisn_proof_commitment_status(&proof, &commitment) != PKISN_COMMITMENT_BROKEN)
		return pkisn_fail_unproven(err, "the commitment was kept, or is not due");
	out->kind =
	    commitment.kind == PKISN_COMMITMENT_CHAIN ? "broken_commitment" : "revocation_left_out";
	pkisn_error_set(&out->account, PKISN_REFUSED,
	    "the log promised the %s %s for %s, but its signed root of %s lacks it",
	    pkisn_commitment_kind_name(commitment.kind),
	    pkisn_hash_hex(&pkisn_commitment_registration(&commitment)->id).text,
	    pkisn_time_format(pkisn_commitment_due(&commitment)).text,
	    pkisn_time_format(proof.signed_root.update.time).text);
	return true;
}

void
pkisn_put_roots_evidence(pkisn_buf *out, const pkisn_signed_root *a, const pkisn_signed_root *b)
{
	put_form(out, PKISN_EVIDENCE_ROOTS);
	pkisn_put_signed_root(out, a);
	pkisn_put_signed_root(out, b);
}

static bool
verify_roots(pkisn_reader *reader, const pkisn_log_key *key, pkisn_finding *out, pkisn_error *err)
{
	pkisn_signed_root a, b;

	pkisn_get_signed_root(reader, &a);
	pkisn_get_signed_root(reader, &b);
	if (!pkisn_reader_done(reader))
		return pkisn_fail_bad_evidence(err);
	if (!pkisn_checkpoint_holds(&a.checkpoint, key) ||
	    !pkisn_checkpoint_holds(&b.checkpoint, key))
		return pkisn_fail_unproven(err, PKISN_NOT_SIGNED);
	if (!pkisn_signed_roots_conflict(&a, &b))
		return pkisn_fail_unproven(err, "one log can have had both roots");
	out->kind = "two_roots";
	pkisn_error_set(&out->account, PKISN_REFUSED,
	    "the log signed two roots that conflict: of %" PRIu64 " entries for %s, and of %" PRIu64
	    " for %s",
	    a.checkpoint.tree.size, pkisn_time_format(a.update.time).text, b.checkpoint.tree.size,
	    pkisn_time_format(b.update.time).text);
	return true;
}

void
pkisn_put_fork_evidence(pkisn_buf *out, const pkisn_checkpoint *smaller,
    const pkisn_checkpoint *larger, const pkisn_hash *root, const pkisn_hashes *consistency)
{
	put_form(out, PKISN_EVIDENCE_FORK);
	pkisn_put_checkpoint(out, smaller);
	pkisn_put_checkpoint(out, larger);
	pkisn_put_hash(out, root);
	pkisn_put_hashes(out, consistency);
}

static bool
verify_fork(pkisn_reader *reader, const pkisn_log_key *key, pkisn_finding *out, pkisn_error *err)
{
	pkisn_checkpoint smaller = pkisn_get_checkpoint(reader);
	pkisn_checkpoint larger = pkisn_get_checkpoint(reader);
	pkisn_tree prefix = {smaller.tree.size, pkisn_get_hash(reader)};
	pkisn_hashes consistency;

	pkisn_get_hashes(reader, &consistency);
	if (!pkisn_reader_done(reader))
		return pkisn_fail_bad_evidence(err);
	if (!pkisn_checkpoint_holds(&smaller, key) || !pkisn_checkpoint_holds(&larger, key))
		return pkisn_fail_unproven(err, PKISN_NOT_SIGNED);
	if (!pkisn_merkle_extends(&larger.tree, &prefix, &consistency) ||
	    pkisn_hash_equal(&prefix.root, &smaller.tree.root))
		return pkisn_fail_unproven(err, "it does not show that the checkpoints differ");
	out->kind = "two_roots";
	pkisn_error_set(&out->account, PKISN_REFUSED,
	    "the log signed two histories: its checkpoints of %" PRIu64 " and %" PRIu64
	    " entries differ within the first %" PRIu64,
	    smaller.tree.size, larger.tree.size, smaller.tree.size);
	return true;
}

void
pkisn_put_entry_evidence(pkisn_buf *out, pkisn_evidence_form form,
    const pkisn_checkpoint *checkpoint, uint64_t invalid_index, const pkisn_hashes *consistency)
{
	put_form(out, form);
	pkisn_put_checkpoint(out, checkpoint);
	pkisn_put_uint(out, invalid_index, 8);
	if (consistency != NULL)
		pkisn_put_hashes(out, consistency);
}

void
pkisn_put_evidence_entry(pkisn_buf *out, pkisn_span entry, uint64_t index,
    const pkisn_hashes *inclusion)
{
	pkisn_put_vector(out, entry, 2);
	if (inclusion != NULL) {
		pkisn_put_uint(out, index, 8);
		pkisn_put_hashes(out, inclusion);
	}
}

bool
pkisn_evidence_verify(pkisn_span evidence, const pkisn_log_key *key, pkisn_finding *out,
    pkisn_error *err)
{
	pkisn_reader reader = {.rest = evidence};
	uint64_t form;

	pkisn_expect(&reader, EVIDENCE_VERSION);
	switch (form = pkisn_get_uint(&reader, 1)) {
	case PKISN_EVIDENCE_COMMITMENT:
		return verify_commitment(&reader, key, out, err);
	case PKISN_EVIDENCE_ROOTS:
		return verify_roots(&reader, key, out, err);
	case PKISN_EVIDENCE_FORK:
		return verify_fork(&reader, key, out, err);
	case PKISN_EVIDENCE_EXCERPT:
	case PKISN_EVIDENCE_PREFIX:
		return pkisn_entry_evidence_verify(&reader, form == PKISN_EVIDENCE_PREFIX, key, out,
		    err);
	default:
		return pkisn_fail_bad_evidence(err);
	}
}

bool
pkisn_evidence_file(const pkisn_buf *evidence, const pkisn_log_key *key, const char *folder,
    pkisn_finding *out, pkisn_error *err)
{
	if (!pkisn_buf_ok(evidence, err) ||
	    !pkisn_evidence_verify(pkisn_buf_span(evidence), key, out, err))
		return false;
	if (pkisn_finding_name_file(out, folder, pkisn_buf_span(evidence), err) &&
	    pkisn_file_write_pem(out->file.text, PKISN_EVIDENCE_LABEL, evidence,
	        PKISN_OUTPUT_REPLACE, err))
		return true;
	return pkisn_fail_in(err, "%s, and the evidence is not saved", out->account.message);
}
