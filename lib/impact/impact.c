/* What a key signed, matched against the CA's records. */
#include <stdlib.h>

#include "impact/impact.h"

typedef struct {
	pkisn_impact *impact;
	const pkisn_records *records;
	uint32_t *claimed; /* for each serial on record, 1 + the first node that had it */
} matcher;

static bool
read_serial(void *out, const pkisn_record *record, pkisn_error *err)
{
	pkisn_entry entry;

	if (!pkisn_entry_parse(pkisn_record_entry(record), &entry, err))
		return false;
	*(pkisn_hash *)out = pkisn_serial_of(entry.data);
	return true;
}

/* Sets *at to the place of a node's serial in a set, or to its end. */
static bool
find_serial(const matcher *s, const pkisn_set *set, uint32_t node, size_t *at, pkisn_error *err)
{
	uint64_t entry = s->impact->ledger->state.nodes[node].entry;
	pkisn_hash serial = {{0}};

	if (set->count > 0 &&
	    !pkisn_store_scan(s->impact->ledger->store, entry, entry + 1, true, read_serial,
	        &serial, err))
		return false;
	*at = pkisn_set_find(set, &serial);
	return true;
}

/* A thief can copy a serial, so a second certificate with the same one is not taken for known. */
static bool
match_cert(matcher *s, pkisn_signed_entry *signed_entry, pkisn_error *err)
{
	const pkisn_node *nodes = s->impact->ledger->state.nodes;
	const pkisn_hash *id = &nodes[signed_entry->node].registration.id;
	size_t at;

	if (!find_serial(s, &s->records->serials, signed_entry->node, &at, err))
		return false;
	if (s->claimed[at] == 0)
		s->claimed[at] = signed_entry->node + 1;
	if (pkisn_set_has(&s->records->ids, id))
		signed_entry->match = PKISN_MATCH_KNOWN;
	else if (at < s->records->serials.count &&
	    pkisn_hash_equal(&nodes[s->claimed[at] - 1].registration.id, id))
		signed_entry->match = PKISN_MATCH_KNOWN_BY_SERIAL;
	else
		signed_entry->match = PKISN_MATCH_UNKNOWN;
	return true;
}

static bool
match_revocation(const matcher *s, const pkisn_revocation *revocation,
    pkisn_signed_entry *signed_entry, pkisn_error *err)
{
	const pkisn_set *revoked = &s->records->revoked_serials;
	size_t at;

	if (!find_serial(s, revoked, signed_entry->node, &at, err))
		return false;
	if (pkisn_set_has(&s->records->ids, &revocation->id))
		signed_entry->match = PKISN_MATCH_KNOWN;
	else
		signed_entry->match =
		    at < revoked->count ? PKISN_MATCH_KNOWN_BY_SERIAL : PKISN_MATCH_UNKNOWN;
	return true;
}

static bool
add_entry(pkisn_impact *impact, const pkisn_signed_entry *signed_entry, pkisn_error *err)
{
	if (!pkisn_make_room(impact->entries, impact->entry_count, err))
		return false;
	impact->entries[impact->entry_count++] = *signed_entry;
	impact->by_match[signed_entry->match]++;
	return true;
}

bool
pkisn_impact_is_child(const pkisn_impact *impact, uint32_t node)
{
	const pkisn_state *state = &impact->ledger->state;

	return pkisn_state_key_at(state, state->nodes[node].parent) == impact->key;
}

static bool
find_certs(matcher *s, pkisn_error *err)
{
	const pkisn_state *state = &s->impact->ledger->state;
	bool *seen = OPENSSL_zalloc(state->node_count), ok = seen != NULL || pkisn_fail_memory(err);

	for (uint32_t i = 0; ok && i < state->node_count; i++) {
		const pkisn_node *node = &state->nodes[i];
		pkisn_signed_entry cert = {node->entry, i, PKISN_NONE, node->registration.time,
		    PKISN_MATCH_UNRECORDED, false};
		uint32_t first;

		if (!pkisn_impact_is_child(s->impact, i) ||
		    seen[first = pkisn_state_next_node(state, &node->registration.id, PKISN_NONE)])
			continue;
		seen[first] = true;
		ok = (s->records == NULL || match_cert(s, &cert, err)) &&
		    add_entry(s->impact, &cert, err);
	}
	OPENSSL_free(seen);
	return ok;
}

static bool
find_revocations(const matcher *s, pkisn_error *err)
{
	const pkisn_state *state = &s->impact->ledger->state;
	bool ok = true;

	for (uint32_t i = 0; ok && i < state->revocation_count; i++) {
		const pkisn_logged_revocation *r = &state->revocations[i];
		pkisn_signed_entry revocation;

		if (r->signer != s->impact->key)
			continue;
		revocation = (pkisn_signed_entry){r->entry, pkisn_state_node_at(state, r->link), i,
		    r->registered, PKISN_MATCH_UNRECORDED, false};
		ok = (s->records == NULL || !s->records->cover_revocations ||
		         match_revocation(s, r->revocation, &revocation, err)) &&
		    add_entry(s->impact, &revocation, err);
	}
	return ok;
}

static int
by_entry(const void *a, const void *b)
{
	uint32_t x = ((const pkisn_signed_entry *)a)->entry,
	         y = ((const pkisn_signed_entry *)b)->entry;

	return (x > y) - (x < y);
}

/*
 * Revocations that no record could have mentioned are not taken for a thief's: that would undo the
 * CA's own, and bring stolen site keys back to life. The officer is told to look at them instead.
 */
static void
suggest(pkisn_impact *impact)
{
	for (const pkisn_signed_entry *signed_entry = impact->entries;
	     signed_entry < impact->entries + impact->entry_count && impact->suggestion == NULL;
	     signed_entry++) {
		if (signed_entry->match == PKISN_MATCH_UNKNOWN)
			impact->suggestion = signed_entry;
		else if (signed_entry->match == PKISN_MATCH_UNRECORDED &&
		    signed_entry->revocation != PKISN_NONE && impact->doubt == NULL)
			impact->doubt = signed_entry;
	}
	if (impact->suggestion != NULL && impact->doubt != NULL &&
	    impact->doubt->registered == impact->suggestion->registered)
		impact->doubt = NULL;
}

bool
pkisn_impact_find_entries(pkisn_impact *impact, pkisn_ledger *ledger, pkisn_cert *ca,
    const pkisn_records *records, pkisn_error *err)
{
	matcher s = {impact, records,
	    OPENSSL_zalloc((1 + (records != NULL ? records->serials.count : 0)) *
	        sizeof(uint32_t))};
	bool ok;

	impact->ledger = ledger;
	impact->ca = ca;
	impact->records = records;
	impact->key = pkisn_state_key(&ledger->state, &ca->key_identity);
	ok = (s.claimed != NULL || pkisn_fail_memory(err)) &&
	    (impact->key != PKISN_NONE ||
	        pkisn_fail(err, PKISN_REFUSED, "the log has no CA certificate with the key of %s",
	            pkisn_cert_name(ca).text)) &&
	    find_certs(&s, err) && find_revocations(&s, err);
	if (ok && impact->entry_count > 0) {
		qsort(impact->entries, impact->entry_count, sizeof(pkisn_signed_entry), by_entry);
		suggest(impact);
	}
	OPENSSL_free(s.claimed);
	return ok;
}

void
pkisn_impact_free(pkisn_impact *impact)
{
	pkisn_spared_free(&impact->spared);
	OPENSSL_free(impact->entries);
	OPENSSL_free(impact->outcomes);
}
