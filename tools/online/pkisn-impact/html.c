#include <inttypes.h>
#include <string.h>

#include "base/time.h"
#include "tools/online/pkisn-impact/rows.h"

#define ROWS_SHOWN 200

static const char head[] =
    "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src "
    "'unsafe-inline'\">\n"
    "<meta name=\"viewport\" content=\"width=device-width\">\n"
    "<title>PKISN impact report</title>\n<style>\n"
    "body{font:16px/1.45 "
    "system-ui,sans-serif;color:#1b1f24;background:#fff;max-width:60rem;margin:2rem auto;padding:0 "
    "1rem}\n"
    "b{white-space:nowrap}h1{font-size:1.5rem;overflow-wrap:anywhere}h2{font-size:1.15rem;margin:"
    "2rem 0 .5rem}\n"
    "table{border-collapse:collapse;width:100%}\n"
    "td,th{text-align:left;padding:.3rem .6rem;border-bottom:1px solid #d8dde3}\n"
    ".n{text-align:right;font-variant-numeric:tabular-nums}\n"
    ".rows td{font-size:.85rem;overflow-wrap:anywhere}\n"
    ".note{border-left:4px solid #e69f00;background:#fff8e8;padding:.5rem .8rem}\n"
    "svg{width:100%}svg text{font-size:12px;fill:#444}\n"
    ".axis{fill:none;stroke:#777}.cut{stroke:#000;stroke-width:2;stroke-dasharray:5 3}\n"
    "i{display:inline-block;width:.8em;height:.8em;margin:0 .3em 0 1em;print-color-adjust:exact}\n"
    ".kept{fill:#4a90c2;background:#4a90c2}.reissue{fill:#e69f00;background:#e69f00}\n"
    ".forged{fill:#a31515;background:#a31515}\n</style>\n";

static void
put_element(pkisn_buf *out, const char *tag, const char *text)
{
	pkisn_put_format(out, "<%s>", tag);
	for (; *text != '\0'; text++)
		pkisn_put_format(out, strchr("<>&\"'", *text) != NULL ? "&#%d;" : "%c", *text);
	pkisn_put_format(out, "</%.*s>", (int)strcspn(tag, " "), tag);
}

static void
put_comparison(pkisn_buf *out, const char *what, uint64_t ours, uint64_t classic)
{
	pkisn_put_format(out, "<tr><td>%s<td class=n>%" PRIu64 "<td class=n>%" PRIu64 "\n", what,
	    ours, classic);
}

static void
put_title(pkisn_buf *out, const pkisn_impact *impact)
{
	pkisn_put_format(out, "<h1>%s revoking ",
	    impact->cutoff.rehearsal ? "Rehearsal of" : "Impact of");
	put_element(out, "bdi", pkisn_cert_name(impact->ca).text);
	pkisn_put_format(out, "</h1>\n<p>Written at %s.%s\n",
	    pkisn_time_format(pkisn_time_now()).text,
	    impact->cutoff.rehearsal ? " Nothing was revoked." : "");
}

static void
put_notes(pkisn_buf *out, const json_t *notes, size_t first, size_t end)
{
	for (size_t i = first; i < end; i++)
		put_element(out, "p class=note", json_string_value(json_array_get(notes, i)));
}

static void
put_summary(pkisn_buf *out, const pkisn_impact *impact, bool has_time)
{
	const pkisn_cutoff *c = &impact->cutoff;

	pkisn_put_format(out, "<p>By the log as of %s.", pkisn_time_format(c->as_of).text);
	if (impact->suggestion != NULL)
		pkisn_put_format(out,
		    " The first entry that the CA does not know was registered at <b>%s</b>, which "
		    "is the suggested cut-off.",
		    pkisn_time_format(impact->suggestion->registered).text);
	pkisn_put_format(out,
	    "\n<table>\n<tr><th><th class=n>Revoked from %s<th class=n>A classic revocation\n",
	    has_time ? pkisn_time_format(c->from).text : "now on");
	put_comparison(out, "Leaves kept", c->kept, 0);
	put_comparison(out, "Leaves lost", c->lost, c->kept + c->lost);
	put_comparison(out, "Honest leaves to reissue", c->reissue, c->kept + c->reissue);
	put_comparison(out, "Revocations undone", c->undone, 0);
	put_comparison(out, "On record, but not in the log", impact->never_logged,
	    impact->never_logged);
	put_comparison(out, "Entries spared", c->spared.count, 0);
	pkisn_put_text(out, "</table>\n");
}

/* A week in nine years is a sliver, so the time around the cut-off gets a chart of its own. */
static void
put_charts(pkisn_buf *out, const pkisn_impact *impact, bool has_time)
{
	const pkisn_cutoff *c = &impact->cutoff;
	int64_t first = impact->entry_count > 0 ? impact->entries[0].registered : c->as_of,
	        since = c->as_of - c->from + 1;

	pkisn_put_text(out,
	    "<h2>Leaves by time of registration</h2>\n<p><i class=kept></i>kept<i "
	    "class=reissue></i>lost, to be reissued<i class=forged></i>lost, and unknown to the "
	    "CA\n");
	put_chart(out, impact, first, c->as_of, has_time);
	if (has_time && since > 0 && c->from - first > 8 * since) {
		pkisn_put_text(out, "<h2>Around the cut-off</h2>\n");
		put_chart(out, impact, c->from - since, c->as_of, true);
	}
}

static void
put_row(void *out, const row *r)
{
	pkisn_put_format(out, "<tr><td>%s<td>%s",
	    r->registered != 0 ? pkisn_time_format(r->registered).text : "never", r->what);
	put_element(out, "td", r->site[0] != '\0' ? r->site : r->subject);
	put_element(out, "td", r->serial);
	pkisn_put_text(out, "\n");
}

static bool
put_list(pkisn_buf *out, const pkisn_impact *impact, row_kind kind, pkisn_error *err)
{
	static const char *const titles[] = {"Doubtful entries before the cut-off",
	    "Unknown to the CA", "Honest leaves to reissue", "Revocations that are undone",
	    "Leaves that stay valid with only some of their chains",
	    "On record, but not in the log"};
	size_t count = rows_count(impact, kind);
	bool ok;

	if (count == 0)
		return true;
	pkisn_put_format(out,
	    "<h2>%s: %zu</h2>\n<table class=rows>\n<tr><th>Registered<th>Type<th>Site<th>Serial\n",
	    titles[kind], count);
	ok = rows_visit(impact, kind, ROWS_SHOWN, put_row, out, err);
	pkisn_put_text(out, "</table>\n");
	if (count > ROWS_SHOWN)
		pkisn_put_format(out, "<p>And %zu more, which the CSV lists.\n",
		    count - ROWS_SHOWN);
	return ok;
}

static void
put_files(pkisn_buf *out, const json_t *facts)
{
	const json_t *files = json_object_get(facts, "files");
	json_int_t count = json_integer_value(json_object_get(facts, "file_count"));

	if (count == 0)
		return;
	pkisn_put_format(out,
	    "<h2>The records: %" JSON_INTEGER_FORMAT
	    " files</h2>\n<table class=rows>\n<tr><th>File<th>What became of it\n",
	    count);
	for (size_t i = 0; i < json_array_size(files) && i < ROWS_SHOWN; i++) {
		pkisn_put_text(out, "<tr>");
		put_element(out, "td",
		    json_string_value(json_object_get(json_array_get(files, i), "file")));
		put_element(out, "td",
		    json_string_value(json_object_get(json_array_get(files, i), "account")));
	}
	pkisn_put_format(out, "</table>\n%s",
	    count > ROWS_SHOWN ? "<p>The JSON report lists the rest.\n" : "");
}

bool
put_html(pkisn_buf *out, const pkisn_impact *impact, bool has_time, const json_t *facts,
    pkisn_error *err)
{
	const json_t *notes = json_object_get(facts, "notes");
	size_t doubts = json_array_size(json_object_get(facts, "doubts"));

	pkisn_put_text(out, head);
	put_title(out, impact);
	put_notes(out, notes, 0, doubts);
	put_summary(out, impact, has_time);
	put_notes(out, notes, doubts, json_array_size(notes));
	put_charts(out, impact, has_time);
	for (row_kind kind = 0; kind < ROW_KINDS; kind++)
		if (!put_list(out, impact, kind, err))
			return false;
	put_files(out, facts);
	pkisn_put_text(out, "</html>\n");
	return pkisn_buf_ok(out, err);
}
