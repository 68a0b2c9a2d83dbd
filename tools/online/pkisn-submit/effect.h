/*
 * What the log says that a revocation does, and where a CA's key has its home. Neither is signed.
 */
#ifndef PKISN_SUBMIT_EFFECT_H
#define PKISN_SUBMIT_EFFECT_H

#include "tools/online/common/log_link.h"

/* Starts as {0}. */
typedef struct {
	pkisn_request request;
	json_t *answer;
} effect_query;

/* Asking may begin ahead of effect_read(). It must then be finished before it is freed. */
void effect_start(effect_query *q, const log_link *link, const pkisn_hash *revocation);
void effect_finish(effect_query *q, const log_link *link);

/* Fails if a logged path stays valid, or if a log that could tell does not. */
PKISN_CHECK bool effect_read(effect_query *q, const log_link *link, const pkisn_hash *revocation,
    pkisn_error *err);
void effect_report(const effect_query *q, report *r);
void effect_free(effect_query *q);

void effect_report_home(const log_link *link, const pkisn_hash *ca, report *r);

#endif
