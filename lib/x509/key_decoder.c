/*
 * For each public key that it parses, OpenSSL 3.0 matches all its decoders against all its key
 * types, which takes longer than verifying RSA-4096. This provider is the default one, with only
 * those of both that we need. The benchmark's "validation" takes 0.47 ms with it, and 0.68 ms
 * without.
 */
#include <pthread.h>
#include <string.h>

#include <openssl/core_dispatch.h>
#include <openssl/err.h>
#include <openssl/provider.h>

#include "base/buf.h"
#include "x509/key_decoder.h"

#define CHOSEN_MAX 16

static pthread_once_t once = PTHREAD_ONCE_INIT, empty_once = PTHREAD_ONCE_INIT;
static OSSL_LIB_CTX *whole, *filtered, *empty;
static OSSL_PROVIDER *source, *filter, *nothing;
static OSSL_ALGORITHM managers[CHOSEN_MAX + 1], decoders[CHOSEN_MAX + 1];

static bool
is_wanted(const OSSL_ALGORITHM *algorithm, const char *property)
{
	static const char *const types[] = {"RSA", "RSA-PSS", "EC", "ED25519", "ED448"};
	pkisn_span name = {
	    (const uint8_t *)algorithm->algorithm_names, strcspn(algorithm->algorithm_names, ":")};

	for (size_t i = 0; i < PKISN_COUNT(types); i++)
		if (pkisn_span_equal(name, pkisn_span_of(types[i])))
			return strstr(algorithm->property_definition, property) != NULL;
	return false;
}

static void
choose(int operation, const char *property, OSSL_ALGORITHM *out)
{
	const OSSL_ALGORITHM *all = OSSL_PROVIDER_query_operation(source, operation, &(int){0});

	for (size_t count = 0; all != NULL && all->algorithm_names != NULL && count < CHOSEN_MAX;
	     all++)
		if (is_wanted(all, property))
			out[count++] = *all;
}

static const OSSL_ALGORITHM *
query(void *context, int operation, int *no_cache)
{
	(void)context;
	*no_cache = 0;
	if (operation == OSSL_OP_KEYMGMT)
		return managers;
	return operation == OSSL_OP_DECODER
	    ? decoders
	    : OSSL_PROVIDER_query_operation(source, operation, no_cache);
}

static int
start(const OSSL_CORE_HANDLE *handle, const OSSL_DISPATCH *core, const OSSL_DISPATCH **out,
    void **context)
{
	static const OSSL_DISPATCH functions[] = {
	    {OSSL_FUNC_PROVIDER_QUERY_OPERATION, (void (*)(void))query}, {0}};

	(void)handle, (void)core;
	*out = functions;
	*context = OSSL_PROVIDER_get0_provider_ctx(source);
	return 1;
}

/* Keys point into both contexts, so they last as long as OpenSSL itself. */
static void
release(void)
{
	OSSL_PROVIDER_unload(filter);
	OSSL_LIB_CTX_free(filtered);
	OSSL_PROVIDER_unload(source);
	OSSL_LIB_CTX_free(whole);
}

static void
make(void)
{
	ERR_set_mark();
	if ((whole = OSSL_LIB_CTX_new()) != NULL &&
	    (source = OSSL_PROVIDER_load(whole, "default")) != NULL) {
		choose(OSSL_OP_KEYMGMT, "", managers);
		choose(OSSL_OP_DECODER, "structure=SubjectPublicKeyInfo", decoders);
		filtered = OSSL_LIB_CTX_new();
	}
	if (filtered != NULL &&
	    (decoders[0].algorithm_names == NULL ||
	        !OSSL_PROVIDER_add_builtin(filtered, "key-decoder", start) ||
	        (filter = OSSL_PROVIDER_load(filtered, "key-decoder")) == NULL)) {
		OSSL_LIB_CTX_free(filtered);
		filtered = NULL;
	}
	OPENSSL_atexit(release);
	ERR_pop_to_mark();
}

OSSL_LIB_CTX *
pkisn_key_decoder_context(void)
{
	pthread_once(&once, make);
	return filtered;
}

static void
release_empty(void)
{
	OSSL_PROVIDER_unload(nothing);
	OSSL_LIB_CTX_free(empty);
}

static void
make_empty(void)
{
	if ((empty = OSSL_LIB_CTX_new()) != NULL)
		nothing = OSSL_PROVIDER_load(empty, "null");
	OPENSSL_atexit(release_empty);
}

OSSL_LIB_CTX *
pkisn_keyless_context(void)
{
	pthread_once(&empty_once, make_empty);
	return empty;
}
