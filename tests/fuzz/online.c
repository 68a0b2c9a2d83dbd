#include <string.h>

#include "base/output.h"
#include "base/time.h"
#include "evidence/evidence.h"
#include "export/module_list_build.h"
#include "input/load.h"
#include "log/placement.h"
#include "monitor/light_file.h"
#include "records/records.h"
#include "revocation/cutoff.h"
#include "state/apply.h"
#include "state/audit.h"
#include "state/evaluation.h"
#include "state/lifetime.h"
#include "state/revtree.h"
#include "tests/fuzz/targets.h"
#include "tests/support/pki.h"
#include "validate/algorithm1.h"
#include "validate/seen_roots.h"

static pkisn_error err;

/* The golden log and a client of it, set up once and never changed. */
static struct {
	pkisn_verifier *verifier;
	pkisn_certs chain;
	pkisn_state *state;
	pkisn_buf bundle, tcrl_bytes, receipt_bytes;
	pkisn_span entries[PKISN_TILE_WIDTH];
	pkisn_tcrl tcrl;
	pkisn_commitment commitment;
	pkisn_cache cache;
} g;

static bool
get_entry(void *arg, uint64_t index, pkisn_buf *out, pkisn_error *why)
{
	(void)arg;
	pkisn_put_span(out, g.entries[index]);
	return pkisn_buf_ok(out, why);
}

static void
load_state(void)
{
	pkisn_reader reader = {0};

	must_work(pkisn_state_new(&g.state, &err), &err);
	must_work(pkisn_file_read_bytes(golden("entries.tile"), PKISN_FILE_MAX, &g.bundle, &err),
	    &err);
	for (reader.rest = pkisn_buf_span(&g.bundle); reader.rest.len > 0;) {
		pkisn_parsed_entry item;

		g.entries[pkisn_state_size(g.state)] = pkisn_get_vector(&reader, 2);
		must_work(pkisn_parsed_entry_from_bytes(g.entries[pkisn_state_size(g.state)], &item,
		              &err) &&
		        pkisn_state_apply(g.state, pkisn_state_size(g.state), &item, &err) &&
		        pkisn_state_evaluate(g.state, &err),
		    &err);
		pkisn_parsed_entry_free(&item);
	}
}

static const pkisn_log_key *
log_key(void)
{
	pkisn_key *vendor = NULL;
	pkisn_log_key key;

	if (g.verifier != NULL)
		return &g.verifier->log;
	pkisn_cache_init(&g.cache);
	must_work(pkisn_log_key_load(golden("log/log.vkey"), &key, &err) &&
	        pkisn_load_public_key(NULL, golden("vendor.pub"), &vendor, &err) &&
	        pkisn_verifier_make(&key, vendor, &g.verifier, &err) &&
	        pkisn_load_certs(NULL, golden("root.pem"), &g.verifier->roots, &err) &&
	        pkisn_load_chain(NULL, golden("leaf.rev"), &g.chain, &err) &&
	        pkisn_file_read_bytes(golden("first.tcrl"), PKISN_FILE_MAX, &g.tcrl_bytes, &err) &&
	        pkisn_tcrl_parse(pkisn_buf_span(&g.tcrl_bytes), &g.tcrl, &err) &&
	        pkisn_load_block(NULL, golden("leaf.receipt"), PKISN_COMMITMENT_LABEL,
	            &g.receipt_bytes, &err) &&
	        pkisn_commitment_parse(pkisn_buf_span(&g.receipt_bytes), &g.commitment, &err),
	    &err);
	load_state();
	return &g.verifier->log;
}

static void
must_rewrite(pkisn_buf *again, pkisn_span input)
{
	must(pkisn_span_equal(pkisn_buf_span(again), input));
	pkisn_buf_free(again);
}

/* And the other texts of the C2SP specifications. */
static void
fuzz_checkpoints(pkisn_span input)
{
	pkisn_checkpoint checkpoint;
	pkisn_buf text = {0};
	pkisn_log_key key;
	pkisn_tile tile;

	if (pkisn_checkpoint_open(input, log_key(), &checkpoint, &err))
		must(pkisn_checkpoint_holds(&checkpoint, log_key()));
	if (pkisn_log_key_parse(input, &key, &err))
		must(strchr(key.name, '+') == NULL);
	pkisn_put_span(&text, input);
	if (pkisn_tile_parse(pkisn_buf_text(&text), &tile))
		must(strstr(pkisn_buf_text(&text), "..") == NULL && tile.width <= PKISN_TILE_WIDTH);
	pkisn_buf_free(&text);
}

static void
fuzz_entries(pkisn_span input)
{
	pkisn_buf again = {0};
	pkisn_parsed_entry item;

	log_key();
	if (pkisn_parsed_entry_from_bytes(input, &item, &err)) {
		pkisn_put_entry(&again, &item.entry);
		must_rewrite(&again, input);
		item.entry.time = pkisn_state_time(g.state) + 1;
		if (pkisn_audit_admission(g.state, &item, false,
		        &(pkisn_entry_source){get_entry, NULL}, &(bool){false}, &err))
			must(item.entry.type != PKISN_ENTRY_RULES ||
			    item.entry.rules > pkisn_state_rules(g.state));
	}
	pkisn_parsed_entry_free(&item);
	if (pkisn_parsed_entry_from_summary(input, &item, &err))
		must(item.entry.type <= PKISN_ENTRY_VENDOR_KEY);
	pkisn_parsed_entry_free(&item);
}

static void
fuzz_proofs(pkisn_span input)
{
	const pkisn_log_key *key = log_key();
	pkisn_buf again = {0};
	pkisn_commitment commitment;
	pkisn_proof proof;

	if (pkisn_proof_parse(input, &proof, &err) &&
	    pkisn_proof_verify(&proof, &g.commitment, key, &err))
		must(pkisn_proof_commitment_status(&proof, &g.commitment) !=
		    PKISN_COMMITMENT_BROKEN);
	if (pkisn_commitment_parse(input, &commitment, &err)) {
		pkisn_put_commitment(&again, &commitment);
		must_rewrite(&again, input);
	}
}

static void
fuzz_staples(pkisn_span input)
{
	pkisn_buf inner = {0}, again = {0};
	pkisn_validation validation = {0};
	pkisn_staple staple;

	log_key();
	if (pkisn_staple_unwrap(&(pkisn_object){.label = "SERVERINFOV2 FOR PKISN", .data = input},
	        &inner) ||
	    pkisn_staple_from_ocsp(input, &inner))
		input = pkisn_buf_span(&inner);
	if (pkisn_staple_parse(input, &staple, &err)) {
		pkisn_put_staple(&again, &staple);
		must_rewrite(&again, input);
	}
	must_work(pkisn_certs_add_all(&validation.pool, &g.chain, &err), &err);
	must(pkisn_validation_run(&validation, g.verifier, input, "golden.example",
	         pkisn_state_time(g.state), &err) == (validation.verdict.reason == PKISN_VALID));
	pkisn_validation_free(&validation);
	pkisn_buf_free(&inner);
}

/* A whole list must match the hash in its header, which a fuzzer cannot mend. */
static void
read_filtered_body(pkisn_span body)
{
	pkisn_tcrl tcrl = {
	    .header = {.encoding = PKISN_TCRL_FILTERED, .time = PKISN_TIME_MAX}, .body = body};
	pkisn_tcrl_cas cas = {0};

	if (!pkisn_tcrl_split_body(&tcrl))
		return;
	if (pkisn_tcrl_cas_read(&tcrl, &cas, &err))
		must(cas.count <= tcrl.ca_revocations.len);
	pkisn_tcrl_cas_free(&cas);
	for (pkisn_node_no node = {0}; node.n < pkisn_state_counts_now(g.state).nodes; node.n++) {
		pkisn_commitment chain = pkisn_state_commitment(g.state, node);

		must(!pkisn_tcrl_lists(&tcrl, &(pkisn_path){0}, &chain) ||
		    tcrl.layer_count + tcrl.hashes.len > 0);
	}
}

static void
fuzz_tcrls(pkisn_span input)
{
	const pkisn_log_key *key = log_key();
	pkisn_buf result = {0}, delta = {0};
	pkisn_tcrl tcrl;

	read_filtered_body(input);
	if (!pkisn_tcrl_parse(input, &tcrl, &err))
		return;
	if (pkisn_tcrl_verify(&tcrl, key, g.verifier->vendor, &err))
		must(tcrl.header.time <= pkisn_state_time(g.state));
	if (pkisn_tcrl_apply(&g.tcrl, &tcrl, &result, &err))
		must(pkisn_tcrl_parse(pkisn_buf_span(&result), &tcrl, &err) &&
		    pkisn_tcrl_subtract(&g.tcrl, &tcrl, &delta, &err));
	pkisn_buf_free(&delta);
	pkisn_buf_free(&result);
}

static void
fuzz_evidence(pkisn_span input)
{
	pkisn_finding finding;

	if (pkisn_evidence_verify(input, log_key(), &finding, &err))
		must(finding.account.status == PKISN_REFUSED);
}

static bool
is_admitted(const pkisn_submission *s)
{
	pkisn_admission a = {g.state, pkisn_state_time(g.state) + 1};
	pkisn_node_path known;

	if (s->kind == PKISN_COMMITMENT_TCRL)
		return pkisn_admit_tcrl(&a, &s->tcrl, &err);
	if (s->kind == PKISN_COMMITMENT_VENDOR_KEY)
		return pkisn_admit_replacement(&a, &s->replacement, &err);
	if (s->paths.count == 0)
		return true;
	known = pkisn_state_follow(g.state, &s->paths.at[0]);
	if (known.count < s->paths.at[0].count)
		return pkisn_admit_cert(&a, known.at[known.count - 1],
		    s->paths.at[0].at[known.count], &err);
	return pkisn_admit_revocation(&a,
	    pkisn_state_node(g.state, known.at[known.count - 1]).parent, s->target, s->revocation,
	    &err);
}

static void
try_request(pkisn_submission s, pkisn_span input)
{
	err.status = PKISN_OK;
	if (!pkisn_submission_read(&s, input, &g.cache, g.state, NULL, &err) ||
	    !(pkisn_submission_find(&s, g.state) || is_admitted(&s)))
		must(err.status == PKISN_INPUT || err.status == PKISN_REFUSED);
	pkisn_submission_free(&s);
}

static void
fuzz_requests(pkisn_span input)
{
	log_key();
	for (pkisn_commitment_kind kind = PKISN_COMMITMENT_CHAIN;
	     kind <= PKISN_COMMITMENT_VENDOR_KEY; kind++)
		try_request((pkisn_submission){.kind = kind}, input);
	try_request((pkisn_submission){.kind = PKISN_COMMITMENT_REVOCATION, .only_spared = true},
	    input);
}

static void
fuzz_lists(pkisn_span input)
{
	pkisn_spared_list list = {0};
	pkisn_vendor_keys keys = {0};
	pkisn_buf again = {0};
	pkisn_spared_part part;

	if (pkisn_spared_part_parse(input, &part, &err) &&
	    pkisn_spared_add_part(&list, &part, &err) && pkisn_spared_is_whole(&list)) {
		pkisn_put_spared_part(&again, &list, 0);
		must_rewrite(&again, input);
	}
	must(!pkisn_spared_branches_show(input, &(pkisn_spared){.count = 1000},
	    &(pkisn_hash){{0}}));
	if (pkisn_vendor_keys_read(input, &keys, &err))
		must(keys.count != 1);
	pkisn_vendor_keys_free(&keys);
	pkisn_spared_free(&list);
}

/* A CA's records, in any form. Whatever they are, each file is accounted for. */
static void
fuzz_records(pkisn_span input)
{
	const char *path = as_file(input);
	pkisn_records records = {0};

	log_key();
	records.ca = g.chain.at[1];
	if (pkisn_records_load(&records, &path, 1, &err))
		for (size_t i = 0; i < records.key_count; i++)
			must(records.keys[i].file < records.file_count);
	pkisn_records_free(&records);
}

/* A light monitor's file, a client's roots, and a cut-off. */
static void
fuzz_stores(pkisn_span input)
{
	pkisn_buf again = {0};
	pkisn_cutoff cutoff;
	pkisn_seen_roots seen;
	pkisn_light light;
	pkisn_hash digest;

	pkisn_light_init(&light, log_key());
	if (pkisn_light_read(&light, input, &err) && light.count > 0) {
		pkisn_put_light_folded(&again, &light);
		pkisn_light_free(&light);
		pkisn_light_init(&light, log_key());
		must_work(pkisn_light_read(&light, pkisn_buf_span(&again), &err), &err);
		pkisn_buf_free(&again);
	}
	pkisn_light_free(&light);
	if (pkisn_seen_roots_parse(input, log_key(), &seen, &err))
		must(seen.count <= PKISN_SEEN_ROOTS_MAX);
	pkisn_seen_roots_free(&seen);
	if (pkisn_cutoff_parse(input, &cutoff, &digest, &err)) {
		pkisn_put_cutoff(&again, &cutoff);
		must_rewrite(&again, input);
	}
}

/* The input is tried as a file, and as the records of a file whose checksums hold. */
static void
fuzz_module_lists(pkisn_span input)
{
	pkisn_module_list_draft draft = {0};
	pkisn_module_list list = {0};
	pkisn_chain_summary chain;
	pkisn_list_verdict verdict;
	pkisn_buf file = {0};
	uint64_t count;

	log_key();
	pkisn_state_chain_summary(g.state,
	    (pkisn_node_no){(uint32_t)pkisn_state_counts_now(g.state).nodes - 1}, &chain);
	if (pkisn_module_list_from(&list, input, &err) &&
	    pkisn_module_list_check(&list, &count, &err))
		must(count < input.len);
	pkisn_module_list_free(&list);
	for (pkisn_reader records = {.rest = input};
	     !records.failed && records.rest.len > PKISN_HASH_LEN;) {
		pkisn_hash name = pkisn_get_hash(&records);

		pkisn_module_list_add(&draft, name, pkisn_get_vector(&records, 1));
	}
	must_work(pkisn_module_list_encode(&draft, T0, T0, &file, &err) &&
	        pkisn_module_list_from(&list, pkisn_buf_span(&file), &err),
	    &err);
	must(pkisn_module_list_judge(&list, &chain, T0, &verdict, &err) ==
	    (verdict.reason != PKISN_UNDECIDED));
	pkisn_module_list_free(&list);
	pkisn_buf_free(&draft.records);
	pkisn_buf_free(&file);
}

const fuzz_target online_targets[] = {{"checkpoints", fuzz_checkpoints}, {"entries", fuzz_entries},
    {"proofs", fuzz_proofs}, {"staples", fuzz_staples}, {"tcrls", fuzz_tcrls},
    {"evidence", fuzz_evidence}, {"requests", fuzz_requests}, {"stores", fuzz_stores},
    {"lists", fuzz_lists}, {"records", fuzz_records}, {"module-lists", fuzz_module_lists}, {0}};
