#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "base/text.h"
#include "base/time.h"

#define EXAMPLE "2026-03-01T12:00:00Z"

static int64_t
read_clock(clockid_t clock)
{
	struct timespec now = {0};

	clock_gettime(clock, &now);
	return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

int64_t
pkisn_time_now_ms(void)
{
	return read_clock(CLOCK_REALTIME);
}

int64_t
pkisn_time_steady_ms(void)
{
	return read_clock(CLOCK_MONOTONIC);
}

/* time() may lag by a tick, and so precede a time that was already published. */
int64_t
pkisn_time_now(void)
{
	return pkisn_time_now_ms() / 1000;
}

void
pkisn_sleep_ms(int64_t ms)
{
	nanosleep(&(struct timespec){ms / 1000, ms % 1000 * 1000000}, NULL);
}

/* Each take_ function moves *at past what it recognizes. */
static bool
take_word(const char **at, const char *word)
{
	bool found = strncasecmp(*at, word, strlen(word)) == 0;

	*at += found ? strlen(word) : 0;
	return found;
}

static bool
take_spaces(const char **at)
{
	size_t count = strspn(*at, " \t\r\n");

	*at += count;
	return count > 0;
}

static bool
take_digits(const char **at, size_t least, size_t most, int *out)
{
	size_t count = 0;

	for (*out = 0; count < most && **at >= '0' && **at <= '9'; count++)
		*out = *out * 10 + *(*at)++ - '0';
	return count >= least;
}

static bool
take_date(const char **at, struct tm *tm)
{
	return take_digits(at, 4, 4, &tm->tm_year) && take_word(at, "-") &&
	    take_digits(at, 2, 2, &tm->tm_mon) && take_word(at, "-") &&
	    take_digits(at, 2, 2, &tm->tm_mday);
}

/* A fraction of a second is dropped, which errs towards revoking earlier. */
static bool
take_clock(const char **at, struct tm *tm)
{
	int fraction;

	if (!take_digits(at, 2, 2, &tm->tm_hour) || !take_word(at, ":") ||
	    !take_digits(at, 2, 2, &tm->tm_min))
		return false;
	if (!take_word(at, ":"))
		return true;
	if (!take_digits(at, 2, 2, &tm->tm_sec))
		return false;
	if (!take_word(at, "."))
		return true;
	if (!take_digits(at, 1, 1, &fraction))
		return false;
	*at += strspn(*at, "0123456789");
	return true;
}

static bool
take_month(const char **at, struct tm *tm)
{
	static const char *const names[] = {
	    "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};

	for (tm->tm_mon = 1; tm->tm_mon <= 12; tm->tm_mon++)
		if (take_word(at, names[tm->tm_mon - 1]))
			return true;
	return false;
}

static bool
take_local_time(const char **at, struct tm *tm)
{
	if (take_month(at, tm))
		return take_spaces(at) && take_digits(at, 1, 2, &tm->tm_mday) && take_spaces(at) &&
		    take_clock(at, tm) && take_spaces(at) && take_digits(at, 4, 4, &tm->tm_year);
	return take_date(at, tm) && (take_word(at, "T") || take_spaces(at)) && take_clock(at, tm);
}

static bool
take_zone(const char **at, int *offset)
{
	int sign = **at == '-' ? -1 : 1, hours, minutes = 0;

	*offset = 0;
	if (take_word(at, "Z") || take_word(at, "UTC") || take_word(at, "GMT"))
		return true;
	if (!(take_word(at, "+") || take_word(at, "-")) || !take_digits(at, 2, 2, &hours))
		return false;
	if ((take_word(at, ":") || (**at >= '0' && **at <= '9')) &&
	    !take_digits(at, 2, 2, &minutes))
		return false;
	*offset = sign * (hours * 3600 + minutes * 60);
	return hours < 24 && minutes < 60;
}

static bool
at_end(const char *at)
{
	take_spaces(&at);
	return *at == '\0';
}

/* False for a day or an hour that does not exist, which timegm() would quietly move. */
static bool
to_seconds(struct tm written, int64_t *out)
{
	struct tm normal;

	written.tm_year -= 1900;
	written.tm_mon -= 1;
	if (written.tm_sec == 60 && written.tm_min % 15 == 14)
		written.tm_sec = 59; /* a leap second */
	normal = written;
	*out = timegm(&normal);
	return normal.tm_mon == written.tm_mon && normal.tm_mday == written.tm_mday &&
	    normal.tm_hour == written.tm_hour && normal.tm_min == written.tm_min;
}

static bool
refuse_spelling(const char *text, pkisn_error *err)
{
	const char *at = text;
	struct tm tm;

	if (take_date(&at, &tm) && at_end(at))
		return pkisn_fail(err, PKISN_USAGE,
		    "\"%s\" has no time of day and no zone; for midnight in UTC write "
		    "%.10sT00:00:00Z",
		    text, text);
	if (strchr(text, '/') != NULL)
		return pkisn_fail(err, PKISN_USAGE,
		    "\"%s\" is ambiguous; write year, month, day, time and zone, as in " EXAMPLE,
		    text);
	return pkisn_fail(err, PKISN_USAGE,
	    "\"%s\" is not a time; write it as " EXAMPLE ", as @ and Unix seconds, or as now",
	    text);
}

static bool
parse_calendar(const char *text, int64_t *out, pkisn_error *err)
{
	const char *at = text, *zone;
	struct tm tm = {0};
	int offset = 0;

	if (!take_local_time(&at, &tm))
		return refuse_spelling(text, err);
	if (!to_seconds(tm, out))
		return pkisn_fail(err, PKISN_USAGE, "\"%s\": there is no such day or time", text);
	take_spaces(&at);
	/* No spelling is offered here: pasted, it would name another moment than was meant. */
	if (!at_end(zone = at) && (!take_zone(&at, &offset) || !at_end(at)))
		return pkisn_fail(err, PKISN_USAGE,
		    "\"%s\": \"%s\" is not understood; write a 24-hour time and then Z, or an "
		    "offset like -05:00",
		    text, zone);
	if (at_end(zone))
		return pkisn_fail(err, PKISN_USAGE,
		    "\"%s\" needs a time zone, either Z or an offset like +01:00; for UTC write %s",
		    text, pkisn_time_format(*out).text);
	*out -= offset;
	return (*out >= 0 && *out <= PKISN_TIME_MAX) ||
	    pkisn_fail(err, PKISN_USAGE, "\"%s\" is outside the years 1970 to 9999", text);
}

bool
pkisn_time_parse(const char *text, int64_t now, int64_t *out, pkisn_error *err)
{
	const char *at;
	uint64_t seconds;
	size_t digits;

	take_spaces(&text);
	at = text;
	if (take_word(&at, "now") && at_end(at)) {
		*out = now;
		return true;
	}
	if (text[0] != '@')
		return parse_calendar(text, out, err);
	digits = strspn(text + 1, "0123456789");
	if (!at_end(text + 1 + digits) ||
	    !pkisn_text_number((pkisn_span){(const uint8_t *)text + 1, digits}, PKISN_TIME_MAX,
	        &seconds))
		return pkisn_fail(err, PKISN_USAGE,
		    "\"%s\" is not Unix seconds (not milliseconds) before the year 10000, like "
		    "@1772366400",
		    text);
	*out = (int64_t)seconds;
	return true;
}

pkisn_time_text
pkisn_time_format(int64_t time)
{
	pkisn_time_text out;
	time_t seconds = (time_t)time;
	struct tm tm;

	if (gmtime_r(&seconds, &tm) == NULL ||
	    strftime(out.text, sizeof(out.text), "%Y-%m-%dT%H:%M:%SZ", &tm) == 0)
		snprintf(out.text, sizeof(out.text), "@%" PRId64, time);
	return out;
}

pkisn_time_text
pkisn_time_span(int64_t seconds)
{
	static const struct {
		int64_t seconds;
		const char *name;
	} units[] = {{365 * PKISN_DAY, "year"}, {PKISN_DAY, "day"}, {3600, "hour"}, {60, "minute"},
	    {1, "second"}};
	pkisn_time_text out;
	size_t i = 0;

	while (i + 1 < PKISN_COUNT(units) && seconds < 2 * units[i].seconds)
		i++;
	snprintf(out.text, sizeof(out.text), "%" PRId64 " %s%s", seconds / units[i].seconds,
	    units[i].name, seconds == 1 ? "" : "s");
	return out;
}

int64_t
pkisn_get_time(pkisn_reader *reader)
{
	uint64_t time = pkisn_get_uint(reader, 8);

	if (time <= PKISN_TIME_MAX)
		return (int64_t)time;
	reader->failed = true;
	return 0;
}

void
pkisn_put_time(pkisn_buf *buf, int64_t time)
{
	if (time < 0 || time > PKISN_TIME_MAX)
		buf->failed = true;
	pkisn_put_uint(buf, (uint64_t)time, 8);
}
