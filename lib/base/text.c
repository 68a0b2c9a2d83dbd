#include <stdio.h>
#include <string.h>

#include <openssl/evp.h>
#include <sodium.h>

#include "base/text.h"

#define PEM_LINE_BYTES 48

pkisn_encoding
pkisn_text_detect(pkisn_span start, size_t *mark_len)
{
	const uint8_t *b = start.data;

	*mark_len = 2;
	if (pkisn_span_starts(start, "\xff\xfe"))
		return PKISN_UTF16LE;
	if (pkisn_span_starts(start, "\xfe\xff"))
		return PKISN_UTF16BE;
	*mark_len = pkisn_span_starts(start, "\xef\xbb\xbf") ? 3 : 0;
	if (start.len >= 4 && b[0] != 0 && b[1] == 0 && b[2] != 0 && b[3] == 0)
		return PKISN_UTF16LE;
	if (start.len >= 4 && b[0] == 0 && b[1] != 0 && b[2] == 0 && b[3] != 0)
		return PKISN_UTF16BE;
	return PKISN_BYTES;
}

static void
put_utf8(pkisn_buf *out, uint32_t code)
{
	static const uint8_t lead[] = {0x00, 0xc0, 0xe0, 0xf0};
	unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;

	pkisn_put_uint(out, lead[more] | code >> (6 * more), 1);
	while (more-- > 0)
		pkisn_put_uint(out, 0x80 | (code >> (6 * more) & 0x3f), 1);
}

static uint32_t
utf16_unit(const uint8_t *at, pkisn_encoding encoding)
{
	return encoding == PKISN_UTF16LE ? (uint32_t)at[1] << 8 | at[0]
	                                 : (uint32_t)at[0] << 8 | at[1];
}

size_t
pkisn_text_decode(pkisn_buf *out, pkisn_span raw, pkisn_encoding encoding)
{
	size_t used = 0;

	if (encoding == PKISN_BYTES) {
		pkisn_put_span(out, raw);
		return raw.len;
	}
	for (; raw.len - used >= 2; used += 2) {
		uint32_t code = utf16_unit(raw.data + used, encoding);

		if ((code & 0xfc00) == 0xd800) {
			uint32_t low;

			if (raw.len - used < 4)
				break;
			low = utf16_unit(raw.data + used + 2, encoding);
			if ((low & 0xfc00) == 0xdc00) {
				code = 0x10000 + ((code & 0x3ff) << 10 | (low & 0x3ff));
				used += 2;
			}
		}
		put_utf8(out, code);
	}
	return used;
}

void
pkisn_put_escaped(pkisn_buf *out, pkisn_span text)
{
	pkisn_reader reader = {.rest = text};

	while (reader.rest.len > 0) {
		char piece[PKISN_ESCAPED_SIZE];

		pkisn_escape_next(&reader, piece);
		pkisn_put_text(out, piece);
	}
}

bool
pkisn_text_number(pkisn_span text, uint64_t max, uint64_t *out)
{
	uint64_t value = 0;

	for (size_t i = 0; i < text.len; i++) {
		unsigned digit = (unsigned)text.data[i] - '0';

		if (digit > 9 || digit > max || value > (max - digit) / 10)
			return false;
		value = value * 10 + digit;
	}
	*out = value;
	return text.len > 0;
}

void
pkisn_put_hex(pkisn_buf *out, pkisn_span data)
{
	uint8_t *to = pkisn_buf_extend(out, 2 * data.len);

	if (to != NULL)
		sodium_bin2hex((char *)to, 2 * data.len + 1, data.data, data.len);
}

void
pkisn_put_base64(pkisn_buf *out, pkisn_span data)
{
	uint8_t *to = pkisn_buf_extend(out, (data.len + 2) / 3 * 4);

	if (to != NULL)
		EVP_EncodeBlock(to, data.data, (int)data.len);
}

void
pkisn_put_pem(pkisn_buf *out, const char *label, pkisn_span data)
{
	pkisn_reader reader = {.rest = data};

	pkisn_put_format(out, "-----BEGIN %s-----\n", label);
	while (reader.rest.len > 0) {
		pkisn_put_base64(out,
		    pkisn_get(&reader,
		        reader.rest.len < PEM_LINE_BYTES ? reader.rest.len : PEM_LINE_BYTES));
		pkisn_put_text(out, "\n");
	}
	pkisn_put_format(out, "-----END %s-----\n", label);
}

/* Decodes in place. OpenSSL takes "=" and stray bits anywhere, so those are checked here. */
static bool
decode_base64(uint8_t *text, size_t len, size_t *decoded)
{
	static const char alphabet[] =
	    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
	size_t digits = strspn((const char *)text, alphabet), padding = len - digits;

	if (len % 4 != 0 || padding > 2 || strspn((const char *)text + digits, "=") != padding ||
	    EVP_DecodeBlock(text, text, (int)len) < 0)
		return false;
	*decoded = len / 4 * 3 - padding;
	return sodium_is_zero(text + *decoded, padding) == 1;
}

bool
pkisn_base64_decode(pkisn_buf *out, pkisn_span text, bool spaced)
{
	size_t start = out->len, len = 0, decoded = 0;
	uint8_t *to = pkisn_buf_extend(out, text.len);
	bool ok;

	if (to == NULL)
		return false;
	for (size_t i = 0; i < text.len; i++) {
		uint8_t c = text.data[i];

		/* C2 A0 is the no-break space that mail and web pages indent with. */
		if (!spaced || (c != ' ' && (c < '\t' || c > '\r') && c != 0xc2 && c != 0xa0))
			to[len++] = c;
	}
	to[len] = '\0';
	ok = decode_base64(to, len, &decoded);
	pkisn_buf_truncate(out, ok ? start + decoded : start);
	return ok;
}
