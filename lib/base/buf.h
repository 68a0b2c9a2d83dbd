/* A bounded buffer to write bytes into, and arrays that grow. */
#ifndef BASE_BUF_H
#define BASE_BUF_H

#include <stdarg.h>

#include "base/error.h"
#include "base/span.h"

#define PKISN_BUF_MAX ((size_t)1 << 30)

/*
 * A buffer starts as {0}, or as PKISN_SECRET to live in guarded memory. A write that does not fit
 * marks it failed and later writes do nothing, so one pkisn_buf_ok() after the last one is enough.
 * A NUL always follows the contents.
 */
typedef struct {
	uint8_t *data;
	size_t len, capacity;
	bool secret, failed;
} pkisn_buf;

#define PKISN_SECRET ((pkisn_buf){.secret = true})

/* Wipes the contents and leaves the buffer ready for use. */
void pkisn_buf_free(pkisn_buf *buf);
PKISN_CHECK bool pkisn_buf_ok(const pkisn_buf *buf, pkisn_error *err);
pkisn_span pkisn_buf_span(const pkisn_buf *buf);
const char *pkisn_buf_text(const pkisn_buf *buf);

/* Adds len bytes for the caller to fill in, or returns NULL. */
PKISN_CHECK uint8_t *pkisn_buf_extend(pkisn_buf *buf, size_t len);
void pkisn_buf_truncate(pkisn_buf *buf, size_t len);

/* Removes the first len bytes. */
void pkisn_buf_consume(pkisn_buf *buf, size_t len);

void pkisn_put(pkisn_buf *buf, const void *data, size_t len);
void pkisn_put_span(pkisn_buf *buf, pkisn_span span);
void pkisn_put_text(pkisn_buf *buf, const char *text);
void pkisn_put_hash(pkisn_buf *buf, const pkisn_hash *hash);
PKISN_PRINTF(2) void pkisn_put_format(pkisn_buf *buf, const char *fmt, ...);
__attribute__((format(printf, 2, 0))) void pkisn_put_vformat(pkisn_buf *buf, const char *fmt,
    va_list ap);

/* A big-endian integer of width bytes. A value too large for them fails the buffer. */
void pkisn_put_uint(pkisn_buf *buf, uint64_t value, size_t width);

/* The same into memory of the caller's. Returns the part of the value that did not fit. */
uint64_t pkisn_encode_uint(uint8_t *to, uint64_t value, size_t width);

/* A length of width bytes, then the bytes. */
void pkisn_put_vector(pkisn_buf *buf, pkisn_span span, size_t width);

/*
 * Makes room for one more element in an array of count elements that only this macro has
 * allocated, and that OPENSSL_free() frees. After a failure the array is as it was.
 */
#define pkisn_make_room(array, count, err) \
	pkisn_grow(&(array), count, sizeof(__typeof__(*(array))), err)
PKISN_CHECK bool pkisn_grow(void *pointer_to_array, size_t count, size_t element_size,
    pkisn_error *err);

#endif
