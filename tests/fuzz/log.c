/* The parsers for witnesses, batches and long evidence. */

#include "api/batch.h"
#include "api/witness_request.h"
#include "evidence/run_evidence.h"
#include "store/postgres_link.h"
#include "tests/fuzz/targets.h"
#include "tests/support/pki.h"
#include "tree/witness_policy.h"

static pkisn_error err;

static pkisn_log_key
key_in(const char *name)
{
	pkisn_log_key key;

	must_work(pkisn_log_key_load(golden(name), &key, &err), &err);
	return key;
}

/* No policy is met without a cosignature, unless it says "quorum none". */
static void
fuzz_policies(pkisn_span input)
{
	static pkisn_log_key key;
	pkisn_witness_policy *policy;

	if (key.type == 0)
		key = key_in("witnessed/log.vkey");
	if (!pkisn_witness_policy_parse(input, &key, &policy, &err))
		return;
	must(pkisn_witness_policy_check(policy, &(pkisn_log_tree){&key, {1, {{0}}}}, input, NULL,
	         &err) == (policy->quorum == NULL));
	pkisn_witness_policy_free(policy);
}

/* What logs, witnesses and clients send each other, and a database's URI. */
static void
fuzz_messages(pkisn_span input)
{
	pkisn_reader chains = {.rest = input}, answers = {.rest = input};
	pkisn_witness_request request, again;
	pkisn_buf out = {0};

	if (pkisn_witness_request_parse(input, &request, &err)) {
		pkisn_put_witness_request(&out, &request);
		must(pkisn_witness_request_parse(pkisn_buf_span(&out), &again, &err) &&
		    again.old_size == request.old_size &&
		    again.consistency.count == request.consistency.count &&
		    pkisn_span_equal(again.note, request.note));
	}
	pkisn_buf_free(&out);
	pkisn_put_cosignatures_of(&out, pkisn_note_signatures(input));
	must(out.len % sizeof(pkisn_cosignature) == 0);
	pkisn_buf_free(&out);
	for (pkisn_span chain; pkisn_next_batch_chain(&chains, &chain);)
		pkisn_put_batch_chain(&out, chain);
	must(chains.failed || pkisn_span_equal(pkisn_buf_span(&out), input));
	while (answers.rest.len > 0 && !answers.failed)
		must(pkisn_get_batch_answer(&answers).bytes.len < input.len);
	pkisn_buf_free(&out);
	pkisn_put_span(&out, input);
	if (!pkisn_pg_check_uri(pkisn_buf_text(&out), &err))
		must(err.status == PKISN_USAGE);
	pkisn_buf_free(&out);
}

/* The input is the blocks' bytes, each after its length. */
static void
fuzz_runs(pkisn_span input)
{
	static pkisn_log_key key;
	pkisn_finding finding;
	pkisn_buf file = {0};
	pkisn_input in;

	if (key.type == 0)
		key = key_in("runs/log.vkey");
	for (pkisn_reader blocks = {.rest = input}; blocks.rest.len > 0 && !blocks.failed;)
		pkisn_put_pem(&file, file.len == 0 ? PKISN_RUN_LABEL : PKISN_RUN_ENTRIES_LABEL,
		    pkisn_get_vector(&blocks, 2));
	if (pkisn_input_from(&in, "run", pkisn_buf_span(&file), &err) &&
	    pkisn_run_verify(&in, &key, &finding, &err))
		must(finding.account.status == PKISN_REFUSED);
	pkisn_input_close(&in);
	pkisn_buf_free(&file);
}

const fuzz_target log_targets[] = {
    {"policies", fuzz_policies}, {"messages", fuzz_messages}, {"runs", fuzz_runs}, {0}};
