/*
 * A few fields of a certificate, found where they lie. Parsing it whole takes a hundred times as
 * long.
 */
#ifndef X509_CERT_FIELDS_H
#define X509_CERT_FIELDS_H

#include "x509/cert.h"

/* Views into the DER. */
typedef struct {
	pkisn_span serial;          /* the number's bytes */
	pkisn_span issuer, subject; /* whole */
	pkisn_span not_after;       /* as text */
	pkisn_span before_extensions, extensions;
} pkisn_cert_fields;

PKISN_CHECK bool pkisn_cert_fields_of(pkisn_span der, pkisn_cert_fields *out);

/* pkisn_cert_names_issuer(). */
bool pkisn_cert_fields_name_issuer(const pkisn_cert_fields *fields, const pkisn_cert *issuer);

bool pkisn_cert_fields_are_precertificate(const pkisn_cert_fields *fields);

/* Whether nothing in it could make it a CA's. Only parsing it tells for the others. */
bool pkisn_cert_fields_are_leaf(const pkisn_cert_fields *fields);

/* A hash that a certificate shares with its precertificate: RFC 6962, 3.1. */
pkisn_hash pkisn_cert_fields_common_id(const pkisn_cert_fields *fields);

/* Reads a UTCTime or a GeneralizedTime as text. */
PKISN_CHECK bool pkisn_asn1_time_parse(pkisn_span text, int64_t *out);

#endif
