/* What a node does while it is not the writer: it reads what is confirmed, and publishes that. */
#ifndef LOG_FOLLOWER_H
#define LOG_FOLLOWER_H

#include "log/log.h"

/* Gives the store's status as it was beforehand. No submission may be entered meanwhile. */
PKISN_CHECK bool pkisn_log_follow(pkisn_log *log, pkisn_store_status *status, pkisn_error *err);

/* Takes the lease, and reads all that the last writer has left. */
PKISN_CHECK bool pkisn_log_take_lease(pkisn_log *log, pkisn_error *err);

#endif
