/*
 * What a log may take. Each verdict is a pure function of the entries before, so the log, its
 * monitors and whoever checks their evidence all reach the same one.
 */
#ifndef LEDGER_ADMISSION_H
#define LEDGER_ADMISSION_H

#include "ledger/state.h"
#include "validate/tcrl.h"

/* One judgement. The caller sets the state and the time of registration. */
typedef struct {
	const pkisn_state *state;
	int64_t time;
	bool by_periods; /* result: the refusal rests on which CA revocations there are */
} pkisn_admission;

PKISN_CHECK bool pkisn_admit_root(const pkisn_admission *a, pkisn_cert *root, pkisn_error *err);

/*
 * The part of a path that is not registered yet. The caller has put the whole of it through
 * pkisn_path_check(), which needs no state and so no lock.
 */
PKISN_CHECK bool pkisn_admit_path(pkisn_admission *a, const pkisn_path *path, pkisn_error *err);

/* A revocation of the path's last certificate, which pkisn_revocation_verify_at() has passed. */
PKISN_CHECK bool pkisn_admit_revocation(pkisn_admission *a, const pkisn_path *path,
    const pkisn_revocation *revocation, pkisn_error *err);

/* Whether it would count on this path, were it and the rest of the path registered at that time. */
bool pkisn_revocation_would_count(const pkisn_admission *a, const pkisn_path *path,
    const pkisn_revocation *revocation);

PKISN_CHECK bool pkisn_admit_tcrl(const pkisn_admission *a, const pkisn_tcrl_header *header,
    pkisn_error *err);

/* Gives the bytes of an earlier entry. */
typedef struct {
	bool (*get)(void *arg, uint64_t index, pkisn_buf *out, pkisn_error *err);
	void *arg;
} pkisn_entry_source;

/*
 * All of the above, for the next entry of someone else's log, but for what an update says. The
 * last entry under a checkpoint must be an update.
 */
PKISN_CHECK bool pkisn_admit_entry(pkisn_admission *a, const pkisn_parsed_entry *item, bool last,
    const pkisn_entry_source *earlier, pkisn_error *err);

/* The same, and rebuilds the RevTree to compare it with what an update says. */
PKISN_CHECK bool pkisn_audit_entry(pkisn_state *state, const pkisn_parsed_entry *item, bool last,
    const pkisn_entry_source *earlier, pkisn_error *err);

/* Whether such a failure is the entry's fault, and not ours. */
bool pkisn_error_blames_entry(const pkisn_error *err);

#endif
