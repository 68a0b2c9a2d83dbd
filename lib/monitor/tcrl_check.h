/* Checking the vendor's TCRLs against the monitor's copy. */
#ifndef MONITOR_TCRL_CHECK_H
#define MONITOR_TCRL_CHECK_H

#include "monitor/monitor.h"

/* Reports on those that are new since the last call on this folder. */
PKISN_CHECK bool pkisn_monitor_check_tcrls(pkisn_monitor *m, pkisn_error *err);

#endif
