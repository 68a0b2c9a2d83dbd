/* Lists of certificates, and putting them in order by signature. */
#ifndef X509_CHAIN_H
#define X509_CHAIN_H

#include "x509/cert.h"

#define PKISN_POOL_MAX 1000 /* certificates in one file, batches apart */
#define PKISN_CHAIN_MAX 32  /* a certificate and those above it, cross-certificates included */

/* Starts as {0}, and holds a reference to each certificate. */
typedef struct {
	pkisn_cert **at;
	size_t count;
} pkisn_certs;

/* Adds a certificate unless the very same bytes are there already. */
PKISN_CHECK bool pkisn_certs_add(pkisn_certs *certs, pkisn_cert *cert, pkisn_error *err);
PKISN_CHECK bool pkisn_certs_add_der(pkisn_certs *certs, pkisn_span der, pkisn_error *err);
PKISN_CHECK bool pkisn_certs_add_all(pkisn_certs *certs, const pkisn_certs *more, pkisn_error *err);
pkisn_cert *pkisn_certs_find(const pkisn_certs *certs, const pkisn_hash *id);
void pkisn_certs_truncate(pkisn_certs *certs, size_t count);
void pkisn_certs_free(pkisn_certs *certs);

/*
 * Fills an empty list with the target, then every certificate of the pool that stands above it,
 * nearest first. Without cross-signing that is the usual chain.
 */
PKISN_CHECK bool pkisn_chain_build(pkisn_cert *target, const pkisn_certs *pool, pkisn_certs *out,
    pkisn_error *err);

/* The same for a log, which checks it anyway: a leaf's one possible issuer is taken on its name. */
PKISN_CHECK bool pkisn_chain_build_to_send(pkisn_cert *target, const pkisn_certs *pool,
    pkisn_certs *out, pkisn_error *err);

/* Fills an empty list with the certificates that issued none of the others. */
PKISN_CHECK bool pkisn_chain_tips(const pkisn_certs *pool, pkisn_certs *out, pkisn_error *err);

/* The one tip of a file, where a leaf outweighs stray CAs. The pool keeps the reference. */
PKISN_CHECK bool pkisn_chain_tip(const pkisn_certs *pool, const char *path, pkisn_cert **out,
    pkisn_error *err);

/* Reports that a file holds several candidates, and lists them. */
void pkisn_chain_ambiguous(const pkisn_certs *candidates, const char *path, pkisn_error *err);

#endif
