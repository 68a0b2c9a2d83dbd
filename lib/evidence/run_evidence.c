#include <string.h>

#include "base/time.h"
#include "evidence/run_evidence.h"
#include "input/object.h"
#include "state/apply.h"
#include "state/audit.h"
#include "state/evaluation.h"
#include "state/lifetime.h"
#include "state/revtree.h"

#define RUN_VERSION 1

void
pkisn_put_run_header(pkisn_buf *out, const pkisn_run_header *header)
{
	pkisn_put_uint(out, RUN_VERSION, 1);
	pkisn_put_checkpoint(out, &header->checkpoint);
	pkisn_put_frontier(out, &header->before);
	pkisn_put_uint(out, header->end, 8);
	pkisn_put_hashes(out, &header->consistency);
	pkisn_put_uint(out, header->claim, 1);
	if (header->claim == PKISN_RUN_ENDS_INVALID)
		pkisn_put_uint(out, header->link, 8);
	else
		pkisn_put_commitment(out, &header->commitment);
}

static bool
parse_header(pkisn_span bytes, pkisn_run_header *out)
{
	pkisn_reader reader = {.rest = bytes};

	pkisn_expect(&reader, RUN_VERSION);
	out->checkpoint = pkisn_get_checkpoint(&reader);
	pkisn_get_frontier(&reader, &out->before);
	out->end = pkisn_get_uint(&reader, 8);
	pkisn_get_hashes(&reader, &out->consistency);
	out->claim = (pkisn_run_claim)pkisn_get_uint(&reader, 1);
	if (out->claim == PKISN_RUN_ENDS_INVALID)
		out->link = pkisn_get_uint(&reader, 8);
	else
		pkisn_get_commitment(&reader, &out->commitment);
	return pkisn_reader_done(&reader) && out->before.size < out->end &&
	    (out->claim == PKISN_RUN_ENDS_INVALID
	            ? out->before.size == 0
	            : out->claim == PKISN_RUN_LACKS_PROMISED && out->commitment.count == 0);
}

void
pkisn_run_describe(const pkisn_run_header *header, pkisn_finding *out)
{
	const pkisn_commitment *commitment = &header->commitment;

	if (header->claim == PKISN_RUN_ENDS_INVALID) {
		pkisn_finding_of_invalid_entry(out, header->end - 1);
		return;
	}
	out->kind = "broken_commitment";
	pkisn_error_set(&out->account, PKISN_REFUSED,
	    "the log promised the %s %s for %s, but does not hold it",
	    commitment->kind == PKISN_COMMITMENT_TCRL ? "TCRL" : "vendor key",
	    pkisn_hash_hex(&commitment->subject.id).text,
	    pkisn_time_format(commitment->subject.time).text);
}

typedef struct {
	const pkisn_log_key *key;
	bool begun;
	pkisn_run_header header;
	pkisn_frontier frontier;
	pkisn_state *state;
	pkisn_buf linked, last;
} verifier;

static bool
apply(verifier *v, uint64_t index, pkisn_span bytes, pkisn_error *err)
{
	pkisn_parsed_entry item;
	bool ok = pkisn_parsed_entry_from_bytes(bytes, &item, err) &&
	    pkisn_state_apply(v->state, index, &item, err);

	if (index == v->header.link)
		pkisn_put_span(&v->linked, bytes);
	pkisn_parsed_entry_free(&item);
	return ok;
}

/* Times never fall, so the promised entry cannot lie before an earlier time or after a later
 * update. */
static bool
check_is_not_promised(const verifier *v, uint64_t index, pkisn_span bytes, pkisn_error *err)
{
	const pkisn_registration *promised = &v->header.commitment.subject;
	pkisn_parsed_entry item = {0};
	bool ok = pkisn_entry_parse(bytes, &item.entry, err);

	if (ok &&
	    ((index > 0 && index == v->header.before.size && item.entry.time >= promised->time) ||
	        (index + 1 == v->header.end &&
	            (item.entry.type != PKISN_ENTRY_UPDATE || item.entry.time < promised->time))))
		return pkisn_fail_unproven(err,
		    "its entries do not span the time that was promised");
	if (ok &&
	    (item.entry.type == PKISN_ENTRY_TCRL || item.entry.type == PKISN_ENTRY_VENDOR_KEY))
		ok = pkisn_parsed_entry_from_bytes(bytes, &item, err) &&
		    (item.entry.time != promised->time ||
		        !pkisn_hash_equal(&item.id, &promised->id) ||
		        pkisn_fail_unproven(err, "the commitment was kept"));
	pkisn_parsed_entry_free(&item);
	return ok;
}

static bool
take_entry(verifier *v, pkisn_span bytes, pkisn_error *err)
{
	pkisn_hash hash = pkisn_merkle_leaf(bytes);
	uint64_t index = v->frontier.size;

	if (index == v->header.end)
		return pkisn_fail_bad_evidence(err);
	pkisn_frontier_add(&v->frontier, 0, &hash);
	if (v->header.claim == PKISN_RUN_LACKS_PROMISED)
		return check_is_not_promised(v, index, bytes, err);
	if (index + 1 < v->header.end)
		return apply(v, index, bytes, err);
	pkisn_put_span(&v->last, bytes);
	return pkisn_buf_ok(&v->last, err);
}

static bool
begin(verifier *v, const pkisn_object *block, pkisn_error *err)
{
	v->begun = true;
	if (strcmp(block->label, PKISN_RUN_LABEL) != 0 || !parse_header(block->data, &v->header))
		return pkisn_fail_bad_evidence(err);
	v->frontier = v->header.before;
	return (pkisn_checkpoint_holds(&v->header.checkpoint, v->key) &&
	           (v->header.claim == PKISN_RUN_ENDS_INVALID ||
	               pkisn_commitment_verify(&v->header.commitment, v->key, err))) ||
	    pkisn_fail_unproven(err, PKISN_NOT_SIGNED);
}

static bool
take_block(void *arg, const pkisn_object *block, pkisn_error *err)
{
	pkisn_reader entries = {.rest = block->data};
	verifier *v = arg;

	if (!v->begun)
		return begin(v, block, err);
	while (entries.rest.len > 0) {
		pkisn_span bytes = pkisn_get_vector(&entries, 2);

		if (entries.failed || strcmp(block->label, PKISN_RUN_ENTRIES_LABEL) != 0)
			return pkisn_fail_bad_evidence(err);
		if (!take_entry(v, bytes, err))
			return false;
	}
	return true;
}

static bool
get_linked(void *arg, uint64_t index, pkisn_buf *out, pkisn_error *err)
{
	const verifier *v = arg;

	if (index == v->header.link)
		pkisn_put_span(out, pkisn_buf_span(&v->linked));
	return pkisn_buf_ok(&v->linked, err) && pkisn_buf_ok(out, err);
}

static bool
check_invalid(verifier *v, pkisn_error *why, pkisn_error *err)
{
	pkisn_parsed_entry item;
	bool admitted;

	if (pkisn_state_size(v->state) > 0 && pkisn_state_vendors(v->state)->count == 0)
		return pkisn_fail_bad_evidence(err);
	if (!pkisn_state_evaluate(v->state, err))
		return false;
	admitted = pkisn_parsed_entry_from_bytes(pkisn_buf_span(&v->last), &item, why) &&
	    pkisn_audit_entry(v->state, &item, v->header.end == v->header.checkpoint.tree.size,
	        &(pkisn_entry_source){get_linked, v}, why);
	pkisn_parsed_entry_free(&item);
	if (admitted)
		return pkisn_fail_unproven(err, "the entry is valid");
	*err = *why;
	return pkisn_error_blames_entry(why);
}

static bool
finish(verifier *v, pkisn_finding *out, pkisn_error *err)
{
	const pkisn_run_header *header = &v->header;

	if (!v->begun || v->frontier.size != header->end)
		return pkisn_fail_bad_evidence(err);
	if (!pkisn_merkle_extends(&header->checkpoint.tree,
	        &(pkisn_tree){header->end, pkisn_frontier_root(&v->frontier)},
	        &header->consistency))
		return pkisn_fail_unproven(err, "its entries are not those under the checkpoint");
	if (header->claim == PKISN_RUN_ENDS_INVALID && !check_invalid(v, &out->account, err))
		return false;
	pkisn_run_describe(header, out);
	return true;
}

bool
pkisn_run_verify(pkisn_input *in, const pkisn_log_key *key, pkisn_finding *out, pkisn_error *err)
{
	verifier v = {.key = key};
	bool ok = pkisn_state_new(&v.state, err) && pkisn_objects_scan(in, take_block, &v, err) &&
	    finish(&v, out, err);

	pkisn_state_free(v.state);
	pkisn_buf_free(&v.linked);
	pkisn_buf_free(&v.last);
	return ok;
}
