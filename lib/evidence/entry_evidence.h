/* Checking the evidence that a log holds an invalid entry. */
#ifndef EVIDENCE_ENTRY_EVIDENCE_H
#define EVIDENCE_ENTRY_EVIDENCE_H

#include "evidence/finding.h"
#include "tree/checkpoint.h"

/* The reader is past the version and the form. "whole" is for a prefix, and not an excerpt. */
PKISN_CHECK bool pkisn_entry_evidence_verify(pkisn_reader *reader, bool whole,
    const pkisn_log_key *key, pkisn_finding *out, pkisn_error *err);

#endif
