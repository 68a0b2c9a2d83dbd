#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/output.h"
#include "base/time.h"
#include "tools/common/process.h"
#include "tools/common/prompt.h"
#include "tools/offline/common/ceremony.h"

static json_t *
operator_name(const ceremony *c)
{
	const char *name = c->operator_name != NULL ? c->operator_name : getenv("SUDO_USER");
	struct passwd account, *found = NULL;
	char scratch[1024];

	if (name == NULL && getpwuid_r(getuid(), &account, scratch, sizeof(scratch), &found) == 0 &&
	    found != NULL)
		name = account.pw_name;
	return report_string(name != NULL ? name : "unknown");
}

static bool
record(ceremony *c, const char *event, json_t *details, pkisn_error *err)
{
	json_t *fields;
	bool ok;

	if (c->transcript_path == NULL)
		return true;
	fields = json_pack("{s:I,s:s,s:s,s:o,s:s,s:O*}", "time", (json_int_t)pkisn_time_now(),
	    "program", c->tool.manual->name, "version", pkisn_version(), "operator",
	    operator_name(c), "event", event, "details", details);
	ok = fields != NULL &&
	    (c->run == 0 ||
	        json_object_set_new(fields, "run", json_integer((json_int_t)c->run)) == 0);
	ok = (ok || pkisn_fail_memory(err)) &&
	    pkisn_transcript_append(c->transcript_path, fields, &c->transcript, err);
	json_decref(fields);
	return ok;
}

/* A command line that was not understood is not recorded: any word of it could be a secret. */
static bool
record_start(ceremony *c, int argc, char **argv, pkisn_error *err)
{
	report start = {0};
	bool ok;

	/* tool_begin() has put stars over any PIN, and a PIN's length is a secret too. */
	for (int i = 1; i < argc; i++) {
		size_t len = strlen(argv[i]);

		while (len > 1 && argv[i][len - 1] == '*' && argv[i][len - 2] == '*')
			argv[i][--len] = '\0';
		report_append(&start, "arguments", report_string(argv[i]));
	}
	if (c->tool.config != NULL) {
		report_set(&start, "config", json_incref(c->tool.config));
		report_append(&c->tool.report, "inputs", json_incref(c->tool.config));
	}
	ok = pkisn_buf_ok(&start.text, err) && record(c, "start", start.facts, err);
	c->run = ok ? c->transcript.count : 0;
	report_free(&start);
	return ok;
}

bool
ceremony_begin(ceremony *c, const tool_manual *manual, const tool_option *options, int argc,
    char **argv)
{
	const tool_option common[] = {
	    {"yes", NULL, "do not ask for confirmation", .flag = &c->yes, .consent = true},
	    {"dry-run", NULL, "make every check, but sign and change nothing", .flag = &c->dry_run},
	    {"transcript", "FILE", "append a record of this step", .text = &c->transcript_path},
	    {"operator", "NAME", "who is at the keyboard, for the transcript",
	        .text = &c->operator_name},
	    {"allow-network", NULL, "let the module reach an HSM over a network",
	        .flag = &c->allow_network, .consent = true},
	    {0},
	};
	pkisn_error *err = &c->tool.error;

	keyring_init(&c->keys, &c->tool);
	if (!tool_begin(&c->tool, manual,
	        (const tool_option *[]){options, c->keys.options, common, NULL}, argc, argv)) {
		record_start(c, 0, argv, &(pkisn_error){0});
		return false;
	}
	process_catch_signals();
	if ((!c->allow_network && !process_deny_network(err)) || !record_start(c, argc, argv, err))
		return false;
	/* One configuration file serves both the dry run and the real one. */
	if (!c->dry_run && c->preview_path != NULL && tool_is_typed(&c->tool, c->preview_path))
		return tool_misuse(&c->tool, "--preview goes with --dry-run");
	return c->yes || c->dry_run || prompt_possible() ||
	    tool_misuse(&c->tool,
	        "there is no terminal to confirm at; give --yes, or --dry-run to see the plan");
}

bool
ceremony_reserve(ceremony *c, const char *path, uint64_t size)
{
	return pkisn_file_check_writable(path, size, &c->tool.error);
}

static void
show_plan(ceremony *c, bool asking)
{
	FILE *to = c->tool.json ? stderr : stdout;

	if (asking && !isatty(fileno(to)))
		prompt_show(pkisn_buf_text(&c->tool.report.text));
	report_show(&c->tool.report, to);
}

bool
ceremony_confirm(ceremony *c, const char *word)
{
	bool asking = !c->yes && !c->dry_run;
	pkisn_error *err = &c->tool.error;

	if (!pkisn_buf_ok(&c->tool.report.text, err) ||
	    (c->dry_run && c->keys.token_key != NULL &&
	        !hsm_key_check_signing(c->keys.token_key, err)))
		return false;
	show_plan(c, asking);
	return c->dry_run ||
	    ((!asking || prompt_word(word, err)) && process_may_continue(err) &&
	        record(c, "intent", c->tool.report.facts, err));
}

void
ceremony_note_output(ceremony *c, const char *path, const pkisn_hash *digest)
{
	report_append(&c->tool.report, "outputs",
	    json_pack("{s:o,s:s}", "file", report_string(path), "sha256",
	        pkisn_hash_hex(digest).text));
}

bool
ceremony_write(ceremony *c, const char *path, const pkisn_buf *contents, unsigned flags)
{
	pkisn_hash digest = pkisn_sha256(pkisn_buf_span(contents));

	if (!pkisn_buf_ok(contents, &c->tool.error) ||
	    !pkisn_file_write(path, pkisn_buf_span(contents), flags, &c->tool.error))
		return false;
	ceremony_note_output(c, path, &digest);
	return true;
}

bool
ceremony_wants_preview(const ceremony *c)
{
	return c->dry_run && c->preview_path != NULL;
}

bool
ceremony_write_preview(ceremony *c, const char *label, const pkisn_buf *der)
{
	pkisn_buf pem = {0};
	bool ok;

	pkisn_put_pem(&pem, label, pkisn_buf_span(der));
	if ((ok = ceremony_write(c, c->preview_path, &pem, 0)))
		report_say(&c->tool.report, "Wrote a preview to %s, signed by a throwaway key.",
		    c->preview_path);
	pkisn_buf_free(&pem);
	return ok;
}

static bool
record_outcome(ceremony *c, bool ok)
{
	pkisn_error *err = &c->tool.error, unrecorded;
	const char *event = c->dry_run ? "dry-run" : "done";

	if (!ok) {
		event = err->status == PKISN_REFUSED ? "refused" : "failed";
		report_set(&c->tool.report, "error", json_string(err->message));
		report_number(&c->tool.report, "status", NULL, err->status);
	}
	if (record(c, event, c->tool.report.facts, &unrecorded)) {
		report_gap(&c->tool.report);
		report_spoken(&c->tool.report, "transcript_head", "Transcript head",
		    &c->transcript.head);
		return ok;
	}
	if (!ok)
		return pkisn_fail_also(err, "this could not be recorded: %.*s",
		    (int)strcspn(unrecorded.message, "\n"), unrecorded.message);
	*err = unrecorded;
	return pkisn_fail_also(err, "the step itself is complete; only its last record is missing");
}

int
ceremony_end(ceremony *c, bool ok)
{
	keyring_close(&c->keys);
	if (ok)
		report_flag(&c->tool.report, "dry_run", c->dry_run);
	if (ok && c->dry_run)
		report_say(&c->tool.report,
		    "Dry run: every check passed. Nothing was signed or changed.");
	if (c->run > 0)
		ok = record_outcome(c, ok);
	return tool_end(&c->tool, ok);
}
