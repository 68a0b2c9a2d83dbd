/* Comparing a checkpoint with the monitor's own. */
#ifndef MONITOR_CONSISTENCY_H
#define MONITOR_CONSISTENCY_H

#include "monitor/monitor.h"

/* Reports the log unless a checkpoint is of one history with the latest. */
PKISN_CHECK bool pkisn_monitor_compare(pkisn_monitor *m, const pkisn_checkpoint *other,
    pkisn_error *err);

#endif
