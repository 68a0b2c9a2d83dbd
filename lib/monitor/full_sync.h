/* The full monitor's copy: opening it, and bringing it up to a checkpoint. */
#ifndef MONITOR_FULL_SYNC_H
#define MONITOR_FULL_SYNC_H

#include "monitor/monitor.h"

PKISN_CHECK bool pkisn_full_open(pkisn_monitor *m, pkisn_error *err);
PKISN_CHECK bool pkisn_full_sync(pkisn_monitor *m, const pkisn_checkpoint *checkpoint,
    pkisn_error *err);

#endif
