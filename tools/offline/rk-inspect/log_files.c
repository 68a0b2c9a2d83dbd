/* What the online programs write: receipts, staples, evidence, TCRLs and the like. */
#include <string.h>

#include "base/time.h"
#include "evidence/evidence.h"
#include "evidence/run_evidence.h"
#include "list/module_list_file.h"
#include "tools/common/explain.h"
#include "tools/offline/rk-inspect/inspect.h"
#include "validate/seen_roots.h"

static bool
need_key(const inspection *in, pkisn_error *problem)
{
	return in->has_log_key ||
	    pkisn_fail(problem, PKISN_REFUSED,
	        "it cannot be verified without the log's key (--log-key)");
}

static void
report_path(report *out, const pkisn_commitment *commitment, bool ids)
{
	for (size_t i = 0; i < commitment->count; i++) {
		pkisn_hex id = pkisn_hash_hex(&commitment->path[i].id);

		report_append(out, "path",
		    json_pack("{s:s*,s:I}", "id", ids ? id.text : NULL, "registered",
		        (json_int_t)commitment->path[i].time));
		report_text(out, NULL, i == 0 ? "Root" : "  below it", "%s  %s",
		    pkisn_time_format(commitment->path[i].time).text, ids ? id.text : "");
	}
	report_flag(out, "already_revoked", commitment->already_revoked);
	if (commitment->already_revoked)
		report_line(out, "The leaf was revoked before it was registered on this path.");
}

static bool
check_commitment(inspection *in, pkisn_span bytes, pkisn_error *problem)
{
	report *out = &in->tool.report;
	pkisn_commitment commitment;

	inspection_begin(in, "receipt", "A log's commitment:");
	if (!pkisn_commitment_parse(bytes, &commitment, problem))
		return false;
	report_text(out, "kind", "To", "%s", pkisn_commitment_kind_name(commitment.kind));
	report_hash(out, "id", "Id", &pkisn_commitment_registration(&commitment)->id);
	report_time(out, "registered", "Registered",
	    pkisn_commitment_registration(&commitment)->time);
	report_path(out, &commitment, true);
	return need_key(in, problem) && pkisn_commitment_verify(&commitment, &in->log_key, problem);
}

static void
report_listed(report *out, pkisn_span bytes, size_t level, bool pending)
{
	pkisn_reader list = {.rest = bytes};

	for (pkisn_listed_revocation listed; pkisn_next_listed(&list, pending, &listed);) {
		pkisn_revocation *revocation = NULL;
		pkisn_error ignored;
		const char *by =
		    pkisn_revocation_parse(listed.der.data, listed.der.len, &revocation, &ignored)
		    ? pkisn_authority_name(revocation->claim.authority)
		    : "unreadable";

		level = pending ? listed.level : level;
		report_append(out, "revocations",
		    json_pack("{s:I,s:s,s:I,s:b}", "level", (json_int_t)level, "authority", by,
		        "registered", (json_int_t)listed.registered, "pending", pending));
		report_text(out, NULL, pending ? "Pending revocation" : "Revocation",
		    "of certificate %zu, by %s, at %s", level + 1, by,
		    pkisn_time_format(listed.registered).text);
		pkisn_revocation_free(revocation);
	}
}

/* The forms for a handshake name no certificates, so the chain must be given, root and all. */
static bool
bind_staple(inspection *in, pkisn_staple *staple, pkisn_error *problem)
{
	pkisn_certs chain = {0};
	pkisn_paths paths = {0};
	bool bound = false;
	pkisn_cert *tip;

	if (staple->has_ids)
		return pkisn_commitment_verify(&staple->commitment, &in->log_key, problem);
	for (size_t i = 0; i < in->known.count; i++)
		if (pkisn_cert_self_signed(in->known.at[i]) &&
		    !pkisn_certs_add(&chain, in->known.at[i], problem))
			break;
	if (chain.count > 0 && pkisn_chain_tip(&in->known, "--chain", &tip, problem) &&
	    pkisn_paths_find(tip, &in->known, &chain, &paths, problem))
		for (size_t i = 0; i < paths.count && !bound; i++)
			bound = pkisn_staple_bind(staple, &paths.at[i], &in->log_key);
	pkisn_certs_free(&chain);
	return bound ||
	    pkisn_fail(problem, PKISN_REFUSED,
	        "it is not the log's staple for what --chain holds; a staple in this form needs "
	        "its chain, with the root");
}

static bool
check_staple(inspection *in, pkisn_span bytes, pkisn_error *problem)
{
	report *out = &in->tool.report;
	pkisn_staple staple;
	pkisn_reader pending;

	inspection_begin(in, "staple", "A staple (pkisn-verify gives the verdict on its chain):");
	if (!pkisn_staple_parse(bytes, &staple, problem))
		return false;
	report_number(out, "bytes", "Bytes", bytes.len);
	report_path(out, &staple.commitment, staple.has_ids);
	if (staple.has_proof) {
		report_time(out, "signed_root_time", "Signed root of",
		    staple.proof.signed_root.update.time);
		report_text(out, "proves", "Proves", "%s",
		    pkisn_proof_present(&staple.proof) ? "presence" : "absence");
		report_number(out, "cosignatures", "Cosignatures",
		    staple.cosignatures.len / sizeof(pkisn_cosignature));
	}
	for (size_t i = 0; i < staple.proof.found; i++)
		report_listed(out, staple.proof.levels[i].revocations, i, false);
	report_listed(out, staple.proof.pending, 0, true);
	if (!need_key(in, problem) || !bind_staple(in, &staple, problem) ||
	    (staple.has_proof &&
	        !pkisn_proof_verify(&staple.proof, &staple.commitment, &in->log_key, problem)))
		return false;
	pending = (pkisn_reader){.rest = staple.proof.pending};
	for (pkisn_listed_revocation listed; pkisn_next_listed(&pending, true, &listed);) {
		pkisn_commitment commitment =
		    pkisn_pending_commitment(staple.commitment.path, &listed);

		if (!pkisn_commitment_verify(&commitment, &in->log_key, problem))
			return false;
	}
	return true;
}

static void
report_finding(inspection *in, const pkisn_finding *finding)
{
	report_text(&in->tool.report, "log", "Log", "%s", in->log_key.name);
	report_text(&in->tool.report, "kind", "Misbehaviour", "%s", finding->kind);
	report_text(&in->tool.report, "account", NULL, "%s", finding->account.message);
	report_say(&in->tool.report, "It PROVES that %s.", finding->account.message);
}

static bool
check_evidence(inspection *in, pkisn_span bytes, pkisn_error *problem)
{
	pkisn_finding finding;

	inspection_begin(in, "evidence", "Evidence against a log:");
	if (!need_key(in, problem) ||
	    !pkisn_evidence_verify(bytes, &in->log_key, &finding, problem))
		return false;
	report_finding(in, &finding);
	return true;
}

bool
inspect_run(inspection *in)
{
	pkisn_error *err = &in->tool.error, problem;
	pkisn_input file = {0};
	pkisn_finding finding;
	bool valid;

	inspection_begin(in, "evidence", "Evidence against a log:");
	if ((valid = need_key(in, &problem) &&
	            pkisn_input_open(&file, in->path, UINT64_MAX, false, &problem) &&
	            pkisn_run_verify(&file, &in->log_key, &finding, &problem)))
		report_finding(in, &finding);
	pkisn_input_close(&file);
	if (!inspection_end(in, valid ? NULL : &problem, err))
		return false;
	if (!valid)
		*err = problem;
	return valid;
}

static bool
check_cutoff(inspection *in, pkisn_span bytes, pkisn_error *problem)
{
	pkisn_cutoff cutoff;
	pkisn_hash digest;

	inspection_begin(in, "cutoff", "A cut-off for rk-revoke, which is not signed:");
	if (!pkisn_cutoff_parse(bytes, &cutoff, &digest, problem))
		return false;
	explain_doubts(&in->tool.report, &cutoff);
	report_hash(&in->tool.report, "ca", "CA's id", &cutoff.ca);
	report_time(&in->tool.report, "revoke_from", "Revoke from", cutoff.from);
	report_spoken(&in->tool.report, "cutoff_digest", "Cut-off", &digest);
	explain_cutoff(&in->tool.report, &cutoff);
	report_spared(&in->tool.report, &cutoff.spared);
	return inspection_check_list(in, &cutoff.spared, problem);
}

static bool
check_replacement(inspection *in, pkisn_span bytes, pkisn_error *problem)
{
	pkisn_replacement replacement;
	bool ok;

	inspection_begin(in, "vendor_key", "A replacement of the vendor's key:");
	if ((ok = pkisn_replacement_parse(bytes, &replacement, problem))) {
		report_spoken(&in->tool.report, "old_key_id", "Old key id",
		    &replacement.old_key->id);
		report_spoken(&in->tool.report, "new_key_id", "New key id",
		    &replacement.new_key->id);
	}
	ok = ok && pkisn_replacement_verify(&replacement, problem) &&
	    (in->vendor == NULL || pkisn_hash_equal(&in->vendor->id, &replacement.old_key->id) ||
	        pkisn_hash_equal(&in->vendor->id, &replacement.new_key->id) ||
	        pkisn_fail(problem, PKISN_REFUSED,
	            "neither of its keys is the one in --vendor-key"));
	pkisn_replacement_free(&replacement);
	return ok;
}

static bool
check_seen_roots(inspection *in, pkisn_span bytes, pkisn_error *problem)
{
	pkisn_seen_roots seen = {0};
	bool ok;

	inspection_begin(in, "roots", "The signed roots that a client remembers:");
	ok = need_key(in, problem) && pkisn_seen_roots_parse(bytes, &in->log_key, &seen, problem);
	for (size_t i = 0; ok && i < seen.count; i++) {
		report_time(&in->tool.report, NULL, "Root of", seen.roots[i].update.time);
		ok = pkisn_checkpoint_holds(&seen.roots[i].checkpoint, &in->log_key) ||
		    pkisn_fail(problem, PKISN_REFUSED, "a root is not signed by the log");
	}
	report_number(&in->tool.report, "count", NULL, seen.count);
	pkisn_seen_roots_free(&seen);
	return ok;
}

static bool
check_tcrl(inspection *in, pkisn_span bytes, pkisn_error *problem)
{
	pkisn_tcrl tcrl;

	inspection_begin(in, "tcrl",
	    "A Transparent CRL, or a delta, whose changes are checked when it is applied:");
	if (!pkisn_tcrl_parse(bytes, &tcrl, problem))
		return false;
	explain_tcrl(&in->tool.report, &tcrl);
	return need_key(in, problem) &&
	    (in->vendor != NULL ||
	        pkisn_fail(problem, PKISN_REFUSED, "it cannot be verified without --vendor-key")) &&
	    pkisn_tcrl_verify(&tcrl, &in->log_key, in->vendor, problem);
}

static bool
check_module_list(inspection *in, pkisn_span bytes, pkisn_error *problem)
{
	pkisn_module_list list = {0};
	uint64_t records;
	bool ok = pkisn_module_list_from(&list, bytes, problem) &&
	    pkisn_module_list_check(&list, &records, problem);

	inspection_begin(in, "module_list",
	    "A list for pkisn-openssl.so, which has checksums and no signature:");
	if (ok) {
		report_time(&in->tool.report, "as_of", "As of", list.as_of);
		report_time(&in->tool.report, "expires", "Expires", list.expires);
		report_number(&in->tool.report, "records", "Records", records);
	}
	pkisn_module_list_free(&list);
	return ok;
}

static bool
check_checkpoint(inspection *in, pkisn_span bytes, pkisn_error *problem)
{
	pkisn_checkpoint checkpoint;

	inspection_begin(in, "checkpoint", "A log's checkpoint:");
	if (!need_key(in, problem) ||
	    !pkisn_checkpoint_open(bytes, &in->log_key, &checkpoint, problem))
		return false;
	report_number(&in->tool.report, "size", "Entries", checkpoint.tree.size);
	report_hash(&in->tool.report, "root", "Root", &checkpoint.tree.root);
	return true;
}

static bool
parse_verifier_key(pkisn_span text, pkisn_log_key *out)
{
	return pkisn_note_key_parse(text, PKISN_NOTE_BY_LOG, out) ||
	    pkisn_note_key_parse(text, PKISN_NOTE_BY_WITNESS, out);
}

static bool
check_log_key(inspection *in, pkisn_span bytes, pkisn_error *problem)
{
	pkisn_log_key key;
	bool parsed = parse_verifier_key(bytes, &key),
	     of_log = !parsed || key.type == PKISN_NOTE_BY_LOG;

	inspection_begin(in, of_log ? "log_key" : "witness_key",
	    of_log ? "A log's verifier key:" : "A witness's verifier key:");
	if (!parsed)
		return pkisn_fail(problem, PKISN_INPUT, "is not a verifier key");
	report_text(&in->tool.report, of_log ? "origin" : "name", of_log ? "Origin" : "Name", "%s",
	    key.name);
	report_spoken(&in->tool.report, "key_id", "Key id", &key.id);
	return true;
}

inspection_check *
check_for_object(const pkisn_object *object, pkisn_buf *bytes)
{
	static const struct {
		const char *label;
		inspection_check *check;
	} blocks[] = {{PKISN_COMMITMENT_LABEL, check_commitment},
	    {PKISN_EVIDENCE_LABEL, check_evidence}, {PKISN_CUTOFF_LABEL, check_cutoff},
	    {PKISN_SEEN_ROOTS_LABEL, check_seen_roots},
	    {PKISN_REPLACEMENT_LABEL, check_replacement}};

	for (size_t i = 0; i < PKISN_COUNT(blocks); i++) {
		if (strcmp(object->label, blocks[i].label) == 0) {
			pkisn_put_span(bytes, object->data);
			return blocks[i].check;
		}
	}
	return pkisn_staple_unwrap(object, bytes) ? check_staple : NULL;
}

inspection_check *
check_for_file(pkisn_span start)
{
	pkisn_log_key key;

	if (pkisn_span_starts(start, PKISN_TCRL_MAGIC))
		return check_tcrl;
	if (pkisn_span_starts(start, PKISN_MODULE_LIST_MAGIC))
		return check_module_list;
	if (pkisn_span_find(start, "=\n\n\xe2\x80\x94 ") < start.len)
		return check_checkpoint;
	return parse_verifier_key(start, &key) ? check_log_key : NULL;
}

bool
inspect_whole(inspection *in, inspection_check *check)
{
	pkisn_error *err = &in->tool.error, problem;
	uint64_t limit = check == check_module_list ? PKISN_BUF_MAX : PKISN_TCRL_FILE_MAX;
	pkisn_buf bytes = {0};
	bool valid = false,
	     ok = (check == check_tcrl || check == check_module_list
	                  ? pkisn_file_read_bytes
	                  : pkisn_file_read)(in->path, limit, &bytes, err) &&
	    inspection_end(in,
	        (valid = check(in, pkisn_buf_span(&bytes), &problem)) ? NULL : &problem, err);

	pkisn_buf_free(&bytes);
	if (ok && !valid)
		*err = problem;
	return ok && (valid || pkisn_fail_in(err, "%s", in->path));
}
