/* What a monitor reports: events, and evidence of misbehaviour. */
#ifndef MONITOR_EVENTS_H
#define MONITOR_EVENTS_H

#include "monitor/monitor.h"

#define PKISN_EVIDENCE_FOLDER "evidence"

/* Always a failure. "unsaved" is why the finding has no file, or NULL. */
bool pkisn_monitor_report_finding(pkisn_monitor *m, const pkisn_finding *finding,
    const pkisn_error *unsaved, pkisn_error *err);

/* Files the evidence, which it frees, and reports it. Always a failure. */
bool pkisn_monitor_report_evidence(pkisn_monitor *m, pkisn_buf *evidence, pkisn_error *err);

/* Takes over the event. */
PKISN_CHECK bool pkisn_monitor_emit(const pkisn_monitor *m, json_t *event, pkisn_error *err);

/* An event about a certificate, or NULL. Takes over the details, which may be NULL. */
json_t *pkisn_event_about(const char *what, uint64_t entry, int64_t registered,
    const pkisn_cert *cert, json_t *details);

/* The members that an event about a revocation has, or NULL. */
json_t *pkisn_revocation_details(const pkisn_revocation *revocation);

#endif
