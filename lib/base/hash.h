#ifndef BASE_HASH_H
#define BASE_HASH_H

#include <openssl/sha.h>

#include "base/buf.h"

/* SHA-256 of the parts, one after the other. These cannot fail. */
pkisn_hash pkisn_sha256_parts(const pkisn_span *parts, size_t count);
pkisn_hash pkisn_sha256(pkisn_span data);

pkisn_span pkisn_hash_span(const pkisn_hash *hash);
bool pkisn_hash_equal(const pkisn_hash *a, const pkisn_hash *b);

bool pkisn_hash_is_zero(const pkisn_hash *hash);

/* For qsort() and bsearch(), on anything that begins with a hash. */
int pkisn_hash_compare(const void *a, const void *b);

typedef struct {
	char text[2 * PKISN_HASH_LEN + 1];
} pkisn_hex;

pkisn_hex pkisn_hash_hex(const pkisn_hash *hash);

/* Reads 64 hex digits of either case. Spaces and colons may stand between bytes. */
PKISN_CHECK bool pkisn_hash_from_hex(pkisn_span text, pkisn_hash *out);

/* SHA-256 of a stream. Starts as {0}. */
typedef struct {
	SHA256_CTX ctx;
	bool started;
} pkisn_hasher;

void pkisn_hasher_add(pkisn_hasher *hasher, pkisn_span data);
pkisn_hash pkisn_hasher_finish(const pkisn_hasher *hasher);

#endif
