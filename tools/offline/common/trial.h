/* Finding out, with a throwaway key, whether a token would make a key. */
#ifndef OFFLINE_COMMON_TRIAL_H
#define OFFLINE_COMMON_TRIAL_H

#include "tools/offline/common/ceremony.h"

/* The order's own secret is never used. Remarks are appended as by hsm_key_try(). */
PKISN_CHECK bool trial_run(hsm_token *token, const hsm_key_order *order, pkisn_buf *remarks,
    pkisn_error *err);

/* The same as part of a plan, with the remarks as notes. */
PKISN_CHECK bool trial_for_plan(ceremony *c, const hsm_key_order *order);

void trial_report_remarks(report *out, const pkisn_buf *remarks);

#endif
