/* What a program has to say, gathered once and shown as text or as one JSON object. */
#ifndef COMMON_REPORT_H
#define COMMON_REPORT_H

#include <stdio.h>

#include <jansson.h>

#include "revocation/message.h"
#include "x509/cert.h"

/* Starts as {0}. All text is escaped on the way in. */
typedef struct {
	json_t *facts;
	pkisn_buf text;
} report;

/* A fact has a JSON key and a label for people. Where either is NULL, that form is left out. */
PKISN_PRINTF(4)
void report_text(report *r, const char *key, const char *label, const char *fmt, ...);
void report_number(report *r, const char *key, const char *label, uint64_t value);
void report_time(report *r, const char *key, const char *label, int64_t time);
void report_hash(report *r, const char *key, const char *label, const pkisn_hash *hash);

/* The same, followed by the PGP words to read aloud. */
void report_spoken(report *r, const char *key, const char *label, const pkisn_hash *hash);

/* For JSON only. These take over the reference to value. */
void report_set(report *r, const char *key, json_t *value);
void report_append(report *r, const char *key, json_t *value);
void report_flag(report *r, const char *key, bool value);

/* Text only: a line as it is, and a paragraph that is wrapped. */
PKISN_PRINTF(2) void report_line(report *r, const char *fmt, ...);
PKISN_PRINTF(2) void report_say(report *r, const char *fmt, ...);
void report_gap(report *r);

/* A paragraph with no gap before it; and the same for text that is escaped already. */
PKISN_PRINTF(2) void report_say_on(report *r, const char *fmt, ...);
void report_wrap(report *r, const char *text);

/* A paragraph that also joins the JSON array "notes". */
PKISN_PRINTF(2) void report_note(report *r, const char *fmt, ...);

/* Subject, issuer, serial, validity and id. */
void report_cert(report *r, const pkisn_cert *cert);
void report_extensions(report *r, const pkisn_cert *cert);
void report_spared(report *r, const pkisn_spared *list);
void report_claim(report *r, const pkisn_claim *claim, const pkisn_terms *terms);

/* An escaped JSON string, or NULL. */
json_t *report_string(const char *text);

/* Writes the text gathered so far, and forgets it. */
void report_show(report *r, FILE *to);

/* Writes the report to standard output in one form or the other, and empties it. */
PKISN_CHECK bool report_emit(report *r, bool json, pkisn_error *err);
void report_free(report *r);

#endif
