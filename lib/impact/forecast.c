/* What becomes of a CA's leaves and revocations once the proposed revocation is logged. */
#include "impact/proposal.h"
#include "state/evaluation.h"

/* What is noted of a certificate, at its first node. */
enum {
	UNKNOWN = 1,
	COUNTED = 2
};

typedef struct {
	pkisn_impact *impact;
	const pkisn_state *state;
	pkisn_reach reach;
	uint8_t *flags;
} forecast;

static uint32_t
next_node(const forecast *f, uint32_t node, uint32_t after)
{
	return pkisn_state_next_node(f->state, &f->state->nodes[node].registration.id, after);
}

static uint8_t *
flags_of(const forecast *f, uint32_t node)
{
	return &f->flags[next_node(f, node, PKISN_NONE)];
}

static bool
is_legitimate(const forecast *f, uint32_t node)
{
	const pkisn_node *n = &f->state->nodes[node];

	return n->parent == PKISN_NONE ||
	    pkisn_reach_may_register(&f->reach, n->parent, &n->registration.id,
	        n->registration.time);
}

static bool
is_below(const forecast *f, uint32_t node)
{
	while (node != PKISN_NONE && !pkisn_impact_is_child(f->impact, node))
		node = f->state->nodes[node].parent;
	return node != PKISN_NONE;
}

static pkisn_outcome
outcome_on_path(const forecast *f, uint32_t leaf)
{
	uint32_t culprit = PKISN_NONE;
	pkisn_reached reached;

	pkisn_reach_node(&f->reach, leaf, PKISN_NONE, &reached);
	if (reached.limits.revoked)
		return PKISN_OUTCOME_INVALID;
	for (uint32_t at = leaf; !is_legitimate(f, at); at = f->state->nodes[at].parent)
		culprit = at;
	if (culprit == PKISN_NONE)
		return PKISN_OUTCOME_KEPT;
	if (!pkisn_impact_is_child(f->impact, culprit))
		return PKISN_OUTCOME_INVALID;
	return *flags_of(f, culprit) & UNKNOWN ? PKISN_OUTCOME_FORGED : PKISN_OUTCOME_REISSUE;
}

static pkisn_leaf_outcome
outcome_of(const forecast *f, uint32_t leaf)
{
	pkisn_leaf_outcome best = {leaf, PKISN_OUTCOME_INVALID, false};

	if (f->state->nodes[leaf].not_after < pkisn_state_time(f->state))
		return (pkisn_leaf_outcome){leaf, PKISN_OUTCOME_EXPIRED, false};
	for (uint32_t at = PKISN_NONE; (at = next_node(f, leaf, at)) != PKISN_NONE;) {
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
	pkisn_impact *impact = f->impact;

	for (uint32_t i = 0; i < f->state->node_count; i++) {
		pkisn_leaf_outcome leaf;

		if (f->state->nodes[i].ca != PKISN_NONE || !is_below(f, i) ||
		    (*flags_of(f, i) & COUNTED))
			continue;
		if (!pkisn_make_room(impact->outcomes, impact->outcome_count, err))
			return false;
		*flags_of(f, i) |= COUNTED;
		impact->outcomes[impact->outcome_count++] = leaf = outcome_of(f, i);
		impact->by_outcome[leaf.outcome]++;
		impact->partly_kept += leaf.partly;
	}
	return true;
}

/* Whether the entry has effect on some path. It notes whether a revocation has lost it on one. */
static bool
judge_entry(const forecast *f, pkisn_signed_entry *entry)
{
	bool in_force = false;

	for (uint32_t at = PKISN_NONE; (at = next_node(f, entry->node, at)) != PKISN_NONE;) {
		const pkisn_path_revocation *listed;
		pkisn_reached reached;

		if (entry->revocation == PKISN_NONE) {
			in_force |= pkisn_impact_is_child(f->impact, at) && is_legitimate(f, at);
			continue;
		}
		pkisn_reach_node(&f->reach, at, entry->revocation, &reached);
		if ((listed = pkisn_reached_find(&reached, entry->revocation)) != NULL) {
			in_force |= listed->counts;
			entry->undone |= !listed->counts;
		}
	}
	return in_force;
}

static void
judge_entries(const forecast *f)
{
	pkisn_impact *impact = f->impact;

	for (pkisn_signed_entry *e = impact->entries; e < impact->entries + impact->entry_count;
	     e++) {
		bool unknown = e->match == PKISN_MATCH_UNKNOWN;

		if (e->revocation == PKISN_NONE && !unknown)
			continue;
		if (e->revocation == PKISN_NONE)
			*flags_of(f, e->node) |= UNKNOWN;
		impact->cutoff.missed += judge_entry(f, e) && unknown;
		impact->cutoff.undone += e->undone;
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

/* That is right for a thief's revocation of a CA. After an honest one, it revives forgeries. */
static void
find_lifted(const forecast *f, const pkisn_evaluation *before)
{
	for (size_t i = 0; i < before->counts.cas; i++) {
		const pkisn_ca_status *now = &f->reach.as_of->cas[i];

		if (now->legitimate && now->limits.end > before->cas[i].limits.end)
			pkisn_effect_nodes_add(&f->impact->lifted, f->state->cas[i].node);
	}
}

bool
pkisn_impact_forecast(pkisn_impact *impact, int64_t from, pkisn_error *err)
{
	const pkisn_state *state = impact->ledger->state;
	forecast f = {impact, state, pkisn_reach_now(state), NULL};
	pkisn_cutoff *cutoff = &impact->cutoff;
	pkisn_evaluation before = {0};
	bool ok;

	*cutoff = (pkisn_cutoff){.ca = impact->ca->id,
	    .from = from,
	    .as_of = pkisn_state_time(state),
	    .spared = impact->spared.name};
	ok = pkisn_evaluation_advance(&before, state, &state->current.counts, NULL, err) &&
	    pkisn_impact_propose(impact, from, err) &&
	    ((f.flags = OPENSSL_zalloc(state->node_count)) != NULL || pkisn_fail_memory(err));
	if (ok) {
		find_doubts(impact);
		find_lifted(&f, &before);
		judge_entries(&f);
		ok = judge_leaves(&f, err);
	}
	cutoff->kept = impact->by_outcome[PKISN_OUTCOME_KEPT];
	cutoff->reissue = impact->by_outcome[PKISN_OUTCOME_REISSUE];
	cutoff->lost = cutoff->reissue + impact->by_outcome[PKISN_OUTCOME_FORGED];
	pkisn_evaluation_free(&before);
	OPENSSL_free(f.flags);
	return ok;
}
