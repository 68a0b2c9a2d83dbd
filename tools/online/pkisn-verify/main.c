/* Gives a client's verdict on a chain. */
#include <string.h>

#include "base/time.h"
#include "tools/common/explain.h"
#include "tools/common/passphrase.h"
#include "tools/online/pkisn-verify/parts.h"
#include "tree/witness_policy.h"

static const tool_manual manual = {
    .name = "pkisn-verify",
    .usage = "--log-key VKEY --vendor-key PUB --roots FILE --name HOST\n                    "
             "(--cert CHAIN --staple FILE | --connect HOST:PORT)\n       pkisn-verify --log-key "
             "VKEY --state FILE --monitor URL",
    .summary = "Validate a chain as a PKISN client does, from files or a real handshake.",
    .example = "pkisn-verify --log-key log.vkey --vendor-key vendor.pub --roots roots.pem \\\n     "
               " --name www.example --connect www.example:443 --explain",
};

typedef struct {
	tool tool;
	const char *log_key, *vendor_key, *roots, *cert, *staple, *tcrl, *at, *max_age, *purpose,
	    *policy;
	bool explain;
	tls_target tls_target;
	root_check root_check;

	pkisn_verifier *verifier;
	pkisn_validation validation;
	pkisn_buf staple_bytes;
	passphrase passphrase;
} job;

/* Only a server has a name to check. */
static bool
check_purpose(job *j, tool *t)
{
	if (j->purpose == NULL || strcmp(j->purpose, "server") == 0)
		return j->tls_target.name != NULL || tool_misuse(t, "--name is missing");
	j->validation.for_client = strcmp(j->purpose, "client") == 0;
	if (!j->validation.for_client && strcmp(j->purpose, "any") != 0)
		return tool_misuse(t, "--purpose is server, client or any");
	if (tool_is_typed(t, j->tls_target.name) || j->tls_target.address != NULL)
		return tool_misuse(t, "--name and --connect are for --purpose server");
	j->tls_target.name = NULL;
	return true;
}

static bool
check_options(const job *j, tool *t)
{
	if (j->vendor_key == NULL || j->roots == NULL)
		return tool_misuse(t, "--%s is missing",
		    j->vendor_key == NULL ? "vendor-key" : "roots");
	if ((j->cert == NULL) == (j->tls_target.address == NULL))
		return tool_misuse(t, "give either --cert or --connect");
	return j->staple == NULL || j->cert != NULL ||
	    tool_misuse(t, "with --connect, the staple comes from the server");
}

static bool
prepare(job *j, tool *t)
{
	int64_t max_age = PKISN_DAY;

	j->tls_target.now = pkisn_time_now();
	if (!check_options(j, t) || !check_purpose(j, t) ||
	    !tool_time(t, "at", j->at, &j->tls_target.now) ||
	    !tool_number(t, "max-age", j->max_age, 0, UINT32_MAX, &max_age) ||
	    !pkisn_verifier_load(j->log_key, j->vendor_key, j->roots, &j->verifier, &t->error) ||
	    !pkisn_witness_policy_load(j->policy, &j->verifier->log, &j->verifier->policy,
	        &t->error))
		return false;
	pkisn_verifier_set_max_age(j->verifier, (uint32_t)max_age);
	return true;
}

static bool
load_tcrl(job *j, pkisn_error *err)
{
	pkisn_buf bytes = {0};
	bool ok = pkisn_file_read_bytes(j->tcrl, PKISN_TCRL_FILE_MAX, &bytes, err) &&
	    (pkisn_verifier_set_tcrl(j->verifier, pkisn_buf_span(&bytes), err) ||
	        pkisn_fail_in(err, "%s", j->tcrl));

	pkisn_buf_free(&bytes);
	return ok;
}

static bool
validate_files(job *j, pkisn_error *err)
{
	return pkisn_load_chain(PASSPHRASE_LOADER(&j->passphrase), j->cert, &j->validation.pool,
	           err) &&
	    (j->staple == NULL || pkisn_staple_load(j->staple, &j->staple_bytes, err)) &&
	    pkisn_validation_run(&j->validation, j->verifier, pkisn_buf_span(&j->staple_bytes),
	        j->tls_target.name, j->tls_target.now, err);
}

/* A root is worth remembering whatever the verdict, and may overturn it. */
static bool
check_roots(job *j, bool valid)
{
	pkisn_error why;

	j->root_check.key = &j->verifier->log;
	j->root_check.signed_root =
	    j->validation.proven ? &j->validation.staple.proof.signed_root : NULL;
	j->root_check.tcrl_time = j->verifier->tcrl.header.time;
	if ((j->root_check.state == NULL && j->root_check.monitor == NULL) ||
	    root_check_run(&j->root_check, &j->tool, &why))
		return valid;
	j->validation.verdict = (pkisn_verdict){0};
	j->tool.error = why;
	return false;
}

static bool
verify(job *j, tool *t)
{
	bool valid = prepare(j, t) && (j->tcrl == NULL || load_tcrl(j, &t->error)) &&
	    check_roots(j,
	        j->cert != NULL ? validate_files(j, &t->error)
	                        : tls_validate_server(&j->tls_target, j->verifier, &j->validation,
	                              &j->staple_bytes, t));

	if (!valid && t->error.status == PKISN_USAGE)
		return false;
	explain_verdict(&t->report, &j->validation.verdict, &t->error);
	t->error_reported = t->error.status == PKISN_REFUSED;
	if (j->explain && j->validation.judged)
		explain_validation(&t->report, &j->validation, j->tls_target.now);
	return valid;
}

static bool
only_compare(job *j, tool *t)
{
	pkisn_log_key key;

	if (tool_is_typed(t, j->vendor_key) || tool_is_typed(t, j->roots) ||
	    tool_is_typed(t, j->tls_target.name) || j->staple != NULL ||
	    tool_is_typed(t, j->tcrl) || j->at != NULL || j->explain)
		return tool_misuse(t, "give either --cert or --connect");
	j->root_check.key = &key;
	j->root_check.must_compare = true;
	return pkisn_log_key_load(j->log_key, &key, &t->error) &&
	    root_check_run(&j->root_check, t, &t->error);
}

int
main(int argc, char **argv)
{
	job j = {0};
	const tool_option options[] = {
	    {"log-key", "VKEY", "the log's log.vkey, or the line in it", .text = &j.log_key,
	        .required = true},
	    {"vendor-key", "PUB", "the software vendor's public key", .text = &j.vendor_key},
	    {"roots", "FILE", "the trusted roots", .text = &j.roots},
	    {"name", "HOST", "the name or address that the chain must be for",
	        .text = &j.tls_target.name},
	    {"purpose", "USE", "server (the default), or with no name: client or any",
	        .text = &j.purpose},
	    {"cert", "CHAIN", "the chain", .text = &j.cert},
	    {"staple", "FILE", "its staple, in any form, or its receipt", .text = &j.staple},
	    {"connect", "HOST:PORT", "take the chain and its staple from this TLS server",
	        .text = &j.tls_target.address},
	    {"tls", "VERSION", "speak only TLS 1.2, or only 1.3", .text = &j.tls_target.version},
	    {"tcrl", "FILE", "the vendor's list of revocations", .text = &j.tcrl},
	    {"witness-policy", "FILE", "the witnesses that must have cosigned the root",
	        .text = &j.policy},
	    {"at", "TIME", "judge as if it were this time", .text = &j.at},
	    {"max-age", "SECONDS", "how old a signed root or TCRL may be (default 86400)",
	        .text = &j.max_age},
	    {"explain", NULL, "draw the periods, and account for each revocation",
	        .flag = &j.explain},
	    {"state", "FILE", "remember signed roots here", .text = &j.root_check.state},
	    {"monitor", "URL", "compare the signed roots with this monitor",
	        .text = &j.root_check.monitor},
	    {"ca-file", "FILE", "the roots to trust for HTTPS to the monitor",
	        .text = &j.root_check.ca_file},
	    {"evidence-dir", "DIR", "where to write evidence (default: here)",
	        .text = &j.root_check.evidence_folder},
	    PASSPHRASE_OPTION(&j.passphrase),
	    {0},
	};
	bool ok = tool_begin(&j.tool, &manual, (const tool_option *[]){options, NULL}, argc, argv);

	if (ok && j.cert == NULL && j.tls_target.address == NULL && j.root_check.state != NULL &&
	    j.root_check.monitor != NULL)
		ok = only_compare(&j, &j.tool);
	else
		ok = ok && verify(&j, &j.tool);
	passphrase_free(&j.passphrase);
	pkisn_validation_free(&j.validation);
	pkisn_buf_free(&j.staple_bytes);
	pkisn_verifier_free(j.verifier);
	return tool_end(&j.tool, ok);
}
