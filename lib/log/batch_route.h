/* The route that takes many chains at once. */
#ifndef LOG_BATCH_ROUTE_H
#define LOG_BATCH_ROUTE_H

#include "http/server.h"

/* Takes a pkisn_log. */
PKISN_CHECK bool pkisn_log_post_batch(void *log, pkisn_exchange *x, pkisn_error *err);

#endif
