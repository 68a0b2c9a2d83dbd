/* Signs "revoke from T" for a CA certificate. */
#include "base/time.h"
#include "tools/common/explain.h"
#include "tools/offline/common/revoker.h"

static const tool_manual manual = {
    .name = "rk-revoke",
    .usage = "--cert CERT [--chain FILE] --key KEY --from TIME --out FILE",
    .summary = "Sign \"distrust this CA from TIME\" with its revocation key, the key of a "
               "CA\nabove it, or the vendor's. What it did before TIME stays valid.",
    .example = "rk-revoke --cert ca.pem --key 'pkcs11:token=vault;object=ca-rk' \\\n      --from "
               "2026-03-01T12:00:00Z --reason cACompromise --out ca.rev",
};

typedef struct {
	revoker revoker;
	const char *from_text, *cutoff_path;
	bool allow_future, supersede;

	int64_t now, from;
	pkisn_cutoff cutoff;
	pkisn_hash cutoff_digest;
	hsm_use use;
	bool repeat;     /* the token already holds this very message */
	bool supersedes; /* or one that a log would take in its place */
} job;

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
check_reason(const job *j, pkisn_error *err)
{
	return j->cutoff_path == NULL || !pkisn_reason_is_retirement(j->revoker.reason) ||
	    pkisn_fail(err, PKISN_REFUSED,
	        "the reason %s only retires one certificate, and does not do what %s forecasts; "
	        "for a stolen key, give --reason cACompromise",
	        pkisn_reason_name(j->revoker.reason), j->cutoff_path);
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

static hsm_key *
revocation_key_in_token(const job *j)
{
	return j->revoker.authorization.authority == PKISN_BY_REVOCATION_KEY
	    ? j->revoker.ceremony.keys.token_key
	    : NULL;
}

/* The certificate that the token's message names, if that is at hand. */
static pkisn_cert *
earlier_target(const job *j)
{
	return j->use.latest != NULL
	    ? pkisn_certs_find(&j->revoker.pool, &j->use.latest->claim.target)
	    : NULL;
}

static bool
refuse_second_use(const job *j, pkisn_error *err)
{
	const pkisn_revocation *old = j->use.latest;
	pkisn_time_text signed_at = pkisn_time_format(j->use.signed_at);

	pkisn_error_set(err, PKISN_REFUSED,
	    "this revocation key was already used, and works once:");
	if (old == NULL) {
		pkisn_error_add(err, "the token's record of what it signed cannot be read");
	} else if (!pkisn_hash_equal(&old->claim.target, &j->revoker.claim.target)) {
		pkisn_error_add(err, "at %s it revoked another certificate, with the id %s",
		    signed_at.text, pkisn_hash_hex(&old->claim.target).text);
		if (earlier_target(j) == NULL)
			return pkisn_fail_also(err,
			    "one signature covers every certificate for a CA's key, so submit that "
			    "message, or give that certificate with --chain to export it again");
	} else if (old->terms.spared.count > 0) {
		pkisn_error_add(err,
		    "to export what it signed at %s again, give the same --cutoff file, which "
		    "spares %u ids, and --reason %s%s",
		    signed_at.text, old->terms.spared.count, pkisn_reason_name(old->claim.reason),
		    old->terms.overrules ? " --overrule" : "");
	} else {
		pkisn_error_add(err,
		    "to export what it signed at %s again, give --from %s --reason %s%s",
		    signed_at.text, pkisn_time_format(old->claim.from).text,
		    pkisn_reason_name(old->claim.reason),
		    old->terms.overrules ? " --overrule" : "");
	}
	return pkisn_fail_also(err,
	    "only if that message never reached a log, and never will, give --supersede");
}

/* Before its one compromise, a revocation key may retire each certificate that carries it. */
static bool
conflicts_with_earlier(const job *j)
{
	const revoker *r = &j->revoker;
	const pkisn_revocation *old = j->use.latest;

	if (old == NULL)
		return j->use.count > 0;
	return pkisn_revocation_is_about_key(old) ||
	    (!pkisn_claim_is_compromise(&r->claim) && !r->terms.overrules &&
	        pkisn_hash_equal(&old->claim.target, &r->claim.target));
}

/* A compromise that named another certificate for this key covers this one too. */
static bool
adopt_earlier_target(job *j)
{
	revoker *r = &j->revoker;
	pkisn_cert *earlier = earlier_target(j);

	return earlier == NULL || j->supersede ||
	    !pkisn_claim_is_compromise(&j->use.latest->claim) ||
	    !pkisn_hash_equal(&earlier->key_identity, &r->chain.at[0]->key_identity) ||
	    revoker_set_target(r, earlier, j->from);
}

static bool
check_once(job *j, pkisn_error *err)
{
	pkisn_hash id;

	if (revocation_key_in_token(j) == NULL)
		return true;
	if (!hsm_use_read(revocation_key_in_token(j), &j->use, err) || !adopt_earlier_target(j) ||
	    !pkisn_claim_id(&j->revoker.claim, &j->revoker.terms, &id, err))
		return false;
	j->repeat = j->use.latest != NULL && pkisn_hash_equal(&j->use.latest->id, &id);
	j->supersedes = !j->repeat && conflicts_with_earlier(j);
	return !j->supersedes || j->supersede || refuse_second_use(j, err);
}

static void
explain_key_use(const job *j, report *out)
{
	const hsm_key *key = revocation_key_in_token(j);

	report_flag(out, "repeated", j->repeat);
	report_flag(out, "supersedes", j->supersedes);
	if (j->repeat)
		report_note(out,
		    "The token signed this very message at %s. It will be exported again, and "
		    "nothing new is signed.",
		    pkisn_time_format(j->use.signed_at).text);
	else if (j->supersedes)
		report_note(out,
		    "This SUPERSEDES an earlier message of this key. Destroy every copy of that "
		    "one: a log takes whichever reaches it first, and refuses the other.");
	else if (j->revoker.authorization.authority == PKISN_BY_REVOCATION_KEY &&
	    !pkisn_claim_is_compromise(&j->revoker.claim) && !j->revoker.terms.overrules)
		report_note(out,
		    "A revocation key retires a certificate once. It can still sign one compromise "
		    "afterwards, so keep it.");
	else if (key != NULL && hsm_key_origin(key) == HSM_ORIGIN_RESTORED)
		report_note(out,
		    "A revocation key works once. This one was restored from shares, and does not "
		    "know whether it was used before. A log takes only the first message.");
	else if (j->use.keeps_no_records)
		report_note(out,
		    "A revocation key works once, but this token seems to keep no record of its "
		    "use. A log takes only the first message.");
	else if (key != NULL)
		report_note(out,
		    "A revocation key works once: after this, it can name no other time.");
	else if (j->revoker.authorization.authority == PKISN_BY_REVOCATION_KEY)
		report_note(out,
		    "A revocation key works once, but a key in a file keeps no record of its use. "
		    "A log takes only the first message.");
}

static void
show_plan(job *j, report *out)
{
	const pkisn_cert *target = j->revoker.chain.at[0];
	pkisn_time_text from = pkisn_time_format(j->from);

	report_line(out, "Revoke this CA from %s (%s %s):", from.text,
	    pkisn_time_span(llabs(j->now - j->from)).text,
	    j->from > j->now ? "IN THE FUTURE" : "ago");
	revoker_report(&j->revoker);
	explain_revocation_effect(out, &j->revoker.claim, &j->revoker.terms);
	if (j->cutoff_path != NULL) {
		report_say(out,
		    "By the impact report in %s, which is not signed, so compare its words:",
		    j->cutoff_path);
		report_spoken(out, "cutoff_digest", "Cut-off", &j->cutoff_digest);
		explain_cutoff(out, &j->cutoff);
	}
	if (j->from <= target->not_before && j->revoker.spared.count == 0)
		report_note(out,
		    "That time is not after the CA began: NOTHING that it issued stays valid.");
	if (j->from > target->not_after)
		report_note(out, "This certificate expires before that time, at %s. %s",
		    pkisn_time_format(target->not_after).text,
		    pkisn_claim_is_compromise(&j->revoker.claim)
		        ? "The revocation bears on the key's other certificates, and on what it "
		          "revokes."
		        : "Retiring it then changes nothing.");
	if (j->revoker.authorization.authority == PKISN_BY_ISSUER)
		report_say(out,
		    "This counts only if it is logged while the signing CA is itself in good "
		    "standing.");
	explain_key_use(j, out);
	report_say(out, "Once a log has it, this cannot be undone.");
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
	} else if (!revoker_sign(r) ||
	    (revocation_key_in_token(j) != NULL &&
	        !hsm_use_record(revocation_key_in_token(j), &j->use, r->revocation,
	            pkisn_time_now(), &kept, &t->error))) {
		return false;
	}
	if (!kept)
		tool_warn(t,
		    "the token is full or takes no data object, so it cannot keep this message or "
		    "refuse a second one; keep copies of %s",
		    r->out);
	if (revoker_export(r))
		return true;
	if (kept && revocation_key_in_token(j) != NULL)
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
	    {"allow-future", NULL, "accept a TIME that has not come yet", .flag = &j.allow_future},
	    {"overrule", NULL, "set aside the revocations of lower signers",
	        .flag = &r->terms.overrules},
	    {"supersede", NULL, "replace a message that never reached a log", .flag = &j.supersede},
	    {0},
	};
	bool ok = ceremony_begin(c, &manual, options, argc, argv) && read_time(&j, &c->tool) &&
	    revoker_prepare(r) && check_reason(&j, &c->tool.error) &&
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
