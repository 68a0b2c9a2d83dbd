#include "http/retry.h"
#include "base/time.h"

#define FIRST_DELAY_MS 100
#define LAST_DELAY_MS 2000
#define TRIES_MAX 200 /* of a request that alone keeps failing */

bool
pkisn_retry_may_help(CURLcode result, long status)
{
	switch (result) {
	case CURLE_OK:
		return status == 408 || status == 429 || status >= 500;
	case CURLE_URL_MALFORMAT:
	case CURLE_UNSUPPORTED_PROTOCOL:
	case CURLE_WRITE_ERROR:
	case CURLE_PEER_FAILED_VERIFICATION:
	case CURLE_SSL_CACERT_BADFILE:
		return false;
	default:
		return true;
	}
}

bool
pkisn_retry_schedule(pkisn_retry_budget *budget, pkisn_retry *retry, bool may_help,
    int64_t asked_seconds)
{
	int64_t now = pkisn_time_steady_ms(), left_ms;

	if (!may_help || budget->failing_since_ms == 0)
		budget->failing_since_ms = may_help ? now : 0;
	left_ms = budget->failing_since_ms + budget->seconds * 1000 - now;
	if (!may_help || ++retry->tries >= TRIES_MAX || left_ms <= 0 ||
	    asked_seconds > (left_ms + 999) / 1000)
		return false;
	retry->due_ms =
	    now + (retry->tries <= 5 ? FIRST_DELAY_MS << (retry->tries - 1) : LAST_DELAY_MS);
	if (asked_seconds > 0 && retry->due_ms < now + asked_seconds * 1000)
		retry->due_ms = now + asked_seconds * 1000;
	return true;
}
