/* What the reports on all kinds of object share. */
#include "tools/offline/rk-inspect/inspect.h"
#include "tree/spared_file.h"

void
inspection_begin(inspection *in, const char *type, const char *title)
{
	report_free(&in->tool.report);
	report_text(&in->tool.report, "type", NULL, "%s", type);
	report_line(&in->tool.report, "%s", title);
}

bool
inspection_end(inspection *in, const pkisn_error *problem, pkisn_error *err)
{
	report_flag(&in->tool.report, "valid", problem == NULL);
	if (problem != NULL)
		report_text(&in->tool.report, "problem", "NOT VERIFIED", "%s", problem->message);
	report_gap(&in->tool.report);
	return report_emit(&in->tool.report, in->tool.json, err);
}

bool
inspection_check_list(const inspection *in, const pkisn_spared *name, pkisn_error *problem)
{
	pkisn_spared_list list = {0};
	bool ok = pkisn_spared_load(in->path, name, &list, problem);

	pkisn_spared_free(&list);
	return ok;
}
