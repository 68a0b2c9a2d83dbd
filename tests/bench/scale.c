/*
 * scale FOLDER COUNT: makes a log of so many leaves, 8% of them revoked, and measures what needs
 * no server. FOLDER/queries gets the addresses of proofs for random leaves.
 */
#include "api/client.h"
#include "api/light_delta.h"
#include "base/time.h"
#include "export/tcrl_body.h"
#include "state/proof.h"
#include "tests/bench/bench_log.h"
#include "tests/bench/clock.h"
#include "validate/staple.h"

#define BATCH 10000
#define ROUNDS 5
#define HOUR 3600

static pkisn_error error;
static rng luck = {1};
static leaf batch[BATCH];

static void
forge(const bench_log *s, size_t count)
{
	for (size_t i = 0; i < count; i++)
		batch[i] = (leaf){.serial = pkisn_state_size(s->log.ledger.state) + i,
		    .not_before = s->next,
		    .not_after = s->next + PKISN_DAY + (int64_t)rng_below(&luck, 397 * PKISN_DAY)};
	bench_log_forge(s, batch, count);
}

static void
add(bench_log *s, size_t count)
{
	for (size_t i = 0; i < count; i++)
		bench_log_add_leaf(s, &batch[i]);
}

static size_t
node_count(const pkisn_state *state)
{
	return pkisn_state_counts_now(state).nodes;
}

static pkisn_node_no
any_node(const bench_log *s)
{
	return (pkisn_node_no){(uint32_t)rng_below(&luck, node_count(s->log.ledger.state))};
}

static void
grow(bench_log *s, size_t leaves, size_t revocations, int64_t seconds)
{
	forge(s, leaves);
	add(s, leaves);
	while (revocations > 0)
		revocations -= bench_log_revoke(s, any_node(s));
	bench_log_update(s, seconds);
	bench_log_save(s);
}

/* The whole is from admitted entries to a published root. Closing is what readers wait for. */
static void
time_updates(bench_log *s)
{
	double whole[ROUNDS], closing[ROUNDS];

	for (size_t i = 0; i < ROUNDS; i++) {
		double start, entered;

		forge(s, BATCH);
		start = milliseconds();
		add(s, BATCH);
		bench_log_save(s);
		entered = milliseconds();
		bench_log_update(s, 60);
		bench_log_publish(s);
		whole[i] = milliseconds() - start;
		closing[i] = milliseconds() - entered;
	}
	printf("update %.1f\nclosing %.1f\n", median(whole, ROUNDS), median(closing, ROUNDS));
}

/* As pkisn-tcrl would write it. The buffer must be empty. */
static pkisn_tcrl
make_tcrl(bench_log *s, pkisn_buf *file)
{
	const pkisn_ledger *ledger = &s->log.ledger;
	pkisn_buf body = {0}, header = {0};
	pkisn_tcrl tcrl = {.commitment.kind = PKISN_COMMITMENT_TCRL};
	unsigned encoding;

	must_work(pkisn_tcrl_body_build(ledger->state, pkisn_state_time(ledger->state), true, &body,
	              &encoding, &error) &&
	        pkisn_tcrl_sign(&ledger->key, pkisn_state_time(ledger->state), encoding,
	            pkisn_buf_span(&body), s->vendor.signer, &header, &error) &&
	        pkisn_tcrl_header_parse(pkisn_buf_span(&header), &tcrl.header, &error),
	    &error);
	tcrl.commitment.subject = (pkisn_registration){tcrl.header.digest, s->next};
	tcrl.body = pkisn_buf_span(&body);
	must_work(pkisn_commitment_sign(&tcrl.commitment, s->log_key, &error), &error);
	pkisn_put_tcrl(file, &tcrl);
	must_work(pkisn_tcrl_parse(pkisn_buf_span(file), &tcrl, &error), &error);
	pkisn_buf_free(&header);
	pkisn_buf_free(&body);
	return tcrl;
}

/* This log has one CA, which is never cut off, so a leaf with a revocation is revoked. */
static size_t
count_wrong_verdicts(const pkisn_state *state, const pkisn_tcrl *tcrl)
{
	size_t wrong = 0;

	for (pkisn_node_no node = {0}; node.n < node_count(state); node.n++) {
		pkisn_commitment chain = pkisn_state_commitment(state, node);

		if (pkisn_state_node(state, node).not_after >= tcrl->header.time)
			wrong += pkisn_tcrl_lists(tcrl, &(pkisn_path){0}, &chain) !=
			    pkisn_state_node(state, node).has_revocations;
	}
	return wrong;
}

static void
live_a_day(bench_log *s, const char *name, size_t leaves, size_t revocations)
{
	pkisn_buf old_file = {0}, new_file = {0}, delta = {0}, run = {0};
	pkisn_tcrl old = make_tcrl(s, &old_file), new;
	uint64_t from = pkisn_state_size(s->log.ledger.state);
	double start;

	for (size_t hour = 0; hour < 24; hour++)
		grow(s, (leaves + hour) / 24, (revocations + hour) / 24, HOUR);
	start = milliseconds();
	new = make_tcrl(s, &new_file);
	printf("%s_build %.0f\n", name, milliseconds() - start);
	printf("%s_wrong %zu\n", name, count_wrong_verdicts(s->log.ledger.state, &new));
	must_work(pkisn_tcrl_subtract(&old, &new, &delta, &error) &&
	        pkisn_light_delta_build(s->log.ledger.store, from, s->log.ledger.saved, true, &run,
	            &error),
	    &error);
	printf("%s_base %zu\n%s_tcrl %zu\n%s_light %zu\n", name, old_file.len, name, delta.len,
	    name, run.len);
	pkisn_buf_free(&run);
	pkisn_buf_free(&delta);
	pkisn_buf_free(&new_file);
	pkisn_buf_free(&old_file);
}

static size_t
staple_size(bench_log *s, const pkisn_commitment *commitment, bool has_ids)
{
	pkisn_query query = pkisn_query_of(commitment);
	pkisn_buf proof = {0}, staple = {0};
	size_t size;

	must_work(pkisn_state_prove(s->log.ledger.state, &s->log.ledger.tree.signed_root, &query,
	              NULL, 0, &proof, &error),
	    &error);
	pkisn_put_staple(&staple,
	    &(pkisn_staple){.commitment = *commitment,
	        .has_proof = true,
	        .has_ids = has_ids,
	        .proof.bytes = pkisn_buf_span(&proof)});
	size = staple.len;
	pkisn_buf_free(&staple);
	pkisn_buf_free(&proof);
	return size;
}

static void
sample_proofs(bench_log *s, const char *path)
{
	const pkisn_state *state = s->log.ledger.state;
	FILE *queries = fopen(path, "w");
	size_t total = 0, without_ids = 0, count = 0, largest = 0;

	must(queries != NULL);
	for (size_t i = 0; i < 100000; i++) {
		pkisn_node_no node = any_node(s);
		pkisn_commitment commitment = pkisn_state_commitment(state, node);
		size_t size = pkisn_state_node(state, node).has_revocations
		    ? 0
		    : staple_size(s, &commitment, true);
		pkisn_request request = {0};

		pkisn_api_request_proof(&request, &commitment);
		fprintf(queries, "%s\n", pkisn_buf_text(&request.path));
		pkisn_request_free(&request);
		total += size;
		without_ids += size > 0 ? staple_size(s, &commitment, false) : 0;
		count += size > 0;
		largest = size > largest ? size : largest;
	}
	must(fclose(queries) == 0);
	printf("staple_without_ids %.0f\n", (double)without_ids / (double)count);
	printf("staple %.0f\nlargest_staple %zu\n", (double)total / (double)count, largest);
}

int
main(int argc, char **argv)
{
	static bench_log s;

	must(argc == 3);
	bench_log_begin(&s, argv[1], pkisn_time_now() - 3 * PKISN_DAY);
	while (node_count(s.log.ledger.state) < strtoul(argv[2], NULL, 10))
		grow(&s, BATCH, BATCH * 8 / 100, 60);
	bench_log_publish(&s);
	time_updates(&s);
	sample_proofs(&s, pkisn_file_in(argv[1], "queries").text);
	live_a_day(&s, "ordinary", 1500, 50);
	live_a_day(&s, "heartbleed", 6000, 15000);
	bench_log_publish(&s);
	printf("entries %zu\nrevocations %zu\n", (size_t)pkisn_state_size(s.log.ledger.state),
	    pkisn_state_counts_now(s.log.ledger.state).revocations);
	bench_log_end(&s);
	return 0;
}
