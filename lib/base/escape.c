#include <stdio.h>
#include <string.h>

#include "base/error.h"
#include "base/escape.h"

#define PIN_VALUE "pin-value="

/* The length of the well-formed UTF-8 character that text begins with, or 0. */
static size_t
utf8_next(pkisn_span text, uint32_t *code)
{
	static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
	uint8_t first = text.data[0];
	size_t len = first < 0xc0 ? 0 : first < 0xe0 ? 2 : first < 0xf0 ? 3 : first < 0xf8 ? 4 : 0;

	*code = first;
	if (first < 0x80)
		return 1;
	if (len == 0 || len > text.len)
		return 0;
	*code &= 0xffU >> (len + 1);
	for (size_t i = 1; i < len; i++) {
		if ((text.data[i] & 0xc0) != 0x80)
			return 0;
		*code = *code << 6 | (text.data[i] & 0x3fU);
	}
	return *code >= least[len] && *code <= 0x10ffff && (*code & ~0x7ffU) != 0xd800 ? len : 0;
}

static bool
is_unsafe(uint32_t code)
{
	/* Zero-width joiners (U+200C, U+200D) stay: Persian and Indic names need them. */
	static const uint32_t ranges[][2] = {{0x00, 0x1f}, {0x7f, 0x9f}, {0x061c, 0x061c},
	    {0x200b, 0x200b}, {0x200e, 0x200f}, {0x2028, 0x202e}, {0x2060, 0x206f},
	    {0xfeff, 0xfeff}, {0xfff9, 0xfffb}};

	for (size_t i = 0; i < PKISN_COUNT(ranges); i++)
		if (code >= ranges[i][0] && code <= ranges[i][1])
			return true;
	return false;
}

void
pkisn_escape_next(pkisn_reader *text, char piece[PKISN_ESCAPED_SIZE])
{
	uint32_t code;
	size_t len = utf8_next(text->rest, &code);

	if (pkisn_span_starts(text->rest, PIN_VALUE)) {
		/* A mistyped URI can surface anywhere, as a file name for one. */
		len = pkisn_span_find(text->rest, ": ");
		snprintf(piece, PKISN_ESCAPED_SIZE, PIN_VALUE "(hidden)");
	} else if (len == 0 || (len == 1 && is_unsafe(code))) {
		len = 1;
		snprintf(piece, PKISN_ESCAPED_SIZE, "\\x%02x", text->rest.data[0]);
	} else if (is_unsafe(code)) {
		snprintf(piece, PKISN_ESCAPED_SIZE, "\\u%04x", code);
	} else {
		memcpy(piece, text->rest.data, len);
		piece[len] = '\0';
	}
	pkisn_get(text, len);
}

void
pkisn_text_escape(char *out, size_t size, pkisn_span text)
{
	pkisn_reader reader = {.rest = text};
	size_t used = 0;

	while (reader.rest.len > 0) {
		char piece[PKISN_ESCAPED_SIZE];
		size_t len;

		pkisn_escape_next(&reader, piece);
		if ((len = strlen(piece)) >= size - used)
			break;
		memcpy(out + used, piece, len);
		used += len;
	}
	out[used] = '\0';
}

size_t
pkisn_text_find_pin(const char *text)
{
	const char *at = text;

	while (*(at += strcspn(at, "?&;:")) != '\0')
		if (strncasecmp(++at, "pin", 3) == 0 && strchr(at, '=') != NULL)
			break;
	return (size_t)(at - text);
}
