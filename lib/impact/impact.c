#include <stdlib.h>

#include "base/time.h"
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

static bool
is_on_record(const pkisn_records *records, const pkisn_hash *id)
{
	return pkisn_set_find(&records->ids, id) < records->ids.count;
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
	if (is_on_record(s->records, id))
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
	if (is_on_record(s->records, &revocation->id))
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

/* Whether the certificate has an earlier node for which the test holds too. */
static bool
came_before(const pkisn_impact *impact, uint32_t node, bool (*test)(const pkisn_impact *, uint32_t))
{
	const pkisn_state *state = &impact->ledger->state;

	for (uint32_t at = PKISN_NONE;
	     (at = pkisn_state_next_node(state, &state->nodes[node].registration.id, at)) !=
	     PKISN_NONE;)
		if (at < node && test(impact, at))
			return true;
	return false;
}

static bool
holds_key(const pkisn_impact *impact, uint32_t node)
{
	return pkisn_key_certs_include(&impact->key_certs, node);
}

static bool
is_child(const pkisn_impact *impact, uint32_t node)
{
	return holds_key(impact, impact->ledger->state.nodes[node].parent);
}

static bool
find_signed_entries(matcher *s, pkisn_error *err)
{
	pkisn_impact *impact = s->impact;
	const pkisn_state *state = &impact->ledger->state;
	bool ok = true;

	for (uint32_t i = 0; ok && i < state->node_count; i++) {
		pkisn_signed_entry signed_entry = {state->nodes[i].entry, i,
		    state->nodes[i].registration.time, false, PKISN_MATCH_UNRECORDED};

		impact->other_certs += holds_key(impact, i) &&
		    !pkisn_hash_equal(&state->nodes[i].registration.id, &impact->ca->id) &&
		    !came_before(impact, i, holds_key);
		if (is_child(impact, i) && !came_before(impact, i, is_child))
			ok = (s->records == NULL || match_cert(s, &signed_entry, err)) &&
			    add_entry(impact, &signed_entry, err);
	}
	for (const pkisn_logged_revocation *r = state->revocations;
	     ok && r < state->revocations + state->revocation_count; r++) {
		pkisn_signed_entry signed_entry;

		if (!pkisn_key_certs_signed(&impact->key_certs, &r->revocation->claim))
			continue;
		signed_entry = (pkisn_signed_entry){r->entry, pkisn_state_node_at(state, r->link),
		    r->registered, true, PKISN_MATCH_UNRECORDED};
		ok = (s->records == NULL || !s->records->cover_revocations ||
		         match_revocation(s, r->revocation, &signed_entry, err)) &&
		    add_entry(impact, &signed_entry, err);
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
		    signed_entry->revocation && impact->doubt == NULL)
			impact->doubt = signed_entry;
	}
	if (impact->suggestion != NULL && impact->doubt != NULL &&
	    impact->doubt->registered == impact->suggestion->registered)
		impact->doubt = NULL;
}

bool
pkisn_impact_find_entries(pkisn_impact *impact, pkisn_ledger *ledger, const pkisn_cert *ca,
    const pkisn_records *records, pkisn_error *err)
{
	matcher s = {impact, records,
	    OPENSSL_zalloc((1 + (records != NULL ? records->serials.count : 0)) *
	        sizeof(uint32_t))};
	bool ok;

	impact->ledger = ledger;
	impact->ca = ca;
	ok = (s.claimed != NULL || pkisn_fail_memory(err)) &&
	    pkisn_key_certs_find(&ledger->state, ca->key, &impact->key_certs, err) &&
	    (impact->key_certs.key_id_count > 0 ||
	        pkisn_fail(err, PKISN_REFUSED, "the log has no CA certificate with the key of %s",
	            pkisn_cert_name(ca).text)) &&
	    find_signed_entries(&s, err);
	if (ok && impact->entry_count > 0) {
		qsort(impact->entries, impact->entry_count, sizeof(pkisn_signed_entry), by_entry);
		suggest(impact);
	}
	OPENSSL_free(s.claimed);
	return ok;
}

static bool
is_below(const pkisn_impact *impact, uint32_t node)
{
	while (node != PKISN_NONE && !is_child(impact, node))
		node = impact->ledger->state.nodes[node].parent;
	return node != PKISN_NONE;
}

static bool
is_unknown(const pkisn_impact *impact, uint32_t node)
{
	const pkisn_state *state = &impact->ledger->state;

	for (uint32_t at = PKISN_NONE;
	     (at = pkisn_state_next_node(state, &state->nodes[node].registration.id, at)) !=
	     PKISN_NONE;) {
		const pkisn_signed_entry *signed_entry =
		    bsearch(&(pkisn_signed_entry){.entry = state->nodes[at].entry}, impact->entries,
		        impact->entry_count, sizeof(*signed_entry), by_entry);

		if (signed_entry != NULL)
			return signed_entry->match == PKISN_MATCH_UNKNOWN;
	}
	return false;
}

static pkisn_outcome
outcome_on_path(const pkisn_impact *impact, uint32_t node, pkisn_history *history)
{
	const pkisn_state *state = &impact->ledger->state;
	pkisn_claim claim = {
	    .ca = true, .authority = PKISN_BY_REVOCATION_KEY, .from = impact->cutoff.from};
	pkisn_node_path node_path = pkisn_state_node_path(state, node);
	pkisn_judgement judgement;

	pkisn_state_history(state, node, PKISN_TIME_MAX, history);
	for (size_t i = 0; i < node_path.count; i++) {
		if (holds_key(impact, node_path.at[i])) {
			history->periods[i].revocation_count = 0;
			pkisn_history_add_claim(history, i, &claim, state->time);
		}
	}
	judgement = pkisn_history_judge(history, state->time);
	if (judgement.standing == PKISN_STANDING_VALID ||
	    judgement.standing == PKISN_STANDING_PREMATURE)
		return PKISN_OUTCOME_KEPT;
	if (judgement.standing != PKISN_STANDING_ILLEGITIMATE ||
	    !is_child(impact, node_path.at[judgement.culprit]))
		return PKISN_OUTCOME_INVALID;
	return is_unknown(impact, node_path.at[judgement.culprit]) ? PKISN_OUTCOME_FORGED
	                                                           : PKISN_OUTCOME_REISSUE;
}

/* The best that it fares on any of its paths. */
static pkisn_outcome
outcome_of(const pkisn_impact *impact, uint32_t node, pkisn_history *history)
{
	const pkisn_state *state = &impact->ledger->state;
	pkisn_outcome best = PKISN_OUTCOME_INVALID;

	if (state->nodes[node].not_after < state->time)
		return PKISN_OUTCOME_EXPIRED;
	for (uint32_t at = PKISN_NONE;
	     (at = pkisn_state_next_node(state, &state->nodes[node].registration.id, at)) !=
	     PKISN_NONE;) {
		pkisn_outcome outcome = outcome_on_path(impact, at, history);

		best = outcome < best ? outcome : best;
	}
	return best;
}

bool
pkisn_impact_forecast(pkisn_impact *impact, int64_t from, pkisn_error *err)
{
	const pkisn_state *state = &impact->ledger->state;
	pkisn_cutoff *cutoff = &impact->cutoff;
	pkisn_history history;

	*cutoff = (pkisn_cutoff){.ca = impact->ca->id, .from = from, .as_of = state->time};
	for (uint32_t i = 0; i < state->node_count; i++) {
		if (state->nodes[i].ca != PKISN_NONE || !is_below(impact, i) ||
		    came_before(impact, i, is_below))
			continue;
		if (!pkisn_make_room(impact->outcomes, impact->outcome_count, err))
			return false;
		impact->outcomes[impact->outcome_count] =
		    (pkisn_leaf_outcome){i, outcome_of(impact, i, &history)};
		impact->by_outcome[impact->outcomes[impact->outcome_count++].outcome]++;
	}
	for (size_t i = 0; i < impact->entry_count; i++) {
		cutoff->undone +=
		    impact->entries[i].revocation && impact->entries[i].registered >= from;
		cutoff->missed += impact->entries[i].match == PKISN_MATCH_UNKNOWN &&
		    impact->entries[i].registered < from;
	}
	cutoff->kept = impact->by_outcome[PKISN_OUTCOME_KEPT];
	cutoff->reissue = impact->by_outcome[PKISN_OUTCOME_REISSUE];
	cutoff->lost = cutoff->reissue + impact->by_outcome[PKISN_OUTCOME_FORGED];
	return true;
}

void
pkisn_impact_free(pkisn_impact *impact)
{
	pkisn_key_certs_free(&impact->key_certs);
	OPENSSL_free(impact->entries);
	OPENSSL_free(impact->outcomes);
}
