/* Turns a full monitor's copy into what programs that know nothing of PKISN can enforce. */
#include <string.h>

#include "base/refresh.h"
#include "base/time.h"
#include "export/allow_list.h"
#include "export/revocations.h"
#include "input/load.h"
#include "monitor/monitor.h"
#include "tools/common/tool.h"

static const tool_manual manual = {
    .name = "pkisn-export",
    .usage = "--dir MONITOR_DIR --format FORM --out FILE",
    .summary = "Write the log's verdicts in a form that stock programs enforce.",
    .example = "pkisn-export --dir monitor --format openssl --out /var/lib/pkisn/list",
};

static const char module_covers[] =
    "Below a CA key that is cut off, only what was logged in time or spared passes.\n"
    "Elsewhere only revoked leaves are refused.\n";
static const char module_needs[] =
    "openssl.cnf must load pkisn-openssl.so and name this file. Programs carry on\n"
    "silently without the module, so try each with pkisn-self-test.\n";

typedef struct {
	tool tool;
	const char *folder, *format_name, *out, *roots_path, *max_age;

	const pkisn_allow_format *format; /* NULL for the module's list */
	pkisn_certs roots;
	pkisn_ledger ledger;
	pkisn_list_scope scope;
	pkisn_list_counts counts;
	pkisn_buf module_list, allow_list;
	pkisn_allow_counts leaves;
} job;

static bool
has_logged_root(const job *j)
{
	pkisn_certs logged = pkisn_state_roots(j->ledger.state);

	for (size_t i = 0; i < logged.count; i++)
		if (pkisn_list_scope_has(&j->scope, j->ledger.state,
		        pkisn_state_first_node(j->ledger.state, &logged.at[i]->id)))
			return true;
	return false;
}

static bool
prepare(job *j, tool *t)
{
	int64_t max_age = PKISN_DAY;
	pkisn_error *err = &t->error;

	if ((j->format = pkisn_allow_format_named(j->format_name)) == NULL &&
	    strcmp(j->format_name, "openssl") != 0)
		return tool_misuse(t, "--format is openssl, pem, nginx, haproxy or revocations");
	if (!tool_number(t, "max-age", j->max_age, 1, UINT32_MAX, &max_age) ||
	    !pkisn_file_check_replaceable(j->out, err) ||
	    (j->roots_path != NULL && !pkisn_load_certs(NULL, j->roots_path, &j->roots, err)) ||
	    !pkisn_monitor_read(j->folder, &j->ledger, err))
		return false;
	j->scope.as_of = pkisn_state_update_time(j->ledger.state);
	j->scope.expires = j->scope.as_of + max_age;
	j->scope.roots = j->roots_path != NULL ? &j->roots : NULL;
	return (has_logged_root(j) ||
	           pkisn_fail(err, PKISN_REFUSED, "%s: the log has none of these roots",
	               j->roots_path)) &&
	    (pkisn_check_fresh("the monitor's copy", j->scope.as_of, pkisn_time_now(), max_age,
	         err) ||
	        pkisn_fail_also(err,
	            "nothing was written; see that pkisn-monitor runs and reaches the log"));
}

static void
warn(job *j, tool *t)
{
	pkisn_certs roots = pkisn_state_roots(j->ledger.state);
	bool several = false;

	for (size_t i = 1; i < roots.count; i++)
		several |= !pkisn_cert_same_key(roots.at[i], roots.at[0]);
	if (several && j->roots_path == NULL && j->format != NULL && j->format->makes_anchors)
		tool_warn(t,
		    "the log has several roots, and the bundle makes the leaves of all of them "
		    "trusted; choose with --roots");
	if (j->leaves.left_out > 0)
		tool_warn(t,
		    "%zu valid leaves are left out, since they could issue if trusted directly; "
		    "reissue them as version 3, without keyCertSign",
		    j->leaves.left_out);
	if (pkisn_file_exists(pkisn_file_in(j->folder, "evidence").text))
		tool_warn(t, "%s/evidence says that this log has misbehaved", j->folder);
}

static void
report_lines(report *r, const char *key, const char *lines)
{
	report_set(r, key, json_string(lines));
	report_gap(r);
	for (pkisn_reader reader = {.rest = pkisn_span_of(lines)}; reader.rest.len > 0;) {
		pkisn_span line = pkisn_get_line(&reader);

		report_line(r, "%.*s", (int)line.len, line.data);
	}
}

static void
describe(const job *j, report *r, bool changed)
{
	report_line(r, changed ? "Wrote %s:" : "%s is up to date:", j->out);
	report_flag(r, "changed", changed);
	report_text(r, "format", NULL, "%s", j->format_name);
	report_text(r, "log", "Log", "%s", j->ledger.key.name);
	report_time(r, "as_of", "As of", j->scope.as_of);
	report_number(r, "ca_keys", "CA keys", j->counts.keys);
	report_number(r, "revoked_ca_keys", "Of those, revoked", j->counts.limited_keys);
	if (j->format != NULL) {
		report_number(r, "leaves", "Valid leaves", j->leaves.listed);
	} else {
		report_number(r, "survivors", "Logged in time", j->counts.survivors);
		report_number(r, "spared", "Spared", j->counts.spared);
		report_number(r, "revocations", "Leaf revocations", j->counts.revocations);
		report_time(r, "expires", "Expires", j->scope.expires);
	}
	report_lines(r, "covers", j->format != NULL ? pkisn_allow_list_covers : module_covers);
	report_lines(r, "needs", j->format != NULL ? j->format->needs : module_needs);
}

static bool
write_out(job *j, tool *t)
{
	const pkisn_buf *file = j->format != NULL ? &j->allow_list : &j->module_list;
	bool changed;

	if (!pkisn_module_list_build(j->ledger.state, &j->scope, &j->module_list, &j->counts,
	        &t->error) ||
	    (j->format != NULL &&
	        !pkisn_allow_list_build(j->format, &j->ledger, &j->scope,
	            pkisn_buf_span(&j->module_list), &j->allow_list, &j->leaves, &t->error)))
		return false;
	if (!pkisn_file_refresh(j->out, pkisn_buf_span(file), &changed, &t->error))
		return false;
	warn(j, t);
	describe(j, &t->report, changed);
	return true;
}

/* The log has ended, so its copy may be as old as it likes. */
static bool
write_revocations(job *j, tool *t)
{
	pkisn_buf file = {0};
	size_t count;
	bool ok = pkisn_monitor_read(j->folder, &j->ledger, &t->error) &&
	    pkisn_revocations_export(&j->ledger, &file, &count, &t->error) &&
	    pkisn_file_write(j->out, pkisn_buf_span(&file), 0, &t->error);

	if (ok) {
		report_line(&t->report, "Wrote %s, for pkisn-submit:", j->out);
		report_time(&t->report, "as_of", "As of", pkisn_state_update_time(j->ledger.state));
		report_number(&t->report, "revocations", "Revocations", count);
	}
	pkisn_buf_free(&file);
	return ok;
}

int
main(int argc, char **argv)
{
	job j = {0};
	const tool_option options[] = {
	    {"dir", "DIR", "a full monitor's folder", .text = &j.folder, .required = true},
	    {"format", "FORM", "openssl, pem, nginx, haproxy or revocations",
	        .text = &j.format_name, .required = true},
	    {"out", "FILE", "the file to write or replace", .text = &j.out, .required = true},
	    {"roots", "FILE", "export only the paths from these roots", .text = &j.roots_path},
	    {"max-age", "SECONDS", "how old the copy, and later the list, may be (default 86400)",
	        .text = &j.max_age},
	    {0},
	};
	bool ok =
	    tool_begin(&j.tool, &manual, (const tool_option *[]){options, NULL}, argc, argv) &&
	    (strcmp(j.format_name, "revocations") == 0
	            ? write_revocations(&j, &j.tool)
	            : prepare(&j, &j.tool) && write_out(&j, &j.tool));

	pkisn_buf_free(&j.allow_list);
	pkisn_buf_free(&j.module_list);
	pkisn_ledger_close(&j.ledger);
	pkisn_certs_free(&j.roots);
	return tool_end(&j.tool, ok);
}
