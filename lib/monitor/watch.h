/* Reporting what was done with a CA's key. */
#ifndef MONITOR_WATCH_H
#define MONITOR_WATCH_H

#include "monitor/monitor.h"

/* Reports what is new since the last call on this folder. The chain begins with the CA. */
PKISN_CHECK bool pkisn_watch_ca(pkisn_monitor *m, const pkisn_certs *chain, size_t burst,
    pkisn_error *err);

#endif
