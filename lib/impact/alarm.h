/* Raising the event "unknown" for what a watched key signed and its CA's records lack. */
#ifndef IMPACT_ALARM_H
#define IMPACT_ALARM_H

#include "monitor/monitor.h"

typedef struct {
	const char *const *paths; /* of the records */
	size_t path_count;
	int64_t grace; /* seconds that a record has to appear */
} pkisn_alarm;

/* Looks at each entry once its grace is over. The records are read only if there is such an entry.
 */
PKISN_CHECK bool pkisn_alarm_check(const pkisn_alarm *alarm, pkisn_monitor *m, pkisn_cert *ca,
    int64_t now, pkisn_error *err);

#endif
