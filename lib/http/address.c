#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "http/address.h"

bool
pkisn_address_parse(const char *text, pkisn_address *out, pkisn_error *err)
{
	const char *colon = strrchr(text, ':');
	int len = colon != NULL ? (int)(colon - text) : 0,
	    bracket = len >= 2 && text[0] == '[' && colon[-1] == ']';
	uint64_t port;

	if (len <= 2 * bracket || len >= (int)sizeof(out->host) ||
	    !pkisn_text_number(pkisn_span_of(colon + 1), UINT16_MAX, &port))
		return pkisn_fail(err, PKISN_USAGE, "\"%s\" is not HOST:PORT, like 127.0.0.1:8480",
		    text);
	snprintf(out->host, sizeof(out->host), "%.*s", len - 2 * bracket, text + bracket);
	snprintf(out->port, sizeof(out->port), "%u", (unsigned)(uint16_t)port);
	return true;
}
