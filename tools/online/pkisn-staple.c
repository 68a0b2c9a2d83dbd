/* Fetches what a server must send along with its chain. */
#include <string.h>
#include <unistd.h>

#include "api/cosigned_client.h"
#include "base/output.h"
#include "base/refresh.h"
#include "base/time.h"
#include "tools/common/passphrase.h"
#include "tools/online/common/logged_chain.h"

static const tool_manual manual = {
    .name = "pkisn-staple",
    .usage = "--log URL --log-key VKEY --cert CHAIN --out FILE\n                    [--format "
             "pem|serverinfo|ocsp]",
    .summary = "Fetch and verify a chain's commitment, proof and signed root, and replace "
               "FILE\nwith them. If that fails, the old FILE stays.",
    .example = "pkisn-staple --log https://log.example --log-key log.vkey \\\n      --cert "
               "fullchain.pem --format serverinfo --out staple.pem",
};

typedef struct {
	tool tool;
	log_link link;
	const char *cert, *out, *format, *receipt_path, *vendor_key, *policy_path;
	bool commitment_only, no_ids;
	passphrase passphrase;

	pkisn_staple_form form;
	logged_chain logged_chain;
	pkisn_request request;
	pkisn_witness_policy *policy;
	pkisn_cosigned cosigned;
	pkisn_buf old, file;
} job;

static bool
read_format(job *j)
{
	static const char *const names[] = {[PKISN_STAPLE_PEM] = "pem",
	    [PKISN_STAPLE_SERVERINFO] = "serverinfo",
	    [PKISN_STAPLE_OCSP] = "ocsp"};

	for (j->form = PKISN_STAPLE_PEM; j->form <= PKISN_STAPLE_OCSP; j->form++)
		if (j->format == NULL || strcmp(j->format, names[j->form]) == 0)
			return true;
	return tool_misuse(&j->tool, "--format is pem, serverinfo or ocsp");
}

/* A slip of the keyboard must not put a staple in the place of a certificate or a key. */
static bool
read_old(job *j, pkisn_error *err)
{
	pkisn_buf bytes = {0};
	bool ok = access(j->out, F_OK) != 0 ||
	    (pkisn_file_check_replaceable(j->out, err) &&
	        pkisn_file_read_bytes(j->out, PKISN_FILE_MAX, &bytes, err) &&
	        (pkisn_staple_load(j->out, &j->old, err) ||
	            (pkisn_span_find(pkisn_buf_span(&bytes), "CERTIFICATE-----") == bytes.len &&
	                pkisn_span_find(pkisn_buf_span(&bytes), "KEY-----") == bytes.len) ||
	            pkisn_fail(err, PKISN_USAGE,
	                "%s: holds a certificate or a key, and will not be replaced", j->out)));

	pkisn_buf_free(&bytes);
	return ok;
}

/* A commitment holds for good, so the old staple's serves, and a mirror can do the refreshing. */
static bool
try_commitment(job *j, const char *path, pkisn_error *err)
{
	const pkisn_loader *loader = j->logged_chain.loader;

	logged_chain_free(&j->logged_chain);
	j->logged_chain = (logged_chain){.loader = loader};
	return logged_chain_find(&j->logged_chain, &j->link.remote, j->cert, path, err);
}

/*
 * A commitment holds for good, so the old staple's serves, and a mirror can do the refreshing. But
 * a revocation may have been undone since the log said "already revoked", so then the log is asked.
 */
static bool
find_commitment(job *j, const pkisn_loader *loader, pkisn_error *err)
{
	j->logged_chain.loader = loader;
	if (j->receipt_path != NULL || j->old.len == 0)
		return try_commitment(j, j->receipt_path, err);
	if (!try_commitment(j, j->out, err))
		return err->status != PKISN_SYSTEM && try_commitment(j, NULL, err);
	return !j->logged_chain.staple.commitment.already_revoked || try_commitment(j, NULL, err) ||
	    try_commitment(j, j->out, err);
}

static bool
is_a_verdict(pkisn_reason reason)
{
	return reason == PKISN_VALID || reason == PKISN_REVOKED ||
	    reason == PKISN_ISSUER_DISTRUSTED || reason == PKISN_EXPIRED ||
	    reason == PKISN_NOT_YET_VALID;
}

static void
report_verdict(tool *t, const pkisn_verdict *verdict, const pkisn_error *why)
{
	bool revoked =
	    verdict->reason == PKISN_REVOKED || verdict->reason == PKISN_ISSUER_DISTRUSTED;

	report_flag(&t->report, "valid", verdict->reason == PKISN_VALID);
	report_flag(&t->report, "revoked", revoked);
	if (verdict->reason != PKISN_VALID)
		tool_warn(t, "the chain is %s, and the staple says so: %s",
		    revoked ? "revoked" : "not valid", why->message);
	else if (verdict->reissue)
		tool_warn(t,
		    "the chain is valid, but a CA in it has been revoked or has expired; get a new "
		    "certificate soon");
}

/* As a client would, but with the log's root, and no name. */
static bool
judge(job *j, pkisn_error *err)
{
	logged_chain *s = &j->logged_chain;
	int64_t now = pkisn_time_now(), signed_at = s->staple.proof.signed_root.update.time;
	pkisn_verifier *verifier = NULL;
	pkisn_key *vendor = NULL;
	pkisn_buf bytes = {0};
	bool ok;

	pkisn_put_staple(&bytes, &s->staple);
	ok = pkisn_buf_ok(&bytes, err) &&
	    pkisn_check_fresh("the log's signed root", signed_at, now, PKISN_DAY, err) &&
	    (j->vendor_key == NULL || pkisn_load_public_key(NULL, j->vendor_key, &vendor, err)) &&
	    pkisn_verifier_make(&j->link.remote.key, vendor, &verifier, err) &&
	    pkisn_certs_add(&verifier->roots, s->validation.path.at[0], err) &&
	    (pkisn_validation_run(&s->validation, verifier, pkisn_buf_span(&bytes), NULL,
	         now > signed_at ? now : signed_at, err) ||
	        is_a_verdict(s->validation.verdict.reason));
	if (ok)
		report_verdict(&j->tool, &s->validation.verdict, err);
	pkisn_verifier_free(verifier);
	pkisn_buf_free(&bytes);
	return ok;
}

/* A mirror that lags must not take a revocation back out of the staple. */
static bool
check_not_older(job *j, pkisn_error *err)
{
	const pkisn_staple *new = &j->logged_chain.staple;
	pkisn_error ignored;
	pkisn_staple old;

	if (!pkisn_staple_parse(pkisn_buf_span(&j->old), &old, &ignored) || !old.has_proof ||
	    !pkisn_proof_verify(&old.proof, &new->commitment, &j->link.remote.key, &ignored) ||
	    old.proof.signed_root.update.time < new->proof.signed_root.update.time ||
	    (old.proof.signed_root.update.time ==
	        new->proof.signed_root.update.time &&old.proof.pending.len <=
	            new->proof.pending.len))
		return true;
	return pkisn_fail(err, PKISN_SYSTEM, "the log's answer is older than the staple in %s",
	    j->out);
}

/* If the witnesses have passed over the proof's root, a later proof is tried. */
static bool
add_cosignatures(job *j, pkisn_staple *staple, pkisn_error *err)
{
	const pkisn_tree *proven = &staple->proof.signed_root.checkpoint.tree,
	                 *cosigned = &j->cosigned.checkpoint.tree;
	int64_t seconds = j->link.endpoint.retry_seconds,
	        until_ms = pkisn_time_steady_ms() + seconds * 1000;

	while (pkisn_api_await_cosigned(&j->link.remote, j->policy, proven->size, seconds,
	    &j->cosigned, err)) {
		if (cosigned->size <= proven->size || pkisn_time_steady_ms() > until_ms) {
			staple->cosignatures = pkisn_buf_span(&j->cosigned.cosignatures);
			if (cosigned->size >= proven->size)
				return pkisn_witness_policy_check(j->policy,
				    &(pkisn_log_tree){&j->link.remote.key, *proven},
				    staple->cosignatures, NULL, err);
			*err = j->cosigned.lack;
			return false;
		}
		if (!pkisn_api_get_proof(&j->link.remote, &staple->commitment, &j->request,
		        &staple->proof, err))
			return false;
	}
	return false;
}

static bool
load_policy(job *j, pkisn_error *err)
{
	if (j->commitment_only && tool_is_typed(&j->tool, j->policy_path))
		return tool_misuse(&j->tool,
		    "witnesses cosign roots, and --commitment-only has none");
	return pkisn_witness_policy_load(j->policy_path, &j->link.remote.key, &j->policy, err);
}

static bool
fetch_proof(job *j, pkisn_error *err)
{
	pkisn_staple *staple = &j->logged_chain.staple;

	staple->cosignatures = (pkisn_span){0};
	if (!(staple->has_proof = !j->commitment_only))
		return true;
	if (!log_link_await(&j->link, &staple->commitment, &j->request, &staple->proof, err) ||
	    (j->policy != NULL && !add_cosignatures(j, staple, err)) || !check_not_older(j, err) ||
	    !judge(j, err))
		return false;
	report_time(&j->tool.report, "signed_root_time", NULL,
	    staple->proof.signed_root.update.time);
	return true;
}

static bool
replace_file(job *j, pkisn_error *err)
{
	bool changed;

	j->logged_chain.staple.has_ids = !j->no_ids;
	if (!pkisn_staple_wrap(&j->logged_chain.staple, j->form, &j->file, err) ||
	    !pkisn_file_refresh(j->out, pkisn_buf_span(&j->file), &changed, err))
		return false;
	report_flag(&j->tool.report, "changed", changed);
	report_time(&j->tool.report, "registered", NULL,
	    pkisn_commitment_due(&j->logged_chain.staple.commitment));
	report_line(&j->tool.report, "%s %s the staple of %s%s", j->out,
	    changed ? "now has" : "already had",
	    pkisn_cert_site(j->logged_chain.validation.pool.at[0]).text,
	    json_is_true(json_object_get(j->tool.report.facts, "revoked")) ? ", which is revoked"
	                                                                   : "");
	return true;
}

int
main(int argc, char **argv)
{
	job j = {0};
	pkisn_error *err = &j.tool.error;
	const tool_option options[] = {
	    {"cert", "CHAIN", "the chain that the server sends", .text = &j.cert, .required = true},
	    {"out", "FILE", "the staple to write or replace", .text = &j.out, .required = true},
	    {"format", "FORM", "pem (default), serverinfo or ocsp", .text = &j.format},
	    {"receipt", "FILE", "the chain's commitment, if --log is a mirror",
	        .text = &j.receipt_path},
	    {"commitment-only", NULL, "for clients with a TCRL; never needs refreshing",
	        .flag = &j.commitment_only},
	    {"no-ids", NULL, "smaller, if every client has the log's own root certificate",
	        .flag = &j.no_ids},
	    {"vendor-key", "PUB", "verify the vendor's revocations too", .text = &j.vendor_key},
	    {"witness-policy", "FILE", "add the cosignatures of a quorum of these witnesses",
	        .text = &j.policy_path},
	    PASSPHRASE_OPTION(&j.passphrase),
	    {0},
	};
	bool ok;

	log_link_init(&j.link);
	ok = tool_begin(&j.tool, &manual, (const tool_option *[]){j.link.options, options, NULL},
	         argc, argv) &&
	    read_format(&j) && log_link_open(&j.link, &j.tool) && load_policy(&j, err) &&
	    read_old(&j, err) && find_commitment(&j, PASSPHRASE_LOADER(&j.passphrase), err) &&
	    fetch_proof(&j, err) && replace_file(&j, err);
	passphrase_free(&j.passphrase);
	pkisn_cosigned_free(&j.cosigned);
	pkisn_witness_policy_free(j.policy);
	pkisn_buf_free(&j.file);
	pkisn_buf_free(&j.old);
	pkisn_request_free(&j.request);
	logged_chain_free(&j.logged_chain);
	log_link_close(&j.link);
	return tool_end(&j.tool, ok);
}
