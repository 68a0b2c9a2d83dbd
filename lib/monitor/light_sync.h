/* The light monitor's copy: opening it, and bringing it up to a checkpoint. */
#ifndef MONITOR_LIGHT_SYNC_H
#define MONITOR_LIGHT_SYNC_H

#include "monitor/monitor.h"

PKISN_CHECK bool pkisn_light_open(pkisn_monitor *m, pkisn_error *err);
PKISN_CHECK bool pkisn_light_sync(pkisn_monitor *m, const pkisn_checkpoint *checkpoint,
    pkisn_error *err);

/* Fetches the CAs of which the copy has only a hash, since the rules need their keys. */
PKISN_CHECK bool pkisn_light_fetch_cas(pkisn_monitor *m, pkisn_error *err);

/* Fetches the revocations of a leaf that the copy has abridged, and keeps them in memory. */
PKISN_CHECK bool pkisn_light_fetch_revocations(pkisn_monitor *m, const pkisn_hash *leaf,
    pkisn_error *err);

#endif
