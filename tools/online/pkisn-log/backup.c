#include "log/backup.h"
#include "tools/online/pkisn-log/commands.h"

const tool_manual backup_manual = {
    .name = "pkisn-log backup",
    .usage = "--dir DIR --out FILE",
    .summary = "Copy the entries and settings into a new file.\nThe log may be running. Its key is "
               "not copied.",
    .example = "pkisn-log backup --dir /var/lib/pkisn-log --out /backup/log-$(date +%F).db",
};

int
backup_main(int argc, char **argv)
{
	const char *folder = NULL, *path = NULL;
	const tool_option options[] = {
	    {"dir", "DIR", "the log's folder", .text = &folder, .required = true},
	    {"out", "FILE", "the backup to write", .text = &path, .required = true},
	    {0},
	};
	uint64_t size;
	pkisn_log log;
	tool t = {0};
	bool ok;

	if (!tool_begin(&t, &backup_manual, (const tool_option *[]){options, NULL}, argc, argv))
		return tool_end(&t, false);
	if ((ok = pkisn_log_attach(&log, folder, NULL, PKISN_STORE_READ, &t.error) &&
	            pkisn_log_back_up(&log, path, &size, &t.error))) {
		report_line(&t.report, "%s is a backup of %s, and was read back.", path,
		    log.ledger.key.name);
		report_number(&t.report, "entries", "Entries", size);
	}
	pkisn_log_close(&log);
	return tool_end(&t, ok);
}
