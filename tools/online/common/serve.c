#include "tools/online/common/serve.h"

bool
serve_at(tool *t, const char *address, const pkisn_service *services, pkisn_server **out)
{
	if (!pkisn_server_start(address, services, out, &t->error))
		return false;
	report_text(&t->report, "event", NULL, "listening");
	report_text(&t->report, "url", NULL, "%s", pkisn_server_url(*out));
	report_line(&t->report, "Listening on %s", pkisn_server_url(*out));
	return tool_emit(t);
}
