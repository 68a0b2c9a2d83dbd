/* Events that concern a whole log, and not one CA. */
#ifndef MONITOR_NOTICES_H
#define MONITOR_NOTICES_H

#include "monitor/monitor.h"

/* Both report what is new since the last call on this folder. */
PKISN_CHECK bool pkisn_monitor_report_vendor_keys(pkisn_monitor *m, pkisn_error *err);
PKISN_CHECK bool pkisn_monitor_report_overrules(pkisn_monitor *m, pkisn_error *err);

#endif
