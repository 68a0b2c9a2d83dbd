#include "log/restore.h"
#include "log/log.h"
#include "tools/online/pkisn-log/commands.h"

const tool_manual restore_manual = {
    .name = "pkisn-log restore",
    .usage = "--dir DIR [--from PATH]...",
    .summary =
        "Make a new database from what is left of a log.\nIt is refused if a promise may be lost.",
    .example = "pkisn-log restore --dir /var/lib/pkisn-log --from backup.db --from monitor",
};

static void
announce(tool *t, const pkisn_restore *restore)
{
	bool complete = restore->doubt.status == PKISN_OK;

	if (!complete)
		tool_warn(t, "promises may be lost: %s", restore->doubt.message);
	report_line(&t->report, "The log is restored%s.",
	    complete ? ", with all that it has promised" : "");
	report_flag(&t->report, "complete", complete);
	report_number(&t->report, "entries", "Entries", restore->size);
	if (restore->old.text[0] != '\0')
		report_text(&t->report, "old_database", "The old database", "%s",
		    restore->old.text);
}

int
restore_main(int argc, char **argv)
{
	pkisn_restore restore = {.period = DEFAULT_PERIOD};
	pkisn_strings copies = {0};
	const char *period = NULL;
	const tool_option options[] = {
	    {"dir", "DIR", "the log's folder, which may be new", .text = &restore.folder,
	        .required = true},
	    {"from", "PATH", "a backup, a monitor's folder, or tiles (repeatable)",
	        .list = &copies},
	    {"period", "SECONDS", "the log's period, if no copy has it (default 60)",
	        .text = &period},
	    {"accept-lost-promises", NULL, "go on though the log may have promised more",
	        .flag = &restore.accept_loss, .consent = true},
	    {0},
	};
	tool t = {0};
	bool ok =
	    tool_begin(&t, &restore_manual, (const tool_option *[]){options, NULL}, argc, argv) &&
	    tool_number(&t, "period", period, 1, PKISN_PERIOD_MAX, &restore.period);

	restore.copies = copies.at;
	restore.copy_count = copies.count;
	if ((ok = ok && pkisn_log_restore(&restore, &t.error)))
		announce(&t, &restore);
	return tool_end(&t, ok);
}
