/* Network addresses, as the command line gives them. */
#ifndef HTTP_ADDRESS_H
#define HTTP_ADDRESS_H

#include "base/error.h"

/* Splits "HOST:PORT" or "[ADDRESS]:PORT". */
typedef struct {
	char host[256], port[8];
} pkisn_address;

PKISN_CHECK bool pkisn_address_parse(const char *text, pkisn_address *out, pkisn_error *err);

#endif
