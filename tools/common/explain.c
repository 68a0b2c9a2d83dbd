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

static const pkisn_period_revocation *
outcome_of(const pkisn_history *history, const pkisn_checked_revocation *checked)
{
	for (size_t i = 0; i < history->periods[checked->level].revocation_count; i++)
		if (history->messages[checked->level][i] == checked->revocation)
			return &history->revocations[checked->level][i];
	return NULL;
}

static json_t *
explain_revocation(report *r, const pkisn_history *history, const pkisn_checked_revocation *checked)
{
	static const char *const effects[][2] = {
	    [PKISN_DECIDES] = {"decides", "this one DECIDES"},
	    [PKISN_OUT_OF_PERIOD] = {"out_of_period",
	        "ignored: it was registered after its signer's period had ended"},
	    [PKISN_OVERRULED] = {"overruled", "ignored: a higher authority chose a later time"},
	    [PKISN_REDUNDANT] = {"redundant", "ignored: something else ends the period no later"},
	};
	const pkisn_period_revocation *outcome = outcome_of(history, checked);
	const pkisn_claim *claim = checked->revocation != NULL ? &checked->revocation->claim : NULL;
	bool dated = claim != NULL && claim->ca;

	report_line(r, "      revocation by %s%s%s, %s %s",
	    claim != NULL ? pkisn_authority_phrase(claim->authority) : "no one",
	    dated ? " from " : "", dated ? pkisn_time_format(claim->from).text : "",
	    checked->pending ? "pending for" : "registered",
	    pkisn_time_format(checked->registered).text);
	report_line(r, "        %s%s", outcome != NULL ? effects[outcome->effect][1] : "ignored: ",
	    outcome == NULL && checked->rejected != NULL ? checked->rejected : "");
	return json_pack("{s:s*,s:o*,s:I,s:b,s:s,s:s*}", "authority",
	    claim != NULL ? pkisn_authority_name(claim->authority) : NULL, "revoke_from",
	    dated ? json_integer(claim->from) : NULL, "registered", (json_int_t)checked->registered,
	    "pending", checked->pending, "effect",
	    outcome != NULL ? effects[outcome->effect][0] : "rejected", "problem",
	    checked->rejected);
}

static void
explain_level(report *r, const pkisn_validation *validation, const axis *a, size_t level)
{
	const pkisn_period *period = &validation->history.periods[level];
	const pkisn_cert *cert = validation->path.at[level];
	json_t *revocations = json_array();

	draw_period(r, a, period);
	report_line(r, "    %s", pkisn_cert_site(cert).text);
	for (size_t i = 0; i < validation->revocation_count; i++)
		if (validation->revocations[i].level == level)
			r->text.failed |= json_array_append_new(revocations,
			                      explain_revocation(r, &validation->history,
			                          &validation->revocations[i])) != 0;
	report_append(r, "periods",
	    json_pack("{s:s,s:s,s:I,s:I,s:b,s:o}", "subject", pkisn_cert_name(cert).text, "id",
	        pkisn_hash_hex(&cert->id).text, "registered", (json_int_t)period->registered, "end",
	        (json_int_t)period->end, "revoked", period->revoked, "revocations", revocations));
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
	    validation->by_tcrl ? "TCRL" : "signed root",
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
	const char *reason = !valid ? why->message
	    : verdict->reissue ? "it was logged in time, but a CA above it has since been revoked "
	                         "or has expired; reissue it soon"
	                       : "it is logged and not revoked";

	report_flag(r, "valid", valid);
	report_text(r, "code", NULL, "%s", pkisn_reason_code(verdict->reason));
	report_text(r, "reason", NULL, "%s", reason);
	report_flag(r, "reissue", verdict->reissue);
	report_line(r, "%s: %s", valid ? "valid" : "INVALID", reason);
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
	if (cutoff->missed > 0)
		report_note(r,
		    "BEWARE: %zu entries that the CA does not know are from before this time, and "
		    "stay in force.",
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
	report_number(r, "ca_revocations", "CA revocations", ca_revocations);
}
