/* Paths from a trusted root down to a certificate, and OpenSSL's validation of them. */
#ifndef X509_PATH_H
#define X509_PATH_H

#include "x509/chain.h"

#define PKISN_PATHS_MAX 16

/* The root comes first. The certificates are borrowed. */
typedef struct {
	pkisn_cert *at[PKISN_PATH_MAX];
	size_t count;
} pkisn_path;

typedef struct {
	pkisn_path at[PKISN_PATHS_MAX];
	size_t count;
} pkisn_paths;

/*
 * Finds the ways from the roots, through the pool, to the target, and fails if there is none. Best
 * is a path whose root is in the pool too, then a short one, then one whose root comes late.
 */
PKISN_CHECK bool pkisn_paths_find(pkisn_cert *target, const pkisn_certs *pool,
    const pkisn_certs *roots, pkisn_paths *out, pkisn_error *err);

/*
 * OpenSSL's path validation, but for times: those are a matter for the legitimacy periods. With a
 * name, the last certificate must be fit for a TLS server of that name or address.
 */
PKISN_CHECK bool pkisn_path_check(const pkisn_path *path, const char *name, pkisn_error *err);

/* The same for a TLS client's certificate. */
PKISN_CHECK bool pkisn_path_check_client(const pkisn_path *path, pkisn_error *err);

/* The same as version 1 of a log's rules had it: a CA is checked as a leaf, and no policy is. */
PKISN_CHECK bool pkisn_path_check_v1(const pkisn_path *path, pkisn_error *err);

/*
 * That it is a self-signed CA certificate, and that its name and key identifier tell it from each
 * of the others that has another key. Clients rely on that to take one certificate of a root for
 * another.
 */
PKISN_CHECK bool pkisn_root_check(pkisn_cert *root, const pkisn_certs *others, pkisn_error *err);

/* Whether the certificate below the root names the root's key identifier. */
bool pkisn_path_names_root_key(const pkisn_path *path);

#endif
