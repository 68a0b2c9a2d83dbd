/* A path's certificates and revocations, laid out for the rules, and their result in words. */
#ifndef REVOCATION_HISTORY_H
#define REVOCATION_HISTORY_H

#include "revocation/rules.h"
#include "x509/path.h"

/* Admission keeps the revocations that one certificate of one path needs below this. */
#define PKISN_NODE_REVOCATIONS_MAX 64

typedef struct {
	const pkisn_cert *cert;
	size_t count;
	pkisn_path_revocation revocations[PKISN_NODE_REVOCATIONS_MAX];
	uint64_t by_path;    /* bit i: the path alone tells whether revocations[i] counts */
	pkisn_limits limits; /* result */
	bool spared; /* result: it is legitimate, though registered after its issuer's cut-off */
} pkisn_history_level;

/* Is filled in from the root down, once count is 0 and spared is set. It borrows all that it is
 * given. */
typedef struct {
	size_t count;
	pkisn_spared_source spared;
	pkisn_period periods[PKISN_PATH_MAX]; /* the times, with no revocations */
	pkisn_history_level levels[PKISN_PATH_MAX];
} pkisn_history;

void pkisn_history_add_cert(pkisn_history *history, const pkisn_cert *cert, int64_t registered);

/* Adds the next revocation of a level. False if there is no more room. */
PKISN_CHECK bool pkisn_history_add_revocation(pkisn_history *history, size_t level,
    const pkisn_path_revocation *revocation, bool by_path);

/* Applies the rules, and judges the last certificate. */
pkisn_judgement pkisn_history_judge(pkisn_history *history, int64_t now);

/* Puts a judgement other than valid into words. */
void pkisn_history_explain(const pkisn_history *history, pkisn_judgement judgement,
    pkisn_error *out);

/* Whether a revocation names the certificate at this level and, if it is an issuer's, a key above.
 */
bool pkisn_path_shows(const pkisn_path *path, size_t level, const pkisn_claim *claim);

/* pkisn_revocation_verify() for the certificate at one level of a path. */
PKISN_CHECK bool pkisn_revocation_verify_at(const pkisn_revocation *revocation,
    const pkisn_path *path, size_t level, const pkisn_key *vendor, pkisn_error *err);

#endif
