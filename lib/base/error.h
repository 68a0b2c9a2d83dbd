#ifndef BASE_ERROR_H
#define BASE_ERROR_H

#include <pkisn/base.h>

#define PKISN_PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))
#define PKISN_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define PKISN_SWAP(a, b)                     \
	do {                                 \
		__typeof__(a) swapped = (a); \
		(a) = (b);                   \
		(b) = swapped;               \
	} while (0)

/* Arguments may hold users' text: it is escaped. They may also point into err itself. */
PKISN_PRINTF(3) void pkisn_error_set(pkisn_error *err, pkisn_status status, const char *fmt, ...);

/* Puts "context: " before the message. */
PKISN_PRINTF(2) void pkisn_error_prefix(pkisn_error *err, const char *fmt, ...);

/* Adds an indented line below the message. */
PKISN_PRINTF(2) void pkisn_error_add(pkisn_error *err, const char *fmt, ...);

/* Reports OpenSSL's reason for failing to do something, and empties its error queue. */
void pkisn_error_openssl(pkisn_error *err, const char *doing);

/* Reports errno as "path: cannot <doing>: <cause>". */
void pkisn_error_errno(pkisn_error *err, pkisn_status status, const char *path, const char *doing);

/*
 * The same as expressions that are false, for "return pkisn_fail(...)" and "a() || pkisn_fail()".
 */
#define pkisn_fail(...) (pkisn_error_set(__VA_ARGS__), false)
#define pkisn_fail_in(...) (pkisn_error_prefix(__VA_ARGS__), false)
#define pkisn_fail_also(...) (pkisn_error_add(__VA_ARGS__), false)
#define pkisn_fail_openssl(...) (pkisn_error_openssl(__VA_ARGS__), false)
#define pkisn_fail_errno(...) (pkisn_error_errno(__VA_ARGS__), false)
#define pkisn_fail_memory(err) pkisn_fail(err, PKISN_SYSTEM, "out of memory")

#endif
