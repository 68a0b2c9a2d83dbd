/*
 * The plan fits one screen, and ends with the time. JSON and the transcript always have all of it.
 */
#include <inttypes.h>

#include "base/time.h"
#include "ceremony/words.h"
#include "tools/common/explain.h"
#include "tools/offline/rk-revoke/parts.h"

static void
note_time(const job *j, report *out)
{
	const pkisn_cert *target = j->revoker.chain.at[0];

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
}

static void
show_details(job *j, report *out)
{
	explain_doubts(out, &j->cutoff);
	report_line(out, "Revoke this CA:");
	revoker_report(&j->revoker);
	explain_revocation_effect(out, &j->revoker.claim, &j->revoker.terms);
	if (j->cutoff_path != NULL) {
		report_say(out,
		    "By the impact report in %s, which is not signed, so compare its words:",
		    j->cutoff_path);
		report_spoken(out, "cutoff_digest", "Cut-off", &j->cutoff_digest);
		explain_cutoff(out, &j->cutoff);
	}
	note_time(j, out);
	if (j->revoker.authorization.authority == PKISN_BY_ISSUER)
		report_say(out, "This counts only if the signing CA is not cut off itself.");
	explain_key_use(j, out);
	report_gap(out);
}

/* A cut-off's digest covers the certificate, so one set of words is enough. */
static void
show_words(const job *j, const pkisn_hash *fingerprint, report *out)
{
	pkisn_buf words = {0};

	pkisn_put_words(&words, j->cutoff_path != NULL ? &j->cutoff_digest : fingerprint, 0,
	    PKISN_HASH_LEN);
	report_say_on(out, "%s %s",
	    j->cutoff_path != NULL ? "The cut-off's words:" : "In words:", pkisn_buf_text(&words));
	out->text.failed |= words.failed;
	pkisn_buf_free(&words);
}

static void
show_summary(const job *j, report *out)
{
	const revoker *r = &j->revoker;
	const json_t *notes = json_object_get(out->facts, "notes");
	pkisn_hash fingerprint = pkisn_cert_fingerprint(r->chain.at[0]);
	const pkisn_cutoff *c = &j->cutoff;

	explain_doubts(out, c);
	report_say_on(out, "Revoke this CA: %s", pkisn_cert_name(r->chain.at[0]).text);
	report_line(out, "Fingerprint %s", pkisn_hash_hex(&fingerprint).text);
	show_words(j, &fingerprint, out);
	report_say_on(out, "Signed by %s, for the reason %s, into %s.",
	    pkisn_authority_phrase(r->claim.authority), pkisn_crl_reason_name(r->crl_reason),
	    r->out);
	if (j->cutoff_path != NULL)
		report_say_on(out,
		    "Leaves kept %" PRIu64 ". Leaves lost %" PRIu64 " (%" PRIu64
		    " honest). Undone revocations %" PRIu64 ". Spared %u.",
		    c->kept, c->lost, c->reissue, c->undone, c->spared.count);
	if (pkisn_claim_is_compromise(&r->claim)) {
		report_line(out, "Stays valid: the CA's work logged before %s%s.",
		    pkisn_time_format(j->from).text, c->spared.count > 0 ? ", or spared" : "");
		report_line(out,
		    "Becomes invalid: all else that its key signed, under any of its "
		    "certificates.");
	} else {
		report_say_on(out,
		    "This is a RETIREMENT: it ends issuing under this one certificate, and does "
		    "not stop a thief. For a stolen key, the reason is cACompromise.");
	}
	for (size_t i = 0; i < json_array_size(notes); i++)
		report_wrap(out, json_string_value(json_array_get(notes, i)));
}

void
show_plan(job *j, report *out)
{
	show_details(j, out);
	if (!j->details) {
		pkisn_buf_truncate(&out->text, 0);
		show_summary(j, out);
	}
	report_line(out, "Once a log has it, this cannot be undone.%s",
	    j->details ? "" : " --details shows more.");
	report_line(out, "REVOKE FROM %s (%s %s)", pkisn_time_format(j->from).text,
	    pkisn_time_span(llabs(j->now - j->from)).text,
	    j->from > j->now ? "IN THE FUTURE" : "ago");
}
