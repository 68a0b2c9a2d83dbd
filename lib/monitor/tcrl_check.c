#include "monitor/tcrl_check.h"
#include "export/tcrl_body.h"
#include "monitor/events.h"

static bool
judge_tcrl(pkisn_monitor *m, const pkisn_tcrl_header *header, uint32_t entry, pkisn_error *err)
{
	const char *verdict = "tcrl_unchecked";
	pkisn_buf body = {0};
	unsigned encoding;
	bool ok = true;

	if (pkisn_tcrl_encoding_is_known(header->encoding) &&
	    pkisn_hash_equal(&header->log, &m->remote.key.id) &&
	    (ok = pkisn_tcrl_body_build(m->ledger.state, header->time,
	         header->encoding == PKISN_TCRL_FILTERED, &body, &encoding, err))) {
		pkisn_hash hash = pkisn_sha256(pkisn_buf_span(&body));
		bool complete =
		    encoding == header->encoding && pkisn_hash_equal(&hash, &header->body);

		verdict = complete ? "tcrl_complete" : "tcrl_wrong";
		m->findings += !complete;
	}
	pkisn_buf_free(&body);
	return ok &&
	    pkisn_monitor_emit(m,
	        json_pack("{s:s,s:I,s:s,s:I}", "event", verdict, "entry", (json_int_t)entry,
	            "digest", pkisn_hash_hex(&header->digest).text, "time",
	            (json_int_t)header->time),
	        err);
}

bool
pkisn_monitor_check_tcrls(pkisn_monitor *m, pkisn_error *err)
{
	const pkisn_state *state = m->ledger.state;
	uint64_t cursor;
	bool ok = pkisn_monitor_get_cursor(m, "tcrls-checked", &cursor, err);

	while (ok && pkisn_state_tcrl(state, cursor) != NULL) {
		pkisn_entry_no entry = pkisn_state_tcrl(state, cursor)->entry;
		pkisn_tcrl_header header;
		pkisn_buf bytes = {0};
		pkisn_parsed_entry item;

		ok = pkisn_ledger_read(&m->ledger, entry, &bytes, &item, err) &&
		    pkisn_tcrl_header_parse(item.entry.data, &header, err) &&
		    judge_tcrl(m, &header, entry.n, err) &&
		    pkisn_monitor_set_cursor(m, "tcrls-checked", ++cursor, err);
		pkisn_parsed_entry_free(&item);
		pkisn_buf_free(&bytes);
	}
	return ok;
}
