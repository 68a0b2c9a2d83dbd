#include <ctype.h>
#include <string.h>

#include <sodium.h>

#include "base/text.h"
#include "input/wrapping.h"

const char *
pkisn_container_name(pkisn_span start)
{
	static const struct {
		size_t offset;
		const char *magic, *name;
	} containers[] = {{257, "ustar", "a tar archive"}, {0, "PK\x03\x04", "a zip archive"},
	    {0, "\x1f\x8b\x08", "compressed data (gzip)"},
	    {0, "SQLite format 3", "an SQLite database"}};

	for (size_t i = 0; i < PKISN_COUNT(containers); i++) {
		size_t at = containers[i].offset;

		/* Text can have such letters too, but no NUL. */
		if (start.len > at &&
		    pkisn_span_starts((pkisn_span){start.data + at, start.len - at},
		        containers[i].magic) &&
		    memchr(start.data, '\0', start.len) != NULL)
			return containers[i].name;
	}
	return NULL;
}

/* An escape that no PEM needs stays a backslash, which no PEM has. */
static uint8_t
get_escaped(pkisn_reader *text)
{
	uint8_t letter = (uint8_t)pkisn_get_uint(text, 1), code[2];
	pkisn_span digits;

	if (letter == 'n' || letter == 'r')
		return letter == 'n' ? '\n' : '\r';
	if (letter != 'u')
		return letter == '/' ? '/' : '\\';
	digits = pkisn_get(text, 2 * sizeof(code));
	return !text->failed &&
	        sodium_hex2bin(code, sizeof(code), (const char *)digits.data, digits.len, NULL,
	            NULL, NULL) == 0 &&
	        code[0] == 0
	    ? code[1]
	    : '\\';
}

void
pkisn_put_unescaped(pkisn_buf *out, pkisn_span block)
{
	for (pkisn_reader text = {.rest = block}; !text.failed && text.rest.len > 0;) {
		uint8_t byte = (uint8_t)pkisn_get_uint(&text, 1);

		pkisn_put_uint(out, byte == '\\' ? get_escaped(&text) : byte, 1);
	}
}

static bool
is_base64(uint8_t byte)
{
	return (byte < 0x80 && isalnum(byte)) || pkisn_byte_is_in(byte, "+/=");
}

bool
pkisn_put_encoded_pem(pkisn_buf *out, pkisn_span text)
{
	pkisn_reader reader = {.rest = text};

	if (pkisn_base64_decode(out, text, true))
		return pkisn_span_find(pkisn_buf_span(out), "-----BEGIN ") < out->len;
	pkisn_buf_truncate(out, 0);
	while (pkisn_span_find(reader.rest, PKISN_ENCODED_BEGIN) < reader.rest.len) {
		size_t len = 0;

		pkisn_get(&reader, pkisn_span_find(reader.rest, PKISN_ENCODED_BEGIN));
		while (len < reader.rest.len && is_base64(reader.rest.data[len]))
			len++;
		if (!pkisn_base64_decode(out, pkisn_get(&reader, len), false))
			return false;
		pkisn_put_text(out, "\n");
	}
	return out->len > 0;
}
