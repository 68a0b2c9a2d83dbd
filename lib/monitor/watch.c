#include <string.h>

#include "base/time.h"
#include "monitor/events.h"
#include "monitor/watch.h"
#include "state/reach.h"

#define BURST_WINDOW 3600
#define CURSOR_STEP 4096 /* entries between two notes of how far we have come */

typedef struct {
	pkisn_monitor *monitor;
	const pkisn_state *state;
	const pkisn_certs *chain;
	const pkisn_cert *ca; /* the first of that */
	uint32_t key;         /* PKISN_NONE until the log has a CA with it */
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
is_issued(const watcher *w, uint32_t node)
{
	return w->key != PKISN_NONE &&
	    pkisn_state_key_at(w->state, w->state->nodes[node].parent) == w->key;
}

/* Anyone who cross-signs the CA can register its certificates again. That is no news. */
static bool
watch_cert(const watcher *w, uint64_t index, const pkisn_entry *entry, pkisn_error *err)
{
	uint32_t node = pkisn_state_node_at(w->state, index),
	         first = pkisn_state_next_node(w->state, &w->state->nodes[node].registration.id,
	             PKISN_NONE);
	bool issued = is_issued(w, node) && (node == first || !is_issued(w, first)), ok;
	pkisn_cert *cert = NULL;

	if (!issued && (node != first || !may_carry(entry->data, w->ca->key)))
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
	const pkisn_logged_revocation *first = w->state->revocations;
	size_t count = 1;

	for (const pkisn_logged_revocation *r = last;
	     r > first && r[-1].registered > last->registered - BURST_WINDOW && count <= w->burst;
	     r--)
		count += r[-1].signer == w->key;
	return count == w->burst;
}

static bool
emit_revocation(const watcher *w, const pkisn_logged_revocation *logged, pkisn_error *err)
{
	bool by_key = logged->signer == w->key;
	pkisn_buf bytes = {0};
	pkisn_parsed_entry target;
	bool ok = pkisn_ledger_read(&w->monitor->ledger, logged->link, &bytes, &target, err) &&
	    emit(w, by_key ? "revoked" : "ca_revoked", logged->entry, logged->registered,
	        target.cert, pkisn_revocation_details(logged->revocation), err) &&
	    (!logged->revocation->terms.overrules ||
	        emit(w, "overrule", logged->entry, logged->registered, target.cert,
	            pkisn_revocation_details(logged->revocation), err)) &&
	    (!by_key || !starts_burst(w, logged) ||
	        emit(w, "burst", logged->entry, logged->registered, w->ca,
	            json_pack("{s:I,s:i}", "count", (json_int_t)w->burst, "seconds", BURST_WINDOW),
	            err));

	pkisn_parsed_entry_free(&target);
	pkisn_buf_free(&bytes);
	return ok;
}

/* Whether a key signed this node's certificate, or the first one of a key that did, and so on. */
static bool
has_ancestor(const pkisn_state *state, uint32_t node, uint32_t key)
{
	for (uint32_t above; node != PKISN_NONE &&
	     (above = pkisn_state_key_at(state, state->nodes[node].parent)) != PKISN_NONE;
	     node = state->cas[state->keys[above].first].node)
		if (above == key)
			return true;
	return false;
}

/* Whether a key stands above the CA in its own chain, at its home, or where it was first logged. */
static bool
is_above(const watcher *w, uint32_t key)
{
	pkisn_reach reach = pkisn_reach_now(w->state);

	for (size_t i = 1; i < w->chain->count; i++)
		if (pkisn_state_key(w->state, &w->chain->at[i]->key_identity) == key)
			return true;
	return has_ancestor(w->state, pkisn_reach_home(&reach, w->key), key) ||
	    has_ancestor(w->state, w->state->cas[w->state->keys[w->key].first].node, key) ||
	    has_ancestor(w->state, pkisn_state_next_node(w->state, &w->ca->id, PKISN_NONE), key);
}

/* A stranger who cross-signs the CA reaches only his own paths, and raises no alarm. */
static bool
reaches_ca(const watcher *w, const pkisn_logged_revocation *r)
{
	if (r->signer != PKISN_SIGNER_SELF)
		return r->signer == PKISN_SIGNER_VENDOR || is_above(w, r->signer);
	for (uint32_t at = PKISN_NONE; (at = pkisn_state_next_grant_of(w->state, w->key,
	                                    &r->revocation->claim.signer, at)) != PKISN_NONE;)
		if (w->state->grants[at].issuer == PKISN_NONE ||
		    is_above(w, w->state->grants[at].issuer))
			return true;
	return false;
}

static bool
watch_revocation(const watcher *w, const pkisn_entry *entry, pkisn_error *err)
{
	const pkisn_logged_revocation *r;
	pkisn_hash id;

	if (w->key == PKISN_NONE || !pkisn_cert_der_id(entry->data, &id))
		return true;
	r = &w->state->revocations[pkisn_state_revocation(w->state, &id)];
	return !(r->signer == w->key || (r->key == w->key && reaches_ca(w, r))) ||
	    emit_revocation(w, r, err);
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
pkisn_watch_ca(pkisn_monitor *m, const pkisn_certs *chain, size_t burst, pkisn_error *err)
{
	const pkisn_cert *ca = chain->at[0];
	watcher w = {m, m->ledger.state, chain, ca,
	    pkisn_state_key(m->ledger.state, &ca->key_identity), burst};
	uint64_t cursor, end = m->ledger.saved;
	char name[80];
	bool ok;

	snprintf(name, sizeof(name), "watched-%s", pkisn_hash_hex(&ca->id).text);
	ok = pkisn_monitor_get_cursor(m, name, &cursor, err);
	while (ok && cursor < end) {
		pkisn_error unsaved;

		ok = pkisn_store_scan(m->ledger.store, cursor,
		    end - cursor > CURSOR_STEP ? cursor + CURSOR_STEP : end, true, watch_record,
		    &(scan){&w, &cursor}, err);
		ok = pkisn_monitor_set_cursor(m, name, cursor, ok ? err : &unsaved) && ok;
	}
	return ok;
}
