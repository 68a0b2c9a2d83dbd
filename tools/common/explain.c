#include <string.h>

#include "base/time.h"
#include "tools/common/explain.h"

#define MOMENTS_MAX (2 * PKISN_PATH_MAX + 1)
#define CHART_WIDTH 60

/*
 * Seconds and decades both matter, so the axis shows the order of moments and not their distance.
 */
typedef struct {
	int64_t at[MOMENTS_MAX];
	size_t count;
} axis;

static void
add_moment(axis *a, int64_t time)
{
	size_t i = 0;

	while (i < a->count && a->at[i] < time)
		i++;
	if (i < a->count && a->at[i] == time)
		return;
	memmove(a->at + i + 1, a->at + i, (a->count++ - i) * sizeof(time));
	a->at[i] = time;
}

static size_t
step_of(const axis *a)
{
	return CHART_WIDTH / a->count;
}

static void
draw_axis(report *r, const axis *a, int64_t now)
{
	char row[CHART_WIDTH + 1] = "";

	memset(row, ' ', (a->count - 1) * step_of(a));
	for (size_t i = 0; i < a->count; i++) {
		row[i * step_of(a)] = (char)('a' + i);
		report_line(r, "  %c  %s%s", (char)('a' + i), pkisn_time_format(a->at[i]).text,
		    a->at[i] == now ? "  (now)" : "");
	}
	report_gap(r);
	report_line(r, "  %s", row);
}

static void
draw_period(report *r, const axis *a, const pkisn_period *period)
{
	char row[CHART_WIDTH + 1] = "";

	for (size_t column = 0; column <= (a->count - 1) * step_of(a); column++) {
		int64_t time = a->at[column / step_of(a)];
		bool on_tick = column % step_of(a) == 0;

		if (on_tick && time == period->end)
			row[column] = period->revoked ? 'X' : ')';
		else if (on_tick && time == period->registered)
			row[column] = '[';
		else
			row[column] = time >= period->registered && time < period->end ? '=' : '.';
	}
	report_line(r, "  %s", row);
}

static const pkisn_path_revocation *
outcome_of(const pkisn_history *history, const pkisn_checked_revocation *checked)
{
	const pkisn_history_level *level = &history->levels[checked->level];

	for (size_t i = 0; i < level->count; i++)
		if (level->revocations[i].message == checked->revocation)
			return &level->revocations[i];
	return NULL;
}

/* What a CA's revocation says beyond its signer and its time. */
static void
explain_terms(report *r, const pkisn_validation *validation,
    const pkisn_checked_revocation *checked, json_t *facts)
{
	const pkisn_revocation *message = checked->revocation;
	const char *kind = pkisn_claim_kind(&message->claim);
	bool elsewhere = !pkisn_hash_equal(&message->claim.target,
	    &validation->checker.chain->path[checked->level].id);

	report_line(r, "        a %s%s%s", kind,
	    message->terms.overrules ? " that OVERRULES lower signers" : "",
	    elsewhere ? ", signed for another certificate of this key" : "");
	if (message->terms.spared.count > 0)
		report_line(r, "        it spares %u entries", message->terms.spared.count);
	r->text.failed |= json_object_update_new(facts,
	                      json_pack("{s:s,s:s,s:b,s:I}", "kind", kind, "target",
	                          pkisn_hash_hex(&message->claim.target).text, "overrules",
	                          message->terms.overrules, "spared",
	                          (json_int_t)message->terms.spared.count)) != 0;
}

static json_t *
explain_revocation(report *r, const pkisn_validation *validation,
    const pkisn_checked_revocation *checked)
{
	static const char *const effects[][2] = {
	    [PKISN_DECIDES] = {"decides", "this one DECIDES"},
	    [PKISN_OUT_OF_PERIOD] = {"out_of_period",
	        "ignored: its signer had been cut off, or has no power here"},
	    [PKISN_OVERRULED] = {"overruled", "ignored: a higher authority has overruled it"},
	    [PKISN_REDUNDANT] = {"redundant", "ignored: something else ends the period no later"},
	};
	const pkisn_path_revocation *outcome = outcome_of(&validation->history, checked);
	const pkisn_claim *claim = checked->revocation != NULL ? &checked->revocation->claim : NULL;
	bool dated = claim != NULL && claim->ca;
	int64_t from = claim != NULL ? claim->from : 0;
	json_t *facts = json_pack("{s:s*,s:o*,s:I,s:b,s:b,s:s,s:s*}", "authority",
	    claim != NULL ? pkisn_authority_name(claim->authority) : NULL, "revoke_from",
	    dated ? json_integer(from) : NULL, "registered", (json_int_t)checked->registered,
	    "pending", checked->pending, "verified", checked->verified, "effect",
	    outcome != NULL ? effects[outcome->effect][0] : "rejected", "problem",
	    checked->rejected);

	report_line(r, "      revocation by %s%s%s, %s %s",
	    claim != NULL ? pkisn_authority_phrase(claim->authority) : "no one",
	    dated ? " from " : "", dated ? pkisn_time_format(from).text : "",
	    checked->pending ? "pending for" : "registered",
	    pkisn_time_format(checked->registered).text);
	if (dated)
		explain_terms(r, validation, checked, facts);
	if (outcome != NULL && !checked->verified)
		report_line(r,
		    "        taken on the log's word: its signer's key is not in this chain");
	report_line(r, "        %s%s", outcome != NULL ? effects[outcome->effect][1] : "REJECTED: ",
	    outcome == NULL && checked->rejected != NULL ? checked->rejected : "");
	return facts;
}

static void
explain_level(report *r, const pkisn_validation *validation, const axis *a, size_t level)
{
	const pkisn_period *period = &validation->history.periods[level];
	const pkisn_cert *cert = validation->path.at[level];
	bool spared = validation->history.levels[level].spared;
	json_t *revocations = json_array();

	draw_period(r, a, period);
	report_line(r, "    %s%s", pkisn_cert_site(cert).text,
	    spared ? " (spared by its issuer's revocation)" : "");
	for (size_t i = 0; i < validation->revocation_count; i++)
		if (validation->revocations[i].level == level)
			r->text.failed |= json_array_append_new(revocations,
			                      explain_revocation(r, validation,
			                          &validation->revocations[i])) != 0;
	report_append(r, "periods",
	    json_pack("{s:s,s:s,s:I,s:I,s:b,s:b,s:o}", "subject", pkisn_cert_name(cert).text, "id",
	        pkisn_hash_hex(&cert->id).text, "registered", (json_int_t)period->registered, "end",
	        (json_int_t)period->end, "revoked", period->revoked, "spared", spared,
	        "revocations", revocations));
}

void
explain_validation(report *r, const pkisn_validation *validation, int64_t now)
{
	axis a = {{now}, 1};

	for (size_t i = 0; i < validation->history.count; i++) {
		add_moment(&a, validation->history.periods[i].registered);
		add_moment(&a, validation->history.periods[i].end);
	}
	report_say(r,
	    "Legitimacy periods by the %s of %s, not to scale. [ is the registration, ) the expiry "
	    "and X a revocation.",
	    validation->tcrl != NULL ? "TCRL" : "signed root",
	    pkisn_time_format(validation->as_of).text);
	report_gap(r);
	draw_axis(r, &a, now);
	for (size_t level = 0; level < validation->history.count; level++)
		explain_level(r, validation, &a, level);
}

void
explain_verdict(report *r, const pkisn_verdict *verdict, const pkisn_error *why)
{
	bool valid = verdict->reason == PKISN_VALID;
	const char *words = !valid ? why->message
	    : verdict->reissue ? "it was logged in time, but a CA above it has since been revoked "
	                         "or has expired; reissue it soon"
	                       : "it is logged and not revoked";

	report_flag(r, "valid", valid);
	report_text(r, "code", NULL, "%s", pkisn_reason_code(verdict->reason));
	report_text(r, "reason", NULL, "%s", words);
	report_flag(r, "reissue", verdict->reissue);
	report_line(r, "%s: %s", valid ? "valid" : "INVALID", words);
}

void
explain_revocation_effect(report *r, const pkisn_claim *claim, const pkisn_terms *terms)
{
	pkisn_time_text from = pkisn_time_format(claim->from);

	if (!pkisn_claim_is_compromise(claim)) {
		report_say(r,
		    "This is a RETIREMENT: from %s, nothing more can be registered under this one "
		    "certificate. What was registered before stays valid. The CA's key keeps its "
		    "other certificates and can still revoke, so this does not stop a thief. For a "
		    "stolen key, the reason is cACompromise.",
		    from.text);
	} else {
		report_say(r,
		    "Stays valid: every certificate and revocation by this CA that the log "
		    "registered before %s%s.",
		    from.text, terms->spared.count > 0 ? ", and those that are spared" : "");
		report_say(r,
		    "Becomes invalid: every other certificate by this CA's key, and all below "
		    "those. Honest ones among them must be reissued. Its other revocations are "
		    "undone.");
		report_say(r,
		    "This is a compromise: it ends the key under all of its certificates%s.",
		    claim->authority == PKISN_BY_ISSUER ? " below the signing CA"
		        : claim->authority == PKISN_BY_VENDOR
		        ? ""
		        : " that this revocation key reaches");
	}
	if (terms->overrules)
		report_note(r,
		    "This OVERRULES every revocation of this CA that %s has logged so far. What "
		    "they made invalid, forgeries included, is VALID AGAIN unless this one cuts it "
		    "off too.",
		    claim->authority == PKISN_BY_VENDOR ? "a revocation key or a CA above it"
		                                        : "a CA above it");
	if (terms->spared.count > 0)
		report_note(r,
		    "Sparing trusts the CA's records: a forgery that is in them stays valid.");
}

doubt_text
explain_doubt(pkisn_doubt_kind kind, const pkisn_doubt *doubt)
{
	static const struct {
		const char *name, *what;
	} kinds[] = {
	    [PKISN_DOUBT_EXPIRED] = {"expired", "Expired entries not on record"},
	    [PKISN_DOUBT_REVOKED_ONLY] = {"revoked_only", "Leaves on record only as revoked"},
	    [PKISN_DOUBT_UNRECORDED] = {"unrecorded", "Revocations no record covers"},
	    [PKISN_DOUBT_SHARED_SERIAL] = {"shared_serial", "Leaves whose serial came again"},
	    [PKISN_DOUBT_FIRST_REVOKED] = {"first_revoked",
	        "The entry that sets the time is on record as revoked"},
	    [PKISN_DOUBT_FIRST_ENTRY] = {"first_entry", "Even the key's first entry is unknown"},
	    [PKISN_DOUBT_FILES] = {"files", "Files of the records that could not be read"},
	};
	doubt_text out = {.name = kinds[kind].name};

	if (kind < PKISN_DOUBT_FIRST_REVOKED)
		snprintf(out.text, sizeof(out.text), "DOUBT, too late? %s: %u, from %s",
		    kinds[kind].what, doubt->count, pkisn_time_format(doubt->time).text);
	else if (kind == PKISN_DOUBT_FILES)
		snprintf(out.text, sizeof(out.text), "DOUBT, too early? %s: %u", kinds[kind].what,
		    doubt->count);
	else
		snprintf(out.text, sizeof(out.text), "DOUBT, too early? %s", kinds[kind].what);
	return out;
}

void
explain_doubts(report *r, const pkisn_cutoff *cutoff)
{
	report_set(r, "doubts", json_array());
	for (pkisn_doubt_kind kind = 0; kind < PKISN_DOUBTS; kind++) {
		const pkisn_doubt *doubt = &cutoff->doubts[kind];
		doubt_text words = explain_doubt(kind, doubt);

		if (doubt->count == 0)
			continue;
		report_append(r, "doubts",
		    json_pack("{s:s,s:I,s:I,s:s}", "kind", words.name, "count",
		        (json_int_t)doubt->count, "time", (json_int_t)doubt->time, "text",
		        words.text));
		report_line(r, "%s", words.text);
	}
}

void
explain_cutoff(report *r, const pkisn_cutoff *cutoff)
{
	report_time(r, "as_of", "The log as of", cutoff->as_of);
	report_number(r, "kept", "Leaves kept", cutoff->kept);
	report_number(r, "lost", "Leaves lost", cutoff->lost);
	report_number(r, "reissue", "  to be reissued", cutoff->reissue);
	report_number(r, "undone", "Undone revocations", cutoff->undone);
	report_number(r, "missed", NULL, cutoff->missed);
	report_flag(r, "rehearsal", cutoff->rehearsal);
	if (cutoff->missed > 0)
		report_note(r,
		    "BEWARE: %zu entries that the CA does not know stay in force: they are from "
		    "before this time, or on a path that this revocation does not reach.",
		    (size_t)cutoff->missed);
}

void
explain_tcrl(report *r, const pkisn_tcrl *tcrl)
{
	pkisn_reader list = {.rest = tcrl->ca_revocations};
	size_t ca_revocations = 0;

	for (pkisn_listed_revocation listed; pkisn_next_listed(&list, false, &listed);)
		ca_revocations++;
	report_flag(r, "delta", tcrl->delta);
	report_hash(r, "digest", "Digest", &tcrl->header.digest);
	report_time(r, "time", "The log as of", tcrl->header.time);
	report_time(r, "registered", "Registered", tcrl->commitment.subject.time);
	if (tcrl->delta)
		return;
	report_number(r, "marks", "Hashes of leaves", tcrl->hashes.len / PKISN_TCRL_HASH_LEN);
	report_number(r, "filters", "Filters of leaves", tcrl->layer_count);
	report_number(r, "ca_revocations", "CA revocations", ca_revocations);
}
