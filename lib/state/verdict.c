/* pkisn-rules(7), "The verdict". pkisn_rules_judge() gives a client the same: promise 7. */
#include "state/verdict.h"
#include "state/issuers.h"
#include "state/reach.h"

static bool
is_legitimate(const pkisn_evaluation *as_of, const pkisn_node_row *node)
{
	if (!pkisn_is_none(node->ca))
		return ca_status(as_of, node->ca)->legitimate;
	return pkisn_may_register(as_of, node->parent, &node->registration.id,
	    node->registration.time);
}

/* A root is always legitimate, so the search ends there at the latest. */
static pkisn_node_no
find_culprit(const pkisn_evaluation *as_of, pkisn_node_no node)
{
	pkisn_node_no culprit = PKISN_NO_NODE;

	while (!is_legitimate(as_of, node_row(as_of->state, node))) {
		culprit = node;
		node = node_row(as_of->state, node)->parent;
	}
	return culprit;
}

static pkisn_limits
limits_of(const pkisn_evaluation *as_of, pkisn_node_no node)
{
	pkisn_ca_no ca = node_row(as_of->state, node)->ca;
	pkisn_reached reached;

	if (!pkisn_is_none(ca))
		return ca_status(as_of, ca)->limits;
	pkisn_reach_node(as_of, node, PKISN_NO_REVOCATION, &reached);
	return reached.limits;
}

/* The period of a CA above may have ended since the registration, which does no harm: promise 2. */
static bool
is_valid(const pkisn_path_verdict *verdict, bool is_leaf, int64_t now)
{
	if (!verdict->legitimate)
		return false;
	if (is_leaf && verdict->limits.revoked)
		return false; /* at any time, even while the revocation is pending */
	return now < verdict->limits.end;
}

pkisn_path_verdict
pkisn_verdict_on(const pkisn_evaluation *as_of, pkisn_node_no node)
{
	const pkisn_node_row *row = node_row(as_of->state, node);
	pkisn_path_verdict verdict = {
	    .culprit = find_culprit(as_of, node), .limits = limits_of(as_of, node)};
	bool is_leaf = pkisn_is_none(row->ca);

	verdict.legitimate = pkisn_is_none(verdict.culprit);
	verdict.valid = is_valid(&verdict, is_leaf, as_of->counts.time);
	if (is_leaf && verdict.limits.revoked)
		verdict.already_revoked = verdict.limits.end < row->registration.time;
	return verdict;
}

bool
pkisn_may_register(const pkisn_evaluation *as_of, pkisn_node_no parent, const pkisn_hash *id,
    int64_t time)
{
	return pkisn_is_legitimate_below(as_of, node_row(as_of->state, parent)->ca,
	    &(pkisn_registration){*id, time});
}

void
pkisn_revocations_on(const pkisn_evaluation *as_of, pkisn_node_no node, pkisn_reached *out)
{
	pkisn_reach_node(as_of, node, PKISN_NO_REVOCATION, out);
}
