#include <stdio.h>
#include <string.h>

#include <openssl/crypto.h>
#include <sodium.h>

#include "base/buf.h"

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

bool
pkisn_grow(void *pointer_to_array, size_t count, size_t element_size, pkisn_error *err)
{
	bool full = (count & (count - 1)) == 0; /* capacities are powers of two */
	size_t size;
	void *array;

	if (!full)
		return true;
	memcpy(&array, pointer_to_array, sizeof(array));
	size = (count > 0 ? 2 * count : 1) * element_size;
	if (count > SIZE_MAX / 4 / element_size || (array = OPENSSL_realloc(array, size)) == NULL)
		return pkisn_fail_memory(err);
	memcpy(pointer_to_array, &array, sizeof(array));
	return true;
}
