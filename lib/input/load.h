/* Loading what a program needs from a file, or saying what the file holds instead. */
#ifndef INPUT_LOAD_H
#define INPUT_LOAD_H

#include "input/object.h"
#include "x509/chain.h"
#include "x509/signer.h"

/* How a program takes part in loading. Either callback, or the whole, may be NULL. */
typedef struct {
	bool (*ask)(void *arg, const char *path, pkisn_buf *passphrase, pkisn_error *err);
	/* Told the digest of each file that was read, those read for a secret apart. */
	void (*seen)(void *arg, const char *path, const pkisn_hash *digest);
	void *arg;
} pkisn_loader;

/* Visits a file's objects. Bundles are opened, and their certificates visited one by one. */
PKISN_CHECK bool pkisn_load_each(const pkisn_loader *loader, const char *path, uint64_t limit,
    pkisn_object_visitor *visit, void *arg, pkisn_error *err);

/* The same for an open input. */
PKISN_CHECK bool pkisn_load_input(const pkisn_loader *loader, pkisn_input *in,
    pkisn_object_visitor *visit, void *arg, pkisn_error *err);

/* Adds a file's certificates, of which there must be one at least. */
PKISN_CHECK bool pkisn_load_certs(const pkisn_loader *loader, const char *path, pkisn_certs *out,
    pkisn_error *err);

/* Fills an empty list with the certificate that a file is about, then those above it. */
PKISN_CHECK bool pkisn_load_chain(const pkisn_loader *loader, const char *path, pkisn_certs *out,
    pkisn_error *err);

/* The same, for a file that must be about a CA. */
PKISN_CHECK bool pkisn_load_ca_chain(const char *path, pkisn_certs *out, pkisn_error *err);

PKISN_CHECK bool pkisn_load_public_key(const pkisn_loader *loader, const char *path,
    pkisn_key **out, pkisn_error *err);
PKISN_CHECK bool pkisn_load_private_key(const pkisn_loader *loader, const char *path,
    pkisn_signer **out, pkisn_error *err);

/* The request's signature is checked. */
PKISN_CHECK bool pkisn_load_request(const pkisn_loader *loader, const char *path, X509_REQ **out,
    pkisn_error *err);

/* Appends the DER of the file's one CRL. */
PKISN_CHECK bool pkisn_load_crl(const pkisn_loader *loader, const char *path, pkisn_buf *out,
    pkisn_error *err);

/* Appends the contents of the file's one PEM block with this label. Others may be many. */
PKISN_CHECK bool pkisn_load_block(const pkisn_loader *loader, const char *path, const char *label,
    pkisn_buf *out, pkisn_error *err);

#endif
