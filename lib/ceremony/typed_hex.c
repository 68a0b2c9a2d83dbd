#include <stdio.h>
#include <string.h>

#include <sodium.h>

#include "base/hash.h"
#include "base/text.h"
#include "ceremony/typed_hex.h"

#define CHECK_LEN 2
#define GROUP_LEN 2

/* Later lines are tied to the first, so a line copied from another page is found too. */
static pkisn_hash
line_check(size_t number, pkisn_span all, pkisn_span line)
{
	uint8_t byte = (uint8_t)number;
	pkisn_span parts[] = {{&byte, 1}, {all.data, number > 1 ? PKISN_TYPED_LINE : 0}, line};

	return pkisn_sha256_parts(parts, PKISN_COUNT(parts));
}

void
pkisn_put_typed(pkisn_buf *out, pkisn_span bytes)
{
	pkisn_reader rest = {.rest = bytes};

	for (size_t number = 1; rest.rest.len > 0; number++) {
		pkisn_reader line = {
		    .rest = pkisn_get(&rest,
		        rest.rest.len < PKISN_TYPED_LINE ? rest.rest.len : PKISN_TYPED_LINE)};
		pkisn_hash check = line_check(number, bytes, line.rest);

		pkisn_put_format(out, "%02zu: ", number);
		while (line.rest.len > 0) {
			pkisn_put_text(out, " ");
			pkisn_put_hex(out,
			    pkisn_get(&line, line.rest.len < GROUP_LEN ? 1 : GROUP_LEN));
		}
		pkisn_put_text(out, "   ");
		pkisn_put_hex(out, (pkisn_span){check.bytes, CHECK_LEN});
		pkisn_put_text(out, "\n");
	}
}

/* The next letter, digit or colon, with look-alikes put right; 0 at the end. */
static char
next_symbol(pkisn_reader *text)
{
	while (text->rest.len > 0) {
		char c = (char)pkisn_get_uint(text, 1);

		if (c >= 'A' && c <= 'Z')
			c = (char)(c - 'A' + 'a');
		if (c == 'o')
			return '0';
		if (c == 'i' || c == 'l')
			return '1';
		if ((c >= '0' && c <= ':') || (c >= 'a' && c <= 'z'))
			return c;
	}
	return 0;
}

/* Moves past the next "NN:". */
static bool
seek_label(pkisn_reader *text, size_t number)
{
	char tens = 0, units = 0, c;

	while ((c = next_symbol(text)) != 0) {
		if (c == ':' && tens == (char)('0' + number / 10) &&
		    units == (char)('0' + number % 10))
			return true;
		tens = units;
		units = c;
	}
	return false;
}

static bool
read_hex(pkisn_reader *text, uint8_t *to, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		char pair[2];

		pair[0] = next_symbol(text);
		pair[1] = next_symbol(text);
		if (sodium_hex2bin(to + i, 1, pair, sizeof(pair), NULL, NULL, NULL) != 0)
			return false;
	}
	return true;
}

/* Whether the line runs on past its check, as when a digit was typed twice. */
static bool
runs_on(pkisn_reader text)
{
	pkisn_reader line = {.rest = pkisn_get_line(&text)};

	return memchr(line.rest.data, ':', line.rest.len) == NULL && next_symbol(&line) != 0;
}

/* Tries each place where the label stands. *where is the last of them, or NULL. */
static bool
read_line(pkisn_span page, size_t number, uint8_t *all, size_t len, const uint8_t **where)
{
	uint8_t *to = all + (number - 1) * PKISN_TYPED_LINE, typed[CHECK_LEN];
	pkisn_reader text = {.rest = page};

	for (*where = NULL; seek_label(&text, number);) {
		pkisn_reader line = text;

		*where = text.rest.data;
		if (read_hex(&line, to, len) && read_hex(&line, typed, CHECK_LEN) &&
		    !runs_on(line) &&
		    memcmp(line_check(number, (pkisn_span){all, PKISN_TYPED_LINE},
		               (pkisn_span){to, len})
		               .bytes,
		        typed, CHECK_LEN) == 0)
			return true;
	}
	return false;
}

static void
add_problem(pkisn_span page, size_t number, const uint8_t *where, pkisn_error *err)
{
	size_t file_line = 1;

	if (where == NULL) {
		pkisn_error_add(err, "line %02zu is missing", number);
		return;
	}
	for (const uint8_t *at = page.data; at < where; at++)
		file_line += *at == '\n';
	pkisn_error_add(err, "line %02zu has a typo (line %zu of the file)", number, file_line);
}

bool
pkisn_typed_resembles(pkisn_span text)
{
	pkisn_reader reader = {.rest = text};
	uint8_t start[4];
	bool found = false;

	for (size_t number = 1; number <= 2 && !found; number++)
		for (reader.rest = text; !found && seek_label(&reader, number);)
			found =
			    read_hex(&(pkisn_reader){.rest = reader.rest}, start, sizeof(start));
	sodium_memzero(start, sizeof(start));
	return found && memchr(text.data, '\0', text.len) == NULL;
}

bool
pkisn_typed_read(pkisn_span text, size_t len, pkisn_buf *out, pkisn_error *err)
{
	uint8_t *all = pkisn_buf_extend(out, len);
	bool ok = true;

	if (all == NULL)
		return pkisn_fail_memory(err);
	for (size_t number = 1; len > 0; number++) {
		size_t line_len = len < PKISN_TYPED_LINE ? len : PKISN_TYPED_LINE;
		const uint8_t *where;

		if (!read_line(text, number, all, line_len, &where)) {
			if (ok)
				pkisn_error_set(err, PKISN_INPUT,
				    "the share is damaged; compare it with the page:");
			add_problem(text, number, where, err);
			ok = false;
		}
		len -= line_len;
	}
	return ok;
}
