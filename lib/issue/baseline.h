/* The CA/Browser Forum's Baseline Requirements for TLS, 2.0.1: the profiles of a root and a TLS
 * sub-CA. */
#ifndef ISSUE_BASELINE_H
#define ISSUE_BASELINE_H

#include "x509/cert.h"

/* One point a line, each with its section. Starts as {0}. */
typedef struct {
	pkisn_buf errors; /* MUST and MUST NOT */
	pkisn_buf advice; /* SHOULD and NOT RECOMMENDED */
} pkisn_baseline_result;

/* Checks a draft that is to be signed now. A root has no issuer. Pure. */
void pkisn_baseline_check(const pkisn_cert *draft, const pkisn_cert *issuer, int64_t now,
    pkisn_baseline_result *out);

#endif
