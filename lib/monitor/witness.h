/* A full monitor as a witness, by C2SP tlog-witness. It cosigns only what it has audited, and only
 * while that is fresh. Log time never runs backwards, so no later entry can then be dated more than
 * max_delay before a cosignature. */
#ifndef MONITOR_WITNESS_H
#define MONITOR_WITNESS_H

#include "monitor/monitor.h"

/* The caller sets the first three members, and the rest starts as {0}. Must not be moved. */
typedef struct {
	pkisn_monitor *monitor;
	pkisn_signer *signer;
	int64_t max_delay;

	pkisn_log_key key;
	atomic_bool waiting;  /* a request needs the next round */
	atomic_bool stopping; /* so none waits any more */

	pthread_mutex_t mutex;
	pkisn_tree cosigned;          /* the last, */
	int64_t time;                 /* and when */
	pkisn_checkpoint conflicting; /* with the copy; or of size 0 */
} pkisn_witness;

/* Reads what it cosigned last, and writes witness.vkey into the monitor's folder. */
PKISN_CHECK bool pkisn_witness_open(pkisn_witness *w, const char *name, pkisn_error *err);

/* For the monitor's own thread: reports misbehaviour if a request has shown another history. */
PKISN_CHECK bool pkisn_witness_check_requests(pkisn_witness *w, pkisn_error *err);

/* Takes a pkisn_witness. */
extern const pkisn_route pkisn_witness_routes[];

#endif
