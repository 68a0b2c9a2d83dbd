#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <openssl/err.h>

#include "base/error.h"
#include "base/escape.h"

#define MESSAGE_SIZE sizeof(((pkisn_error *)NULL)->message)

/* Appends as many whole characters as fit. The text is already escaped. */
static void
append(pkisn_error *err, const char *text)
{
	size_t used = strlen(err->message), len = strlen(text);

	if (len > MESSAGE_SIZE - 1 - used) {
		len = MESSAGE_SIZE - 1 - used;
		while (len > 0 && (text[len] & 0xc0) == 0x80)
			len--;
	}
	memcpy(err->message + used, text, len);
	err->message[used + len] = '\0';
}

__attribute__((format(printf, 2, 0))) static void
format(char out[MESSAGE_SIZE], const char *fmt, va_list ap)
{
	char raw[MESSAGE_SIZE];

	if (vsnprintf(raw, sizeof(raw), fmt, ap) < 0)
		raw[0] = '\0';
	pkisn_text_escape(out, MESSAGE_SIZE, pkisn_span_of(raw));
}

void
pkisn_error_set(pkisn_error *err, pkisn_status status, const char *fmt, ...)
{
	va_list ap;

	va_start(ap, fmt);
	format(err->message, fmt, ap);
	va_end(ap);
	err->status = status;
	ERR_clear_error();
}

void
pkisn_error_prefix(pkisn_error *err, const char *fmt, ...)
{
	pkisn_error inner = *err;
	va_list ap;

	va_start(ap, fmt);
	format(err->message, fmt, ap);
	va_end(ap);
	append(err, ": ");
	append(err, inner.message);
}

void
pkisn_error_add(pkisn_error *err, const char *fmt, ...)
{
	char line[MESSAGE_SIZE];
	va_list ap;

	va_start(ap, fmt);
	format(line, fmt, ap);
	va_end(ap);
	append(err, "\n  ");
	append(err, line);
}

void
pkisn_error_openssl(pkisn_error *err, const char *doing)
{
	const char *detail = ERR_reason_error_string(ERR_peek_last_error());

	pkisn_error_set(err, PKISN_SYSTEM, "cannot %s: %s", doing,
	    detail ? detail : "OpenSSL failed");
}

void
pkisn_error_errno(pkisn_error *err, pkisn_status status, const char *path, const char *doing)
{
	char text[128];
	int cause = errno;
	const char *advice = "";

	if (cause == ENOSPC || cause == EDQUOT || cause == EFBIG)
		advice = "; free some space or use other media";
	else if (cause == EROFS)
		advice = "; use writable media";
	pkisn_error_set(err, status, "%s: cannot %s: %s%s", path, doing,
	    strerror_r(cause, text, sizeof(text)), advice);
}
