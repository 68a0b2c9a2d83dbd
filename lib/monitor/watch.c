#include <string.h>

#include "base/time.h"
#include "monitor/events.h"
#include "monitor/watch.h"
#include "state/ancestry.h"

#define BURST_WINDOW 3600
#define CURSOR_STEP 4096 /* entries between two notes of how far we have come */

typedef struct {
	pkisn_monitor *monitor;
	const pkisn_state *state;
	const pkisn_certs *chain;
	const pkisn_cert *ca; /* the first of that */
	pkisn_key_no key;     /* none until the log has a CA with it */
	size_t burst;
} watcher;

/* Takes over the details. */
static bool
emit(const watcher *w, const char *what, uint64_t index, int64_t time, const pkisn_cert *about,
    json_t *details, pkisn_error *err)
{
	json_t *event = pkisn_event_about(what, index, time, about, details);

	if (json_object_set_new(event, "watched", json_string(pkisn_cert_name(w->ca).text)) != 0) {
		json_decref(event);
		event = NULL;
	}
	return pkisn_monitor_emit(w->monitor, event, err);
}

/* Spares parsing nearly every certificate. These bytes are in a key however it is encoded. */
static bool
may_carry(pkisn_span der, const pkisn_key *key)
{
	return key->bits.len < 32 || memmem(der.data, der.len, key->bits.data + 16, 16) != NULL;
}

static bool
is_issued(const watcher *w, pkisn_node_no node)
{
	return !pkisn_is_none(w->key) &&
	    pkisn_same(pkisn_state_node(w->state, node).issuer, w->key);
}

/* Anyone who cross-signs the CA can register its certificates again. That is no news. */
static bool
watch_cert(const watcher *w, uint64_t index, const pkisn_entry *entry, pkisn_error *err)
{
	pkisn_node_no node = pkisn_state_node_at(w->state, pkisn_entry_at(index));
	pkisn_hash id = pkisn_state_node(w->state, node).registration.id;
	pkisn_node_no first = pkisn_state_first_node(w->state, &id);
	bool is_first = pkisn_same(node, first);
	bool issued = is_issued(w, node) && (is_first || !is_issued(w, first)), ok;
	pkisn_cert *cert = NULL;

	if (!issued && (!is_first || !may_carry(entry->data, w->ca->key)))
		return true;
	ok = pkisn_cert_parse(entry->data.data, entry->data.len, &cert, err) &&
	    (!issued || emit(w, "issued", index, entry->time, cert, NULL, err)) &&
	    (!pkisn_key_matches(cert->key, w->ca->key) || pkisn_hash_equal(&cert->id, &w->ca->id) ||
	        emit(w, "same_key", index, entry->time, cert, NULL, err));
	pkisn_cert_free(cert);
	return ok;
}

static bool
is_signed_by_key(const watcher *w, pkisn_revocation_no number)
{
	return pkisn_same(pkisn_state_revocation(w->state, number).issuer, w->key);
}

/* Whether this revocation is the one with which the last hour's reach the threshold. */
static bool
starts_burst(const watcher *w, pkisn_revocation_no last)
{
	int64_t start = pkisn_state_revocation(w->state, last).registered - BURST_WINDOW;
	size_t count = 1;

	for (pkisn_revocation_no at = last; at.n-- > 0 && count <= w->burst;) {
		if (pkisn_state_revocation(w->state, at).registered <= start)
			break;
		count += is_signed_by_key(w, at);
	}
	return count == w->burst;
}

static bool
emit_revocation(const watcher *w, pkisn_revocation_no number, pkisn_error *err)
{
	pkisn_logged_revocation logged = pkisn_state_revocation(w->state, number);
	bool by_key = is_signed_by_key(w, number);
	pkisn_buf bytes = {0};
	pkisn_parsed_entry target;
	bool ok = pkisn_ledger_read(&w->monitor->ledger, logged.link, &bytes, &target, err) &&
	    emit(w, by_key ? "revoked" : "ca_revoked", logged.entry.n, logged.registered,
	        target.cert, pkisn_revocation_details(logged.revocation), err) &&
	    (!logged.revocation->terms.overrules ||
	        emit(w, "overrule", logged.entry.n, logged.registered, target.cert,
	            pkisn_revocation_details(logged.revocation), err)) &&
	    (!by_key || !starts_burst(w, number) ||
	        emit(w, "burst", logged.entry.n, logged.registered, w->ca,
	            json_pack("{s:I,s:i}", "count", (json_int_t)w->burst, "seconds", BURST_WINDOW),
	            err));

	pkisn_parsed_entry_free(&target);
	pkisn_buf_free(&bytes);
	return ok;
}

static bool
watch_revocation(const watcher *w, uint64_t index, pkisn_error *err)
{
	pkisn_revocation_no number = pkisn_state_revocation_at(w->state, pkisn_entry_at(index));

	if (pkisn_is_none(w->key))
		return true;
	if (is_signed_by_key(w, number) || pkisn_is_revoked_from_above(w->state, w->chain, number))
		return emit_revocation(w, number, err);
	return true;
}

typedef struct {
	const watcher *watcher;
	uint64_t *cursor;
} scan;

static bool
watch_stored(void *arg, const pkisn_stored_entry *stored, pkisn_error *err)
{
	const scan *s = arg;
	pkisn_entry entry;
	bool ok = pkisn_entry_parse(pkisn_stored_entry_bytes(stored), &entry, err) &&
	    (entry.type != PKISN_ENTRY_CERT ||
	        watch_cert(s->watcher, stored->index, &entry, err)) &&
	    (entry.type != PKISN_ENTRY_REVOCATION ||
	        watch_revocation(s->watcher, stored->index, err));

	*s->cursor += ok;
	return ok;
}

/* An event is reported before the cursor moves past it: after a crash it comes twice, but it comes.
 */
bool
pkisn_watch_ca(pkisn_monitor *m, const pkisn_certs *chain, size_t burst, pkisn_error *err)
{
	const pkisn_cert *ca = chain->at[0];
	watcher w = {m, m->ledger.state, chain, ca,
	    pkisn_state_find_key(m->ledger.state, &ca->key_identity), burst};
	uint64_t cursor, end = m->ledger.saved;
	char name[80];
	bool ok;

	snprintf(name, sizeof(name), "watched-%s", pkisn_hash_hex(&ca->id).text);
	ok = pkisn_monitor_get_cursor(m, name, &cursor, err);
	while (ok && cursor < end) {
		pkisn_error unsaved;

		ok = pkisn_store_scan(m->ledger.store, cursor,
		    end - cursor > CURSOR_STEP ? cursor + CURSOR_STEP : end, true, watch_stored,
		    &(scan){&w, &cursor}, err);
		ok = pkisn_monitor_set_cursor(m, name, cursor, ok ? err : &unsaved) && ok;
	}
	return ok;
}
