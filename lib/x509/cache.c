#include "x509/cache.h"

void
pkisn_cache_init(pkisn_cache *cache)
{
	*cache = (pkisn_cache){.mutex = PTHREAD_MUTEX_INITIALIZER};
}

void
pkisn_cache_free(pkisn_cache *cache)
{
	for (size_t i = 0; i < PKISN_COUNT(cache->slots); i++) {
		pkisn_cert_free(cache->slots[i][0]);
		pkisn_cert_free(cache->slots[i][1]);
	}
}

/* A certificate ends in its signature, which is as good as random. */
static pkisn_cert **
slot_for(pkisn_cache *cache, pkisn_span der)
{
	size_t code = der.len < 4 ? 0 : (size_t)der.data[der.len - 4] << 8 | der.data[der.len - 3];

	return cache->slots[code % PKISN_COUNT(cache->slots)];
}

void
pkisn_cache_keep(pkisn_cache *cache, pkisn_cert *cert)
{
	pkisn_cert **slot = slot_for(cache, pkisn_buf_span(&cert->der));

	pthread_mutex_lock(&cache->mutex);
	pkisn_cert_free(slot[1]);
	slot[1] = slot[0];
	slot[0] = pkisn_cert_ref(cert);
	pthread_mutex_unlock(&cache->mutex);
}

static bool
add(pkisn_cache *cache, pkisn_span der, bool to_send, pkisn_certs *out, pkisn_error *err)
{
	pkisn_cert **slot = slot_for(cache, der), *cert = NULL;
	bool ok;

	pthread_mutex_lock(&cache->mutex);
	for (size_t i = 0; i < 2 && cert == NULL; i++)
		if (slot[i] != NULL && pkisn_span_equal(pkisn_buf_span(&slot[i]->der), der))
			cert = pkisn_cert_ref(slot[i]);
	pthread_mutex_unlock(&cache->mutex);
	if (cert == NULL &&
	    (to_send ? pkisn_cert_parse_to_send(der, &cert, err)
	             : pkisn_cert_parse(der.data, der.len, &cert, err)) &&
	    cert->ca)
		pkisn_cache_keep(cache, cert);
	ok = cert != NULL && pkisn_certs_add(out, cert, err);
	pkisn_cert_free(cert);
	return ok;
}

bool
pkisn_cache_add(pkisn_cache *cache, pkisn_span der, pkisn_certs *out, pkisn_error *err)
{
	return add(cache, der, false, out, err);
}

bool
pkisn_cache_add_to_send(pkisn_cache *cache, pkisn_span der, pkisn_certs *out, pkisn_error *err)
{
	return add(cache, der, true, out, err);
}
