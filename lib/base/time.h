/* Times are Unix seconds. Neither TZ nor the locale has any effect here. */
#ifndef BASE_TIME_H
#define BASE_TIME_H

#include "base/buf.h"

#define PKISN_TIME_MAX INT64_C(253402300799) /* the end of the year 9999 */
#define PKISN_DAY INT64_C(86400)

int64_t pkisn_time_now(void);

/* The time of day, and a clock that never steps, in milliseconds. */
int64_t pkisn_time_now_ms(void);
int64_t pkisn_time_steady_ms(void);

/* A signal may end it early. */
void pkisn_sleep_ms(int64_t ms);

/* Reads the spellings in pkisn(7). What is ambiguous is refused, with the spelling to use. */
PKISN_CHECK bool pkisn_time_parse(const char *text, int64_t now, int64_t *out, pkisn_error *err);

typedef struct {
	char text[40];
} pkisn_time_text;

/* RFC 3339 in UTC: "2026-03-01T12:00:00Z". */
pkisn_time_text pkisn_time_format(int64_t time);

/* A length of time in its largest fitting unit: "3 days". */
pkisn_time_text pkisn_time_span(int64_t seconds);

/* Eight bytes. A value past PKISN_TIME_MAX fails the reader, so sums of times cannot overflow. */
int64_t pkisn_get_time(pkisn_reader *reader);
void pkisn_put_time(pkisn_buf *buf, int64_t time);

#endif
