/* Reports on things that several programs show. */
#ifndef COMMON_EXPLAIN_H
#define COMMON_EXPLAIN_H

#include "revocation/cutoff.h"
#include "tools/common/report.h"
#include "validate/algorithm1.h"

/* The periods of a validation that was judged, and what became of each revocation. */
void explain_validation(report *r, const pkisn_validation *validation, int64_t now);

/*
 * The verdict as "valid", "code" and "reason", and as a line. The error is read only if it failed.
 */
void explain_verdict(report *r, const pkisn_verdict *verdict, const pkisn_error *why);

/* What a CA's revocation does once it is logged. */
void explain_revocation_effect(report *r, const pkisn_claim *claim, const pkisn_terms *terms);

void explain_tcrl(report *r, const pkisn_tcrl *tcrl);

/* A doubt's name in JSON, and one line for people. */
typedef struct {
	const char *name;
	char text[128];
} doubt_text;

doubt_text explain_doubt(pkisn_doubt_kind kind, const pkisn_doubt *doubt);
void explain_doubts(report *r, const pkisn_cutoff *cutoff);
void explain_cutoff(report *r, const pkisn_cutoff *cutoff);

#endif
