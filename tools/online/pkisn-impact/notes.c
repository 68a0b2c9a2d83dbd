#include "tools/online/pkisn-impact/notes.h"
#include "base/time.h"
#include "state/effect_text.h"
#include "tools/common/explain.h"

#define STALE_SECONDS 3600

void
report_doubts(report *r, const pkisn_impact *impact)
{
	static const char *const advice[] = {
	    [PKISN_DOUBT_EXPIRED] =
	        "Records often drop what has expired, so these do not set the time. If one is not "
	        "the CA's, the theft came before it: give its time as --from.",
	    [PKISN_DOUBT_REVOKED_ONLY] =
	        "A record of revoking does not prove issuing. These stay revoked, so they do not "
	        "set the time. Add the certificates themselves to --known to find out.",
	    [PKISN_DOUBT_UNRECORDED] =
	        "The records say nothing of revocations, and these stay in force. If one is not "
	        "the CA's, give its time as --from. Add revocation files, a CRL or an index.txt to "
	        "--known to find out.",
	    [PKISN_DOUBT_SHARED_SERIAL] =
	        "Two certificates fit the same row, and the earlier one was taken for the CA's. If "
	        "it is the forgery, it stays valid. Add the certificate itself to --known to find "
	        "out.",
	    [PKISN_DOUBT_FIRST_REVOKED] = "A record of revoking does not prove issuing. If the CA "
	                                  "did issue it, add the certificate itself to --known.",
	    [PKISN_DOUBT_FIRST_ENTRY] = "Are these the right records, and all of them?",
	    [PKISN_DOUBT_FILES] = "They are named below. If one holds the first unknown entry, "
	                          "honest certificates would be lost for nothing.",
	};
	size_t len = r->text.len;

	explain_doubts(r, &impact->cutoff);
	pkisn_buf_truncate(&r->text, len);
	for (pkisn_doubt_kind kind = 0; kind < PKISN_DOUBTS; kind++)
		if (impact->cutoff.doubts[kind].count > 0)
			report_note(r, "%s. %s",
			    explain_doubt(kind, &impact->cutoff.doubts[kind]).text, advice[kind]);
	if (r->text.len > len) {
		pkisn_buf_consume(&r->text, len == 0);
		report_gap(r);
	}
}

static void
note_records(report *r, const pkisn_impact *impact)
{
	if (impact->records == NULL)
		report_note(r,
		    "Without --known, nothing can be told to be forged, and no time is suggested.");
	else if (impact->suggestion == NULL && impact->by_match[PKISN_MATCH_DOUBTFUL] == 0)
		report_note(r,
		    "The CA's records have every certificate that was logged under its key.");
	if (impact->by_match[PKISN_MATCH_KNOWN_BY_SERIAL] > 0)
		report_note(r,
		    "%zu entries were matched by serial alone, which is weaker: a thief can reuse "
		    "the serial of a certificate that was never logged. Such a match is never "
		    "spared. Give the certificates themselves if you can.",
		    impact->by_match[PKISN_MATCH_KNOWN_BY_SERIAL]);
	if (impact->never_logged > 0 && impact->spared.count == 0)
		report_note(r,
		    "%zu of the CA's own entries are on record but not in this copy of the log. "
		    "They were never logged, or are only promised so far. They are lost too.",
		    impact->never_logged);
}

static void
note_signer(report *r, const pkisn_impact *impact)
{
	const pkisn_state *state = impact->ledger->state;
	const pkisn_proposal *p = &impact->proposal;

	report_text(r, "signer", NULL, "%s", pkisn_authority_name(p->authority));
	if (!pkisn_is_none(p->spent_by))
		report_note(r,
		    "BEWARE: this certificate's revocation key is spent. The log has its "
		    "revocation from %s, and takes no other.",
		    pkisn_time_format(pkisn_state_revocation(state, p->spent_by)
		                          .revocation->claim.from)
		        .text);
	if (p->authority != PKISN_BY_REVOCATION_KEY)
		report_note(r, "The counts are for a revocation by %s.",
		    p->authority == PKISN_BY_VENDOR ? "the vendor" : "this certificate's issuer");
	if (!pkisn_is_none(p->other_cert))
		report_note(r,
		    "Another certificate for this key, with the id %s, has an unspent revocation "
		    "key that reaches every path. Give that one as --ca.",
		    pkisn_hash_hex(&pkisn_state_cert(state, p->other_cert)->id).text);
	if (p->needs_accepting)
		report_note(r,
		    "The log does not have this root certificate. Its operator must run pkisn-log "
		    "add-roots before the revocation is submitted.");
}

static void
note_open_path(report *r, const pkisn_state *state, pkisn_node_no node)
{
	pkisn_buf text = {0};

	pkisn_put_path_names(&text, state, node);
	pkisn_put_text(&text, " STAYS VALID. Who can close it: ");
	pkisn_put_who_can_revoke(&text, state, pkisn_state_node(state, node).parent, true);
	report_note(r, "BEWARE: the path %s.", pkisn_buf_text(&text));
	r->text.failed |= text.failed;
	pkisn_buf_free(&text);
}

static void
note_effect(report *r, const pkisn_impact *impact)
{
	const pkisn_state *state = impact->ledger->state;
	const pkisn_entry_effect *effect = &impact->proposal.effect;
	pkisn_buf why = {0}, other = {0};

	report_number(r, "open_paths", NULL, effect->open.count);
	for (size_t i = 0; i < effect->open.count && i < PKISN_EFFECT_PATHS_MAX; i++)
		note_open_path(r, state, effect->open.at[i]);
	if (!effect->changes) {
		pkisn_put_why_idle(&why, state, impact->proposal.number, effect);
		report_note(r, "This revocation would change nothing: %s.", pkisn_buf_text(&why));
	}
	if (!pkisn_is_none(effect->not_sparing)) {
		pkisn_put_revocation_name(&other, state, effect->not_sparing);
		report_note(r,
		    "BEWARE: %s, is in force too. What it cuts off stays lost unless it spares "
		    "that itself.",
		    pkisn_buf_text(&other));
	}
	r->text.failed |= why.failed || other.failed;
	pkisn_buf_free(&other);
	pkisn_buf_free(&why);
}

static void
note_losses(report *r, const pkisn_impact *impact, bool spare)
{
	const pkisn_effect_nodes *lifted = &impact->proposal.lifted;
	const pkisn_cutoff *c = &impact->cutoff;

	if (impact->partly_kept > 0)
		report_note(r,
		    "%zu of the kept leaves were logged again after this time, under another "
		    "certificate of the CA. A site that serves that chain fails until it goes back "
		    "to its earlier one. The CSV lists them as partly_kept.",
		    impact->partly_kept);
	report_number(r, "cutoffs_lifted", NULL, lifted->count);
	for (size_t i = 0; i < lifted->count && i < PKISN_EFFECT_PATHS_MAX; i++)
		report_note(r,
		    "BEWARE: this undoes a revocation of the CA %s. If that was not the thief's, "
		    "what it cut off is valid again until another signer revokes that CA.",
		    pkisn_cert_name(pkisn_state_cert(impact->ledger->state, lifted->at[i])).text);
	if (c->undone > 0)
		report_note(r,
		    "Undone revocations that were the CA's own must be signed again, by a CA above "
		    "it or by the owners.");
	if (c->spared.count > 0)
		report_note(r,
		    "Sparing trusts the CA's records: whatever a thief put into them stays valid. "
		    "Use a copy that the thief could not change.");
	else if (!spare && impact->records != NULL &&
	    c->reissue + c->undone + impact->partly_kept + impact->never_logged > 0)
		report_note(r,
		    "If the thief could not change the CA's records, --spare keeps the "
		    "certificates and revocations that they hold.");
}

void
report_notes(report *r, const pkisn_impact *impact, bool spare)
{
	int64_t age = pkisn_time_now() - impact->cutoff.as_of;

	note_records(r, impact);
	note_signer(r, impact);
	note_effect(r, impact);
	note_losses(r, impact, spare);
	if (pkisn_state_rules(impact->ledger->state) < PKISN_RULES)
		report_note(r,
		    "BEWARE: the log has the first rules, and these counts hold only once its "
		    "operator has upgraded it.");
	if (age > STALE_SECONDS)
		report_note(r,
		    "The monitor's copy ends %s ago. Run pkisn-monitor --once first, unless the "
		    "log's period is that long.",
		    pkisn_time_span(age).text);
}
