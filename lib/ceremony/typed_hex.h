/* Secret bytes as numbered lines of hex, each with a check, for people to type back. */
#ifndef CEREMONY_TYPED_HEX_H
#define CEREMONY_TYPED_HEX_H

#include "base/buf.h"

#define PKISN_TYPED_LINE 20 /* bytes */

/* At most 99 lines. */
void pkisn_put_typed(pkisn_buf *out, pkisn_span bytes);

bool pkisn_typed_resembles(pkisn_span text);

/* Fills an empty buffer with the first len bytes, or names every line that is wrong or missing. */
PKISN_CHECK bool pkisn_typed_read(pkisn_span text, size_t len, pkisn_buf *out, pkisn_error *err);

#endif
