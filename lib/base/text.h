/* Text as people save it, and bytes as text. */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include "base/buf.h"
#include "base/escape.h"

typedef enum {
	PKISN_BYTES,
	PKISN_UTF16LE,
	PKISN_UTF16BE
} pkisn_encoding;

/* Tells the encoding from a file's first bytes, and the length of its byte-order mark. */
pkisn_encoding pkisn_text_detect(pkisn_span start, size_t *mark_len);

/* Appends raw as UTF-8. Returns the bytes used: half a character at the end is left. */
size_t pkisn_text_decode(pkisn_buf *out, pkisn_span raw, pkisn_encoding encoding);

/* Appends text as pkisn_text_escape() would show it, however long it is. */
void pkisn_put_escaped(pkisn_buf *out, pkisn_span text);

/* Reads a decimal number of at most max, with no sign and no spaces. */
PKISN_CHECK bool pkisn_text_number(pkisn_span text, uint64_t max, uint64_t *out);

void pkisn_put_hex(pkisn_buf *out, pkisn_span data);
void pkisn_put_base64(pkisn_buf *out, pkisn_span data);
void pkisn_put_pem(pkisn_buf *out, const char *label, pkisn_span data);

/* Appends the bytes of canonical base64, in which white space may stand if it is spaced. */
PKISN_CHECK bool pkisn_base64_decode(pkisn_buf *out, pkisn_span text, bool spaced);

#endif
