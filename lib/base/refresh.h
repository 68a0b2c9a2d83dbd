/* Keeping a file up to date for a program that reloads when it changes. */
#ifndef BASE_REFRESH_H
#define BASE_REFRESH_H

#include "base/buf.h"

/* Replaces the file, unless it has these contents already. */
PKISN_CHECK bool pkisn_file_refresh(const char *path, pkisn_span contents, bool *changed,
    pkisn_error *err);

#endif
