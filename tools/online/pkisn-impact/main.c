/* Finds where a breach began, and counts what revoking from there would cost. */
#include <inttypes.h>

#include "base/output.h"
#include "base/time.h"
#include "monitor/monitor.h"
#include "tools/common/explain.h"
#include "tools/common/tool.h"
#include "tools/online/pkisn-impact/notes.h"
#include "tools/online/pkisn-impact/rows.h"
#include "tree/spared_file.h"

#define ROWS_IN_TEXT 10
#define ROWS_IN_JSON 10000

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
	const char *folder, *ca_path, *from_text, *html, *csv, *cutoff;
	pkisn_strings known;
	bool spare;

	pkisn_certs chain;
	pkisn_records records;
	pkisn_ledger ledger;
	pkisn_impact impact;
	bool has_time;
} job;

static bool
read_inputs(job *j, pkisn_error *err)
{
	const char *outputs[] = {j->html, j->csv, j->cutoff};
	bool ok = pkisn_load_ca_chain(j->ca_path, &j->chain, err);

	for (size_t i = 0; ok && i < PKISN_COUNT(outputs); i++)
		ok = outputs[i] == NULL || pkisn_file_check_writable(outputs[i], 1, err);
	for (size_t i = 0; ok && i < j->known.count; i++)
		ok = pkisn_records_load(&j->records, j->known.at[i], err);
	return ok && pkisn_monitor_read(j->folder, &j->ledger, err);
}

static bool
analyse(job *j, tool *t)
{
	int64_t from = 0;

	if (j->spare && j->known.count == 0)
		return tool_misuse(t, "--spare needs the CA's records, in --known");
	if (!tool_time(t, "from", j->from_text, &from) || !read_inputs(j, &t->error) ||
	    !pkisn_impact_find_entries(&j->impact, &j->ledger, j->chain.at[0],
	        j->known.count > 0 ? &j->records : NULL, &t->error))
		return false;
	j->has_time = j->from_text != NULL || j->impact.suggestion != NULL;
	if (j->from_text == NULL)
		from = j->has_time ? j->impact.suggestion->registered : j->ledger.state.time + 1;
	return pkisn_impact_find_spared(&j->impact, from, j->spare, &t->error) &&
	    pkisn_impact_forecast(&j->impact, from, &t->error);
}

static void
report_counts(const job *j, report *r)
{
	const pkisn_impact *impact = &j->impact;
	const pkisn_cutoff *c = &impact->cutoff;

	report_line(r, "The impact of revoking %s:", pkisn_cert_name(impact->ca).text);
	report_hash(r, "ca", NULL, &impact->ca->id);
	report_set(r, "suggested_from", json_null());
	report_set(r, "from", json_null());
	if (impact->suggestion != NULL)
		report_time(r, "suggested_from", "Suggested cut-off",
		    impact->suggestion->registered);
	if (j->has_time)
		report_time(r, "from", "Counted from", c->from);
	report_number(r, "expired", "Expired leaves", impact->by_outcome[PKISN_OUTCOME_EXPIRED]);
	report_number(r, "already_invalid", "Invalid anyway",
	    impact->by_outcome[PKISN_OUTCOME_INVALID]);
	explain_cutoff(r, c);
	report_number(r, "partly_kept", NULL, impact->partly_kept);
	report_number(r, "never_logged", j->known.count > 0 ? "Never logged" : NULL,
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
	size_t count;
} lister;

static void
list_unknown(void *arg, const row *r)
{
	lister *l = arg;

	report_append(l->report, "unknown",
	    json_pack("{s:s,s:I,s:s,s:s,s:s}", "type", r->what, "registered",
	        (json_int_t)r->registered, "site", pkisn_cert_site(r->cert).text, "serial",
	        pkisn_cert_serial(r->cert).text, "id", pkisn_hash_hex(&r->cert->id).text));
	if (l->count++ < ROWS_IN_TEXT)
		report_line(l->report, "  %s  %-14s  %s", pkisn_time_format(r->registered).text,
		    r->what, pkisn_cert_site(r->cert).text);
}

static bool
report_unknown(const job *j, tool *t)
{
	size_t count = rows_count(&j->impact, ROW_UNKNOWN);

	report_number(&t->report, "unknown_count", NULL, count);
	report_set(&t->report, "unknown", json_array());
	if (count > 0)
		report_say(&t->report, "Logged under its key, and unknown to the CA: %zu%s", count,
		    count > ROWS_IN_TEXT ? ", beginning with" : "");
	return rows_visit(&j->impact, ROW_UNKNOWN, t->json ? ROWS_IN_JSON : ROWS_IN_TEXT,
	    list_unknown, &(lister){&t->report, 0}, &t->error);
}

static bool
write_cutoff(const job *j, tool *t)
{
	pkisn_buf bytes = {0}, file = {0};
	pkisn_cutoff again;
	pkisn_hash digest;
	bool ok;

	pkisn_put_cutoff(&bytes, &j->impact.cutoff);
	pkisn_put_pem(&file, PKISN_CUTOFF_LABEL, pkisn_buf_span(&bytes));
	pkisn_put_spared_pem(&file, &j->impact.spared, 0, SIZE_MAX);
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
	              (put_html(&html, &j->impact, j->has_time,
	                   json_object_get(t->report.facts, "notes"), err) &&
	                  pkisn_file_write(j->html, pkisn_buf_span(&html), 0, err))) &&
	    (j->csv == NULL ||
	        (put_csv(&csv, &j->impact, err) &&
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
	    {"dir", "DIR", "a full monitor's folder", .text = &j.folder, .required = true},
	    {"ca", "CERT", "the CA whose key was stolen", .text = &j.ca_path, .required = true},
	    {"known", "PATH", "its records: a folder, bundle or index.txt (repeatable)",
	        .list = &j.known},
	    {"from", "TIME", "count for this time, not the suggested one", .text = &j.from_text},
	    {"spare", NULL, "keep valid what the records hold whole, whenever it was logged",
	        .flag = &j.spare},
	    {"html", "FILE", "write a page with a timeline", .text = &j.html},
	    {"csv", "FILE", "write every unknown, lost and undone entry", .text = &j.csv},
	    {"cutoff", "FILE", "write the time for rk-revoke --cutoff", .text = &j.cutoff},
	    {0},
	};
	bool ok =
	    tool_begin(&j.tool, &manual, (const tool_option *[]){options, NULL}, argc, argv) &&
	    analyse(&j, &j.tool);

	if (ok) {
		report_counts(&j, &j.tool.report);
		ok = report_unknown(&j, &j.tool);
		report_notes(&j.tool.report, &j.impact, j.spare);
	}
	ok = ok && write_files(&j, &j.tool);
	pkisn_impact_free(&j.impact);
	pkisn_ledger_close(&j.ledger);
	pkisn_records_free(&j.records);
	pkisn_certs_free(&j.chain);
	return tool_end(&j.tool, ok);
}
