/* What clients make of a replayed history, from what a proof or a TCRL would tell them. */
#include "export/tcrl_body.h"
#include "state/listing.h"
#include "state/rules_v1.h"
#include "tcrl/cas.h"
#include "tests/prove/replay.h"

typedef struct {
	const pkisn_state *state;
	pkisn_history history;
} client;

static void
begin(client *c, const pkisn_path *path, const pkisn_commitment *chain, pkisn_spared_source spared)
{
	c->history.count = 0;
	c->history.spared = spared;
	for (size_t i = 0; i < path->count; i++)
		pkisn_history_add_cert(&c->history, path->at[i], chain->path[i].time);
}

static bool
add_listed(void *arg, const pkisn_listed_revocation *listed, pkisn_error *err)
{
	client *c = arg;
	const pkisn_logged_revocation *r = c->state->revocations;

	(void)err;
	while (!pkisn_span_equal(pkisn_buf_span(&r->revocation->der), listed->der))
		r++;
	return pkisn_history_add_revocation(&c->history, listed->level,
	    &(pkisn_path_revocation){.message = r->revocation,
	        .registered = listed->registered,
	        .counts = listed->status == PKISN_LISTED_COUNTS},
	    listed->status == PKISN_LISTED_BY_PATH);
}

static verdict
judge(client *c)
{
	return pkisn_history_judge(&c->history, pkisn_state_time(c->state)).standing ==
	        PKISN_STANDING_VALID
	    ? VALID
	    : INVALID;
}

static pkisn_path
path_of(const pkisn_state *state, pkisn_node_no leaf)
{
	cert_name name = SITE;

	while (!pkisn_hash_equal(&world_cert(name)->id, &node_row(state, leaf)->registration.id))
		name++;
	return pkisn_state_path(state, leaf, world_cert(name));
}

verdict
replay_by_proof(const replay *r, pkisn_node_no leaf, bool *is_released_form)
{
	pkisn_node_path nodes = pkisn_state_node_path(r->state, leaf);
	pkisn_commitment chain = pkisn_state_commitment(r->state, leaf);
	pkisn_path path = path_of(r->state, leaf);
	static _Thread_local client c;
	pkisn_listing listing;

	c.state = r->state;
	begin(&c, &path, &chain, pkisn_state_spared(r->state));
	*is_released_form = true;
	for (size_t level = 0; level < nodes.count; level++) {
		pkisn_listing_of(pkisn_state_now(r->state), nodes.at[level], &listing);
		for (size_t i = 0; i < listing.count; i++) {
			listing.at[i].level = level;
			*is_released_form &= listing.at[i].status == PKISN_LISTED_BY_PATH;
			must(add_listed(&c, &listing.at[i], NULL));
		}
	}
	return judge(&c);
}

verdict
replay_by_released_rules(const replay *r, pkisn_node_no leaf)
{
	pkisn_v1_verdict v1 = pkisn_v1_verdict_on(r->state, leaf, r->state->revocation_count);

	return v1.legitimate && !v1.revoked ? VALID : INVALID;
}

static bool
tcrl_spares(const void *tcrl, const pkisn_spared *list, const pkisn_hash *id, int64_t registered)
{
	return pkisn_tcrl_spares(tcrl, list, id, registered);
}

static verdict
judge_by_tcrl(const pkisn_state *state, const pkisn_tcrl *tcrl, const pkisn_tcrl_cas *cas,
    pkisn_node_no leaf)
{
	pkisn_commitment chain = pkisn_state_commitment(state, leaf);
	pkisn_path path = path_of(state, leaf);
	static _Thread_local client c;
	pkisn_error err;

	c.state = state;
	begin(&c, &path, &chain, (pkisn_spared_source){tcrl_spares, tcrl});
	for (size_t level = 0; tcrl->ca_revocations.len > 0 && level + 1 < path.count; level++)
		must(pkisn_tcrl_cas_visit(tcrl, cas, &path, &chain, level, add_listed, &c, &err));
	return judge(&c) == VALID &&
	        (tcrl->hashes.len == 0 || !pkisn_tcrl_lists(tcrl, &path, &chain))
	    ? VALID
	    : INVALID;
}

void
replay_by_tcrl(const replay *r, const history *h, verdict *out)
{
	pkisn_tcrl tcrl = {.header.time = h->at.now};
	pkisn_tcrl_cas cas = {0};
	pkisn_buf body = {0};
	pkisn_error err;

	must_work(pkisn_tcrl_body_build(r->state, h->at.now, false, &body, &tcrl.header.encoding,
	              &err),
	    &err);
	tcrl.body = pkisn_buf_span(&body);
	must(pkisn_tcrl_split_body(&tcrl) && pkisn_tcrl_cas_read(&tcrl, &cas, &err));
	for (int i = 0; i < h->at.count; i++)
		if (h->entries[i].action == NULL && !world_is_ca(h->entries[i].cert))
			out[i] = judge_by_tcrl(r->state, &tcrl, &cas, r->nodes[i]);
	pkisn_tcrl_cas_free(&cas);
	pkisn_buf_free(&body);
}
