/* What a piece of evidence proves, and the two ways in which it can fail to. */
#ifndef EVIDENCE_FINDING_H
#define EVIDENCE_FINDING_H

#include "base/output.h"

typedef struct {
	const char *kind;    /* a word, like "two_roots" */
	pkisn_error account; /* what happened, in words */
	pkisn_filename file; /* once it is written */
} pkisn_finding;

/* The account must hold the reason. */
void pkisn_finding_of_invalid_entry(pkisn_finding *finding, uint64_t index);

/* Names the file by the kind and these bytes, in a folder that is made if need be. */
PKISN_CHECK bool pkisn_finding_name_file(pkisn_finding *finding, const char *folder,
    pkisn_span evidence, pkisn_error *err);

#define PKISN_NOT_SIGNED "it is not signed by this log's key"
#define pkisn_fail_unproven(err, why) \
	pkisn_fail(err, PKISN_REFUSED, "the evidence proves nothing: %s", why)
#define pkisn_fail_bad_evidence(err) \
	pkisn_fail(err, PKISN_INPUT, "the evidence is damaged, or of a later version")

#endif
