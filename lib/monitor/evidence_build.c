#include <stdlib.h>

#include "monitor/events.h"
#include "monitor/evidence_build.h"
#include "monitor/run_report.h"

typedef struct {
	pkisn_monitor *monitor;
	pkisn_tiles *tiles;
	uint64_t invalid_index;
	uint64_t *wanted; /* earlier entries */
	size_t count;
	bool with_all; /* that an update counts */
	pkisn_buf evidence;
} evidence_builder;

static bool
want(evidence_builder *i, uint64_t index, pkisn_error *err)
{
	if (index >= i->invalid_index)
		return true;
	if (!pkisn_make_room(i->wanted, i->count, err))
		return false;
	i->wanted[i->count++] = index;
	return true;
}

static bool
want_node_path(evidence_builder *i, pkisn_node_no node, pkisn_error *err)
{
	const pkisn_state *state = i->monitor->ledger.state;

	for (; !pkisn_is_none(node); node = pkisn_state_node(state, node).parent)
		if (!want(i, pkisn_state_node(state, node).entry.n, err))
			return false;
	return true;
}

/* The revocations of the entry's target and, with all that an update counts, those of CAs. */
static bool
want_revocations(evidence_builder *i, const pkisn_parsed_entry *item, pkisn_error *err)
{
	const pkisn_state *state = i->monitor->ledger.state;
	size_t count = pkisn_state_counts_now(state).revocations;

	for (pkisn_revocation_no at = {0}; at.n < count; at.n++) {
		pkisn_logged_revocation r = pkisn_state_revocation(state, at);
		const pkisn_claim *claim = &r.revocation->claim;
		bool same_target = item->revocation != NULL &&
		    pkisn_hash_equal(&claim->target, &item->revocation->claim.target);

		if ((same_target || (i->with_all && claim->ca)) && !want(i, r.entry.n, err))
			return false;
	}
	return true;
}

/* The entry that set the rules, or all that an update counts. */
static bool
want_rules(evidence_builder *i, pkisn_error *err)
{
	const pkisn_state *state = i->monitor->ledger.state;

	if (pkisn_state_rules(state) <= 1)
		return true;
	if (!i->with_all)
		return want(i, pkisn_state_rules_entry(state).n, err);
	for (size_t at = 0; at < pkisn_state_counted(state); at++)
		if (!want(i, pkisn_state_counted_entry(state, at).n, err))
			return false;
	return true;
}

/* What the entry links to, what it might repeat, and the rules that hold for it. */
static bool
want_context(evidence_builder *i, const pkisn_parsed_entry *item, pkisn_error *err)
{
	const pkisn_state *state = i->monitor->ledger.state;
	pkisn_node_no linked = pkisn_state_node_at(state, pkisn_entry_at(item->entry.link));
	const pkisn_logged_entry *tcrl = pkisn_state_find_tcrl(state, &item->id);

	return want(i, 0, err) && want(i, i->invalid_index - 1, err) &&
	    want(i, item->entry.link, err) && want_node_path(i, linked, err) &&
	    want_node_path(i, pkisn_state_child(state, linked, &item->id), err) &&
	    (tcrl == NULL || want(i, tcrl->entry.n, err)) && want_revocations(i, item, err) &&
	    want_rules(i, err);
}

static bool
fits(const evidence_builder *i, pkisn_error *err)
{
	return pkisn_buf_ok(&i->evidence, err) &&
	    (i->evidence.len <= PKISN_EVIDENCE_MAX ||
	        pkisn_fail(err, PKISN_REFUSED, "it would be too large for a file"));
}

static bool
quote(evidence_builder *i, uint64_t index, pkisn_span entry, pkisn_error *err)
{
	pkisn_tree_source source = pkisn_tiles_source(i->tiles);
	pkisn_hashes inclusion;

	if (!pkisn_merkle_inclusion(&source, index, i->tiles->size, &inclusion, err))
		return false;
	pkisn_put_evidence_entry(&i->evidence, entry, index, &inclusion);
	return fits(i, err);
}

static bool
quote_stored(void *arg, const pkisn_stored_entry *stored, pkisn_error *err)
{
	return quote(arg, stored->index, pkisn_stored_entry_bytes(stored), err);
}

static int
ascending(const void *a, const void *b)
{
	return (*(const uint64_t *)a > *(const uint64_t *)b) -
	    (*(const uint64_t *)a < *(const uint64_t *)b);
}

static bool
quote_wanted(evidence_builder *i, pkisn_error *err)
{
	if (i->count > 0)
		qsort(i->wanted, i->count, sizeof(*i->wanted), ascending);
	for (size_t at = 0; at < i->count; at++)
		if ((at == 0 || i->wanted[at] != i->wanted[at - 1]) &&
		    !pkisn_store_scan(i->monitor->ledger.store, i->wanted[at], i->wanted[at] + 1,
		        true, quote_stored, i, err))
			return false;
	return true;
}

static bool
quote_if_counted(evidence_builder *i, uint64_t index, pkisn_span bytes, bool *closed,
    pkisn_error *err)
{
	pkisn_parsed_entry item;
	pkisn_error ignored;
	bool parsed = pkisn_parsed_entry_from_bytes(bytes, &item, &ignored),
	     counted = parsed &&
	    pkisn_parsed_entry_is_counted(&item, pkisn_state_rules(i->monitor->ledger.state));

	*closed = parsed && item.entry.type == PKISN_ENTRY_UPDATE;
	pkisn_parsed_entry_free(&item);
	return !(*closed || counted) || quote(i, index, bytes, err);
}

/* The next update, and what it counts before it: the count then shows that none is missing. */
static bool
quote_to_update(evidence_builder *i, pkisn_error *err)
{
	uint64_t index = (i->invalid_index + 1) / PKISN_TILE_WIDTH * PKISN_TILE_WIDTH;
	bool ok = true, closed = false;

	while (ok && !closed && index < i->tiles->size) {
		pkisn_tile tile =
		    pkisn_tile_of(PKISN_TILE_ENTRIES, index / PKISN_TILE_WIDTH, i->tiles->size);
		pkisn_buf bundle = {0};
		pkisn_reader reader = {0};

		ok = pkisn_api_get_tile(&i->monitor->remote, tile, &bundle, err);
		reader.rest = pkisn_buf_span(&bundle);
		for (unsigned n = 0; ok && !closed && n < tile.width; n++, index++) {
			pkisn_span bytes = pkisn_get_vector(&reader, 2);

			ok = index <= i->invalid_index ||
			    quote_if_counted(i, index, bytes, &closed, err);
		}
		pkisn_buf_free(&bundle);
	}
	return ok;
}

static bool
gather_excerpt(evidence_builder *i, pkisn_span entry, bool with_all, pkisn_error *err)
{
	pkisn_finding finding;
	pkisn_parsed_entry item;
	bool ok;

	if (!pkisn_parsed_entry_from_bytes(entry, &item, err))
		item.id = (pkisn_hash){{0}};
	i->with_all = with_all;
	pkisn_buf_free(&i->evidence);
	pkisn_put_entry_evidence(&i->evidence, PKISN_EVIDENCE_EXCERPT, &i->monitor->latest,
	    i->invalid_index, NULL);
	ok = want_context(i, &item, err) && quote_wanted(i, err) &&
	    quote(i, i->invalid_index, entry, err) && (!with_all || quote_to_update(i, err)) &&
	    pkisn_evidence_verify(pkisn_buf_span(&i->evidence), &i->monitor->remote.key, &finding,
	        err);
	pkisn_parsed_entry_free(&item);
	return ok;
}

bool
pkisn_monitor_report_entry(pkisn_monitor *m, pkisn_tiles *tiles, pkisn_span entry, pkisn_error *err)
{
	evidence_builder i = {
	    .monitor = m, .tiles = tiles, .invalid_index = pkisn_state_size(m->ledger.state)};
	pkisn_error why_not;

	if (pkisn_ledger_save(&m->ledger, &why_not) &&
	    (gather_excerpt(&i, entry, false, &why_not) ||
	        gather_excerpt(&i, entry, true, &why_not)))
		pkisn_monitor_report_evidence(m, &i.evidence, err);
	else
		pkisn_monitor_report_invalid_run(m, tiles, entry, err);
	pkisn_buf_free(&i.evidence);
	OPENSSL_free(i.wanted);
	return false;
}
