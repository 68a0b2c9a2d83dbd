/*
 * Anyone can turn one ECDSA signature into a second, and so give a certificate another fingerprint.
 */
#ifndef X509_TWIN_H
#define X509_TWIN_H

#include "x509/key.h"

/* Appends the certificate with that second signature, or nothing if its issuer's key is not ECDSA.
 */
void pkisn_put_ecdsa_twin(pkisn_buf *out, pkisn_span der, const pkisn_key *issuer);

#endif
