/* Durable files that appear whole or not at all: write, sync, name, sync the folder. */
#ifndef BASE_OUTPUT_H
#define BASE_OUTPUT_H

#include "base/buf.h"

enum {
	PKISN_OUTPUT_PRIVATE = 1, /* mode 0600, where the file system has modes */
	PKISN_OUTPUT_REPLACE = 2  /* otherwise an existing file is an error */
};

typedef struct {
	const char *path;
	pkisn_buf target; /* that path, if it was reached through a symbolic link */
	unsigned flags;
	int fd;
	bool open;
	pkisn_buf draft; /* the temporary name, while the file has one */
} pkisn_output;

/*
 * What is replaced must be a regular file, and keeps its owner and mode. A symbolic link is
 * followed if it is ours, root's, or its target's owner's: anyone else could aim it at a file of
 * ours.
 */
PKISN_CHECK bool pkisn_file_check_replaceable(const char *path, pkisn_error *err);

/* Close the output even if opening fails. Closing without a commit leaves nothing behind. */
PKISN_CHECK bool pkisn_output_open(pkisn_output *out, const char *path, unsigned flags,
    pkisn_error *err);
PKISN_CHECK bool pkisn_output_write(pkisn_output *out, pkisn_span data, pkisn_error *err);
PKISN_CHECK bool pkisn_output_commit(pkisn_output *out, pkisn_error *err);
void pkisn_output_close(pkisn_output *out);

PKISN_CHECK bool pkisn_file_write(const char *path, pkisn_span data, unsigned flags,
    pkisn_error *err);

/* The same, for data that goes into one PEM block. */
PKISN_CHECK bool pkisn_file_write_pem(const char *path, const char *label, const pkisn_buf *data,
    unsigned flags, pkisn_error *err);

/* Gives a file that is on disk a new name, durably, unless that is taken. */
PKISN_CHECK bool pkisn_file_rename(const char *from, const char *to, pkisn_error *err);

/* Succeeds if it is not there. */
PKISN_CHECK bool pkisn_file_remove(const char *path, pkisn_error *err);

/* A name in a folder. One that is too long comes out empty, which nothing can open. */
typedef struct {
	char text[4096];
} pkisn_filename;

pkisn_filename pkisn_file_in(const char *folder, const char *name);
bool pkisn_file_exists(const char *path);

/* Takes a folder for this process alone, until *fd is closed. */
PKISN_CHECK bool pkisn_folder_lock(const char *folder, int *fd, pkisn_error *err);

/* Checks that a new file of this size could be written now. */
PKISN_CHECK bool pkisn_file_check_writable(const char *path, uint64_t size, pkisn_error *err);

/* Makes a folder unless it exists, durably. */
PKISN_CHECK bool pkisn_folder_make(const char *path, unsigned flags, pkisn_error *err);

/* Syncs the folder that holds path. */
PKISN_CHECK bool pkisn_folder_sync(const char *path, pkisn_error *err);

PKISN_CHECK bool pkisn_fd_write(int fd, const char *path, pkisn_span data, pkisn_error *err);

#endif
