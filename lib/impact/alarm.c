#include <stdio.h>

#include "impact/alarm.h"
#include "impact/impact.h"
#include "monitor/events.h"

#define LAST_UNKNOWN "last-unknown"

/* When the key's first entry from the cursor on was registered, or INT64_MAX. */
static int64_t
next_signed(const pkisn_state *state, pkisn_key_no key, uint64_t cursor)
{
	pkisn_state_counts all = pkisn_state_counts_now(state);
	int64_t time = INT64_MAX;

	for (pkisn_node_no at = {(uint32_t)all.nodes}; at.n-- > 0;) {
		pkisn_node node = pkisn_state_node(state, at);

		if (node.entry.n < cursor)
			break;
		if (pkisn_same(node.issuer, key))
			time = node.registration.time;
	}
	for (pkisn_revocation_no at = {(uint32_t)all.revocations}; at.n-- > 0;) {
		pkisn_logged_revocation r = pkisn_state_revocation(state, at);

		if (r.entry.n < cursor)
			break;
		if (pkisn_same(r.issuer, key) && r.registered < time)
			time = r.registered;
	}
	return time;
}

static bool
emit_unknown(pkisn_monitor *m, const pkisn_impact *impact, const pkisn_signed_entry *entry,
    int64_t now, pkisn_error *err)
{
	const pkisn_state *state = m->ledger.state;
	bool is_cert = pkisn_is_none(entry->revocation);
	json_t *details = is_cert
	    ? json_object()
	    : pkisn_revocation_details(pkisn_state_revocation(state, entry->revocation).revocation);
	pkisn_buf bytes = {0};
	pkisn_parsed_entry item = {0};
	bool ok = (json_object_update_new(details,
	               json_pack("{s:s,s:s}", "type", is_cert ? "certificate" : "revocation",
	                   "watched", pkisn_cert_name(impact->ca).text)) == 0 ||
	              pkisn_fail_memory(err)) &&
	    pkisn_monitor_set_cursor(m, LAST_UNKNOWN, (uint64_t)now, err) &&
	    pkisn_ledger_read(&m->ledger, pkisn_state_node(state, entry->node).entry, &bytes, &item,
	        err);

	m->reads.last_unknown = now;
	ok = ok &&
	    pkisn_monitor_emit(m,
	        pkisn_event_about("unknown", entry->entry.n, entry->registered, item.cert,
	            json_incref(details)),
	        err);
	json_decref(details);
	pkisn_parsed_entry_free(&item);
	pkisn_buf_free(&bytes);
	return ok;
}

/* The cursor passes all that is known, so the records are read at most once in each grace time. */
static bool
emit_all(pkisn_monitor *m, const pkisn_impact *impact, int64_t due, int64_t now, uint64_t *cursor,
    pkisn_error *err)
{
	for (const pkisn_signed_entry *e = impact->entries;
	     e < impact->entries + impact->entry_count; e++) {
		if (e->entry.n < *cursor ||
		    (e->match != PKISN_MATCH_UNKNOWN && e->match != PKISN_MATCH_UNRECORDED))
			continue;
		*cursor = e->entry.n;
		if (e->registered > due)
			return true;
		if (!emit_unknown(m, impact, e, now, err))
			return false;
	}
	*cursor = pkisn_state_size(m->ledger.state);
	return true;
}

static bool
compare(const pkisn_alarm *alarm, pkisn_monitor *m, pkisn_cert *ca, int64_t due, int64_t now,
    uint64_t *cursor, pkisn_error *err)
{
	pkisn_records records = {.ca = ca};
	pkisn_impact impact = {0};
	bool ok = pkisn_records_load(&records, alarm->paths, alarm->path_count, err) &&
	    pkisn_impact_find_entries(&impact, &m->ledger, ca, &records, err) &&
	    emit_all(m, &impact, due, now, cursor, err);

	pkisn_impact_free(&impact);
	pkisn_records_free(&records);
	return ok;
}

/* The log's time may be a little ahead of ours, and with no grace nothing should wait for that. */
bool
pkisn_alarm_check(const pkisn_alarm *alarm, pkisn_monitor *m, pkisn_cert *ca, int64_t now,
    pkisn_error *err)
{
	const pkisn_state *state = m->ledger.state;
	int64_t due =
	            (now > pkisn_state_time(state) ? now : pkisn_state_time(state)) - alarm->grace,
	        next;
	pkisn_key_no key = pkisn_state_find_key(state, &ca->key_identity);
	uint64_t cursor, before, last;
	pkisn_error unsaved;
	char name[80];
	bool ok = true;

	snprintf(name, sizeof(name), "compared-%s", pkisn_hash_hex(&ca->id).text);
	if (!pkisn_monitor_get_cursor(m, name, &before, err) ||
	    !pkisn_monitor_get_cursor(m, LAST_UNKNOWN, &last, err))
		return false;
	m->reads.last_unknown = (int64_t)last;
	cursor = before;
	if (pkisn_is_none(key) || (next = next_signed(state, key, cursor)) == INT64_MAX)
		cursor = pkisn_state_size(state);
	else if (next <= due)
		ok = compare(alarm, m, ca, due, now, &cursor, err);
	return (cursor == before ||
	           pkisn_monitor_set_cursor(m, name, cursor, ok ? err : &unsaved)) &&
	    ok;
}
