/* Users' text as it is safe to show. */
#ifndef BASE_ESCAPE_H
#define BASE_ESCAPE_H

#include "base/span.h"

#define PKISN_ESCAPED_SIZE 24

/*
 * Copies text with control, invisible and bidirectional codes and invalid UTF-8 written as \xNN or
 * \uNNNN, and with the value of any "pin-value=" hidden. Escaping twice changes nothing. What does
 * not fit in size bytes is cut off.
 */
void pkisn_text_escape(char *out, size_t size, pkisn_span text);

/* Takes one character, or one PIN, off the text and writes how it is shown. */
void pkisn_escape_next(pkisn_reader *text, char piece[PKISN_ESCAPED_SIZE]);

/* Where a URI, even a mistyped one, begins to speak of a PIN; or the length of the text. */
size_t pkisn_text_find_pin(const char *text);

#endif
