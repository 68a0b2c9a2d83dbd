/* Evidence against an honest log, and what a light monitor keeps. */
#include <string.h>

#include "base/input.h"
#include "base/output.h"
#include "base/text.h"
#include "base/time.h"
#include "evidence/evidence.h"
#include "evidence/run_evidence.h"
#include "input/load.h"
#include "monitor/light_file.h"
#include "monitor/light_verdict.h"
#include "tests/support/sample.h"
#include "tests/unit/unit.h"

static pkisn_error err;

static bool
proves_misbehaviour(const sample *s, pkisn_buf *evidence)
{
	pkisn_finding finding;
	bool proven = pkisn_evidence_verify(pkisn_buf_span(evidence), &s->test_log.ledger.key,
	    &finding, &err);

	pkisn_buf_free(evidence);
	return proven;
}

/*
 * A thief revokes the CA, the revocation key overrules that, and the CA goes on: all is in order.
 */
static void
put_excerpt(sample *s)
{
	pkisn_certs late = {0};
	pkisn_commitment commitment;
	pkisn_cert *leaf;

	sample_begin(s);
	leaf = sample_leaf(s, "late.example", T0 + SAMPLE_LIFE);
	assert_works(sample_revoke(s, &s->ca, &s->root_key, PKISN_BY_ISSUER, T0, NULL, &err) &&
	        sample_revoke(s, &(pkisn_certs){s->ca.at + 1, 1}, &s->test_log.vendor,
	            PKISN_BY_VENDOR, T0 + 15, NULL, &err) &&
	        pkisn_certs_add(&late, leaf, &err) && pkisn_certs_add_all(&late, &s->ca, &err) &&
	        test_log_submit(&s->test_log, &late, NULL, &commitment, &err) &&
	        sample_revoke(s, &late, &s->ca_key, PKISN_BY_ISSUER, 0, NULL, &err),
	    err);
	test_log_update(&s->test_log, 10);
	pkisn_certs_free(&late);
	pkisn_cert_free(leaf);
}

TEST(no_choice_of_entries_convicts_an_honest_log)
{
	pkisn_buf entries[12] = {0};
	pkisn_hashes proofs[12];
	pkisn_tree_source source;
	size_t nearly = 0;
	rng d = {7};
	sample s;

	put_excerpt(&s);
	source = pkisn_timetree_source(&s.test_log.ledger.tree);
	assert_int_equal(pkisn_state_size(s.test_log.ledger.state), PKISN_COUNT(entries));
	for (size_t i = 0; i < PKISN_COUNT(entries); i++)
		assert_works(pkisn_ledger_entries(&s.test_log.ledger)
		                 .get(&s.test_log.ledger, i, &entries[i], &err) &&
		        pkisn_merkle_inclusion(&source, i, PKISN_COUNT(entries), &proofs[i], &err),
		    err);
	for (int round = 0; round < 1500; round++) {
		pkisn_buf evidence = {0};

		pkisn_put_entry_evidence(&evidence, PKISN_EVIDENCE_EXCERPT,
		    &s.test_log.ledger.tree.signed_root.checkpoint,
		    rng_below(&d, PKISN_COUNT(entries)), NULL);
		for (size_t i = 0; i < PKISN_COUNT(entries); i++)
			if (rng_below(&d, 5) > 0)
				pkisn_put_evidence_entry(&evidence, pkisn_buf_span(&entries[i]), i,
				    &proofs[i]);
		assert_false(proves_misbehaviour(&s, &evidence));
		nearly += strstr(err.message, "could excuse") != NULL;
	}
	assert_true(nearly > 0);
	for (size_t i = 0; i < PKISN_COUNT(entries); i++)
		pkisn_buf_free(&entries[i]);
	sample_end(&s);
}

static bool
put_entry(void *out, const pkisn_stored_entry *stored, pkisn_error *why)
{
	pkisn_put_vector(out, pkisn_stored_entry_bytes(stored), 2);
	return pkisn_buf_ok(out, why);
}

static bool
run_proves(pkisn_ledger *log, pkisn_run_header header, uint64_t first)
{
	pkisn_tree_source source = pkisn_timetree_source(&log->tree);
	pkisn_buf blocks[2] = {0}, file = {0};
	pkisn_finding finding;
	pkisn_input in;
	bool proven;

	header.checkpoint = log->tree.signed_root.checkpoint;
	for (pkisn_hash leaf; header.before.size < first;
	     pkisn_frontier_add(&header.before, 0, &leaf))
		must_work(source.node(source.arg, 0, header.before.size, &leaf, &err), &err);
	must_work(pkisn_merkle_consistency(&source, header.end, log->saved, &header.consistency,
	              &err) &&
	        pkisn_store_scan(log->store, first, header.end, true, put_entry, &blocks[1], &err),
	    &err);
	pkisn_put_run_header(&blocks[0], &header);
	for (size_t i = 0; i < 2; i++) {
		pkisn_put_pem(&file, i == 0 ? PKISN_RUN_LABEL : PKISN_RUN_ENTRIES_LABEL,
		    pkisn_buf_span(&blocks[i]));
		pkisn_buf_free(&blocks[i]);
	}
	proven = pkisn_input_from(&in, "run", pkisn_buf_span(&file), &err) &&
	    pkisn_run_verify(&in, &log->key, &finding, &err);
	pkisn_input_close(&in);
	pkisn_buf_free(&file);
	return proven;
}

TEST(nor_does_any_run_of_them)
{
	pkisn_run_header kept = {.claim = PKISN_RUN_LACKS_PROMISED}, broken;
	pkisn_buf file = {0};
	pkisn_ledger *log;
	size_t proven = 0;
	pkisn_tcrl tcrl;
	sample s;

	put_excerpt(&s);
	log = &s.test_log.ledger;
	test_log_tcrl(&s.test_log, &file);
	for (int i = 0; i < 2; i++)
		test_log_update(&s.test_log, 10);
	assert_works(pkisn_tcrl_parse(pkisn_buf_span(&file), &tcrl, &err), err);
	kept.commitment = tcrl.commitment;
	broken = kept;
	broken.commitment.subject.id.bytes[0] ^= 1;
	assert_works(pkisn_commitment_sign(&broken.commitment, s.test_log.log_key.signer, &err),
	    err);
	for (kept.end = broken.end = 1; kept.end <= log->saved; broken.end = ++kept.end) {
		for (uint64_t i = 0; i < kept.end; i++) {
			assert_false(run_proves(log,
			    (pkisn_run_header){
			        .end = kept.end, .claim = PKISN_RUN_ENDS_INVALID, .link = i},
			    0));
			assert_false(run_proves(log, kept, i));
			proven += run_proves(log, broken, i);
		}
	}
	assert_int_equal(proven, 2 * (log->saved - 3));
	pkisn_buf_free(&file);
	sample_end(&s);
}

TEST(nor_do_its_promises_or_its_roots)
{
	pkisn_buf evidence = {0}, bytes = {0};
	pkisn_commitment promised;
	pkisn_signed_root before;
	pkisn_proof proof;
	sample s;

	sample_begin(&s);
	before = s.test_log.ledger.tree.signed_root;
	assert_works(sample_revoke(&s, &s.chain, &s.leaf_key, PKISN_BY_OWNER, 0, &promised, &err),
	    err);
	for (int due = 0; due < 2; due++) {
		test_log_proof(&s.test_log, &promised, false, &bytes);
		assert_works(pkisn_proof_parse(pkisn_buf_span(&bytes), &proof, &err), err);
		pkisn_put_commitment_evidence(&evidence, &promised, &proof);
		assert_fails(proves_misbehaviour(&s, &evidence), err, PKISN_REFUSED,
		    "was kept, or is not due");
		pkisn_put_roots_evidence(&evidence, &before, &s.test_log.ledger.tree.signed_root);
		assert_fails(proves_misbehaviour(&s, &evidence), err, PKISN_REFUSED,
		    "can have had both");
		test_log_update(&s.test_log, 10);
	}
	pkisn_put_fork_evidence(&evidence, &before.checkpoint,
	    &s.test_log.ledger.tree.signed_root.checkpoint, &before.update.revtree,
	    &(pkisn_hashes){0});
	assert_fails(proves_misbehaviour(&s, &evidence), err, PKISN_REFUSED, "does not show");
	pkisn_buf_free(&bytes);
	sample_end(&s);
}

static void
add_leaves(sample *s, size_t count, int64_t life, rng *d)
{
	for (size_t i = 0; i < count; i++) {
		pkisn_parsed_entry item = {
		    .entry = {.type = PKISN_ENTRY_CERT, .time = s->test_log.next, .link = 3},
		    .not_after =
		        s->test_log.next + life / 2 + (int64_t)rng_below(d, (uint64_t)life / 2)};

		/* A light monitor never sees more of a leaf than its hash and its expiry. */
		item.id = pkisn_sha256((pkisn_span){(uint8_t *)&d->state, sizeof(d->state)});
		item.entry.data = pkisn_hash_span(&item.id);
		assert_works(pkisn_ledger_add(&s->test_log.ledger, &item, &err), err);
	}
	test_log_update(&s->test_log, 10);
}

static void
put_segment(pkisn_buf *out, const sample *s, const pkisn_buf *run)
{
	pkisn_put_vector(out, pkisn_buf_span(run), 4);
	pkisn_put_segment_end(out, &s->test_log.ledger.tree.signed_root.checkpoint);
}

/* Reads the folded copy of the sample's log into a buffer and a light monitor. */
static void
read_folded(const sample *s, pkisn_buf *file, pkisn_light *light)
{
	pkisn_buf run = {0};

	assert_works(pkisn_light_delta_build(s->test_log.ledger.store, 0, s->test_log.ledger.saved,
	                 true, &run, &err),
	    err);
	put_segment(file, s, &run);
	pkisn_light_init(light, &s->test_log.ledger.key);
	assert_works(pkisn_light_add(light, pkisn_buf_span(file), &err), err);
	pkisn_buf_free(file);
	pkisn_put_light_folded(file, light);
	pkisn_light_free(light);
	pkisn_light_init(light, &s->test_log.ledger.key);
	assert_works(pkisn_light_read(light, pkisn_buf_span(file), &err), err);
	pkisn_buf_free(&run);
}

TEST(a_light_monitor_needs_36_bytes_for_a_live_entry)
{
	pkisn_buf file = {0};
	pkisn_tree_source source;
	pkisn_hashes proof;
	pkisn_light light;
	rng d = {8};
	sample s;

	sample_begin(&s);
	add_leaves(&s, 20000, 1000, &d);
	s.test_log.next += 2 * SAMPLE_LIFE;
	add_leaves(&s, 20000, 398 * PKISN_DAY, &d);
	read_folded(&s, &file, &light);
	assert_in_range(file.len, 20000 * 32, 20000 * 36);
	source = pkisn_timetree_source(&light.tree);
	assert_works(pkisn_merkle_inclusion(&source, 3, light.tree.frontier.size, &proof, &err),
	    err);
	assert_true(pkisn_merkle_includes(&light.tree.signed_root.checkpoint.tree, 3,
	    &pkisn_light_at(&light, 3)->hash, &proof));
	assert_fails(pkisn_merkle_inclusion(&source, 1000, light.tree.frontier.size, &proof, &err),
	    err, PKISN_REFUSED, "folded");
	pkisn_light_free(&light);
	pkisn_buf_free(&file);
	sample_end(&s);
}

TEST(a_revocation_cannot_be_slipped_past_a_light_monitor_as_a_hash)
{
	pkisn_buf honest = {0}, run = {0}, segment = {0};
	pkisn_delta_codec read = {0}, written = {0};
	pkisn_reader reader = {0};
	pkisn_light light;
	sample s;

	put_excerpt(&s);
	assert_works(pkisn_light_delta_build(s.test_log.ledger.store, 0, s.test_log.ledger.saved,
	                 true, &honest, &err),
	    err);
	reader.rest = pkisn_buf_span(&honest);
	for (pkisn_light_item stored; pkisn_next_light_item(&reader, &read, &stored);) {
		if (stored.kind == PKISN_LIGHT_ENTRY &&
		    stored.entry.data[0] == PKISN_ENTRY_REVOCATION)
			stored.kind = PKISN_LIGHT_CA;
		pkisn_put_light_item(&run, &written, &stored);
	}
	put_segment(&segment, &s, &run);
	pkisn_light_init(&light, &s.test_log.ledger.key);
	assert_fails(pkisn_light_check(&light, pkisn_buf_span(&segment), &err), err, PKISN_REFUSED,
	    "counts 3 revocations, but 0");
	pkisn_buf_free(&segment);
	pkisn_buf_free(&run);
	pkisn_buf_free(&honest);
	sample_end(&s);
}

TEST(an_abridged_revocation_gives_no_verdict_and_cannot_be_damaged_unnoticed)
{
	pkisn_validation validation = {0};
	pkisn_buf file = {0};
	pkisn_light light;
	uint8_t *target;
	sample s;

	sample_begin(&s);
	assert_works(sample_revoke(&s, &s.chain, &s.leaf_key, PKISN_BY_OWNER, 0, NULL, &err), err);
	test_log_update(&s.test_log, 10);
	read_folded(&s, &file, &light);
	validation.path = (pkisn_path){{s.chain.at[2], s.chain.at[1], s.chain.at[0]}, 3};
	assert_fails(pkisn_light_validate(&light, &validation, &s.commitment, true, T0 + 30, &err),
	    err, PKISN_SYSTEM, "not fetched");
	assert_fails(pkisn_light_fill_in(&light,
	                 pkisn_light_next_abridged(&light, &s.chain.at[0]->id, 0),
	                 pkisn_span_of("another entry"), &err),
	    err, PKISN_SYSTEM, "not the one");
	assert_non_null(target = memmem(file.data, file.len, &s.chain.at[0]->id,
	                    PKISN_LIGHT_TARGET_LEN));
	*target ^= 1;
	pkisn_light_free(&light);
	pkisn_light_init(&light, &s.test_log.ledger.key);
	assert_fails(pkisn_light_read(&light, pkisn_buf_span(&file), &err), err, PKISN_INPUT,
	    "is damaged");
	pkisn_validation_free(&validation);
	pkisn_light_free(&light);
	pkisn_buf_free(&file);
	sample_end(&s);
}

static pkisn_filename
golden(const char *name)
{
	return pkisn_file_in(pkisn_file_in(getenv("GOLDEN"), "rules-2").text, name);
}

TEST(the_golden_copy_with_an_abridged_revocation_opens)
{
	pkisn_certs gone = {0};
	pkisn_buf file = {0};
	pkisn_log_key key;
	pkisn_light light;

	must_work(pkisn_log_key_load(golden("log/log.vkey").text, &key, &err) &&
	        pkisn_load_chain(NULL, golden("gone.chain").text, &gone, &err) &&
	        pkisn_file_read_bytes(golden("abridged-light.dat").text, PKISN_FILE_MAX, &file,
	            &err),
	    &err);
	pkisn_light_init(&light, &key);
	assert_works(pkisn_light_read(&light, pkisn_buf_span(&file), &err), err);
	assert_int_equal(light.revocations, 3);
	assert_true(pkisn_light_next_abridged(&light, &gone.at[0]->id, 0) < light.count);
	pkisn_light_free(&light);
	pkisn_certs_free(&gone);
	pkisn_buf_free(&file);
}

TEST(a_false_expiry_cannot_make_a_light_monitor_forget_a_revocation)
{
	pkisn_buf run = {0}, file = {0};
	pkisn_validation validation = {0};
	pkisn_light light;
	sample s;

	sample_begin(&s);
	assert_works(sample_revoke(&s, &s.chain, &s.leaf_key, PKISN_BY_OWNER, 0, NULL, &err), err);
	test_log_update(&s.test_log, 10);
	assert_works(pkisn_light_delta_build(s.test_log.ledger.store, 0, s.test_log.ledger.saved,
	                 true, &run, &err),
	    err);
	put_segment(&file, &s, &run);
	pkisn_light_init(&light, &s.test_log.ledger.key);
	assert_works(pkisn_light_add(&light, pkisn_buf_span(&file), &err), err);
	/* As if the revocation's target had another node, which the log says has expired. */
	for (size_t i = 0; i < light.count; i++)
		if (light.nodes[i].kind == PKISN_LIGHT_LEAF)
			light.nodes[i].time = T0;
	pkisn_buf_free(&file);
	pkisn_put_light_folded(&file, &light);
	pkisn_light_free(&light);
	pkisn_light_init(&light, &s.test_log.ledger.key);
	assert_works(pkisn_light_read(&light, pkisn_buf_span(&file), &err), err);
	assert_int_equal(light.folded_targets.len, PKISN_LIGHT_TARGET_LEN);
	assert_memory_equal(light.folded_targets.data, &s.chain.at[0]->id, PKISN_LIGHT_TARGET_LEN);

	/* The CA stands in for that second node: it is live, and now has the trace. */
	validation.path = (pkisn_path){{s.chain.at[2], s.chain.at[1]}, 2};
	assert_works(pkisn_light_validate(&light, &validation, &s.commitment, true, T0 + 30, &err),
	    err);
	memcpy(light.folded_targets.data, &s.chain.at[1]->id, PKISN_LIGHT_TARGET_LEN);
	validation.history.count = 0;
	assert_fails(pkisn_light_validate(&light, &validation, &s.commitment, true, T0 + 30, &err),
	    err, PKISN_REFUSED, "folded away");
	pkisn_validation_free(&validation);
	pkisn_light_free(&light);
	pkisn_buf_free(&file);
	pkisn_buf_free(&run);
	sample_end(&s);
}

RUN(T(the_golden_copy_with_an_abridged_revocation_opens),
    T(an_abridged_revocation_gives_no_verdict_and_cannot_be_damaged_unnoticed),
    T(a_false_expiry_cannot_make_a_light_monitor_forget_a_revocation),
    T(no_choice_of_entries_convicts_an_honest_log), T(nor_does_any_run_of_them),
    T(nor_do_its_promises_or_its_roots), T(a_light_monitor_needs_36_bytes_for_a_live_entry),
    T(a_revocation_cannot_be_slipped_past_a_light_monitor_as_a_hash))
