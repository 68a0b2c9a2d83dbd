/* A monitor: its own copy of a log, full or light, and the evidence when the log misbehaves. */
#ifndef MONITOR_MONITOR_H
#define MONITOR_MONITOR_H

#include <jansson.h>

#include "api/client.h"
#include "api/read_routes.h"
#include "evidence/evidence.h"
#include "monitor/light_file.h"
#include "tree/witness_policy.h"
#include "validate/algorithm1.h"

#define PKISN_MONITOR_DATABASE "monitor.db"

/* The caller sets the first eight members, and the rest starts as {0}. Must not be moved. */
typedef struct {
	const char *folder;
	pkisn_api_client remote;
	const pkisn_key *vendor;
	bool is_light;
	const pkisn_witness_policy *policy; /* or NULL */
	int64_t quorum_seconds;             /* for which a round waits for cosignatures */
	/* Is given each event. If it fails, the event comes again on the next round. */
	bool (*emit)(void *arg, json_t *event, pkisn_error *err);
	void *arg;

	int lock_fd;
	pkisn_ledger ledger;
	pkisn_light light;
	uint64_t folded_size; /* of the light file, when folding was last tried */
	size_t light_checked; /* so many of its light items are known to be no mere hash of a CA */
	pkisn_read_context reads;
	pkisn_checkpoint latest; /* the largest that is not in doubt; the copy may lag it */
	bool stale;              /* clients would refuse the latest root for its time */
	pkisn_error staleness;
	bool lacks_quorum; /* for the log's latest checkpoint, so the copy stays behind it */
	pkisn_error lack;
	_Atomic uint64_t audited; /* entries that are stored, and under a signed root */
	bool broken;              /* the copy in memory is not to be added to */
	size_t overrules_seen;    /* so many revocations have been looked at for that */
	size_t findings;
} pkisn_monitor;

/* Opens a full monitor's copy for reading, even while the monitor runs. Close it in any case. */
PKISN_CHECK bool pkisn_monitor_read(const char *folder, pkisn_ledger *out, pkisn_error *err);

/* How far some check has come in a full copy, kept under a name. It starts at 0. */
PKISN_CHECK bool pkisn_monitor_get_cursor(const pkisn_monitor *m, const char *name, uint64_t *out,
    pkisn_error *err);
PKISN_CHECK bool pkisn_monitor_set_cursor(const pkisn_monitor *m, const char *name, uint64_t value,
    pkisn_error *err);

#endif
