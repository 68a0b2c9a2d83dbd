/* What becomes of a CA's leaves and revocations once the proposed revocation is logged. */
#include "impact/impact.h"
#include "state/verdict.h"

/* What is noted of a certificate, at its first node. */
enum {
	UNKNOWN = 1,
	COUNTED = 2
};

typedef struct {
	pkisn_impact *impact;
	const pkisn_state *state;
	uint8_t *flags;
} forecast;

static uint8_t *
flags_of(const forecast *f, pkisn_node_no number)
{
	pkisn_node node = pkisn_state_node(f->state, number);

	return &f->flags[pkisn_state_first_node(f->state, &node.registration.id).n];
}

static bool
is_below(const forecast *f, pkisn_node_no node)
{
	while (!pkisn_is_none(node) && !pkisn_impact_is_child(f->impact, node))
		node = pkisn_state_node(f->state, node).parent;
	return !pkisn_is_none(node);
}

static pkisn_outcome
outcome_on_path(const forecast *f, pkisn_node_no leaf)
{
	pkisn_path_verdict verdict = pkisn_verdict_on(pkisn_state_now(f->state), leaf);

	if (verdict.valid)
		return PKISN_OUTCOME_KEPT;
	if (verdict.legitimate || verdict.limits.revoked)
		return PKISN_OUTCOME_INVALID; /* it would be lost in any case */
	if (!pkisn_impact_is_child(f->impact, verdict.culprit))
		return PKISN_OUTCOME_INVALID; /* another CA's revocation has cut it off */
	if (*flags_of(f, verdict.culprit) & UNKNOWN)
		return PKISN_OUTCOME_FORGED;
	return PKISN_OUTCOME_REISSUE;
}

static pkisn_leaf_outcome
outcome_of(const forecast *f, pkisn_node_no number)
{
	pkisn_leaf_outcome best = {number, PKISN_OUTCOME_INVALID, false};
	pkisn_node leaf = pkisn_state_node(f->state, number);
	pkisn_node_no at = PKISN_NO_NODE;

	if (leaf.not_after < pkisn_state_time(f->state))
		return (pkisn_leaf_outcome){number, PKISN_OUTCOME_EXPIRED, false};
	while (pkisn_state_each_node(f->state, &leaf.registration.id, &at)) {
		pkisn_outcome outcome = outcome_on_path(f, at);

		best.outcome = outcome < best.outcome ? outcome : best.outcome;
		best.partly |= outcome == PKISN_OUTCOME_REISSUE;
	}
	best.partly &= best.outcome == PKISN_OUTCOME_KEPT;
	return best;
}

static bool
judge_leaves(const forecast *f, pkisn_error *err)
{
	size_t count = pkisn_state_counts_now(f->state).nodes;
	pkisn_impact *impact = f->impact;

	for (pkisn_node_no at = {0}; at.n < count; at.n++) {
		pkisn_leaf_outcome leaf;

		if (pkisn_state_cert(f->state, at) != NULL || !is_below(f, at) ||
		    (*flags_of(f, at) & COUNTED))
			continue;
		if (!pkisn_make_room(impact->outcomes, impact->outcome_count, err))
			return false;
		*flags_of(f, at) |= COUNTED;
		impact->outcomes[impact->outcome_count++] = leaf = outcome_of(f, at);
		impact->by_outcome[leaf.outcome]++;
		impact->partly_kept += leaf.partly;
	}
	return true;
}

/* Finds the unknown entries that still count, and the revocations that no longer do. */
static void
judge_entries(const forecast *f)
{
	pkisn_impact *impact = f->impact;

	for (pkisn_signed_entry *e = impact->entries; e < impact->entries + impact->entry_count;
	     e++) {
		bool unknown = e->match == PKISN_MATCH_UNKNOWN,
		     is_cert = pkisn_is_none(e->revocation);
		pkisn_entry_effect effect;

		if (is_cert && !unknown)
			continue;
		if (is_cert)
			*flags_of(f, e->node) |= UNKNOWN;
		effect = pkisn_effect_of(f->state, e->entry);
		e->undone = effect.undone;
		impact->cutoff.undone += effect.undone;
		impact->cutoff.missed += unknown && effect.counts;
	}
}

static void
add_doubt(pkisn_cutoff *cutoff, pkisn_doubt_kind kind, int64_t time)
{
	if (cutoff->doubts[kind].count++ == 0)
		cutoff->doubts[kind].time = time;
}

/* What came from the time on is cut off in any case, so it raises no doubt. */
static void
find_doubts(pkisn_impact *impact)
{
	const pkisn_signed_entry *first = impact->suggestion;
	pkisn_cutoff *cutoff = &impact->cutoff;

	for (const pkisn_signed_entry *e = impact->entries;
	     e < impact->entries + impact->entry_count && e->registered < cutoff->from; e++)
		if (e->doubt < PKISN_DOUBT_FIRST_REVOKED)
			add_doubt(cutoff, e->doubt, e->registered);
	if (first == NULL || first->registered != cutoff->from)
		return;
	if (first->doubt == PKISN_DOUBT_FIRST_REVOKED)
		add_doubt(cutoff, first->doubt, first->registered);
	if (first == impact->entries)
		add_doubt(cutoff, PKISN_DOUBT_FIRST_ENTRY, first->registered);
	for (size_t i = 0; i < impact->records->file_count; i++)
		if (impact->records->files[i].account.use == PKISN_FILE_UNREADABLE)
			add_doubt(cutoff, PKISN_DOUBT_FILES, first->registered);
}

bool
pkisn_impact_forecast(pkisn_impact *impact, int64_t from, pkisn_error *err)
{
	pkisn_state *state = impact->ledger->state;
	pkisn_cutoff *cutoff = &impact->cutoff;
	forecast f = {impact, state, NULL};
	bool ok;

	*cutoff = (pkisn_cutoff){.ca = impact->ca->id,
	    .from = from,
	    .as_of = pkisn_state_time(state),
	    .spared = impact->spared.name};
	if (!pkisn_state_propose(state, impact->ca, from, &impact->spared, &impact->proposal, err))
		return false;
	if ((f.flags = OPENSSL_zalloc(pkisn_state_counts_now(state).nodes)) == NULL)
		return pkisn_fail_memory(err);
	find_doubts(impact);
	judge_entries(&f);
	ok = judge_leaves(&f, err);
	cutoff->kept = impact->by_outcome[PKISN_OUTCOME_KEPT];
	cutoff->reissue = impact->by_outcome[PKISN_OUTCOME_REISSUE];
	cutoff->lost = cutoff->reissue + impact->by_outcome[PKISN_OUTCOME_FORGED];
	OPENSSL_free(f.flags);
	return ok;
}
