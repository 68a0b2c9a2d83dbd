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
pkisn_monitor_report_finding(pkisn_monitor *m, const pkisn_finding *finding,
    const pkisn_error *unsaved, pkisn_error *err)
{
	char file[sizeof(finding->file)];
	pkisn_error unreported;

	m->findings++;
	pkisn_text_escape(file, sizeof(file), pkisn_span_of(finding->file.text));
	pkisn_error_set(err, PKISN_REFUSED, "MISBEHAVIOUR: %s", finding->account.message);
	if (unsaved == NULL)
		pkisn_error_add(err, "the evidence is %s", file);
	else
		pkisn_error_add(err,
		    "the evidence is not saved (%s); keep %s, and run the monitor again",
		    unsaved->message, m->folder);
	if (!pkisn_monitor_emit(m,
	        json_pack("{s:s,s:s,s:s,s:s?}", "event", "misbehaviour", "kind", finding->kind,
	            "account", finding->account.message, "evidence", unsaved == NULL ? file : NULL),
	        &unreported))
		pkisn_error_add(err, "%s", unreported.message);
	return false;
}

bool
pkisn_monitor_report_evidence(pkisn_monitor *m, pkisn_buf *evidence, pkisn_error *err)
{
	pkisn_finding finding;
	bool filed = pkisn_evidence_file(evidence, &m->remote.key,
	    pkisn_file_in(m->folder, PKISN_EVIDENCE_FOLDER).text, &finding, err);

	pkisn_buf_free(evidence);
	return filed && pkisn_monitor_report_finding(m, &finding, NULL, err);
}

json_t *
pkisn_event_about(const char *what, uint64_t entry, int64_t registered, const pkisn_cert *cert,
    json_t *details)
{
	json_t *event = json_pack("{s:s,s:I,s:I,s:s,s:s,s:s,s:s,s:b}", "event", what, "entry",
	    (json_int_t)entry, "registered", (json_int_t)registered, "id",
	    pkisn_hash_hex(&cert->id).text, "subject", pkisn_cert_name(cert).text, "site",
	    pkisn_cert_site(cert).text, "serial", pkisn_cert_serial(cert).text, "ca", cert->ca);

	if (details != NULL && json_object_update(event, details) != 0) {
		json_decref(event);
		event = NULL;
	}
	json_decref(details);
	return event;
}

json_t *
pkisn_revocation_details(const pkisn_revocation *revocation)
{
	const pkisn_claim *claim = &revocation->claim;

	return json_pack("{s:s,s:s,s:s,s:o*,s:o*}", "revocation_id",
	    pkisn_hash_hex(&revocation->id).text, "authority",
	    pkisn_authority_name(claim->authority), "reason", pkisn_crl_reason_name(claim->reason),
	    "revoke_from", claim->ca ? json_integer(claim->from) : NULL, "spared",
	    claim->ca ? json_integer(revocation->terms.spared.count) : NULL);
}
