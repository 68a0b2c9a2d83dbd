/* What a piece of evidence proves, and the two ways in which it can fail to. */
#ifndef LEDGER_FINDING_H
#define LEDGER_FINDING_H

#include "base/output.h"

typedef struct {
	const char *kind;    /* a word, like "two_roots" */
	pkisn_error account; /* what happened, in words */
	pkisn_filename file; /* once it is written */
} pkisn_finding;

#define pkisn_fail_unproven(err, why) \
	pkisn_fail(err, PKISN_REFUSED, "the evidence proves nothing: %s", why)
#define pkisn_fail_bad_evidence(err) \
	pkisn_fail(err, PKISN_INPUT, "the evidence is damaged, or of a later version")

#endif
