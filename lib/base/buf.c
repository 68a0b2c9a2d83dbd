#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <openssl/crypto.h>
#include <sodium.h>

#include "base/buf.h"

#define HUGE_ARRAY ((size_t)2 << 20)

pkisn_span
pkisn_span_of(const char *text)
{
	return (pkisn_span){(const uint8_t *)text, strlen(text)};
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

static void
release(const pkisn_buf *buf)
{
	if (buf->secret)
		sodium_free(buf->data);
	else
		OPENSSL_clear_free(buf->data, buf->capacity);
}

void
pkisn_buf_free(pkisn_buf *buf)
{
	release(buf);
	*buf = (pkisn_buf){.secret = buf->secret};
}

bool
pkisn_buf_ok(const pkisn_buf *buf, pkisn_error *err)
{
	return !buf->failed || pkisn_fail(err, PKISN_SYSTEM, "out of memory, or too much data");
}

pkisn_span
pkisn_buf_span(const pkisn_buf *buf)
{
	return (pkisn_span){(const uint8_t *)pkisn_buf_text(buf), buf->len};
}

const char *
pkisn_buf_text(const pkisn_buf *buf)
{
	return buf->data != NULL ? (const char *)buf->data : "";
}

/* Moves to a new allocation, since realloc() would leave a copy behind. */
static bool
enlarge(pkisn_buf *buf, size_t needed)
{
	size_t capacity = needed > 2 * buf->capacity ? needed + 64 : 2 * buf->capacity;
	uint8_t *data;

	if (buf->secret)
		data = sodium_init() < 0 ? NULL : sodium_malloc(capacity);
	else
		data = OPENSSL_malloc(capacity);
	if (data == NULL)
		return false;
	if (buf->len > 0)
		memcpy(data, buf->data, buf->len);
	release(buf);
	buf->data = data;
	buf->capacity = capacity;
	return true;
}

uint8_t *
pkisn_buf_extend(pkisn_buf *buf, size_t len)
{
	if (buf->failed || len > PKISN_BUF_MAX - buf->len ||
	    (buf->len + len >= buf->capacity && !enlarge(buf, buf->len + len + 1))) {
		buf->failed = true;
		return NULL;
	}
	buf->len += len;
	buf->data[buf->len] = '\0';
	return buf->data + buf->len - len;
}

void
pkisn_buf_truncate(pkisn_buf *buf, size_t len)
{
	if (len < buf->len) {
		buf->len = len;
		buf->data[len] = '\0';
	}
}

void
pkisn_buf_consume(pkisn_buf *buf, size_t len)
{
	size_t kept = len < buf->len ? buf->len - len : 0;

	if (kept > 0)
		memmove(buf->data, buf->data + len, kept);
	pkisn_buf_truncate(buf, kept);
}

void
pkisn_put(pkisn_buf *buf, const void *data, size_t len)
{
	uint8_t *to = pkisn_buf_extend(buf, len);

	if (to != NULL && len > 0)
		memcpy(to, data, len);
}

void
pkisn_put_span(pkisn_buf *buf, pkisn_span span)
{
	pkisn_put(buf, span.data, span.len);
}

void
pkisn_put_text(pkisn_buf *buf, const char *text)
{
	pkisn_put(buf, text, strlen(text));
}

void
pkisn_put_hash(pkisn_buf *buf, const pkisn_hash *hash)
{
	pkisn_put(buf, hash->bytes, sizeof(hash->bytes));
}

void
pkisn_put_vformat(pkisn_buf *buf, const char *fmt, va_list ap)
{
	va_list again;
	uint8_t *to;
	int len;

	va_copy(again, ap);
	len = vsnprintf(NULL, 0, fmt, again);
	va_end(again);
	if (len < 0 || (to = pkisn_buf_extend(buf, (size_t)len)) == NULL ||
	    vsnprintf((char *)to, (size_t)len + 1, fmt, ap) != len)
		buf->failed = true;
}

void
pkisn_put_format(pkisn_buf *buf, const char *fmt, ...)
{
	va_list ap;

	va_start(ap, fmt);
	pkisn_put_vformat(buf, fmt, ap);
	va_end(ap);
}

uint64_t
pkisn_encode_uint(uint8_t *to, uint64_t value, size_t width)
{
	for (; width > 0; value >>= 8)
		to[--width] = (uint8_t)value;
	return value;
}

void
pkisn_put_uint(pkisn_buf *buf, uint64_t value, size_t width)
{
	uint8_t *to = pkisn_buf_extend(buf, width);

	if (to != NULL && pkisn_encode_uint(to, value, width) != 0)
		buf->failed = true;
}

void
pkisn_put_vector(pkisn_buf *buf, pkisn_span span, size_t width)
{
	pkisn_put_uint(buf, span.len, width);
	pkisn_put_span(buf, span);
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

void
pkisn_get_bytes(pkisn_reader *reader, void *to, size_t len)
{
	pkisn_span span = pkisn_get(reader, len);

	memset(to, 0, len);
	memcpy(to, span.data, span.len);
}

pkisn_hash
pkisn_get_hash(pkisn_reader *reader)
{
	pkisn_hash hash = {{0}};

	pkisn_get_bytes(reader, hash.bytes, sizeof(hash.bytes));
	return hash;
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

bool
pkisn_reader_done(const pkisn_reader *reader)
{
	return !reader->failed && reader->rest.len == 0;
}

/* Large arrays are read all over. The advice covers the whole mapping, which can then still move.
 */
static void
ask_for_huge_pages(void *array, size_t size)
{
	size_t offset = (uintptr_t)array % (size_t)getpagesize();

	if (size >= HUGE_ARRAY)
		madvise((uint8_t *)array - offset, offset + size, MADV_HUGEPAGE);
}

bool
pkisn_grow(void *pointer_to_array, size_t count, size_t element_size, pkisn_error *err)
{
	bool full = (count & (count - 1)) == 0; /* capacities are powers of two */
	void *array;

	if (!full)
		return true;
	memcpy(&array, pointer_to_array, sizeof(array));
	if (count > SIZE_MAX / 2 / element_size ||
	    (array = OPENSSL_realloc(array, (count > 0 ? 2 * count : 1) * element_size)) == NULL)
		return pkisn_fail_memory(err);
	ask_for_huge_pages(array, 2 * count * element_size);
	memcpy(pointer_to_array, &array, sizeof(array));
	return true;
}
