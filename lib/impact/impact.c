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
pkisn_impact_is_child(const pkisn_impact *impact, pkisn_node_no node)
{
	return pkisn_same(pkisn_state_node(impact->ledger->state, node).issuer, impact->key);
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
	uint32_t x = ((const pkisn_signed_entry *)a)->entry.n,
	         y = ((const pkisn_signed_entry *)b)->entry.n;

	return (x > y) - (x < y);
}

/* A certificate counts once, when it was first registered below the key. */
static bool
find_certs(pkisn_impact *impact, pkisn_error *err)
{
	const pkisn_state *state = impact->ledger->state;
	size_t count = pkisn_state_counts_now(state).nodes;
	bool *seen = OPENSSL_zalloc(count), ok = seen != NULL || pkisn_fail_memory(err);

	for (pkisn_node_no at = {0}; ok && at.n < count; at.n++) {
		pkisn_node node = pkisn_state_node(state, at);
		pkisn_node_no first;

		if (!pkisn_same(node.issuer, impact->key))
			continue;
		first = pkisn_state_first_node(state, &node.registration.id);
		if (seen[first.n])
			continue;
		seen[first.n] = true;
		ok = add_entry(impact,
		    (pkisn_signed_entry){.entry = node.entry,
		        .node = at,
		        .revocation = PKISN_NO_REVOCATION,
		        .registered = node.registration.time},
		    err);
	}
	OPENSSL_free(seen);
	return ok;
}

static bool
find_revocations(pkisn_impact *impact, pkisn_error *err)
{
	const pkisn_state *state = impact->ledger->state;
	size_t count = pkisn_state_counts_now(state).revocations;
	bool ok = true;

	for (pkisn_revocation_no at = {0}; ok && at.n < count; at.n++) {
		pkisn_logged_revocation r = pkisn_state_revocation(state, at);

		if (pkisn_same(r.issuer, impact->key))
			ok = add_entry(impact,
			    (pkisn_signed_entry){.entry = r.entry,
			        .node = pkisn_state_node_at(state, r.link),
			        .revocation = at,
			        .registered = r.registered},
			    err);
	}
	return ok;
}

static bool
find_entries(pkisn_impact *impact, pkisn_error *err)
{
	if (!find_certs(impact, err) || !find_revocations(impact, err))
		return false;
	if (impact->entry_count > 0)
		qsort(impact->entries, impact->entry_count, sizeof(pkisn_signed_entry), by_entry);
	return true;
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
read_cert(void *arg, const pkisn_stored_entry *stored, pkisn_error *err)
{
	const reading *r = arg;
	pkisn_records *records = r->matcher->records;
	pkisn_serial *serial = &r->matcher->serials[r->entry - r->matcher->impact->entries];
	pkisn_cert_fields fields;
	pkisn_entry entry;
	pkisn_hash common;

	if (!pkisn_entry_parse(pkisn_stored_entry_bytes(stored), &entry, err) ||
	    !(pkisn_cert_fields_of(entry.data, &fields) ||
	        pkisn_fail(err, PKISN_INPUT, "the monitor's copy is damaged")))
		return false;
	common = pkisn_cert_fields_common_id(&fields);
	*serial = pkisn_records_serial(records, &fields);
	if (!pkisn_is_none(r->entry->revocation))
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
	pkisn_node node = pkisn_state_node(m->state, entry->node);
	const size_t *by_kind = m->records->by_kind;

	if (pkisn_records_have_id(m->records, PKISN_KEY_ID,
	        pkisn_is_none(entry->revocation)
	            ? &node.registration.id
	            : &pkisn_state_revocation(m->state, entry->revocation).revocation->id))
		entry->match = PKISN_MATCH_KNOWN;
	return by_kind[PKISN_KEY_FINGERPRINT] + by_kind[PKISN_KEY_COMMON_ID] +
	        by_kind[PKISN_KEY_SERIAL] + by_kind[PKISN_KEY_REVOKED_SERIAL] ==
	    0 ||
	    pkisn_store_scan(m->impact->ledger->store, node.entry.n, node.entry.n + UINT64_C(1),
	        true, read_cert, &(reading){m, entry}, err);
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
	else if (pkisn_is_none(pkisn_state_node(m->state, entry->node).ca) &&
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
	if (entry->match == PKISN_MATCH_UNKNOWN &&
	    pkisn_state_node(m->state, entry->node).last_expiry < pkisn_state_time(m->state)) {
		entry->match = PKISN_MATCH_DOUBTFUL;
		entry->doubt = PKISN_DOUBT_EXPIRED;
	}
}

static bool
is_revoked_by(const matcher *m, const pkisn_hash *leaf, pkisn_authority authority, int64_t before)
{
	pkisn_revocation_no found =
	    pkisn_state_find_revocation_by(m->state, leaf, authority, m->impact->key);

	return !pkisn_is_none(found) && pkisn_state_revocation(m->state, found).registered < before;
}

/* Whether a leaf has a revocation that a cut-off of the key at this time would not undo. */
static bool
is_revoked_before(const matcher *m, const pkisn_hash *leaf, int64_t time)
{
	return is_revoked_by(m, leaf, PKISN_BY_ISSUER, time) ||
	    is_revoked_by(m, leaf, PKISN_BY_OWNER, INT64_MAX) ||
	    is_revoked_by(m, leaf, PKISN_BY_VENDOR, INT64_MAX);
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

		by_serial |=
		    e->match == PKISN_MATCH_KNOWN_BY_SERIAL && pkisn_is_none(e->revocation);
		if (e->match == PKISN_MATCH_UNKNOWN && e->doubt != PKISN_DOUBT_FIRST_REVOKED)
			time = e->registered;
	}
	for (size_t i = m->impact->entry_count; by_serial && i-- > 0;) {
		pkisn_signed_entry *e = &m->impact->entries[i];
		pkisn_node node = pkisn_state_node(m->state, e->node);

		if (e->doubt != PKISN_DOUBT_FIRST_REVOKED)
			continue;
		if (pkisn_is_none(node.ca) && is_revoked_before(m, &node.registration.id, time)) {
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
		(pkisn_is_none(e->revocation) ? match_cert_by_serial
		                              : match_revocation_by_serial)(m, e);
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
	impact->key = pkisn_state_find_key(ledger->state, &ca->key_identity);
	if (pkisn_is_none(impact->key))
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
