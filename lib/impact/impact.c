/* What a key signed, matched against the CA's records. */
#include <stdlib.h>

#include <openssl/sha.h>

#include "impact/impact.h"

typedef struct {
	pkisn_impact *impact;
	const pkisn_state *state;
	pkisn_records *records;
	pkisn_serial *serials; /* of each entry's certificate */
	uint32_t *first_with;  /* for each key of a serial: 1 + the first entry that it matched */
} matcher;

bool
pkisn_impact_is_child(const pkisn_impact *impact, uint32_t node)
{
	const pkisn_state *state = impact->ledger->state;

	return pkisn_state_key_at(state, state->nodes[node].parent) == impact->key;
}

static bool
add_entry(pkisn_impact *impact, pkisn_signed_entry entry, pkisn_error *err)
{
	if (!pkisn_make_room(impact->entries, impact->entry_count, err))
		return false;
	entry.match = PKISN_MATCH_UNRECORDED;
	entry.doubt = PKISN_DOUBTS;
	impact->entries[impact->entry_count++] = entry;
	return true;
}

static int
by_entry(const void *a, const void *b)
{
	uint32_t x = ((const pkisn_signed_entry *)a)->entry,
	         y = ((const pkisn_signed_entry *)b)->entry;

	return (x > y) - (x < y);
}

/* A certificate counts once, when it was first registered below the key. */
static bool
find_entries(pkisn_impact *impact, pkisn_error *err)
{
	const pkisn_state *state = impact->ledger->state;
	bool *seen = OPENSSL_zalloc(state->node_count), ok = seen != NULL || pkisn_fail_memory(err);

	for (uint32_t i = 0, first; ok && i < state->node_count; i++) {
		const pkisn_node *node = &state->nodes[i];

		if (!pkisn_impact_is_child(impact, i) ||
		    seen[first = pkisn_state_next_node(state, &node->registration.id, PKISN_NONE)])
			continue;
		seen[first] = true;
		ok = add_entry(impact,
		    (pkisn_signed_entry){.entry = node->entry,
		        .node = i,
		        .revocation = PKISN_NONE,
		        .registered = node->registration.time},
		    err);
	}
	OPENSSL_free(seen);
	for (uint32_t i = 0; ok && i < state->revocation_count; i++) {
		const pkisn_logged_revocation *r = &state->revocations[i];

		ok = r->signer != impact->key ||
		    add_entry(impact,
		        (pkisn_signed_entry){.entry = r->entry,
		            .node = pkisn_state_node_at(state, r->link),
		            .revocation = i,
		            .registered = r->registered},
		        err);
	}
	if (ok && impact->entry_count > 0)
		qsort(impact->entries, impact->entry_count, sizeof(pkisn_signed_entry), by_entry);
	return ok;
}

static bool
mark_logged(const pkisn_records *records, pkisn_record_key_kind kind, pkisn_span value)
{
	pkisn_record_hash hash = pkisn_record_hash_of(value);
	pkisn_record_key *key = pkisn_records_find(records, kind, &hash);

	if (key != NULL)
		key->logged = true;
	return key != NULL;
}

static bool
has_fingerprint(const pkisn_records *records, pkisn_span der)
{
	pkisn_hash sha256 = pkisn_sha256(der);
	uint8_t sha1[SHA_DIGEST_LENGTH];
	bool found = mark_logged(records, PKISN_KEY_FINGERPRINT, pkisn_hash_span(&sha256));

	return (SHA1(der.data, der.len, sha1) != NULL &&
	           mark_logged(records, PKISN_KEY_FINGERPRINT, (pkisn_span){sha1, sizeof(sha1)})) ||
	    found;
}

typedef struct {
	const matcher *matcher;
	pkisn_signed_entry *entry;
} reading;

static bool
read_cert(void *arg, const pkisn_record *record, pkisn_error *err)
{
	const reading *r = arg;
	pkisn_records *records = r->matcher->records;
	pkisn_serial *serial = &r->matcher->serials[r->entry - r->matcher->impact->entries];
	pkisn_cert_fields fields;
	pkisn_entry entry;
	pkisn_hash common;

	if (!pkisn_entry_parse(pkisn_record_entry(record), &entry, err) ||
	    !(pkisn_cert_fields_of(entry.data, &fields) ||
	        pkisn_fail(err, PKISN_INPUT, "the monitor's copy is damaged")))
		return false;
	common = pkisn_cert_fields_common_id(&fields);
	*serial = pkisn_records_serial(records, &fields);
	if (r->entry->revocation != PKISN_NONE)
		return true;
	pkisn_records_tally(records, serial);
	if ((records->by_kind[PKISN_KEY_FINGERPRINT] > 0 && has_fingerprint(records, entry.data)) ||
	    pkisn_records_have_id(records, PKISN_KEY_COMMON_ID, &common))
		r->entry->match = PKISN_MATCH_KNOWN;
	return true;
}

/* Finds the proof that there is. The certificate is read only if weaker records could need it. */
static bool
match_exactly(const matcher *m, pkisn_signed_entry *entry, pkisn_error *err)
{
	const pkisn_node *node = &m->state->nodes[entry->node];
	const size_t *by_kind = m->records->by_kind;

	if (pkisn_records_have_id(m->records, PKISN_KEY_ID,
	        entry->revocation != PKISN_NONE
	            ? &m->state->revocations[entry->revocation].revocation->id
	            : &node->registration.id))
		entry->match = PKISN_MATCH_KNOWN;
	return by_kind[PKISN_KEY_FINGERPRINT] + by_kind[PKISN_KEY_COMMON_ID] +
	        by_kind[PKISN_KEY_SERIAL] + by_kind[PKISN_KEY_REVOKED_SERIAL] ==
	    0 ||
	    pkisn_store_scan(m->impact->ledger->store, node->entry, node->entry + UINT64_C(1), true,
	        read_cert, &(reading){m, entry}, err);
}

/* A row vouches for one certificate, and for none if the records show another with that serial. */
static void
match_cert_by_serial(const matcher *m, pkisn_signed_entry *entry)
{
	size_t number = (size_t)(entry - m->impact->entries);
	const pkisn_serial *serial = &m->serials[number];
	const pkisn_record_key *revoked =
	    pkisn_records_match(m->records, PKISN_KEY_REVOKED_SERIAL, serial);
	bool taken = pkisn_records_match(m->records, PKISN_KEY_TAKEN_SERIAL, serial) != NULL;
	pkisn_record_key *row = pkisn_records_match(m->records, PKISN_KEY_SERIAL, serial) != NULL
	    ? pkisn_records_find(m->records, PKISN_KEY_SERIAL, &serial->hash)
	    : NULL;
	uint32_t *first = row != NULL ? &m->first_with[row - m->records->keys] : NULL;

	if (row != NULL && *first == 0) {
		*first = (uint32_t)number + 1;
		row->logged = true;
	}
	if (entry->match == PKISN_MATCH_KNOWN)
		return;
	entry->match = row != NULL && !taken && *first == number + 1 ? PKISN_MATCH_KNOWN_BY_SERIAL
	                                                             : PKISN_MATCH_UNKNOWN;
	if (row != NULL && *first != number + 1 &&
	    m->impact->entries[*first - 1].match == PKISN_MATCH_KNOWN_BY_SERIAL)
		m->impact->entries[*first - 1].doubt = PKISN_DOUBT_SHARED_SERIAL;
	if (row == NULL && !taken && revoked != NULL &&
	    m->records->files[revoked->file].account.is_table)
		entry->doubt = PKISN_DOUBT_FIRST_REVOKED;
}

/*
 * A serial says nothing of the time from which a CA was revoked, so it vouches only for a leaf. A
 * revocation that no record could mention is not taken for a thief's: that would undo the CA's own.
 */
static void
match_revocation_by_serial(const matcher *m, pkisn_signed_entry *entry)
{
	if (entry->match == PKISN_MATCH_KNOWN)
		return;
	if (!m->records->cover_revocations)
		entry->doubt = PKISN_DOUBT_UNRECORDED;
	else if (m->state->nodes[entry->node].ca == PKISN_NONE &&
	    pkisn_impact_is_child(m->impact, entry->node) &&
	    pkisn_records_match(m->records, PKISN_KEY_REVOKED_SERIAL,
	        &m->serials[entry - m->impact->entries]) != NULL)
		entry->match = PKISN_MATCH_KNOWN_BY_SERIAL;
	else
		entry->match = PKISN_MATCH_UNKNOWN;
}

/* CRLs and stores drop what has expired, and it can do no more harm. */
static void
excuse_if_expired(const matcher *m, pkisn_signed_entry *entry)
{
	const pkisn_node *node = &m->state->nodes[entry->node];

	if (entry->match == PKISN_MATCH_UNKNOWN &&
	    (node->ca != PKISN_NONE ? m->state->cas[node->ca].last_expiry : node->not_after) <
	        pkisn_state_time(m->state)) {
		entry->match = PKISN_MATCH_DOUBTFUL;
		entry->doubt = PKISN_DOUBT_EXPIRED;
	}
}

static bool
is_revoked_before(const matcher *m, const pkisn_hash *leaf, int64_t time)
{
	uint32_t own = pkisn_state_next_by_target(m->state, leaf, m->impact->key, PKISN_NONE);

	return (own != PKISN_NONE && m->state->revocations[own].registered < time) ||
	    pkisn_state_next_by_target(m->state, leaf, PKISN_SIGNER_SELF, PKISN_NONE) !=
	    PKISN_NONE ||
	    pkisn_state_next_by_target(m->state, leaf, PKISN_SIGNER_VENDOR, PKISN_NONE) !=
	    PKISN_NONE;
}

/*
 * A CA that keeps only a table has no other trace of the leaves that it revoked. Such a leaf need
 * not set the time if it stays revoked anyway. Going backwards, the time only falls.
 */
static void
excuse_revoked(const matcher *m)
{
	bool by_serial = false;
	int64_t time = INT64_MAX;

	for (size_t i = m->impact->entry_count; i-- > 0;) {
		const pkisn_signed_entry *e = &m->impact->entries[i];

		by_serial |= e->match == PKISN_MATCH_KNOWN_BY_SERIAL && e->revocation == PKISN_NONE;
		if (e->match == PKISN_MATCH_UNKNOWN && e->doubt != PKISN_DOUBT_FIRST_REVOKED)
			time = e->registered;
	}
	for (size_t i = m->impact->entry_count; by_serial && i-- > 0;) {
		pkisn_signed_entry *e = &m->impact->entries[i];
		const pkisn_node *node = &m->state->nodes[e->node];

		if (e->doubt != PKISN_DOUBT_FIRST_REVOKED)
			continue;
		if (node->ca == PKISN_NONE && is_revoked_before(m, &node->registration.id, time)) {
			e->match = PKISN_MATCH_DOUBTFUL;
			e->doubt = PKISN_DOUBT_REVOKED_ONLY;
		} else if (e->registered < time) {
			time = e->registered;
		}
	}
}

static bool
match_entries(matcher *m, pkisn_error *err)
{
	pkisn_signed_entry *entries = m->impact->entries, *end = entries + m->impact->entry_count;
	bool ok =
	    ((m->serials = OPENSSL_zalloc((m->impact->entry_count + 1) * sizeof(*m->serials))) !=
	            NULL &&
	        (m->first_with = OPENSSL_zalloc((m->records->by_kind[PKISN_KEY_SERIAL] > 0
	                                                ? m->records->key_count
	                                                : 1) *
	             sizeof(*m->first_with))) != NULL) ||
	    pkisn_fail_memory(err);

	for (pkisn_signed_entry *e = entries; ok && e < end; e++)
		ok = match_exactly(m, e, err);
	ok = ok && pkisn_records_settle(m->records, err);
	for (pkisn_signed_entry *e = entries; ok && e < end; e++) {
		(e->revocation == PKISN_NONE ? match_cert_by_serial : match_revocation_by_serial)(m,
		    e);
		excuse_if_expired(m, e);
	}
	if (ok)
		excuse_revoked(m);
	OPENSSL_free(m->first_with);
	OPENSSL_free(m->serials);
	return ok;
}

bool
pkisn_impact_find_entries(pkisn_impact *impact, pkisn_ledger *ledger, pkisn_cert *ca,
    pkisn_records *records, pkisn_error *err)
{
	impact->ledger = ledger;
	impact->ca = ca;
	impact->records = records;
	if ((impact->key = pkisn_state_key(ledger->state, &ca->key_identity)) == PKISN_NONE)
		return pkisn_fail(err, PKISN_REFUSED,
		    "the log has no CA certificate with the key of %s", pkisn_cert_name(ca).text);
	if (!find_entries(impact, err) ||
	    (records != NULL &&
	        !match_entries(
	            &(matcher){.impact = impact, .state = ledger->state, .records = records}, err)))
		return false;
	for (size_t i = impact->entry_count; i-- > 0;) {
		impact->by_match[impact->entries[i].match]++;
		if (impact->entries[i].match == PKISN_MATCH_UNKNOWN)
			impact->suggestion = &impact->entries[i];
	}
	return true;
}

void
pkisn_impact_free(pkisn_impact *impact)
{
	for (size_t i = 0; i < impact->unlogged_count; i++)
		OPENSSL_free(impact->unlogged[i].site);
	OPENSSL_free(impact->unlogged);
	pkisn_spared_free(&impact->spared);
	OPENSSL_free(impact->entries);
	OPENSSL_free(impact->outcomes);
}
