/* Finds where a breach began, and counts what revoking from there would cost. */
#include <inttypes.h>

#include "base/output.h"
#include "base/time.h"
#include "tools/common/explain.h"
#include "tools/common/tool.h"
#include "tools/online/common/breach.h"
#include "tools/online/pkisn-impact/notes.h"
#include "tools/online/pkisn-impact/rows.h"
#include "tree/spared_file.h"

#define ROWS_IN_TEXT 10
#define ROWS_IN_JSON 10000
#define UNLOGGED_IN_CSV 1000000
#define FILES_IN_JSON 100000
#define REHEARSAL_AGE (7 * PKISN_DAY)

static const tool_manual manual = {
    .name = "pkisn-impact",
    .usage = "--dir MONITOR_DIR --ca CERT [--known FILE_OR_DIR] [--from TIME]\n                    "
             "[--spare] [--html FILE] [--csv FILE] [--cutoff FILE]",
    .summary = "List what was logged under a CA's key that the CA does not know, suggest a\ntime "
               "to revoke it from, and count what that would keep and lose.",
    .example = "pkisn-impact --dir monitor --ca ca.pem --known issued/ \\\n      --html "
               "impact.html --cutoff ca.cutoff",
};

typedef struct {
	tool tool;
	breach breach;
	const char *from_text, *html, *csv, *cutoff;
	bool spare, rehearsal;

	bool has_time;
} job;

static bool
check_outputs(const job *j, pkisn_error *err)
{
	const char *outputs[] = {j->html, j->csv, j->cutoff};

	for (size_t i = 0; i < PKISN_COUNT(outputs); i++)
		if (outputs[i] != NULL && !pkisn_file_check_writable(outputs[i], 1, err))
			return false;
	return true;
}

static bool
analyse(job *j, tool *t)
{
	pkisn_impact *impact = &j->breach.impact;
	int64_t from = 0;

	if (j->spare && j->breach.known.count == 0)
		return tool_misuse(t, "--spare needs the CA's records, in --known");
	if (!tool_time(t, "from", j->from_text, &from) || !check_outputs(j, &t->error) ||
	    !breach_open(&j->breach, &t->error))
		return false;
	j->has_time = j->from_text != NULL || impact->suggestion != NULL || j->rehearsal;
	if (j->from_text == NULL)
		from = impact->suggestion != NULL
		    ? impact->suggestion->registered
		    : pkisn_state_time(impact->ledger->state) + (j->rehearsal ? -REHEARSAL_AGE : 1);
	if (!pkisn_impact_find_spared(impact, from, j->spare,
	        j->csv != NULL ? UNLOGGED_IN_CSV : ROWS_IN_JSON, &t->error) ||
	    !pkisn_impact_forecast(impact, from, &t->error))
		return false;
	impact->cutoff.rehearsal = j->rehearsal;
	return true;
}

static void
report_counts(const job *j, report *r)
{
	const pkisn_impact *impact = &j->breach.impact;
	const pkisn_cutoff *c = &impact->cutoff;

	report_line(r, "%s revoking %s:", j->rehearsal ? "A REHEARSAL of" : "The impact of",
	    pkisn_cert_name(impact->ca).text);
	report_time(r, "written", j->rehearsal ? "Held at" : NULL, pkisn_time_now());
	report_hash(r, "ca", NULL, &impact->ca->id);
	report_set(r, "suggested_from", json_null());
	report_set(r, "from", json_null());
	if (impact->suggestion != NULL)
		report_time(r, "suggested_from", "Suggested cut-off",
		    impact->suggestion->registered);
	if (j->has_time)
		report_time(r, "from", "Counted from", c->from);
	if (impact->records != NULL) {
		report_number(r, "proven", "Proven by records",
		    impact->by_match[PKISN_MATCH_KNOWN]);
		report_number(r, "by_serial", "Known by serial",
		    impact->by_match[PKISN_MATCH_KNOWN_BY_SERIAL]);
		report_number(r, "doubtful", "Doubtful",
		    impact->by_match[PKISN_MATCH_DOUBTFUL] +
		        impact->by_match[PKISN_MATCH_UNRECORDED]);
	}
	report_number(r, "expired", "Expired leaves", impact->by_outcome[PKISN_OUTCOME_EXPIRED]);
	report_number(r, "already_invalid", "Invalid anyway",
	    impact->by_outcome[PKISN_OUTCOME_INVALID]);
	explain_cutoff(r, c);
	report_number(r, "partly_kept", NULL, impact->partly_kept);
	report_number(r, "never_logged", j->breach.known.count > 0 ? "Never logged" : NULL,
	    impact->never_logged);
	report_spared(r, &c->spared);
	report_number(r, "classic_lost", NULL, c->kept + c->lost);
	report_say(r,
	    "A classic revocation would lose all %" PRIu64 " leaves, and %" PRIu64
	    " would have to be reissued.",
	    c->kept + c->lost, c->kept + c->reissue);
}

typedef struct {
	report *report;
	const char *key;
	size_t count;
} lister;

static void
list_row(void *arg, const row *r)
{
	lister *l = arg;

	report_append(l->report, l->key,
	    json_pack("{s:s,s:o,s:s,s:s,s:s,s:s}", "type", r->what, "registered",
	        r->registered != 0 ? json_integer(r->registered) : json_null(), "site", r->site,
	        "serial", r->serial, "id", r->id, "known", r->known));
	if (l->count++ < ROWS_IN_TEXT)
		report_line(l->report, "  %s%s%-14s  %s",
		    r->registered != 0 ? pkisn_time_format(r->registered).text : "",
		    r->registered != 0 ? "  " : "", r->what,
		    r->site[0] != '\0'         ? r->site
		        : r->serial[0] != '\0' ? r->serial
		        : r->id[0] != '\0'     ? r->id
		                               : r->subject);
}

static bool
report_rows(const job *j, tool *t, row_kind kind, const char *key, const char *title)
{
	size_t count = rows_count(&j->breach.impact, kind);

	report_set(&t->report, key, json_array());
	if (count > 0)
		report_say(&t->report, "%s: %zu%s", title, count,
		    count > ROWS_IN_TEXT ? ", beginning with" : "");
	return rows_visit(&j->breach.impact, kind, t->json ? ROWS_IN_JSON : ROWS_IN_TEXT, list_row,
	    &(lister){&t->report, key, 0}, &t->error);
}

static bool
report_all(const job *j, tool *t)
{
	const pkisn_impact *impact = &j->breach.impact;

	report_doubts(&t->report, impact);
	report_counts(j, &t->report);
	report_number(&t->report, "unknown_count", NULL, rows_count(impact, ROW_UNKNOWN));
	if (!report_rows(j, t, ROW_DOUBT, "doubtful_entries", "Doubtful, and before the cut-off") ||
	    !report_rows(j, t, ROW_UNKNOWN, "unknown",
	        "Logged under its key, and unknown to the CA") ||
	    !report_rows(j, t, ROW_NEVER_LOGGED, "never_logged_entries",
	        "On record, but not in the log"))
		return false;
	report_notes(&t->report, impact, j->spare);
	if (impact->records != NULL)
		report_files(&t->report, impact->records, FILES_IN_JSON);
	return true;
}

static bool
write_cutoff(const job *j, tool *t)
{
	pkisn_buf bytes = {0}, file = {0};
	pkisn_cutoff again;
	pkisn_hash digest;
	bool ok;

	pkisn_put_cutoff(&bytes, &j->breach.impact.cutoff);
	pkisn_put_pem(&file, PKISN_CUTOFF_LABEL, pkisn_buf_span(&bytes));
	pkisn_put_spared_pem(&file, &j->breach.impact.spared, 0, SIZE_MAX);
	ok = (j->has_time ||
	         pkisn_fail(&t->error, PKISN_REFUSED,
	             "there is no time to write to %s; choose one with --from", j->cutoff)) &&
	    pkisn_cutoff_parse(pkisn_buf_span(&bytes), &again, &digest, &t->error) &&
	    pkisn_buf_ok(&file, &t->error) &&
	    pkisn_file_write(j->cutoff, pkisn_buf_span(&file), 0, &t->error);
	if (ok) {
		report_say(&t->report,
		    "Carry %s to rk-revoke --cutoff, which will show the same words:", j->cutoff);
		report_spoken(&t->report, "cutoff_digest", "Cut-off", &digest);
	}
	pkisn_buf_free(&file);
	pkisn_buf_free(&bytes);
	return ok;
}

static bool
write_files(const job *j, tool *t)
{
	pkisn_buf html = {0}, csv = {0};
	pkisn_error *err = &t->error;
	bool ok = (j->html == NULL ||
	              (put_html(&html, &j->breach.impact, j->has_time, t->report.facts, err) &&
	                  pkisn_file_write(j->html, pkisn_buf_span(&html), 0, err))) &&
	    (j->csv == NULL ||
	        (put_csv(&csv, &j->breach.impact, err) &&
	            pkisn_file_write(j->csv, pkisn_buf_span(&csv), 0, err))) &&
	    (j->cutoff == NULL || write_cutoff(j, t));

	pkisn_buf_free(&csv);
	pkisn_buf_free(&html);
	return ok;
}

int
main(int argc, char **argv)
{
	job j = {0};
	const tool_option options[] = {
	    {"from", "TIME", "use this cut-off, not the suggested one", .text = &j.from_text},
	    {"spare", NULL, "keep valid the certificates and revocations in the records",
	        .flag = &j.spare},
	    {"rehearsal", NULL, "date the report, and mark the cut-off as not to be signed",
	        .flag = &j.rehearsal},
	    {"html", "FILE", "write a page with a timeline", .text = &j.html},
	    {"csv", "FILE", "write every unknown, lost and undone entry", .text = &j.csv},
	    {"cutoff", "FILE", "write the file for rk-revoke --cutoff", .text = &j.cutoff},
	    {0},
	};
	bool ok;

	breach_init(&j.breach);
	ok = tool_begin(&j.tool, &manual, (const tool_option *[]){j.breach.options, options, NULL},
	         argc, argv) &&
	    analyse(&j, &j.tool) && report_all(&j, &j.tool) && write_files(&j, &j.tool);
	breach_close(&j.breach);
	return tool_end(&j.tool, ok);
}
