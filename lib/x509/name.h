/* Distinguished names, to and from text. */
#ifndef X509_NAME_H
#define X509_NAME_H

#include <openssl/x509.h>

#include "base/buf.h"

typedef struct {
	char text[512];
} pkisn_name_text;

/* "O=Example, CN=Root": UTF-8, safe for a terminal, and cut short if very long. */
pkisn_name_text pkisn_name_format(const X509_NAME *name);

/* Reads "/O=Example/CN=Root" in UTF-8. A backslash protects the next character. */
PKISN_CHECK bool pkisn_name_parse(const char *text, X509_NAME **out, pkisn_error *err);

#endif
