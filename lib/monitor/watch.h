/* Reporting what was done with a CA's key. */
#ifndef MONITOR_WATCH_H
#define MONITOR_WATCH_H

#include "monitor/monitor.h"

/* Reports what is new since the last call on this folder. */
PKISN_CHECK bool pkisn_watch_ca(pkisn_monitor *m, const pkisn_cert *ca, size_t burst,
    pkisn_error *err);

#endif
