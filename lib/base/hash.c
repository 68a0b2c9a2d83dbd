/*
 * OpenSSL deprecates its plain SHA-256 calls. Unlike those of EVP, they allocate nothing, so they
 * cannot fail, and starting one costs less than hashing a tree node.
 */
#define OPENSSL_SUPPRESS_DEPRECATED

#include <string.h>

#include <openssl/sha.h>
#include <sodium.h>

#include "base/hash.h"

pkisn_hash
pkisn_sha256_parts(const pkisn_span *parts, size_t count)
{
	pkisn_hash hash;
	SHA256_CTX ctx;

	SHA256_Init(&ctx);
	for (size_t i = 0; i < count; i++)
		SHA256_Update(&ctx, parts[i].data, parts[i].len);
	SHA256_Final(hash.bytes, &ctx);
	return hash;
}

pkisn_hash
pkisn_sha256(pkisn_span data)
{
	return pkisn_sha256_parts(&data, 1);
}

pkisn_span
pkisn_hash_span(const pkisn_hash *hash)
{
	return (pkisn_span){hash->bytes, sizeof(hash->bytes)};
}

int
pkisn_hash_compare(const void *a, const void *b)
{
	return memcmp(a, b, PKISN_HASH_LEN);
}

bool
pkisn_hash_equal(const pkisn_hash *a, const pkisn_hash *b)
{
	return pkisn_hash_compare(a, b) == 0;
}

bool
pkisn_hash_is_zero(const pkisn_hash *hash)
{
	return pkisn_hash_equal(hash, &(pkisn_hash){{0}});
}

pkisn_hex
pkisn_hash_hex(const pkisn_hash *hash)
{
	pkisn_hex hex;

	sodium_bin2hex(hex.text, sizeof(hex.text), hash->bytes, sizeof(hash->bytes));
	return hex;
}

bool
pkisn_hash_from_hex(pkisn_span text, pkisn_hash *out)
{
	size_t len = 0;

	return sodium_hex2bin(out->bytes, sizeof(out->bytes), (const char *)text.data, text.len,
	           ": ", &len, NULL) == 0 &&
	    len == sizeof(out->bytes);
}

void
pkisn_hasher_add(pkisn_hasher *hasher, pkisn_span data)
{
	if (!hasher->started)
		SHA256_Init(&hasher->ctx);
	hasher->started = true;
	SHA256_Update(&hasher->ctx, data.data, data.len);
}

pkisn_hash
pkisn_hasher_finish(const pkisn_hasher *hasher)
{
	pkisn_hasher copy = *hasher;
	pkisn_hash hash;

	pkisn_hasher_add(&copy, (pkisn_span){0});
	SHA256_Final(hash.bytes, &copy.ctx);
	return hash;
}
