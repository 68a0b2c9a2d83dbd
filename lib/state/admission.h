/*
 * What a log may take, once the signatures are known to hold. Each answer is a pure function of the
 * entries before, so the log, its monitors and whoever checks their evidence all reach the same
 * one.
 */
#ifndef STATE_ADMISSION_H
#define STATE_ADMISSION_H

#include "state/state.h"
#include "tcrl/tcrl.h"

/* The caller sets the state, which must be evaluated, and the time of registration. */
typedef struct {
	const pkisn_state *state;
	int64_t time;
} pkisn_admission;

PKISN_CHECK bool pkisn_admit_root(const pkisn_admission *a, pkisn_cert *root, pkisn_error *err);

/* A new certificate below a node. The caller has put its path through pkisn_path_check(). */
PKISN_CHECK bool pkisn_admit_cert(const pkisn_admission *a, pkisn_node_no parent,
    const pkisn_cert *cert, pkisn_error *err);

typedef enum {
	PKISN_ADMISSIBLE,
	PKISN_LOGGED_ALREADY,
	PKISN_VENDOR_REPLACED,
	PKISN_KEY_SPENT,
	PKISN_SIGNER_HAS_REVOKED, /* this leaf, or with a revocation key this certificate */
	PKISN_OVER_QUOTA,
	PKISN_WOULD_NOT_COUNT,
	PKISN_LIST_MISSING /* and nothing else is wrong */
} pkisn_refusal;

/*
 * Why the log cannot take a revocation of this certificate below this parent, which is none for
 * a root. *earlier is the revocation that stands in its way, if one does.
 */
pkisn_refusal pkisn_revocation_refusal(const pkisn_admission *a, pkisn_node_no parent,
    const pkisn_cert *target, const pkisn_revocation *revocation, pkisn_revocation_no *earlier);

/* Whether a revocation that is registered at this time counts on the path through that parent. */
bool pkisn_would_count(const pkisn_admission *a, pkisn_node_no parent, const pkisn_cert *target,
    const pkisn_revocation *revocation);

/* pkisn_revocation_refusal() in words. */
PKISN_CHECK bool pkisn_admit_revocation(const pkisn_admission *a, pkisn_node_no parent,
    const pkisn_cert *target, const pkisn_revocation *revocation, pkisn_error *err);

PKISN_CHECK bool pkisn_admit_spared_part(const pkisn_admission *a, const pkisn_spared_part *part,
    pkisn_error *err);
PKISN_CHECK bool pkisn_admit_replacement(const pkisn_admission *a,
    const pkisn_replacement *replacement, pkisn_error *err);
PKISN_CHECK bool pkisn_admit_tcrl(const pkisn_admission *a, const pkisn_tcrl_header *header,
    pkisn_error *err);

#endif
