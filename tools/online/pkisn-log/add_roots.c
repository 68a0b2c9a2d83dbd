#include "input/load.h"
#include "log/roots.h"
#include "tools/online/pkisn-log/commands.h"

const tool_manual add_roots_manual = {
    .name = "pkisn-log add-roots",
    .usage = "--dir DIR --roots FILE",
    .summary = "Accept more roots from the next update on.\nThe log may be running.",
    .example = "pkisn-log add-roots --dir /var/lib/pkisn-log --roots new-root.pem",
};

static bool
offer(const char *folder, const pkisn_certs *roots, size_t *added, pkisn_error *err)
{
	pkisn_log log;
	bool ok = pkisn_log_attach(&log, folder, NULL, PKISN_STORE_READ, err) &&
	    pkisn_log_offer_roots(&log, roots, added, err);

	pkisn_log_close(&log);
	return ok;
}

int
add_roots_main(int argc, char **argv)
{
	const char *folder = NULL, *path = NULL;
	const tool_option options[] = {
	    {"dir", "DIR", "the log's folder", .text = &folder, .required = true},
	    {"roots", "FILE", "the roots, which can never be taken back", .text = &path,
	        .required = true},
	    {0},
	};
	pkisn_certs roots = {0};
	tool t = {0};
	size_t added;
	bool ok =
	    tool_begin(&t, &add_roots_manual, (const tool_option *[]){options, NULL}, argc, argv) &&
	    pkisn_load_certs(NULL, path, &roots, &t.error) &&
	    offer(folder, &roots, &added, &t.error);

	if (ok) {
		report_number(&t.report, "added", NULL, added);
		report_line(&t.report,
		    "%zu of %zu are new. The log accepts them from its next update on.", added,
		    roots.count);
	}
	pkisn_certs_free(&roots);
	return tool_end(&t, ok);
}
