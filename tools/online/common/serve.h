/* How a program serves. */
#ifndef ONLINE_COMMON_SERVE_H
#define ONLINE_COMMON_SERVE_H

#include "http/server.h"
#include "tools/common/tool.h"

/* Starts a server, and says where it listens. */
PKISN_CHECK bool serve_at(tool *t, const char *address, const pkisn_service *services,
    pkisn_server **out);

#endif
