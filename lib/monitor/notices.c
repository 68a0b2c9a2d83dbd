#include "monitor/notices.h"
#include "monitor/events.h"

bool
pkisn_monitor_report_vendor_keys(pkisn_monitor *m, pkisn_error *err)
{
	const pkisn_state *state = m->ledger.state;
	uint64_t done;
	bool ok = pkisn_monitor_get_cursor(m, "vendor-keys-reported", &done, err);

	while (ok && ++done < pkisn_state_vendors(state)->count)
		ok =
		    pkisn_monitor_emit(m,
		        json_pack("{s:s,s:I,s:I,s:s,s:s}", "event", "vendor_key", "entry",
		            (json_int_t)pkisn_state_replacement(state, done)->entry.n, "registered",
		            (json_int_t)pkisn_state_replacement(state, done)->registration.time,
		            "old_key_id",
		            pkisn_hash_hex(&pkisn_state_vendors(state)->at[done - 1]->id).text,
		            "new_key_id",
		            pkisn_hash_hex(&pkisn_state_vendors(state)->at[done]->id).text),
		        err) &&
		    pkisn_monitor_set_cursor(m, "vendor-keys-reported", done, err);
	return ok;
}

static bool
emit_overrule(pkisn_monitor *m, const pkisn_logged_revocation *r, pkisn_error *err)
{
	const pkisn_cert *ca =
	    pkisn_state_cert(m->ledger.state, pkisn_state_node_at(m->ledger.state, r->link));

	return pkisn_monitor_emit(m,
	    pkisn_event_about("overrule", r->entry.n, r->registered, ca,
	        pkisn_revocation_details(r->revocation)),
	    err);
}

bool
pkisn_monitor_report_overrules(pkisn_monitor *m, pkisn_error *err)
{
	const pkisn_state *state = m->ledger.state;
	size_t count = pkisn_state_counts_now(state).revocations;
	uint64_t saved;
	bool ok = pkisn_monitor_get_cursor(m, "overrules-reported", &saved, err);

	for (size_t i = saved > m->overrules_seen ? saved : m->overrules_seen; ok && i < count;
	     i++) {
		pkisn_logged_revocation r =
		    pkisn_state_revocation(state, (pkisn_revocation_no){(uint32_t)i});

		if (r.revocation->terms.overrules)
			ok = emit_overrule(m, &r, err) &&
			    pkisn_monitor_set_cursor(m, "overrules-reported", i + 1, err);
		m->overrules_seen = i + ok;
	}
	return ok;
}
