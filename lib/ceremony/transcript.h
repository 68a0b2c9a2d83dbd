/* The record of a ceremony: lines of JSON, each of which carries the hash of the one before. */
#ifndef CEREMONY_TRANSCRIPT_H
#define CEREMONY_TRANSCRIPT_H

#include <jansson.h>

#include "base/hash.h"

/* The end of a transcript. The head, which is its last record's hash, stands for all of it. */
typedef struct {
	pkisn_hash head;
	size_t count;
} pkisn_transcript;

typedef void pkisn_record_visitor(void *arg, json_t *record);

bool pkisn_transcript_resembles(pkisn_span text);

/* Checks the chain. The visitor, if any, sees each record that passes. */
PKISN_CHECK bool pkisn_transcript_check(pkisn_span text, pkisn_record_visitor *visit, void *arg,
    pkisn_transcript *out, pkisn_error *err);

/* Appends a record with the members of fields, whole and synced, or leaves the file as it was. */
PKISN_CHECK bool pkisn_transcript_append(const char *path, json_t *fields, pkisn_transcript *out,
    pkisn_error *err);

#endif
