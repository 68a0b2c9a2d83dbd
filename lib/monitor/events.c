#include "monitor/events.h"
#include "base/text.h"

bool
pkisn_monitor_emit(const pkisn_monitor *m, json_t *event, pkisn_error *err)
{
	bool ok = (event != NULL || pkisn_fail_memory(err)) && m->emit(m->arg, event, err);

	json_decref(event);
	return ok;
}

bool
pkisn_monitor_report_evidence(pkisn_monitor *m, pkisn_buf *evidence, pkisn_error *err)
{
	pkisn_finding finding;
	pkisn_error unreported;
	char file[sizeof(finding.file)];
	bool filed = pkisn_evidence_file(evidence, &m->remote.key,
	    pkisn_file_in(m->folder, "evidence").text, &finding, err);

	pkisn_buf_free(evidence);
	if (!filed)
		return false;
	m->findings++;
	pkisn_text_escape(file, sizeof(file), pkisn_span_of(finding.file.text));
	pkisn_error_set(err, PKISN_REFUSED, "MISBEHAVIOUR: %s", finding.account.message);
	pkisn_error_add(err, "the evidence is %s", file);
	if (!pkisn_monitor_emit(m,
	        json_pack("{s:s,s:s,s:s,s:s}", "event", "misbehaviour", "kind", finding.kind,
	            "account", finding.account.message, "evidence", file),
	        &unreported))
		pkisn_error_add(err, "%s", unreported.message);
	return false;
}
