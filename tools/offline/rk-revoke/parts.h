/* What the files of rk-revoke share. */
#ifndef RK_REVOKE_PARTS_H
#define RK_REVOKE_PARTS_H

#include "revocation/cutoff.h"
#include "tools/offline/common/revoker.h"

typedef struct {
	revoker revoker;
	const char *from_text, *cutoff_path;
	bool allow_future, supersede, details, without_record;

	int64_t now, from;
	pkisn_cutoff cutoff;
	pkisn_hash cutoff_digest;
	hsm_use use;
	bool repeat;     /* the token already holds this very message */
	bool supersedes; /* or one that a log would take in its place */
} job;

/* once.c: the key, if it is a revocation key in a token; whether it may sign; and a note on that.
 */
hsm_key *revocation_key_in_token(const job *j);
PKISN_CHECK bool check_once(job *j, pkisn_error *err);
void explain_key_use(const job *j, report *out);

/* Has the token keep what was just signed. *kept is false if the officer is to go on without. */
PKISN_CHECK bool record_use(job *j, bool *kept);

/* plan.c: what the officer confirms. */
void show_plan(job *j, report *out);

#endif
