/* What a monitor reports: events, and evidence of misbehaviour. */
#ifndef MONITOR_EVENTS_H
#define MONITOR_EVENTS_H

#include "monitor/monitor.h"

/* Files the evidence, which it frees, and reports it. Always a failure. */
bool pkisn_monitor_report_evidence(pkisn_monitor *m, pkisn_buf *evidence, pkisn_error *err);

/* Takes over the event. */
PKISN_CHECK bool pkisn_monitor_emit(const pkisn_monitor *m, json_t *event, pkisn_error *err);

#endif
