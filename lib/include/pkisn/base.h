/* Errors, hashes and the version: what every other PKISN header builds on. */
#ifndef PKISN_BASE_H
#define PKISN_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PKISN_VERSION "0.3.0"

#define PKISN_CHECK __attribute__((warn_unused_result))

#ifdef __cplusplus
extern "C" {
#endif

/* The kinds of failure. Their values are the programs' exit statuses. */
typedef enum {
	PKISN_OK = 0,
	PKISN_REFUSED = 1, /* forbidden by policy, invalid, or misbehaviour */
	PKISN_USAGE = 2,
	PKISN_INPUT = 3, /* unreadable input */
	PKISN_TOKEN = 4,
	PKISN_SYSTEM = 5 /* disk, network or memory */
} pkisn_status;

/*
 * A function that can fail returns false and fills in the pkisn_error that is its last argument.
 * Ownership of its results passes only on success. The message is UTF-8, safe for a terminal.
 */
typedef struct {
	pkisn_status status;
	char message[2048];
} pkisn_error;

/* A view of bytes that someone else owns. */
typedef struct {
	const uint8_t *data;
	size_t len;
} pkisn_span;

#define PKISN_HASH_LEN 32

/* A SHA-256 value. */
typedef struct {
	uint8_t bytes[PKISN_HASH_LEN];
} pkisn_hash;

/* The version of the library in use, which may be later than PKISN_VERSION. */
const char *pkisn_version(void);

#ifdef __cplusplus
}
#endif
#endif
