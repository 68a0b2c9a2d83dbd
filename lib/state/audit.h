/*
 * Checking the next entry of a log that someone else wrote: its place, its signatures and its
 * admission.
 */
#ifndef STATE_AUDIT_H
#define STATE_AUDIT_H

#include "state/admission.h"

/* Gives the bytes of an earlier entry. */
typedef struct {
	bool (*get)(void *arg, uint64_t index, pkisn_buf *out, pkisn_error *err);
	void *arg;
} pkisn_entry_source;

/*
 * All but what an update says, by the rules that the log had at that entry. The last entry under a
 * checkpoint must be an update. After a refusal, *needs_all tells whether an entry that the state
 * lacks, of those that an update counts, could have excused this one.
 */
PKISN_CHECK bool pkisn_audit_admission(const pkisn_state *state, const pkisn_parsed_entry *item,
    bool last, const pkisn_entry_source *earlier, bool *needs_all, pkisn_error *err);

/* The same, and rebuilds the RevTree to compare it with what an update says. */
PKISN_CHECK bool pkisn_audit_entry(pkisn_state *state, const pkisn_parsed_entry *item, bool last,
    const pkisn_entry_source *earlier, pkisn_error *err);

/* Whether such a failure is the entry's fault, and not ours. */
bool pkisn_error_blames_entry(const pkisn_error *err);

#endif
