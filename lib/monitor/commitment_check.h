/* Checking what a client was given against a monitor's copy. */
#ifndef MONITOR_COMMITMENT_CHECK_H
#define MONITOR_COMMITMENT_CHECK_H

#include "monitor/monitor.h"

/* *kept is false if a commitment is not due yet. */
PKISN_CHECK bool pkisn_monitor_check_commitment(pkisn_monitor *m,
    const pkisn_commitment *commitment, bool *kept, pkisn_error *err);
PKISN_CHECK bool pkisn_monitor_check_staple(pkisn_monitor *m, pkisn_staple *staple, bool *kept,
    pkisn_error *err);

#endif
