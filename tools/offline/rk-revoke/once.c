/* A revocation key works once. */
#include "base/time.h"
#include "tools/offline/rk-revoke/parts.h"

hsm_key *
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
		    signed_at.text, old->terms.spared.count,
		    pkisn_crl_reason_name(old->claim.reason),
		    old->terms.overrules ? " --overrule" : "");
	} else {
		pkisn_error_add(err,
		    "to export what it signed at %s again, give --from %s --reason %s%s",
		    signed_at.text, pkisn_time_format(old->claim.from).text,
		    pkisn_crl_reason_name(old->claim.reason),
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
	    !pkisn_cert_same_key(earlier, r->chain.at[0]) ||
	    revoker_set_target(r, earlier, j->from);
}

/* After a failure with the record. Only a fault of the token can be passed over. */
static bool
go_on_without_record(job *j)
{
	tool *t = &j->revoker.ceremony.tool;

	if (t->error.status != PKISN_TOKEN)
		return false;
	if (!j->without_record)
		return pkisn_fail_also(&t->error,
		    "no revocation was written; if the fault stays, give --without-record");
	tool_warn(t, "%s", t->error.message);
	return true;
}

bool
record_use(job *j, bool *kept)
{
	tool *t = &j->revoker.ceremony.tool;

	*kept = false;
	if (revocation_key_in_token(j) == NULL)
		return true;
	if (!hsm_use_record(revocation_key_in_token(j), &j->use, j->revoker.revocation,
	        pkisn_time_now(), kept, &t->error) &&
	    !go_on_without_record(j))
		return false;
	if (!*kept)
		tool_warn(t,
		    "the token is full, is faulty or takes no data object, so it cannot keep this "
		    "message or "
		    "refuse a second one; keep copies of %s",
		    j->revoker.out);
	return true;
}

bool
check_once(job *j, pkisn_error *err)
{
	pkisn_hash id;

	if (revocation_key_in_token(j) == NULL)
		return true;
	if (!hsm_use_read(revocation_key_in_token(j), &j->use, err)) {
		if (!go_on_without_record(j))
			return false;
		j->use.keeps_no_records = true;
	}
	if (!adopt_earlier_target(j) ||
	    !pkisn_claim_id(&j->revoker.claim, &j->revoker.terms, &id, err))
		return false;
	j->repeat = j->use.latest != NULL && pkisn_hash_equal(&j->use.latest->id, &id);
	j->supersedes = !j->repeat && conflicts_with_earlier(j);
	return !j->supersedes || j->supersede || refuse_second_use(j, err);
}

void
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
	else if (j->use.keeps_no_records || (key != NULL && j->without_record))
		report_note(out,
		    "A revocation key works once, but this token %s no record of its use, so "
		    "whether it was used is "
		    "UNKNOWN. A log takes only the first message.",
		    j->use.keeps_no_records ? "keeps" : "may keep");
	else if (j->revoker.authorization.authority == PKISN_BY_REVOCATION_KEY &&
	    !pkisn_claim_is_compromise(&j->revoker.claim) && !j->revoker.terms.overrules)
		report_note(out,
		    "A revocation key retires a certificate once. It can still sign one compromise "
		    "afterwards, so keep it.");
	else if (key != NULL && hsm_key_origin(key) == HSM_ORIGIN_RESTORED)
		report_note(out,
		    "A revocation key works once. This one was restored from shares, and does not "
		    "know whether it was used before. A log takes only the first message.");
	else if (key != NULL)
		report_note(out,
		    "A revocation key works once: after this, it can name no other time.");
	else if (j->revoker.authorization.authority == PKISN_BY_REVOCATION_KEY)
		report_note(out,
		    "A revocation key works once, but a key in a file keeps no record of its use. "
		    "A log takes only the first message.");
}
