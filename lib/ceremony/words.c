#include <ctype.h>
#include <string.h>

#include "ceremony/words.h"

#define SEPARATORS " \t\r\n,-"

void
pkisn_put_words(pkisn_buf *out, const pkisn_hash *hash, size_t first, size_t count)
{
	for (size_t i = first; i < first + count; i++)
		pkisn_put_format(out, "%s%s", i > first ? " " : "",
		    pkisn_word_list[i % 2][hash->bytes[i]]);
}

/* Takes a letter off a word, without its case. Only one word has an accent, which may be left out.
 */
static int
next_letter(pkisn_reader *word)
{
	if (pkisn_span_starts(word->rest, "á") || pkisn_span_starts(word->rest, "Á")) {
		pkisn_get(word, strlen("á"));
		return 'a';
	}
	return tolower((int)pkisn_get_uint(word, 1));
}

static bool
same_word(pkisn_span listed, pkisn_span typed)
{
	pkisn_reader a = {.rest = listed}, b = {.rest = typed};

	while (a.rest.len > 0 && b.rest.len > 0)
		if (next_letter(&a) != next_letter(&b))
			return false;
	return a.rest.len == b.rest.len;
}

static int
find_word(size_t list, const char *word, size_t len)
{
	for (int i = 0; i < 256; i++)
		if (same_word(pkisn_span_of(pkisn_word_list[list][i]),
		        (pkisn_span){(const uint8_t *)word, len}))
			return i;
	return -1;
}

bool
pkisn_words_parse(const char *text, pkisn_hash *out, pkisn_error *err)
{
	size_t count = 0;

	if (pkisn_hash_from_hex(pkisn_span_of(text), out))
		return true;
	for (; *(text += strspn(text, SEPARATORS)) != '\0' && count < PKISN_HASH_LEN; count++) {
		size_t len = strcspn(text, SEPARATORS);
		int byte = find_word(count % 2, text, len);

		if (byte < 0 && find_word((count + 1) % 2, text, len) >= 0)
			return pkisn_fail(err, PKISN_USAGE,
			    "word %zu, \"%.*s\", is out of step: a word near it is missing, "
			    "repeated or swapped",
			    count + 1, (int)len, text);
		if (byte < 0)
			return pkisn_fail(err, PKISN_USAGE,
			    "word %zu, \"%.*s\", is not in the PGP word list; give 32 words or 64 "
			    "hex digits",
			    count + 1, (int)len, text);
		out->bytes[count] = (uint8_t)byte;
		text += len;
	}
	return (count == PKISN_HASH_LEN && *text == '\0') ||
	    pkisn_fail(err, PKISN_USAGE, "a hash is exactly 32 words or 64 hex digits");
}
