#include "monitor/commitment_check.h"
#include "base/time.h"
#include "monitor/consistency.h"
#include "monitor/events.h"

/* From our own RevTree if it is under a signed root, or else from the log. */
static bool
get_proof(pkisn_monitor *m, const pkisn_receipt *receipt, pkisn_request *holder, pkisn_proof *out,
    pkisn_error *err)
{
	pkisn_query query = pkisn_query_of(receipt);

	if (m->is_light || !m->ledger.tree.head_signed)
		return pkisn_remote_proof(&m->remote, receipt, holder, out, err);
	return pkisn_state_prove(&m->ledger.state, &m->ledger.tree.head, &query, NULL, 0,
	           &holder->answer, err) &&
	    pkisn_read_proof(&m->remote, holder, receipt, out, err);
}

static bool
judge(pkisn_monitor *m, const pkisn_receipt *receipt, const pkisn_proof *proof, bool *kept,
    pkisn_error *err)
{
	pkisn_promise promise = pkisn_proof_promise(proof, receipt);
	pkisn_buf evidence = {0};

	*kept = promise == PKISN_PROMISE_KEPT;
	if (promise != PKISN_PROMISE_BROKEN)
		return true;
	pkisn_put_promise_evidence(&evidence, receipt, proof);
	return pkisn_monitor_accuse(m, &evidence, err);
}

/* A TCRL is in the TimeTree alone, where absence has no short proof. */
static bool
inquire_tcrl(pkisn_monitor *m, const pkisn_stamp *promised, bool *kept, pkisn_error *err)
{
	const pkisn_state *state = &m->ledger.state;
	uint32_t at = pkisn_state_tcrl(state, &promised->id);

	if (m->is_light)
		return pkisn_fail(err, PKISN_USAGE, "only a full monitor checks a TCRL's receipt");
	*kept = at != PKISN_NONE && state->tcrls[at].stamp.registered == promised->registered;
	if (*kept || state->due.time < promised->registered)
		return true;
	m->findings++;
	return pkisn_fail(err, PKISN_REFUSED,
	    "MISBEHAVIOUR: the log promised the TCRL for %s, but does not hold it; keep the "
	    "receipt and %s",
	    pkisn_time_format(promised->registered).text, m->folder);
}

bool
pkisn_inquire_receipt(pkisn_monitor *m, const pkisn_receipt *receipt, bool *kept, pkisn_error *err)
{
	pkisn_request holder = {0};
	pkisn_proof proof;
	bool ok = pkisn_receipt_verify(receipt, &m->remote.key, err) &&
	    (receipt->kind == PKISN_RECEIPT_TCRL ? inquire_tcrl(m, &receipt->subject, kept, err)
	                                         : get_proof(m, receipt, &holder, &proof, err) &&
	                judge(m, receipt, &proof, kept, err));

	pkisn_request_free(&holder);
	return ok;
}

static bool
compare_heads(pkisn_monitor *m, const pkisn_head *theirs, pkisn_error *err)
{
	const pkisn_timetree *own = m->view.tree;
	pkisn_buf evidence = {0};

	if (!own->head_signed || !pkisn_heads_conflict(&own->head, theirs))
		return pkisn_monitor_compare(m, &theirs->checkpoint, err);
	pkisn_put_heads_evidence(&evidence, &own->head, theirs);
	return pkisn_monitor_accuse(m, &evidence, err);
}

bool
pkisn_inquire_staple(pkisn_monitor *m, pkisn_staple *staple, bool *kept, pkisn_error *err)
{
	pkisn_reader pending = {.rest = staple->proof.pending};

	if (!staple->has_proof)
		return pkisn_inquire_receipt(m, &staple->receipt, kept, err);
	if (!pkisn_receipt_verify(&staple->receipt, &m->remote.key, err) ||
	    !pkisn_proof_verify(&staple->proof, &staple->receipt, &m->remote.key, err) ||
	    !compare_heads(m, &staple->proof.head, err) ||
	    !judge(m, &staple->receipt, &staple->proof, kept, err))
		return false;
	for (pkisn_listed listed; pkisn_next_listed(&pending, true, &listed);) {
		pkisn_receipt receipt = pkisn_pending_receipt(staple->receipt.path, &listed);
		bool this_kept;

		if (!pkisn_inquire_receipt(m, &receipt, &this_kept, err))
			return false;
		*kept = *kept && this_kept;
	}
	return true;
}
