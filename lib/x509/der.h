/* Small conveniences over OpenSSL's ASN.1. */
#ifndef X509_DER_H
#define X509_DER_H

#include <openssl/asn1.h>
#include <openssl/x509.h>

#include "base/buf.h"

#define PKISN_ARC "1.2.840.113556.1.8000.2554.55425.31510.52064.17666.38089.5767799.7372082"
#define PKISN_OID_REVOCATION_KEY PKISN_ARC ".1"
#define PKISN_OID_REVOKE PKISN_ARC ".2"
#define PKISN_OID_REVOKE_FROM PKISN_ARC ".3"
#define PKISN_OID_REVOKE_FROM_WITH_TERMS PKISN_ARC ".5"

typedef struct {
	int tag; /* a V_ASN1_ value, or PKISN_DER_TAGGED for any other class */
	pkisn_span whole, content;
} pkisn_der;

#define PKISN_DER_TAGGED (-1)

/* Takes one element of definite length off the reader. */
PKISN_CHECK bool pkisn_der_next(pkisn_reader *reader, pkisn_der *out);

void pkisn_put_der(pkisn_buf *out, const void *value, const ASN1_ITEM *item);

/* Decodes all of der, or returns NULL. */
PKISN_CHECK void *pkisn_der_decode(pkisn_span der, const ASN1_ITEM *item);

/* The same, but a public key in it may be left undecoded. */
PKISN_CHECK void *pkisn_der_decode_keyless(pkisn_span der, const ASN1_ITEM *item);

/* The same as the first, but only if der is exactly what encoding the result gives. */
PKISN_CHECK void *pkisn_der_decode_strict(pkisn_span der, const ASN1_ITEM *item);

pkisn_span pkisn_der_string(const ASN1_STRING *string);
bool pkisn_oid_is(const ASN1_OBJECT *oid, const char *dotted);

/* The envelope of certificates and revocations: SEQUENCE { tbs, algorithm, signature }. */
typedef struct {
	pkisn_span tbs, algorithm, signature;
} pkisn_signed;

/* The views point into der. */
PKISN_CHECK bool pkisn_signed_split(pkisn_span der, pkisn_signed *out);
void pkisn_put_signed(pkisn_buf *out, const pkisn_signed *parts);

#endif
