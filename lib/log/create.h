/* Making a new log. */
#ifndef LOG_CREATE_H
#define LOG_CREATE_H

#include "log/log.h"

typedef struct {
	const char *origin, *key_name;
	const char *database; /* NULL for SQLite */
	int64_t period;
	const pkisn_certs *roots;
	const pkisn_key *vendor;
	pkisn_signer *signer; /* NULL to make a key, and keep it in the folder */
} pkisn_log_settings;

/* Makes a new log, with its first checkpoint, in a folder that holds none. */
PKISN_CHECK bool pkisn_log_create(const char *folder, const pkisn_log_settings *settings,
    int64_t now, pkisn_error *err);

#endif
