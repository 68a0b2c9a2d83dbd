#include "base/time.h"
#include "log/log.h"
#include "state/effect_text.h"
#include "state/upgrade.h"
#include "tools/online/pkisn-log/commands.h"

const tool_manual check_manual = {
    .name = "pkisn-log check",
    .usage = "--dir DIR",
    .summary =
        "Check a stopped log's own data.\nEvery entry is admitted again, and every tile compared.",
    .example = "pkisn-log check --dir /var/lib/pkisn-log",
};

static void
report_change(report *r, const pkisn_state *state, const pkisn_ca_change *change)
{
	const pkisn_cert *cert = pkisn_state_cert(state, change->node);
	pkisn_buf path = {0};

	pkisn_put_path_names(&path, state, change->node);
	report_append(r, "changed_cas",
	    json_pack("{s:s,s:s,s:s,s:I,s:I,s:I,s:I}", "subject", pkisn_cert_name(cert).text, "id",
	        pkisn_hash_hex(&cert->id).text, "path", pkisn_buf_text(&path), "end_before",
	        (json_int_t)change->end_before, "end_after", (json_int_t)change->end_after,
	        "leaves_now_invalid", (json_int_t)change->now_invalid, "leaves_now_valid",
	        (json_int_t)change->now_valid));
	report_line(r, "  %s", pkisn_buf_text(&path));
	report_line(r, "    certificate %s", pkisn_hash_hex(&cert->id).text);
	if (change->end_before != change->end_after)
		report_line(r, "    its period ends at %s, and no longer at %s",
		    pkisn_time_format(change->end_after).text,
		    pkisn_time_format(change->end_before).text);
	report_line(r, "    of its leaves, %zu become invalid and %zu become valid",
	    change->now_invalid, change->now_valid);
	r->text.failed |= path.failed;
	pkisn_buf_free(&path);
}

static bool
report_upgrade(report *r, const pkisn_state *state, pkisn_error *err)
{
	pkisn_ca_change *changes;
	size_t count;

	report_number(r, "rules", "Rules, version", pkisn_state_rules(state));
	report_set(r, "changed_cas", json_array());
	if (pkisn_state_rules(state) == PKISN_RULES)
		return true;
	if (!pkisn_upgrade_changes(state, &changes, &count, err))
		return false;
	report_note(r,
	    "The next pkisn-log serve upgrades this log to version %d of the rules, for good; "
	    "pkisn-rules(7) says what to do first. %s",
	    PKISN_RULES,
	    count > 0 ? "That changes the verdicts under these CAs:" : "That changes no verdict.");
	for (size_t i = 0; i < count; i++)
		report_change(r, state, &changes[i]);
	OPENSSL_free(changes);
	return true;
}

int
check_main(int argc, char **argv)
{
	const char *folder = NULL;
	const tool_option options[] = {
	    {"dir", "DIR", "the log's folder", .text = &folder, .required = true}, {0}};
	pkisn_log log;
	tool t = {0};
	bool ok;

	if (!tool_begin(&t, &check_manual, (const tool_option *[]){options, NULL}, argc, argv))
		return tool_end(&t, false);
	if ((ok = pkisn_log_open(&log, folder, NULL, PKISN_STORE_READ, &t.error) &&
	            pkisn_log_check(&log, &t.error))) {
		report_line(&t.report, "The log %s is sound.", log.ledger.key.name);
		report_number(&t.report, "entries", "Entries", pkisn_state_size(log.ledger.state));
		report_number(&t.report, "published", "Published", log.files.size);
		report_number(&t.report, "certificates", "Certificates",
		    pkisn_state_counts_now(log.ledger.state).nodes);
		report_number(&t.report, "revocations", "Revocations",
		    pkisn_state_counts_now(log.ledger.state).revocations);
		ok = report_upgrade(&t.report, log.ledger.state, &t.error);
	}
	pkisn_log_close(&log);
	return tool_end(&t, ok);
}
