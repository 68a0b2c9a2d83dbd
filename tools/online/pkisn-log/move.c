#include "log/backup.h"
#include "tools/online/pkisn-log/commands.h"

const tool_manual move_manual = {
    .name = "pkisn-log move",
    .usage = "--dir DIR --database URI",
    .summary = "Take a stopped log from SQLite to PostgreSQL.",
    .example = "pkisn-log move --dir /var/lib/pkisn-log \\\n      --database "
               "postgresql://pkisn@db1,db2,db3/pkisn",
};

int
move_main(int argc, char **argv)
{
	const char *folder = NULL, *uri = NULL;
	const tool_option options[] = {
	    {"dir", "DIR", "the log's folder", .text = &folder, .required = true},
	    {"database", "URI", "an empty PostgreSQL database", .text = &uri, .required = true},
	    {0},
	};
	uint64_t size;
	pkisn_log log;
	tool t = {0};
	bool ok;

	if (!tool_begin(&t, &move_manual, (const tool_option *[]){options, NULL}, argc, argv))
		return tool_end(&t, false);
	if ((ok = pkisn_log_open(&log, folder, NULL, PKISN_STORE_WRITE, &t.error) &&
	            pkisn_log_move(&log, uri, &size, &t.error))) {
		report_line(&t.report, "The log %s is in PostgreSQL now.", log.ledger.key.name);
		report_number(&t.report, "entries", "Entries", size);
		report_say(&t.report, "The old database is %s/log.db.moved. Never serve it again.",
		    folder);
	}
	pkisn_log_close(&log);
	return tool_end(&t, ok);
}
