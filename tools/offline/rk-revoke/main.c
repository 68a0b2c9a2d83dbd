/* Signs "revoke from T" for a CA certificate. */
#include "base/time.h"
#include "tools/offline/rk-revoke/parts.h"

static const tool_manual manual = {
    .name = "rk-revoke",
    .usage = "--cert CERT [--chain FILE] --key KEY --from TIME --out FILE",
    .summary = "Sign \"distrust this CA from TIME\" with its revocation key, the key of a "
               "CA\nabove it, or the vendor's. What it did before TIME stays valid.",
    .example = "rk-revoke --cert ca.pem --key 'pkcs11:token=vault;object=ca-rk' \\\n      --from "
               "2026-03-01T12:00:00Z --reason cACompromise --out ca.rev",
};

static bool
read_cutoff(job *j, pkisn_error *err)
{
	pkisn_buf bytes = {0};
	bool ok = pkisn_load_block(&j->revoker.ceremony.keys.loader, j->cutoff_path,
	              PKISN_CUTOFF_LABEL, &bytes, err) &&
	    (pkisn_cutoff_parse(pkisn_buf_span(&bytes), &j->cutoff, &j->cutoff_digest, err) ||
	        pkisn_fail_in(err, "%s", j->cutoff_path)) &&
	    pkisn_spared_load(j->cutoff_path, &j->cutoff.spared, &j->revoker.spared, err);

	j->from = j->cutoff.from;
	j->revoker.terms.spared = j->cutoff.spared;
	pkisn_buf_free(&bytes);
	return ok;
}

static bool
check_purpose(const job *j, pkisn_error *err)
{
	if (j->cutoff.rehearsal && !j->revoker.ceremony.dry_run)
		return pkisn_fail(err, PKISN_REFUSED,
		    "%s: is from a rehearsal, so it goes only with --dry-run", j->cutoff_path);
	return j->cutoff_path == NULL || !pkisn_crl_reason_is_retirement(j->revoker.crl_reason) ||
	    pkisn_fail(err, PKISN_REFUSED,
	        "the reason %s only retires one certificate, and does not do what %s forecasts; "
	        "for a stolen key, give --reason cACompromise",
	        pkisn_crl_reason_name(j->revoker.crl_reason), j->cutoff_path);
}

static bool
check_cutoff(const job *j, pkisn_error *err)
{
	return j->cutoff_path == NULL ||
	    pkisn_hash_equal(&j->cutoff.ca, &j->revoker.claim.target) ||
	    pkisn_fail(err, PKISN_REFUSED,
	        "%s: was worked out for another certificate; run pkisn-impact with this one",
	        j->cutoff_path);
}

static bool
read_time(job *j, tool *t)
{
	if ((j->from_text == NULL) == (j->cutoff_path == NULL))
		return tool_misuse(t, "give either --from or --cutoff");
	if (j->cutoff_path != NULL ? !read_cutoff(j, &t->error)
	                           : !tool_time(t, "from", j->from_text, &j->from))
		return false;
	j->now = pkisn_time_now();
	return j->from <= j->now || j->allow_future ||
	    pkisn_fail(&t->error, PKISN_REFUSED,
	        "%s is in the future (this machine's clock says %s), and until then a thief's work "
	        "would stay valid; if you mean it, give --allow-future",
	        pkisn_time_format(j->from).text, pkisn_time_format(j->now).text);
}

/* The token has the message before any file does, so no message can exist that it forgot. */
static bool
sign(job *j, tool *t)
{
	revoker *r = &j->revoker;
	bool kept = true;

	if (j->repeat) {
		r->revocation = j->use.latest;
		j->use.latest = NULL;
	} else if (!revoker_sign(r) || !record_use(j, &kept)) {
		return false;
	}
	if (revoker_export(r))
		return true;
	if (kept)
		pkisn_error_add(&t->error,
		    "the token keeps the signed message; to export it, run this again with %s %s",
		    j->cutoff_path != NULL ? "--cutoff" : "--from",
		    j->cutoff_path != NULL ? j->cutoff_path : pkisn_time_format(j->from).text);
	return false;
}

int
main(int argc, char **argv)
{
	job j = {0};
	revoker *r = &j.revoker;
	ceremony *c = &r->ceremony;
	const tool_option options[] = {
	    {"cert", "CERT", "the CA certificate to revoke", .text = &r->cert_path,
	        .required = true},
	    REVOKER_OPTIONS(r),
	    {"from", "TIME", "the first moment that is distrusted", .text = &j.from_text},
	    {"cutoff", "FILE", "in place of --from, the file from pkisn-impact",
	        .text = &j.cutoff_path},
	    {"allow-future", NULL, "accept a TIME that has not come yet", .flag = &j.allow_future,
	        .consent = true},
	    {"overrule", NULL, "set aside the revocations of lower signers",
	        .flag = &r->terms.overrules, .consent = true},
	    {"details", NULL, "show the whole plan, and not one screen of it", .flag = &j.details},
	    {"supersede", NULL, "replace a message that never reached a log", .flag = &j.supersede,
	        .consent = true},
	    {"without-record", NULL, "go on if the token fails to keep the message",
	        .flag = &j.without_record, .consent = true},
	    {0},
	};
	bool ok = ceremony_begin(c, &manual, options, argc, argv) && read_time(&j, &c->tool) &&
	    revoker_prepare(r) && check_purpose(&j, &c->tool.error) &&
	    revoker_decide(r, true, j.from) && check_cutoff(&j, &c->tool.error) &&
	    check_once(&j, &c->tool.error);

	if (ok)
		show_plan(&j, &c->tool.report);
	ok = ok &&
	    ceremony_confirm(c,
	        j.supersedes             ? "supersede"
	            : r->terms.overrules ? "overrule"
	                                 : "revoke") &&
	    (c->dry_run || sign(&j, &c->tool));
	pkisn_revocation_free(j.use.latest);
	return revoker_end(r, ok);
}
