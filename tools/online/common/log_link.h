/* How a program reaches a log. */
#ifndef ONLINE_COMMON_LOG_LINK_H
#define ONLINE_COMMON_LOG_LINK_H

#include "api/client.h"
#include "tools/common/tool.h"

typedef struct {
	tool_option options[5];
	const char *key_text, *retry_text;
	pkisn_strings urls;
	pkisn_endpoint endpoint;
	pkisn_api_client remote;
} log_link;

/* Prepares the link and its table of options. */
void log_link_init(log_link *link);
PKISN_CHECK bool log_link_open(log_link *link, tool *t);
void log_link_close(log_link *link);

/*
 * Fetches a commitment's proof until it is due, and fails unless it was kept. The request is
 * empty, or is the first of those fetches and was started.
 */
PKISN_CHECK bool log_link_await(const log_link *link, const pkisn_commitment *commitment,
    pkisn_request *request, pkisn_proof *out, pkisn_error *err);

/* The same for a replacement of the vendor's key, which is in the TimeTree only. */
PKISN_CHECK bool log_link_await_replacement(const log_link *link,
    const pkisn_registration *promised, pkisn_error *err);

#endif
