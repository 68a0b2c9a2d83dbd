/* What would be signed, under a key that is made for the purpose and thrown away. For linters. */
#ifndef ISSUE_PREVIEW_H
#define ISSUE_PREVIEW_H

#include "x509/cert.h"

/* Appends SEQUENCE { tbs, algorithm, signature }, with the algorithm that this key would use. */
PKISN_CHECK bool pkisn_preview_sign(const pkisn_key *real, pkisn_span tbs, pkisn_buf *out,
    pkisn_error *err);

/*
 * The same for a draft. Linters know a root by its good signature, so one without an issuer carries
 * the throwaway key in place of its own.
 */
PKISN_CHECK bool pkisn_preview_cert(const pkisn_cert *draft, const pkisn_cert *issuer,
    pkisn_buf *out, pkisn_error *err);

#endif
