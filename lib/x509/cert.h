#ifndef X509_CERT_H
#define X509_CERT_H

#include <stdatomic.h>

#include <openssl/x509v3.h>

#include "x509/key.h"
#include "x509/name.h"

/* A log entry holds at most 65,535 bytes, and a certificate must fit in one. */
#define PKISN_CERT_MAX 65000

struct pkisn_cert {
	atomic_uint references;
	X509 *x509;
	pkisn_buf der;
	pkisn_hash id;
	pkisn_key *key;
	pkisn_hash key_identity;   /* of a CA: see pkisn_key_identity() */
	pkisn_key *revocation_key; /* or NULL */
	int64_t not_before, not_after;
	bool ca, precertificate;

	/* The key under which the signature is known to hold. Written once. */
	atomic_flag claimed;
	atomic_bool verified;
	pkisn_hash verified_by;
};

/* A faster pkisn_cert_parse() for what is only passed on: a leaf's key may count as unsupported. */
PKISN_CHECK bool pkisn_cert_parse_to_send(pkisn_span der, pkisn_cert **out, pkisn_error *err);

/* Adds a reference, which pkisn_cert_free() drops. */
pkisn_cert *pkisn_cert_ref(pkisn_cert *cert);

/* The id of a certificate in DER, without parsing the rest of it. */
PKISN_CHECK bool pkisn_cert_der_id(pkisn_span der, pkisn_hash *out);

/* What makes a certificate a CA's, for the log and for the module alike. */
bool pkisn_x509_is_ca(X509 *x509);

/* The familiar SHA-256 of the whole certificate. */
pkisn_hash pkisn_cert_fingerprint(const pkisn_cert *cert);
pkisn_name_text pkisn_cert_name(const pkisn_cert *cert);
pkisn_name_text pkisn_cert_serial(const pkisn_cert *cert);

/* The first DNS name or, failing that, the subject: what people know a leaf by. */
pkisn_name_text pkisn_cert_site(const pkisn_cert *cert);

/* The index of the revocation-key extension after the index given (-1 at first), or -1. */
int pkisn_cert_find_revocation_key(const X509 *x509, int after);

/* Whether the names and key identifiers say that parent issued child. */
bool pkisn_cert_names_issuer(const pkisn_cert *child, const pkisn_cert *parent);

/* Whether OpenSSL has this signature algorithm here. It lacks MD2 and GOST, for example. */
bool pkisn_signature_algorithm_known(int nid);

/* After a signature did not hold: puts another error in err if its algorithm was the cause. False.
 */
bool pkisn_cert_blame_algorithm(const pkisn_cert *cert, pkisn_error *err);

/* Whether parent is a CA and its signature on child holds. */
bool pkisn_cert_issued(const pkisn_cert *parent, pkisn_cert *child);
bool pkisn_cert_self_signed(pkisn_cert *cert);

/* Whether two CAs have the same key, however each encodes it. Their key ids may differ. */
bool pkisn_cert_same_key(const pkisn_cert *a, const pkisn_cert *b);

void pkisn_put_cert_pem(pkisn_buf *out, pkisn_span der);

#endif
