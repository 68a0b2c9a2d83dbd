/* A monitor: its own copy of a log, full or light, and the evidence when the log misbehaves. */
#ifndef MONITOR_MONITOR_H
#define MONITOR_MONITOR_H

#include <jansson.h>

#include "api/client.h"
#include "api/read_routes.h"
#include "ledger/evidence.h"
#include "monitor/light_file.h"

/* The caller sets the first six members, and the rest starts as {0}. Must not be moved. */
typedef struct {
	const char *folder;
	pkisn_remote remote;
	const pkisn_key *vendor;
	bool is_light;
	/* Is given each event. If it fails, the event comes again on the next round. */
	bool (*tell)(void *arg, json_t *event, pkisn_error *err);
	void *arg;

	int lock_fd;
	pkisn_ledger ledger;
	pkisn_light light;
	uint64_t folded_size; /* of the light file, when folding was last tried */
	pkisn_view view;
	pkisn_checkpoint latest; /* the largest that is not in doubt; the copy may lag it */
	bool stale;              /* clients would refuse the latest root for its time */
	pkisn_error staleness;
	bool broken; /* the copy in memory is not to be added to */
	size_t findings;
} pkisn_monitor;

/* Close it even after a failure. */
PKISN_CHECK bool pkisn_monitor_open(pkisn_monitor *m, pkisn_error *err);
void pkisn_monitor_close(pkisn_monitor *m);

/* Catches up with the log. Misbehaviour is told, counted in findings, and is a failure. */
PKISN_CHECK bool pkisn_monitor_sync(pkisn_monitor *m, pkisn_error *err);

/* Opens a full monitor's copy for reading, even while the monitor runs. Close it in any case. */
PKISN_CHECK bool pkisn_monitor_read(const char *folder, pkisn_ledger *out, pkisn_error *err);

/* Files the evidence, which it frees, and tells of it. Always a failure. */
bool pkisn_monitor_accuse(pkisn_monitor *m, pkisn_buf *evidence, pkisn_error *err);

/* Accuses the log unless a checkpoint is of one history with the latest. */
PKISN_CHECK bool pkisn_monitor_compare(pkisn_monitor *m, const pkisn_checkpoint *other,
    pkisn_error *err);

/* Takes over the event. */
PKISN_CHECK bool pkisn_monitor_tell(const pkisn_monitor *m, json_t *event, pkisn_error *err);

/*
 * The vendor's key is the log's first entry. Another one is a mistake in the set-up, not a fault.
 */
PKISN_CHECK bool pkisn_monitor_check_vendor(const pkisn_monitor *m, const pkisn_key *logs,
    pkisn_error *err);

/* follow.c and outline.c: bring the full copy, or the light one, up to a checkpoint. */
PKISN_CHECK bool pkisn_follow(pkisn_monitor *m, const pkisn_checkpoint *checkpoint,
    pkisn_error *err);
PKISN_CHECK bool pkisn_outline_open(pkisn_monitor *m, pkisn_error *err);
PKISN_CHECK bool pkisn_outline_follow(pkisn_monitor *m, const pkisn_checkpoint *checkpoint,
    pkisn_error *err);

/*
 * indict.c: accuses the log of the entry that would come next in the copy, and that err is about.
 */
bool pkisn_indict(pkisn_monitor *m, pkisn_tiles *tiles, pkisn_span entry, pkisn_error *err);

/* inquiry.c: check what a client was given. *kept is false if a promise is not due yet. */
PKISN_CHECK bool pkisn_inquire_receipt(pkisn_monitor *m, const pkisn_receipt *receipt, bool *kept,
    pkisn_error *err);
PKISN_CHECK bool pkisn_inquire_staple(pkisn_monitor *m, pkisn_staple *staple, bool *kept,
    pkisn_error *err);

/* watch.c: tell what is new, since the last call on this folder, of a CA's key and of TCRLs. */
PKISN_CHECK bool pkisn_watch_ca(pkisn_monitor *m, const pkisn_cert *ca, size_t burst,
    pkisn_error *err);
PKISN_CHECK bool pkisn_watch_tcrls(pkisn_monitor *m, pkisn_error *err);

#endif
