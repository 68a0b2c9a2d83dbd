#include "tests/prove/replay.h"
#include "state/admission.h"
#include "state/apply.h"
#include "state/evaluation.h"
#include "state/lifetime.h"
#include "state/revtree.h"
#include "state/tables.h"
#include "state/verdict.h"

static void
apply(pkisn_state *state, pkisn_parsed_entry item)
{
	pkisn_error err;

	must_work(pkisn_state_apply(state, pkisn_state_size(state), &item, &err), &err);
	pkisn_parsed_entry_free(&item);
}

static void
evaluate(pkisn_state *state)
{
	pkisn_error err;

	must_work(pkisn_state_evaluate(state, &err), &err);
}

static pkisn_node_no
apply_cert(replay *r, const entry *e)
{
	pkisn_node_no parent = e->parent != NO_ENTRY ? r->nodes[e->parent] : PKISN_NO_NODE;
	uint64_t link = pkisn_is_none(parent) ? 0 : pkisn_state_node(r->state, parent).entry.n;

	if (e->parent != NO_ENTRY && pkisn_is_none(parent))
		return PKISN_NO_NODE;
	apply(r->state, pkisn_parsed_entry_from_cert(world_cert(e->cert), link, e->time));
	return (pkisn_node_no){(uint32_t)r->state->node_count - 1};
}

static pkisn_revocation_no
apply_revocation(replay *r, const entry *e)
{
	pkisn_node_no node = pkisn_state_first_node(r->state, &e->message->claim.target);
	pkisn_parsed_entry item = {.entry = {.type = PKISN_ENTRY_REVOCATION, .time = e->time}};

	if (pkisn_is_none(node))
		return PKISN_NO_REVOCATION;
	if (e->action->spares != SPARE_NOTHING &&
	    pkisn_state_list(r->state, &e->message->terms.spared) == NULL)
		apply(r->state,
		    (pkisn_parsed_entry){.entry = {.type = PKISN_ENTRY_SPARED, .time = e->time},
		        .spared = *world_list_part(e->action)});
	item.entry.link = pkisn_state_node(r->state, node).entry.n;
	must((item.revocation = OPENSSL_memdup(e->message, sizeof(*e->message))) != NULL);
	item.revocation->der = (pkisn_buf){0};
	pkisn_put_span(&item.revocation->der, pkisn_buf_span(&e->message->der));
	apply(r->state, item);
	return (pkisn_revocation_no){(uint32_t)r->state->revocation_count - 1};
}

static void
catch_up(replay *r, const history *h, const bool *left_out)
{
	for (; r->count < h->at.count; r->count++) {
		const entry *e = &h->entries[r->count];

		r->nodes[r->count] = PKISN_NO_NODE;
		r->revocations[r->count] = PKISN_NO_REVOCATION;
		if (left_out != NULL && left_out[r->count])
			continue;
		if (e->action != NULL)
			r->revocations[r->count] = apply_revocation(r, e);
		else
			r->nodes[r->count] = apply_cert(r, e);
	}
	r->state->time = h->at.now;
	evaluate(r->state);
}

/* The vendor's key is borrowed, since parsing it would take longer than all the rest. */
void
replay_begin(replay *r, const history *h, const bool *left_out)
{
	pkisn_error err;

	r->count = 0;
	must_work(pkisn_state_new(&r->state, &err), &err);
	r->state->vendors.at[0] = world_vendor()->signer->key;
	r->state->vendors.count = 1;
	apply(r->state,
	    (pkisn_parsed_entry){
	        .entry = {.type = PKISN_ENTRY_RULES, .time = T0, .rules = PKISN_RULES}});
	catch_up(r, h, left_out);
}

void
replay_end(replay *r)
{
	r->state->vendors.count = 0;
	pkisn_state_free(r->state);
}

typedef struct {
	replay *replay;
	history *history;
} step;

static void
try_path(void *arg, const cert_name *path, size_t count)
{
	const step *s = arg;
	const pkisn_evaluation *as_of = pkisn_state_now(s->replay->state);
	int64_t now = s->history->at.now;
	int parent = NO_ENTRY;

	for (size_t i = 0; i < count; i++) {
		const pkisn_cert *cert = world_cert(path[i]);
		int node = history_child(s->history, parent, path[i]);

		if (node == NO_ENTRY && i > 0 &&
		    (cert->not_after < now ||
		        !pkisn_may_register(as_of, s->replay->nodes[parent], &cert->id, now)))
			return;
		parent = node != NO_ENTRY
		    ? node
		    : history_add(s->history, (entry){.cert = path[i], .parent = parent});
		if (node == NO_ENTRY)
			catch_up(s->replay, s->history, NULL);
	}
}

static void
try_revocation(replay *r, history *h, const action *a)
{
	const pkisn_revocation *message = history_message(h, a);
	pkisn_admission admission = {r->state, h->at.now};
	pkisn_node_no node = PKISN_NO_NODE;
	pkisn_revocation_no earlier;

	while (pkisn_state_each_node(r->state, &message->claim.target, &node)) {
		pkisn_refusal refusal =
		    pkisn_revocation_refusal(&admission, pkisn_state_node(r->state, node).parent,
		        world_cert(a->cert), message, &earlier);

		if (refusal == PKISN_ADMISSIBLE || refusal == PKISN_LIST_MISSING) {
			history_add(h,
			    (entry){.cert = a->cert,
			        .parent = NO_ENTRY,
			        .action = a,
			        .message = message});
			return;
		}
	}
}

bool
replay_step(replay *r, history *h, const action *a)
{
	history_mark before = h->at;

	if (!history_begin_step(h, a))
		return false;
	if (a->what == LOG)
		history_each_path(h, a->cert, try_path, &(step){r, h});
	else if (a->what != WAIT_FOR_EXPIRY)
		try_revocation(r, h, a);
	if (h->at.count == before.count && a->what != WAIT_FOR_EXPIRY) {
		h->at = before;
		return false;
	}
	catch_up(r, h, NULL);
	return true;
}

static verdict
verdict_on(const pkisn_state *state, pkisn_node_no node, int64_t now)
{
	const pkisn_evaluation *as_of = pkisn_state_now(state);

	if (pkisn_is_none(node))
		return ABSENT;
	if (pkisn_state_cert(state, node) != NULL)
		return pkisn_may_register(as_of, node, &(pkisn_hash){{0}}, now) ? VALID : INVALID;
	return pkisn_verdict_on(as_of, node).valid ? VALID : INVALID;
}

void
replay_verdicts(const replay *r, const history *h, verdict *out)
{
	for (int i = 0; i < h->at.count; i++)
		out[i] = verdict_on(r->state, r->nodes[i], h->at.now);
}
