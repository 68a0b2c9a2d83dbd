/* Opening a monitor's copy, full or light, and keeping it in step with the log. */
#ifndef MONITOR_SYNC_H
#define MONITOR_SYNC_H

#include "monitor/monitor.h"

/* Close it even after a failure. */
PKISN_CHECK bool pkisn_monitor_open(pkisn_monitor *m, pkisn_error *err);
void pkisn_monitor_close(pkisn_monitor *m);

/* Catches up with the log. Misbehaviour is reported, counted in findings, and is a failure. */
PKISN_CHECK bool pkisn_monitor_sync(pkisn_monitor *m, pkisn_error *err);

#endif
