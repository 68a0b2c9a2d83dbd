#include <pthread.h>
#include <string.h>

#include <openssl/evp.h>
#include <sodium.h>

#include "base/hash.h"

/* Fetching the algorithm costs more than hashing a tree node, so each thread keeps a context. */
static pthread_once_t context_once = PTHREAD_ONCE_INIT;
static pthread_key_t context_key;
static bool have_context_key;

static void
context_free(void *ctx)
{
	EVP_MD_CTX_free(ctx);
}

static void
context_key_create(void)
{
	have_context_key = pthread_key_create(&context_key, context_free) == 0;
}

static EVP_MD_CTX *
context_new(void)
{
	EVP_MD_CTX *ctx = EVP_MD_CTX_new();

	if (ctx != NULL && EVP_DigestInit_ex2(ctx, EVP_sha256(), NULL) == 1)
		return ctx;
	EVP_MD_CTX_free(ctx);
	return NULL;
}

static EVP_MD_CTX *
thread_context(void)
{
	EVP_MD_CTX *ctx;

	if (pthread_once(&context_once, context_key_create) != 0 || !have_context_key)
		return NULL;
	if ((ctx = pthread_getspecific(context_key)) != NULL)
		return ctx;
	if ((ctx = context_new()) != NULL && pthread_setspecific(context_key, ctx) == 0)
		return ctx;
	EVP_MD_CTX_free(ctx);
	return NULL;
}

/* Slower, but it allocates nothing: what remains when OpenSSL is out of memory. */
static pkisn_hash
sha256_without_memory(const pkisn_span *parts, size_t count)
{
	crypto_hash_sha256_state state;
	pkisn_hash hash;

	crypto_hash_sha256_init(&state);
	for (size_t i = 0; i < count; i++)
		crypto_hash_sha256_update(&state, parts[i].data, parts[i].len);
	crypto_hash_sha256_final(&state, hash.bytes);
	return hash;
}

pkisn_hash
pkisn_sha256_parts(const pkisn_span *parts, size_t count)
{
	EVP_MD_CTX *ctx = thread_context();
	bool ok = ctx != NULL && EVP_DigestInit_ex2(ctx, NULL, NULL) == 1;
	pkisn_hash hash;

	for (size_t i = 0; ok && i < count; i++)
		ok = EVP_DigestUpdate(ctx, parts[i].data, parts[i].len) == 1;
	if (ok && EVP_DigestFinal_ex(ctx, hash.bytes, NULL) == 1)
		return hash;
	return sha256_without_memory(parts, count);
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
	if (hasher->ctx == NULL)
		hasher->ctx = context_new();
	if (hasher->ctx == NULL || EVP_DigestUpdate(hasher->ctx, data.data, data.len) != 1)
		hasher->failed = true;
}

bool
pkisn_hasher_finish(pkisn_hasher *hasher, pkisn_hash *out, pkisn_error *err)
{
	pkisn_hasher_add(hasher, pkisn_span_of(""));
	return (!hasher->failed && EVP_DigestFinal_ex(hasher->ctx, out->bytes, NULL) == 1) ||
	    pkisn_fail_openssl(err, "hash a file");
}

void
pkisn_hasher_free(pkisn_hasher *hasher)
{
	EVP_MD_CTX_free(hasher->ctx);
	*hasher = (pkisn_hasher){0};
}
