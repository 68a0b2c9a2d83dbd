#include <string.h>

#include "base/time.h"
#include "ledger/key_certs.h"
#include "monitor/events.h"
#include "monitor/watch.h"

#define BURST_WINDOW 3600
#define CURSOR_STEP 4096 /* entries between two notes of how far we have come */

typedef struct {
	pkisn_monitor *monitor;
	const pkisn_cert *ca;
	size_t burst;
	pkisn_key_certs key_certs;
} watcher;

/* Takes over the details. */
static bool
emit(const watcher *w, const char *what, uint64_t index, int64_t time, const pkisn_cert *about,
    json_t *details, pkisn_error *err)
{
	json_t *event = json_pack("{s:s,s:s,s:I,s:I,s:s,s:s,s:s,s:s,s:b}", "event", what, "watched",
	    pkisn_cert_name(w->ca).text, "entry", (json_int_t)index, "registered", (json_int_t)time,
	    "id", pkisn_hash_hex(&about->id).text, "subject", pkisn_cert_name(about).text, "site",
	    pkisn_cert_site(about).text, "serial", pkisn_cert_serial(about).text, "ca", about->ca);

	if (details != NULL && json_object_update(event, details) != 0) {
		json_decref(event);
		event = NULL;
	}
	json_decref(details);
	return pkisn_monitor_emit(w->monitor, event, err);
}

/* Spares parsing nearly every certificate. These bytes are in a key however it is encoded. */
static bool
may_carry(pkisn_span der, const pkisn_key *key)
{
	return key->bits.len < 32 || memmem(der.data, der.len, key->bits.data + 16, 16) != NULL;
}

static bool
watch_cert(const watcher *w, uint64_t index, const pkisn_entry *entry, pkisn_error *err)
{
	bool issued = pkisn_key_certs_include(&w->key_certs,
	         pkisn_state_node_at(w->key_certs.state, entry->link)),
	     ok;
	pkisn_cert *cert = NULL;

	if (!issued && !may_carry(entry->data, w->ca->key))
		return true;
	ok = pkisn_cert_parse(entry->data.data, entry->data.len, &cert, err) &&
	    (!issued || emit(w, "issued", index, entry->time, cert, NULL, err)) &&
	    (!pkisn_key_same(cert->key, w->ca->key) || pkisn_hash_equal(&cert->id, &w->ca->id) ||
	        emit(w, "same_key", index, entry->time, cert, NULL, err));
	pkisn_cert_free(cert);
	return ok;
}

/* Whether this revocation is the one with which the last hour's reach the threshold. */
static bool
starts_burst(const watcher *w, const pkisn_logged_revocation *last)
{
	const pkisn_logged_revocation *first = w->key_certs.state->revocations;
	size_t count = 1;

	for (const pkisn_logged_revocation *r = last;
	     r > first && r[-1].registered > last->registered - BURST_WINDOW && count <= w->burst;
	     r--)
		count += pkisn_key_certs_signed(&w->key_certs, &r[-1].revocation->claim);
	return count == w->burst;
}

static bool
emit_revocation(const watcher *w, const pkisn_logged_revocation *logged, bool by_key,
    pkisn_error *err)
{
	const pkisn_claim *claim = &logged->revocation->claim;
	pkisn_buf bytes = {0};
	pkisn_parsed_entry target;
	bool ok = pkisn_ledger_read(&w->monitor->ledger, logged->link, &bytes, &target, err) &&
	    emit(w, by_key ? "revoked" : "ca_revoked", logged->entry, logged->registered,
	        target.cert,
	        json_pack("{s:s,s:s,s:s,s:o*}", "revocation_id",
	            pkisn_hash_hex(&logged->revocation->id).text, "authority",
	            pkisn_authority_name(claim->authority), "reason",
	            pkisn_reason_name(claim->reason), "revoke_from",
	            claim->ca ? json_integer(claim->from) : NULL),
	        err) &&
	    (!by_key || !starts_burst(w, logged) ||
	        emit(w, "burst", logged->entry, logged->registered, w->ca,
	            json_pack("{s:I,s:i}", "count", (json_int_t)w->burst, "seconds", BURST_WINDOW),
	            err));

	pkisn_parsed_entry_free(&target);
	pkisn_buf_free(&bytes);
	return ok;
}

static bool
watch_revocation(const watcher *w, const pkisn_entry *entry, pkisn_error *err)
{
	const pkisn_state *state = w->key_certs.state;
	pkisn_revocation *revocation;
	bool by_key;
	uint32_t at;

	if (!pkisn_revocation_parse(entry->data.data, entry->data.len, &revocation, err))
		return false;
	at = pkisn_state_revocation(state, revocation);
	by_key = pkisn_key_certs_signed(&w->key_certs, &revocation->claim);
	pkisn_revocation_free(revocation);
	return !(by_key ||
	           pkisn_key_certs_include(&w->key_certs,
	               pkisn_state_node_at(state, entry->link))) ||
	    emit_revocation(w, &state->revocations[at], by_key, err);
}

typedef struct {
	const watcher *watcher;
	uint64_t *cursor;
} scan;

static bool
watch_record(void *arg, const pkisn_record *record, pkisn_error *err)
{
	const scan *s = arg;
	pkisn_entry entry;
	bool ok = pkisn_entry_parse(pkisn_record_entry(record), &entry, err) &&
	    (entry.type != PKISN_ENTRY_CERT ||
	        watch_cert(s->watcher, record->index, &entry, err)) &&
	    (entry.type != PKISN_ENTRY_REVOCATION || watch_revocation(s->watcher, &entry, err));

	*s->cursor += ok;
	return ok;
}

/* An event is reported before the cursor moves past it: after a crash it comes twice, but it comes.
 */
bool
pkisn_watch_ca(pkisn_monitor *m, const pkisn_cert *ca, size_t burst, pkisn_error *err)
{
	watcher w = {m, ca, burst, {0}};
	uint64_t cursor, end = m->ledger.saved;
	char name[80];
	bool ok;

	snprintf(name, sizeof(name), "watched-%s", pkisn_hash_hex(&ca->id).text);
	ok = pkisn_monitor_get_cursor(m, name, &cursor, err) &&
	    pkisn_key_certs_find(&m->ledger.state, ca->key, &w.key_certs, err);
	while (ok && cursor < end) {
		pkisn_error unsaved;

		ok = pkisn_store_scan(m->ledger.store, cursor,
		    end - cursor > CURSOR_STEP ? cursor + CURSOR_STEP : end, true, watch_record,
		    &(scan){&w, &cursor}, err);
		ok = pkisn_monitor_set_cursor(m, name, cursor, ok ? err : &unsaved) && ok;
	}
	pkisn_key_certs_free(&w.key_certs);
	return ok;
}
