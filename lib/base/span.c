#include <string.h>

#include "base/span.h"

pkisn_span
pkisn_span_of(const char *text)
{
	return (pkisn_span){(const uint8_t *)text, strlen(text)};
}

bool
pkisn_byte_is_in(uint8_t byte, const char *set)
{
	return byte != 0 && strchr(set, byte) != NULL;
}

bool
pkisn_span_equal(pkisn_span a, pkisn_span b)
{
	return a.len == b.len && (a.len == 0 || memcmp(a.data, b.data, a.len) == 0);
}

bool
pkisn_span_starts(pkisn_span span, const char *prefix)
{
	pkisn_span wanted = pkisn_span_of(prefix);

	return span.len >= wanted.len &&
	    pkisn_span_equal((pkisn_span){span.data, wanted.len}, wanted);
}

size_t
pkisn_span_find(pkisn_span span, const char *needle)
{
	const uint8_t *at =
	    span.len > 0 ? memmem(span.data, span.len, needle, strlen(needle)) : NULL;

	return at != NULL ? (size_t)(at - span.data) : span.len;
}

pkisn_span
pkisn_get(pkisn_reader *reader, size_t len)
{
	pkisn_span span = {reader->rest.data, len};

	if (reader->failed || len > reader->rest.len) {
		reader->failed = true;
		return pkisn_span_of("");
	}
	if (len > 0)
		reader->rest = (pkisn_span){span.data + len, reader->rest.len - len};
	return span;
}

uint64_t
pkisn_get_uint(pkisn_reader *reader, size_t width)
{
	pkisn_span span = pkisn_get(reader, width);
	uint64_t value = 0;

	for (size_t i = 0; i < span.len; i++)
		value = value << 8 | span.data[i];
	return value;
}

pkisn_span
pkisn_get_vector(pkisn_reader *reader, size_t width)
{
	return pkisn_get(reader, (size_t)pkisn_get_uint(reader, width));
}

pkisn_hash
pkisn_get_hash(pkisn_reader *reader)
{
	pkisn_hash hash = {{0}};

	pkisn_get_bytes(reader, hash.bytes, sizeof(hash.bytes));
	return hash;
}

void
pkisn_get_bytes(pkisn_reader *reader, void *to, size_t len)
{
	pkisn_span span = pkisn_get(reader, len);

	memset(to, 0, len);
	memcpy(to, span.data, span.len);
}

void
pkisn_expect(pkisn_reader *reader, uint8_t value)
{
	if (pkisn_get_uint(reader, 1) != value)
		reader->failed = true;
}

pkisn_span
pkisn_get_line(pkisn_reader *reader)
{
	pkisn_span line = pkisn_get(reader, pkisn_span_find(reader->rest, "\n"));

	if (reader->rest.len > 0)
		pkisn_get(reader, 1);
	if (line.len > 0 && line.data[line.len - 1] == '\r')
		line.len--;
	return line;
}

pkisn_span
pkisn_get_any_line(pkisn_reader *reader)
{
	size_t len = 0;
	pkisn_span line;

	while (len < reader->rest.len && reader->rest.data[len] != '\r' &&
	    reader->rest.data[len] != '\n')
		len++;
	line = pkisn_get(reader, len);
	pkisn_get(reader, pkisn_span_starts(reader->rest, "\r\n") ? 2 : reader->rest.len > 0);
	return line;
}

bool
pkisn_reader_done(const pkisn_reader *reader)
{
	return !reader->failed && reader->rest.len == 0;
}
