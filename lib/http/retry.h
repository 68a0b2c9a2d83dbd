/* Which failed requests are tried again, when, and for how long. */
#ifndef HTTP_RETRY_H
#define HTTP_RETRY_H

#include <curl/curl.h>
#include <pkisn/base.h>

/* All of a client's requests share one, so that a batch does not wait once for each member. */
typedef struct {
	int64_t seconds;          /* of unbroken failure, after which nothing is tried again */
	int64_t failing_since_ms; /* or 0 */
} pkisn_retry_budget;

/* Of one request. Starts as {0}. */
typedef struct {
	unsigned tries;
	int64_t due_ms;
} pkisn_retry;

bool pkisn_retry_may_help(CURLcode result, long status);

/* Is told how each transfer ended. True if the request is to be sent again, at retry->due_ms. That
 * is no sooner than the server's Retry-After asks, and if the budget ends before then it is false.
 */
PKISN_CHECK bool pkisn_retry_schedule(pkisn_retry_budget *budget, pkisn_retry *retry, bool may_help,
    int64_t asked_seconds);

#endif
