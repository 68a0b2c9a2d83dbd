/* Recently parsed CA certificates, which come again with every chain. Threads may share one. */
#ifndef X509_CACHE_H
#define X509_CACHE_H

#include <pthread.h>

#include "x509/chain.h"

typedef struct {
	pthread_mutex_t mutex;
	pkisn_cert *slots[512][2];
} pkisn_cache;

void pkisn_cache_init(pkisn_cache *cache);
void pkisn_cache_free(pkisn_cache *cache);

/* Adds the certificate to a list, parsing it only if it is not in the cache. */
PKISN_CHECK bool pkisn_cache_add(pkisn_cache *cache, pkisn_span der, pkisn_certs *out,
    pkisn_error *err);

/* The same with pkisn_cert_parse_to_send(). */
PKISN_CHECK bool pkisn_cache_add_to_send(pkisn_cache *cache, pkisn_span der, pkisn_certs *out,
    pkisn_error *err);

/* Puts a certificate that is parsed already into the cache. */
void pkisn_cache_keep(pkisn_cache *cache, pkisn_cert *cert);

#endif
