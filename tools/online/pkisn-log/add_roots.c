#include "log/roots.h"
#include "tools/online/pkisn-log/commands.h"
#include "x509/load.h"

const tool_manual add_roots_manual = {
    .name = "pkisn-log add-roots",
    .usage = "--dir DIR --roots FILE",
    .summary = "Accept more roots from the next update on.\nThe log may be running.",
    .example = "pkisn-log add-roots --dir /var/lib/pkisn-log --roots new-root.pem",
};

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
	    pkisn_log_offer_roots(folder, &roots, &added, &t.error);

	if (ok) {
		report_number(&t.report, "added", NULL, added);
		report_line(&t.report,
		    "%zu of %zu are new. The log accepts them from its next update on.", added,
		    roots.count);
	}
	pkisn_certs_free(&roots);
	return tool_end(&t, ok);
}
