/* A path's certificates and revocations, laid out for computing its legitimacy periods. */
#ifndef REVOCATION_HISTORY_H
#define REVOCATION_HISTORY_H

#include <pkisn/period.h>

#include "revocation/message.h"
#include "x509/path.h"

/* A log takes four from the vendor and from each CA above, and one by the revocation key. */
#define PKISN_NODE_REVOCATIONS_MAX 48

/* Starts as {0}, is filled in from the root down, and borrows all that it is given. */
typedef struct {
	size_t count;
	const pkisn_cert *certs[PKISN_PATH_MAX];
	pkisn_period periods[PKISN_PATH_MAX];
	pkisn_period_revocation revocations[PKISN_PATH_MAX][PKISN_NODE_REVOCATIONS_MAX];
	const pkisn_revocation *messages[PKISN_PATH_MAX][PKISN_NODE_REVOCATIONS_MAX];
} pkisn_history;

void pkisn_history_add_cert(pkisn_history *history, const pkisn_cert *cert, int64_t registered);

/* A leaf of which only the times are at hand. */
void pkisn_history_add_leaf(pkisn_history *history, int64_t not_after, int64_t registered);

/* False if the claim is an issuer's that is not above this level, or if there is no more room. */
bool pkisn_history_add_claim(pkisn_history *history, size_t level, const pkisn_claim *claim,
    int64_t registered);
bool pkisn_history_add_revocation(pkisn_history *history, size_t level,
    const pkisn_revocation *revocation, int64_t registered);

/* Computes the periods, and judges the last certificate. */
pkisn_judgement pkisn_history_judge(pkisn_history *history, int64_t now);

/* Puts a judgement other than valid into words. */
void pkisn_history_explain(const pkisn_history *history, pkisn_judgement judgement,
    pkisn_error *out);

/* Whether a log would list a revocation at this level of this path. */
bool pkisn_path_shows(const pkisn_path *path, size_t level, const pkisn_claim *claim);

/* pkisn_revocation_verify() for the certificate at one level of a path. */
PKISN_CHECK bool pkisn_revocation_verify_at(const pkisn_revocation *revocation,
    const pkisn_path *path, size_t level, const pkisn_key *vendor, pkisn_error *err);

#endif
