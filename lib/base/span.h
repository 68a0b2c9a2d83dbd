/* Views of bytes, and the bounded reader through which all binary input is parsed. */
#ifndef BASE_SPAN_H
#define BASE_SPAN_H

#include <pkisn/base.h>

pkisn_span pkisn_span_of(const char *text);
bool pkisn_byte_is_in(uint8_t byte, const char *set);
bool pkisn_span_equal(pkisn_span a, pkisn_span b);
bool pkisn_span_starts(pkisn_span span, const char *prefix);

/* The offset of the first match, or span.len. */
size_t pkisn_span_find(pkisn_span span, const char *needle);

/* A read past the end marks the reader failed and yields zeros or an empty span. */
typedef struct {
	pkisn_span rest;
	bool failed;
} pkisn_reader;

pkisn_span pkisn_get(pkisn_reader *reader, size_t len);
uint64_t pkisn_get_uint(pkisn_reader *reader, size_t width);
pkisn_span pkisn_get_vector(pkisn_reader *reader, size_t width);
pkisn_hash pkisn_get_hash(pkisn_reader *reader);
void pkisn_get_bytes(pkisn_reader *reader, void *to, size_t len);

/* Reads one byte, and fails the reader unless it has this value. */
void pkisn_expect(pkisn_reader *reader, uint8_t value);

/* The next line without its LF or CRLF. The last line need not have one. */
pkisn_span pkisn_get_line(pkisn_reader *reader);

/* The same, where a lone CR ends a line too. */
pkisn_span pkisn_get_any_line(pkisn_reader *reader);

/* Whether every read succeeded and nothing is left. */
PKISN_CHECK bool pkisn_reader_done(const pkisn_reader *reader);

#endif
