/* Gathering the evidence against an invalid entry. */
#ifndef MONITOR_EVIDENCE_BUILD_H
#define MONITOR_EVIDENCE_BUILD_H

#include "monitor/monitor.h"

/* Reports the entry that would come next in the copy, and that err is about. Always a failure. */
bool pkisn_monitor_report_entry(pkisn_monitor *m, pkisn_tiles *tiles, pkisn_span entry,
    pkisn_error *err);

#endif
