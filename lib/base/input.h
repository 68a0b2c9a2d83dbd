/* Reading files: bounded, and with byte-order marks and UTF-16 decoded on the way in. */
#ifndef BASE_INPUT_H
#define BASE_INPUT_H

#include "base/hash.h"
#include "base/text.h"

#define PKISN_FILE_MAX ((uint64_t)16 << 20)
#define PKISN_BATCH_FILE_MAX ((uint64_t)16 << 30)
#define PKISN_PASSWORD_MAX 1024

/* Gives up to "room" more bytes in *len, which is 0 at the end. */
typedef struct {
	bool (*read)(void *arg, uint8_t *to, size_t room, size_t *len, pkisn_error *err);
	void *arg;
} pkisn_source;

/* A file seen through a window, which the caller widens and consumes. */
typedef struct {
	const char *path;
	pkisn_buf window;
	bool ended;
	pkisn_hash digest; /* of the bytes on disk, once ended */

	int fd;
	pkisn_source source; /* in place of that */
	bool open, started;
	uint64_t limit, total;
	pkisn_encoding encoding;
	pkisn_buf raw;
	pkisn_hasher hasher;
} pkisn_input;

/* Close the input even if opening fails. A secret input stays in guarded memory. */
PKISN_CHECK bool pkisn_input_open(pkisn_input *in, const char *path, uint64_t limit, bool secret,
    pkisn_error *err);
void pkisn_input_open_source(pkisn_input *in, const char *name, pkisn_source source,
    uint64_t limit);
/* An input with bytes that are already here. */
PKISN_CHECK bool pkisn_input_from(pkisn_input *in, const char *name, pkisn_span data,
    pkisn_error *err);
PKISN_CHECK bool pkisn_input_more(pkisn_input *in, pkisn_error *err);
PKISN_CHECK bool pkisn_input_rest(pkisn_input *in, pkisn_error *err);
void pkisn_input_close(pkisn_input *in);

/* Reads an open file as a source does. */
PKISN_CHECK bool pkisn_read_some(int fd, const char *path, uint8_t *to, size_t room, size_t *len,
    pkisn_error *err);

/* Appends a whole file. */
PKISN_CHECK bool pkisn_file_read(const char *path, uint64_t limit, pkisn_buf *out,
    pkisn_error *err);

/* The same, with no decoding: for binary files, which may begin like anything. */
PKISN_CHECK bool pkisn_file_read_bytes(const char *path, uint64_t limit, pkisn_buf *out,
    pkisn_error *err);

/* Appends the one line of a PIN or passphrase file, without its line end. */
PKISN_CHECK bool pkisn_file_read_password(const char *path, pkisn_buf *out, pkisn_error *err);

/*
 * Calls visit for a file, or for each regular file in and below a folder, in order of name. Names
 * that begin with a dot are passed over.
 */
typedef bool pkisn_file_visitor(void *arg, const char *path, pkisn_error *err);
PKISN_CHECK bool pkisn_file_walk(const char *path, pkisn_file_visitor *visit, void *arg,
    pkisn_error *err);

#endif
