#include "monitor/commitment_check.h"
#include "monitor/consistency.h"
#include "monitor/events.h"
#include "monitor/run_report.h"
#include "state/proof.h"

/* From our own RevTree if it is under a signed root, or else from the log. */
static bool
get_proof(pkisn_monitor *m, const pkisn_commitment *commitment, pkisn_request *holder,
    pkisn_proof *out, pkisn_error *err)
{
	pkisn_query query = pkisn_query_of(commitment);

	if (m->is_light || !m->ledger.tree.has_signature)
		return pkisn_api_get_proof(&m->remote, commitment, holder, out, err);
	return pkisn_state_prove(m->ledger.state, &m->ledger.tree.signed_root, &query, NULL, 0,
	           &holder->answer, err) &&
	    pkisn_api_read_proof(&m->remote, holder, commitment, out, err);
}

static bool
judge(pkisn_monitor *m, const pkisn_commitment *commitment, const pkisn_proof *proof, bool *kept,
    pkisn_error *err)
{
	pkisn_commitment_status status = pkisn_proof_commitment_status(proof, commitment);
	pkisn_buf evidence = {0};

	*kept = status == PKISN_COMMITMENT_KEPT;
	if (status != PKISN_COMMITMENT_BROKEN)
		return true;
	pkisn_put_commitment_evidence(&evidence, commitment, proof);
	return pkisn_monitor_report_evidence(m, &evidence, err);
}

static const pkisn_logged_entry *
find_entry(const pkisn_state *state, const pkisn_commitment *commitment)
{
	if (commitment->kind == PKISN_COMMITMENT_VENDOR_KEY)
		return pkisn_state_find_replacement(state, &commitment->subject.id);
	return pkisn_state_find_tcrl(state, &commitment->subject.id);
}

/* A TCRL or a vendor's key is in the TimeTree alone, where absence has no short proof. */
static bool
check_entry(pkisn_monitor *m, const pkisn_commitment *commitment, bool *kept, pkisn_error *err)
{
	const char *what = commitment->kind == PKISN_COMMITMENT_TCRL ? "TCRL" : "vendor key";
	const pkisn_logged_entry *logged;

	if (m->is_light)
		return pkisn_fail(err, PKISN_USAGE, "only a full monitor checks a %s's receipt",
		    what);
	logged = find_entry(m->ledger.state, commitment);
	*kept = logged != NULL && logged->registration.time == commitment->subject.time;
	return *kept || m->ledger.tree.signed_root.update.time < commitment->subject.time ||
	    pkisn_monitor_report_missing(m, commitment, err);
}

bool
pkisn_monitor_check_commitment(pkisn_monitor *m, const pkisn_commitment *commitment, bool *kept,
    pkisn_error *err)
{
	pkisn_request holder = {0};
	pkisn_proof proof;
	bool ok = pkisn_commitment_verify(commitment, &m->remote.key, err) &&
	    (commitment->count == 0 ? check_entry(m, commitment, kept, err)
	                            : get_proof(m, commitment, &holder, &proof, err) &&
	                judge(m, commitment, &proof, kept, err));

	pkisn_request_free(&holder);
	return ok;
}

static bool
compare_roots(pkisn_monitor *m, const pkisn_signed_root *theirs, pkisn_error *err)
{
	const pkisn_timetree *own = m->reads.tree;
	pkisn_buf evidence = {0};

	if (!own->has_signature || !pkisn_signed_roots_conflict(&own->signed_root, theirs))
		return pkisn_monitor_compare(m, &theirs->checkpoint, err);
	pkisn_put_roots_evidence(&evidence, &own->signed_root, theirs);
	return pkisn_monitor_report_evidence(m, &evidence, err);
}

bool
pkisn_monitor_check_staple(pkisn_monitor *m, pkisn_staple *staple, bool *kept, pkisn_error *err)
{
	pkisn_reader pending = {.rest = staple->proof.pending};

	if (!staple->has_proof)
		return pkisn_monitor_check_commitment(m, &staple->commitment, kept, err);
	if (!pkisn_commitment_verify(&staple->commitment, &m->remote.key, err) ||
	    !pkisn_proof_verify(&staple->proof, &staple->commitment, &m->remote.key, err) ||
	    !compare_roots(m, &staple->proof.signed_root, err) ||
	    !judge(m, &staple->commitment, &staple->proof, kept, err))
		return false;
	for (pkisn_listed_revocation listed; pkisn_next_listed(&pending, true, &listed);) {
		pkisn_commitment commitment =
		    pkisn_pending_commitment(staple->commitment.path, &listed);
		bool this_kept;

		if (!pkisn_monitor_check_commitment(m, &commitment, &this_kept, err))
			return false;
		*kept = *kept && this_kept;
	}
	return true;
}
