/* The extensions that an operator may put in a CA certificate. */
#ifndef ISSUE_EXTENSION_H
#define ISSUE_EXTENSION_H

#include "x509/cert.h"

typedef struct {
	const char **at;
	size_t count;
} pkisn_strings;

/* Each list is spelled as in cert-issue-with-rk(1). An empty one leaves its extension alone. */
typedef struct {
	pkisn_strings usages, permitted, excluded, policies, issuer_urls, ocsp_urls, crl_urls;
} pkisn_extensions;

/* Adds the extensions, each in place of one of its kind. */
PKISN_CHECK bool pkisn_extensions_apply(X509 *draft, const pkisn_extensions *wanted,
    pkisn_error *err);

bool pkisn_extension_is_in(const X509 *x509, int nid);

/* Adds or replaces one extension. */
PKISN_CHECK bool pkisn_extension_set(X509 *draft, int nid, void *value, bool critical,
    pkisn_error *err);
PKISN_CHECK bool pkisn_extension_set_revocation_key(X509 *draft, const pkisn_key *key,
    pkisn_error *err);

/* OpenSSL's short name, or the dotted OID. */
pkisn_name_text pkisn_extension_name(X509_EXTENSION *extension);

/* Appends the value as OpenSSL prints it, on one line and unescaped. */
void pkisn_put_extension(pkisn_buf *out, X509_EXTENSION *extension);

#endif
