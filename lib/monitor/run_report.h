/* Writing a run of a full monitor's entries as evidence, and reporting it. Both are always
 * failures. */
#ifndef MONITOR_RUN_REPORT_H
#define MONITOR_RUN_REPORT_H

#include "monitor/monitor.h"

/* The entry is the one after the copy's last, and err says why it is invalid. */
bool pkisn_monitor_report_invalid_run(pkisn_monitor *m, pkisn_tiles *tiles, pkisn_span entry,
    pkisn_error *err);

/* The copy has an update of the promised time or later, and lacks the TCRL or the vendor's key. */
bool pkisn_monitor_report_missing(pkisn_monitor *m, const pkisn_commitment *commitment,
    pkisn_error *err);

#endif
