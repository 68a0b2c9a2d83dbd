/*
 * Seeded histories of the checker's world, longer than it can enumerate, through the log's real
 * submission code with real signatures and trees. The promises must hold, and a staple, a TCRL,
 * both monitors, the module's list and the impact report must agree.
 */
#include "export/module_list_build.h"
#include "export/tcrl_body.h"
#include "impact/impact.h"
#include "ledger/snapshot.h"
#include "monitor/light_verdict.h"
#include "state/listing.h"
#include "state/revtree.h"
#include "state/tables.h"
#include "state/validation.h"
#include "state/verdict.h"
#include "tests/prove/promises.h"
#include "tests/support/test_log.h"
#include "tests/unit/unit.h"

#define SEEDS 40
#define STEPS 14

typedef struct {
	test_log log;
	history history;
	pkisn_light light;
	pkisn_buf tcrl;
	verdict verdicts[HISTORY_MAX];
} run;

static pkisn_error err;
static size_t tally[PKISN_NOT_YET_VALID + 1], list_tally[PKISN_NOT_YET_VALID + 1], refusals,
    forecasts, newer_than_the_list;

static cert_name
name_of(const pkisn_hash *id)
{
	cert_name name = 0;

	while (!pkisn_hash_equal(&world_cert(name)->id, id))
		name++;
	return name;
}

static pkisn_certs
chain_of(const pkisn_commitment *commitment, pkisn_cert **storage)
{
	for (size_t i = 0; i < commitment->count; i++)
		storage[commitment->count - 1 - i] = world_cert(name_of(&commitment->path[i].id));
	return (pkisn_certs){storage, commitment->count};
}

/* The log chooses among paths, so the history follows what it did. */
static void
record_new_nodes(run *r, size_t first)
{
	const pkisn_state *state = r->log.ledger.state;

	for (size_t node = first; node < state->node_count; node++) {
		pkisn_commitment path =
		    pkisn_state_commitment(state, (pkisn_node_no){(uint32_t)node});
		int parent = NO_ENTRY;

		for (size_t i = 0; i + 1 < path.count; i++)
			parent = history_child(&r->history, parent, name_of(&path.path[i].id));
		history_add(&r->history,
		    (entry){.cert = name_of(&path.path[path.count - 1].id), .parent = parent});
	}
}

/* The client's TCRL is older than the path, but knows of all that was revoked before this step. */
static void
check_new_path(const run *r, const pkisn_commitment *commitment)
{
	const pkisn_state *state = r->log.ledger.state;
	pkisn_node_no last = {(uint32_t)state->node_count - 1};
	pkisn_cert *storage[PKISN_PATH_MAX];
	pkisn_certs chain = chain_of(commitment, storage);
	pkisn_buf staple = {0};
	pkisn_reason reason;

	if (r->tcrl.len == 0 || pkisn_state_cert(state, last) != NULL ||
	    !pkisn_verdict_on(pkisn_state_now(state), last).limits.revoked)
		return;
	pkisn_put_staple(&staple, &(pkisn_staple){.commitment = *commitment});
	reason = test_log_verify(&r->log, &chain, &staple, r->history.at.now, &err).reason;
	assert_int_not_equal(reason, PKISN_VALID);
	newer_than_the_list += r->log.filters_tcrl && reason == PKISN_REVOKED;
	pkisn_buf_free(&staple);
}

static void
submit_path(void *arg, const cert_name *path, size_t count)
{
	run *r = arg;
	size_t before = r->log.ledger.state->node_count;
	pkisn_cert *chain[HISTORY_PATH_MAX];
	pkisn_commitment commitment;

	for (size_t i = 0; i < count; i++)
		chain[i] = world_cert(path[count - 1 - i]);
	if (count == 1 && history_first_logged(&r->history, path[0]) == INT64_MAX)
		test_log_accept(&r->log, chain[0]);
	else if (count > 1 &&
	    !test_log_submit(&r->log, &(pkisn_certs){chain, count}, NULL, &commitment, &err))
		refusals++;
	else if (count > 1 && r->log.ledger.state->node_count > before)
		check_new_path(r, &commitment);
	record_new_nodes(r, before);
}

/* The target alone is sent, so the log must find a path that it has. */
static bool
submit_revocation(run *r, const action *a)
{
	const pkisn_revocation *message = history_message(&r->history, a);
	size_t before = r->log.ledger.state->revocation_count,
	       nodes = r->log.ledger.state->node_count;
	pkisn_cert *target = world_cert(a->cert);
	pkisn_commitment commitment;

	refusals += !test_log_submit_sparing(&r->log, &(pkisn_certs){&target, 1}, message,
	    world_list(a), &commitment, &err);
	record_new_nodes(r, nodes);
	if (r->log.ledger.state->revocation_count == before)
		return false;
	history_add(&r->history,
	    (entry){.cert = a->cert, .parent = NO_ENTRY, .action = a, .message = message});
	return true;
}

/* A restart, and a monitor's audit, must arrive at the same log. */
static void
read_again(run *r, bool (*read)(pkisn_ledger *, pkisn_error *), pkisn_ledger *copy)
{
	assert_works(pkisn_ledger_borrow(copy, &r->log.ledger, &err), err);
	assert_works(pkisn_ledger_save(&r->log.ledger, &err) && read(copy, &err), err);
	assert_true(pkisn_timetree_set_signature(&copy->tree,
	    &r->log.ledger.tree.signed_root.checkpoint));
}

static void
update_light_copy(run *r)
{
	const pkisn_ledger *ledger = &r->log.ledger;
	pkisn_buf records = {0}, bytes = {0};

	assert_works(pkisn_light_delta_build(ledger->store, r->light.tree.frontier.size,
	                 ledger->saved, true, &records, &err),
	    err);
	pkisn_put_vector(&bytes, pkisn_buf_span(&records), 4);
	pkisn_put_segment_end(&bytes, &ledger->tree.signed_root.checkpoint);
	assert_works(pkisn_light_check(&r->light, pkisn_buf_span(&bytes), &err) &&
	        pkisn_light_add(&r->light, pkisn_buf_span(&bytes), &err),
	    err);
	pkisn_buf_free(&bytes);
	pkisn_put_light_folded(&bytes, &r->light);
	pkisn_light_free(&r->light);
	pkisn_light_init(&r->light, &ledger->key);
	assert_works(pkisn_light_read(&r->light, pkisn_buf_span(&bytes), &err), err);
	pkisn_buf_free(&bytes);
	pkisn_buf_free(&records);
}

/* The client gets each list as a delta from the one before. */
static void
update_tcrl(run *r)
{
	pkisn_buf whole = {0}, delta = {0}, applied = {0};
	pkisn_tcrl base, next;

	test_log_tcrl(&r->log, &whole);
	if (r->tcrl.len > 0) {
		assert_works(pkisn_tcrl_parse(pkisn_buf_span(&r->tcrl), &base, &err) &&
		        pkisn_tcrl_parse(pkisn_buf_span(&whole), &next, &err) &&
		        pkisn_tcrl_subtract(&base, &next, &delta, &err) &&
		        pkisn_tcrl_parse(pkisn_buf_span(&delta), &next, &err) &&
		        pkisn_tcrl_apply(&base, &next, &applied, &err),
		    err);
		assert_true(pkisn_span_equal(pkisn_buf_span(&applied), pkisn_buf_span(&whole)));
	}
	assert_works(pkisn_verifier_set_tcrl(r->log.verifier, pkisn_buf_span(&whole), &err), err);
	pkisn_buf_free(&applied);
	pkisn_buf_free(&delta);
	pkisn_buf_free(&r->tcrl);
	r->tcrl = whole;
}

static void
fetch_revocations(run *r, const pkisn_hash *leaf)
{
	pkisn_entry_source log = pkisn_ledger_entries(&r->log.ledger);

	for (size_t at = 0;
	     (at = pkisn_light_next_abridged(&r->light, leaf, at)) < r->light.count;) {
		pkisn_buf bytes = {0};

		assert_works(log.get(log.arg, r->light.nodes[at].index, &bytes, &err) &&
		        pkisn_light_fill_in(&r->light, at, pkisn_buf_span(&bytes), &err),
		    err);
		pkisn_buf_free(&bytes);
	}
}

static pkisn_reason
monitor_says(const run *r, bool light, const pkisn_certs *chain, const pkisn_commitment *commitment)
{
	pkisn_validation validation = {.path.count = chain->count};
	int64_t now = r->history.at.now;
	pkisn_reason reason;
	bool valid;

	for (size_t i = 0; i < chain->count; i++)
		validation.path.at[i] = chain->at[chain->count - 1 - i];
	valid = light
	    ? pkisn_light_validate(&r->light, &validation, commitment,
	          pkisn_light_has_leaf(&r->light, &validation.path, commitment), now, &err)
	    : pkisn_state_validate(r->log.ledger.state, &validation, commitment, false, now, &err);
	reason = validation.verdict.reason;
	assert_int_equal(valid, reason == PKISN_VALID);
	pkisn_validation_free(&validation);
	return reason;
}

static void
check_clients(run *r, pkisn_node_no node, verdict expected)
{
	pkisn_commitment commitment = pkisn_state_commitment(r->log.ledger.state, node);
	pkisn_cert *storage[PKISN_PATH_MAX];
	pkisn_certs chain = chain_of(&commitment, storage);
	pkisn_reason reason = monitor_says(r, false, &chain, &commitment);
	pkisn_buf staple = {0};

	tally[reason]++;
	assert_int_equal(reason == PKISN_VALID, expected == VALID);
	fetch_revocations(r, &pkisn_commitment_registration(&commitment)->id);
	assert_int_equal(monitor_says(r, true, &chain, &commitment), reason);
	assert_works(pkisn_commitment_sign(&commitment, r->log.log_key.signer, &err), err);
	for (int with_proof = 0; with_proof < 2; with_proof++) {
		test_log_staple(&r->log, &commitment, with_proof, true, &staple);
		assert_int_equal(test_log_verify(&r->log, &chain, &staple, r->history.at.now, &err)
		                     .reason,
		    reason);
	}
	pkisn_buf_free(&staple);
}

/* The list leaves expiry to OpenSSL, and takes a certificate's first registration below a key. */
static bool
list_may_differ(const pkisn_state *state, pkisn_node_no node, int64_t now)
{
	for (; !pkisn_is_none(node); node = node_row(state, node)->parent) {
		const pkisn_node_row *n = node_row(state, node);

		if (n->not_after < now)
			return true;
		for (const pkisn_node_row *other = state->nodes; other < n; other++)
			if (pkisn_hash_equal(&other->registration.id, &n->registration.id) &&
			    other->registration.time < n->registration.time)
				return true;
	}
	return false;
}

static void
check_module_list(const run *r, const replay *replayed)
{
	const pkisn_state *state = replayed->state;
	int64_t now = r->history.at.now;
	pkisn_module_list list = {0};
	pkisn_buf bytes = {0};

	assert_works(pkisn_module_list_build(state, &(pkisn_list_scope){now, now, NULL}, &bytes,
	                 &(pkisn_list_counts){0}, &err) &&
	        pkisn_module_list_from(&list, pkisn_buf_span(&bytes), &err),
	    err);
	for (int i = 0; i < r->history.at.count; i++) {
		pkisn_chain_summary chain;
		pkisn_list_verdict got;

		if (r->history.entries[i].action != NULL || world_is_ca(r->history.entries[i].cert))
			continue;
		pkisn_state_chain_summary(state, replayed->nodes[i], &chain);
		assert_works(pkisn_module_list_judge(&list, &chain, now, &got, &err), err);
		if ((got.reason == PKISN_VALID) == (r->verdicts[i] == VALID))
			list_tally[got.reason]++;
		else
			assert_true(got.reason == PKISN_VALID &&
			    list_may_differ(state, replayed->nodes[i], now));
	}
	pkisn_module_list_free(&list);
	pkisn_buf_free(&bytes);
}

/* The checker asks about a CA by trying to register a leaf below it. The query must agree. */
static void
check_verdict_query(const run *r, const replay *replayed)
{
	const pkisn_evaluation *now = pkisn_state_now(replayed->state);

	for (int i = 0; i < r->history.at.count; i++)
		if (r->verdicts[i] != ABSENT)
			assert_int_equal(pkisn_verdict_on(now, replayed->nodes[i]).valid,
			    r->verdicts[i] == VALID);
}

/* The promises are checked on the history, and the clients on a few of its leaves. */
static void
check(run *r, int earlier_count, rng *dice)
{
	static verdict earlier[HISTORY_MAX];
	static replay replayed;
	const history *h = &r->history;

	memcpy(earlier, r->verdicts, sizeof(earlier));
	replay_begin(&replayed, h, NULL);
	replay_verdicts(&replayed, h, r->verdicts);
	if (h->at.steps > 0)
		promises_check(&(outcome){h, &replayed, r->verdicts, earlier, earlier_count});
	for (int tries = 0; tries < 6; tries++) {
		uint64_t i = rng_below(dice, (uint64_t)h->at.count);

		if (h->entries[i].action == NULL && !world_is_ca(h->entries[i].cert))
			check_clients(r, replayed.nodes[i], r->verdicts[i]);
	}
	check_verdict_query(r, &replayed);
	check_module_list(r, &replayed);
	replay_end(&replayed);
}

static bool
is_valid_somewhere(const run *r, cert_name leaf)
{
	for (int i = 0; i < r->history.at.count; i++)
		if (r->history.entries[i].cert == leaf && r->verdicts[i] == VALID)
			return true;
	return false;
}

/* The forecast for what the step is about to sign, if it would choose the same signer. */
static bool
make_forecast(run *r, const action *a, pkisn_ledger *copy, pkisn_impact *impact)
{
	int64_t from = history_message(&r->history, a)->claim.from;

	read_again(r, pkisn_ledger_load, copy);
	copy->state->time = r->history.at.now;
	assert_works(pkisn_impact_find_entries(impact, copy, world_cert(a->cert), NULL, &err), err);
	for (size_t i = 0; i < world_list(a)->count; i++)
		assert_works(pkisn_spared_add_id(&impact->spared, &world_list(a)->ids[i], &err),
		    err);
	assert_works(impact->spared.count == 0 || pkisn_spared_finish(&impact->spared, &err), err);
	return pkisn_impact_forecast(impact, from, &err) &&
	    impact->proposal.authority == a->authority &&
	    (a->authority != PKISN_BY_ISSUER || a->issuer == world_certs[a->cert].issuer);
}

static void
check_forecast(const run *r, const pkisn_impact *impact)
{
	forecasts++;
	for (const pkisn_leaf_outcome *leaf = impact->outcomes;
	     leaf < impact->outcomes + impact->outcome_count; leaf++)
		assert_int_equal(leaf->outcome == PKISN_OUTCOME_KEPT,
		    is_valid_somewhere(r,
		        name_of(&node_row(impact->ledger->state, leaf->node)->registration.id)));
}

static bool
keep_part(void *parts, const pkisn_buf *part, pkisn_error *why)
{
	pkisn_put_vector(parts, pkisn_buf_span(part), 4);
	return pkisn_buf_ok(parts, why);
}

static bool
give_part(void *parts, pkisn_buf *part, pkisn_error *why)
{
	pkisn_buf_truncate(part, 0);
	pkisn_put_span(part, pkisn_get_vector(parts, 4));
	return pkisn_buf_ok(part, why);
}

static pkisn_hash
tcrl_digest(const pkisn_state *state)
{
	pkisn_buf body = {0};
	pkisn_hash digest;

	assert_works(pkisn_tcrl_body_build(state, pkisn_state_time(state), false, &body,
	                 &(unsigned){0}, &err),
	    err);
	digest = pkisn_sha256(pkisn_buf_span(&body));
	pkisn_buf_free(&body);
	return digest;
}

/* The load checks the RevTree. The rest is what that does not cover. */
static void
check_snapshot(const pkisn_ledger *log, const pkisn_buf *parts)
{
	pkisn_hash expected = tcrl_digest(log->state), found;
	pkisn_ledger copy;

	assert_works(pkisn_ledger_borrow(&copy, log, &err), err);
	assert_works(pkisn_snapshot_read(&copy, log->saved, give_part,
	                 &(pkisn_reader){.rest = pkisn_buf_span(parts)}, &err) &&
	        pkisn_ledger_load(&copy, &err),
	    err);
	found = tcrl_digest(copy.state);
	assert_memory_equal(&found, &expected, sizeof(found));
	assert_memory_equal(copy.state->nodes, log->state->nodes,
	    log->state->node_count * sizeof(pkisn_node_row));
	assert_memory_equal(copy.state->ca_entries, log->state->ca_entries,
	    log->state->ca_entry_count * sizeof(pkisn_entry_no));
	assert_memory_equal(copy.tree.updates, log->tree.updates,
	    log->tree.update_count * sizeof(pkisn_update_position));
	for (size_t i = 0; i < log->state->ca_count; i++)
		assert_int_equal(copy.state->cas[i].last_expiry, log->state->cas[i].last_expiry);
	assert_true(pkisn_timetree_set_signature(&copy.tree, &log->tree.signed_root.checkpoint));
	pkisn_ledger_close(&copy);
}

/* The snapshot is taken while entries are pending, as a running log's is. */
static void
update(run *r)
{
	static pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
	const pkisn_ledger *log = &r->log.ledger;
	pkisn_buf parts = {0};

	assert_works(log->tree.update_count == 0 ||
	        pkisn_snapshot_write(log, &log->tree.signed_root, &lock, keep_part, &parts,
	            &(uint64_t){0}, &err),
	    err);
	test_log_update(&r->log, 1);
	update_light_copy(r);
	update_tcrl(r);
	test_log_update(&r->log, 0);
	if (parts.len > 0)
		check_snapshot(log, &parts);
	pkisn_buf_free(&parts);
}

static void
step(run *r, const action *a, rng *dice)
{
	history *h = &r->history;
	int earlier_count = h->at.count;
	pkisn_impact impact = {0};
	bool forecast = false;
	pkisn_ledger copy;

	if ((a->what != LOG && history_first_logged(h, a->cert) == INT64_MAX) ||
	    !history_begin_step(h, a))
		return;
	r->log.next = h->at.now;
	if (a->what == COMPROMISE)
		forecast = make_forecast(r, a, &copy, &impact);
	if (a->what == LOG)
		history_each_path(h, a->cert, submit_path, r);
	else if (a->what != WAIT_FOR_EXPIRY)
		forecast &= submit_revocation(r, a);
	update(r);
	check(r, earlier_count, dice);
	if (forecast)
		check_forecast(r, &impact);
	if (a->what == COMPROMISE)
		pkisn_ledger_close(&copy);
	pkisn_impact_free(&impact);
}

static void
begin(run *r, start which, bool filters_tcrl)
{
	static history model;

	history_start(&model, which);
	r->history.at = (history_mark){.now = T0};
	r->tcrl = (pkisn_buf){0};
	test_log_begin_with(&r->log, world_vendor());
	r->log.filters_tcrl = filters_tcrl;
	pkisn_light_init(&r->light, &r->log.ledger.key);
	for (const entry *e = model.entries; e < model.entries + model.at.count; e++) {
		cert_name path[HISTORY_PATH_MAX];
		size_t at = HISTORY_PATH_MAX;

		for (int i = (int)(e - model.entries); i != NO_ENTRY; i = model.entries[i].parent)
			path[--at] = model.entries[i].cert;
		submit_path(r, path + at, HISTORY_PATH_MAX - at);
	}
	update(r);
}

static void
run_seed(uint64_t seed)
{
	rng dice = {seed};
	pkisn_ledger copy;
	static run r;

	begin(&r, (start)(seed % STARTS), seed / STARTS % 2 == 1);
	check(&r, 0, &dice);
	while (r.history.at.steps < STEPS)
		step(&r, &world_actions[rng_below(&dice, world_action_count)], &dice);
	read_again(&r, pkisn_ledger_audit, &copy);
	pkisn_ledger_close(&copy);
	pkisn_buf_free(&r.tcrl);
	pkisn_light_free(&r.light);
	test_log_end(&r.log);
}

TEST(long_histories_keep_the_promises_for_every_client)
{
	const char *seeds = getenv("SEEDS");

	world_begin();
	for (long seed = 1; seed <= (seeds != NULL ? strtol(seeds, NULL, 10) : SEEDS); seed++)
		run_seed((uint64_t)seed);
	world_end();
	assert_true(tally[PKISN_VALID] >= 50 && tally[PKISN_REVOKED] >= 50 &&
	    tally[PKISN_ISSUER_DISTRUSTED] >= 50);
	assert_true(list_tally[PKISN_VALID] >= 50 && list_tally[PKISN_REVOKED] >= 50 &&
	    list_tally[PKISN_ISSUER_DISTRUSTED] >= 50);
	assert_true(refusals >= 100 && forecasts >= 20 && newer_than_the_list > 0);
}

RUN(T(long_histories_keep_the_promises_for_every_client))
