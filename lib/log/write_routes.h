/* The routes that only the log has. */
#ifndef LOG_WRITE_ROUTES_H
#define LOG_WRITE_ROUTES_H

#include "http/server.h"

/* They take a pkisn_log. */
extern const pkisn_route pkisn_write_routes[];

#endif
