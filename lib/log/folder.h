/* A log's folder: whose it is, and where its database is. */
#ifndef LOG_FOLDER_H
#define LOG_FOLDER_H

#include "base/output.h"
#include "store/store.h"
#include "tree/checkpoint.h"

#define PKISN_LOG_DATABASE "log.db"

/*
 * Fills an empty buffer with the URI of the log's PostgreSQL database: the one given, unless that
 * is NULL, or else the one that the folder names. For a log in SQLite, it stays empty.
 */
PKISN_CHECK bool pkisn_log_folder_find_database(const char *folder, const char *given,
    pkisn_buf *uri, pkisn_error *err);

bool pkisn_log_folder_names_database(const char *folder);

PKISN_CHECK bool pkisn_log_folder_open_store(const char *folder, const pkisn_buf *uri,
    pkisn_store_mode mode, pkisn_store **out, pkisn_error *err);

/* Makes the folder name this database, or none if the URI is empty. */
PKISN_CHECK bool pkisn_log_folder_set_database(const char *folder, const pkisn_buf *uri,
    pkisn_error *err);

/* Writes log.vkey, or fails if that holds another key. */
PKISN_CHECK bool pkisn_log_folder_set_key(const char *folder, const pkisn_log_key *key,
    pkisn_error *err);

#endif
