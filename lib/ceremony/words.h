/* Hashes as words, to be read aloud and written down. */
#ifndef CEREMONY_WORDS_H
#define CEREMONY_WORDS_H

#include "base/hash.h"

/* Bytes at even places take a word from the first list and the others from the second. */
extern const char *const pkisn_word_list[2][256];

/* Appends the words for count bytes, with spaces between. */
void pkisn_put_words(pkisn_buf *out, const pkisn_hash *hash, size_t first, size_t count);

/* Reads a hash in hex or in words. A word that is misspelled, dropped or swapped is named. */
PKISN_CHECK bool pkisn_words_parse(const char *text, pkisn_hash *out, pkisn_error *err);

#endif
