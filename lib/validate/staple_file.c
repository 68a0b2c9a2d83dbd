/* The files that hold a staple: plain PEM, and the two that a stock TLS server can send. */
#include <string.h>

#include <openssl/asn1t.h>
#include <openssl/ocsp.h>

#include "validate/staple.h"

#define SERVERINFO_LABEL "SERVERINFOV2 FOR PKISN"
#define OID_STAPLE PKISN_ARC ".4"

/*
 * A TLS 1.2 ServerHello may have 20,000 bytes, and OpenSSL clients take an OCSP response of 16,384.
 */
#define HANDSHAKE_STAPLE_MAX 16000

typedef struct {
	ASN1_OBJECT *type;
	ASN1_OCTET_STRING *response;
} response_bytes;

/* RFC 6960, 4.2.1. OpenSSL's own type hides its members. */
typedef struct {
	ASN1_ENUMERATED *status;
	response_bytes *bytes;
} ocsp_response;

/* clang-format off */
ASN1_SEQUENCE(response_bytes) = {
	ASN1_SIMPLE(response_bytes, type, ASN1_OBJECT),
	ASN1_SIMPLE(response_bytes, response, ASN1_OCTET_STRING),
} static_ASN1_SEQUENCE_END(response_bytes)

ASN1_SEQUENCE(ocsp_response) = {
	ASN1_SIMPLE(ocsp_response, status, ASN1_ENUMERATED),
	ASN1_EXP(ocsp_response, bytes, response_bytes, 0),
} static_ASN1_SEQUENCE_END(ocsp_response)

/* The status is tryLater because GnuTLS refuses a site whose successful response it cannot read. */
static void
put_ocsp(pkisn_buf *out, pkisn_span staple)
/* clang-format on */
{
	ocsp_response *ocsp = (ocsp_response *)ASN1_item_new(ASN1_ITEM_rptr(ocsp_response));

	if (ocsp != NULL && ASN1_ENUMERATED_set(ocsp->status, OCSP_RESPONSE_STATUS_TRYLATER) &&
	    (ocsp->bytes->type = OBJ_txt2obj(OID_STAPLE, 1)) != NULL &&
	    ASN1_OCTET_STRING_set(ocsp->bytes->response, staple.data, (int)staple.len))
		pkisn_put_der(out, ocsp, ASN1_ITEM_rptr(ocsp_response));
	else
		out->failed = true;
	ASN1_item_free((ASN1_VALUE *)ocsp, ASN1_ITEM_rptr(ocsp_response));
}

bool
pkisn_staple_from_ocsp(pkisn_span der, pkisn_buf *out)
{
	ocsp_response *ocsp = pkisn_der_decode(der, ASN1_ITEM_rptr(ocsp_response));
	bool ours = ocsp != NULL && pkisn_oid_is(ocsp->bytes->type, OID_STAPLE);

	if (ours)
		pkisn_put_span(out, pkisn_der_string(ocsp->bytes->response));
	ASN1_item_free((ASN1_VALUE *)ocsp, ASN1_ITEM_rptr(ocsp_response));
	return ours;
}

static void
put_serverinfo(pkisn_buf *out, pkisn_span staple)
{
	pkisn_buf extension = {0};

	pkisn_put_uint(&extension, PKISN_TLS_CONTEXT, 4);
	pkisn_put_uint(&extension, PKISN_TLS_EXTENSION, 2);
	pkisn_put_vector(&extension, staple, 2);
	pkisn_put_pem(out, SERVERINFO_LABEL, pkisn_buf_span(&extension));
	out->failed |= extension.failed;
	pkisn_buf_free(&extension);
}

static bool
from_serverinfo(pkisn_span extension, pkisn_buf *out)
{
	pkisn_reader reader = {.rest = extension};
	bool ours = pkisn_get_uint(&reader, 4) == PKISN_TLS_CONTEXT &&
	    pkisn_get_uint(&reader, 2) == PKISN_TLS_EXTENSION;
	pkisn_span staple = pkisn_get_vector(&reader, 2);

	if (!ours || !pkisn_reader_done(&reader))
		return false;
	pkisn_put_span(out, staple);
	return true;
}

bool
pkisn_staple_wrap(const pkisn_staple *staple, pkisn_staple_form form, pkisn_buf *out,
    pkisn_error *err)
{
	pkisn_buf bytes = {0};
	bool ok;

	pkisn_put_staple(&bytes, staple);
	ok = pkisn_buf_ok(&bytes, err) &&
	    (form == PKISN_STAPLE_PEM || bytes.len <= HANDSHAKE_STAPLE_MAX ||
	        pkisn_fail(err, PKISN_REFUSED,
	            "the staple has %zu bytes, more than a TLS handshake can carry; reissue the "
	            "certificate under another CA",
	            bytes.len));
	if (ok && form == PKISN_STAPLE_PEM)
		pkisn_put_pem(out, PKISN_STAPLE_LABEL, pkisn_buf_span(&bytes));
	else if (ok)
		(form == PKISN_STAPLE_OCSP ? put_ocsp : put_serverinfo)(out,
		    pkisn_buf_span(&bytes));
	pkisn_buf_free(&bytes);
	return ok && pkisn_buf_ok(out, err);
}

static bool
from_commitment(pkisn_span bytes, pkisn_buf *out)
{
	pkisn_staple staple = {.has_ids = true};
	pkisn_error ignored;

	if (!pkisn_commitment_parse(bytes, &staple.commitment, &ignored) ||
	    staple.commitment.kind != PKISN_COMMITMENT_CHAIN)
		return false;
	pkisn_put_staple(out, &staple);
	return true;
}

bool
pkisn_staple_unwrap(const pkisn_object *object, pkisn_buf *out)
{
	if (strcmp(object->label, PKISN_STAPLE_LABEL) == 0) {
		pkisn_put_span(out, object->data);
		return true;
	}
	if (strcmp(object->label, PKISN_COMMITMENT_LABEL) == 0)
		return from_commitment(object->data, out);
	if (strcmp(object->label, SERVERINFO_LABEL) == 0)
		return from_serverinfo(object->data, out);
	return object->kind == PKISN_OBJECT_UNKNOWN && pkisn_staple_from_ocsp(object->data, out);
}

static bool
take_staple(void *arg, const pkisn_object *object, pkisn_error *err)
{
	pkisn_buf *out = arg;
	bool had_one = out->len > 0;

	return !pkisn_staple_unwrap(object, out) || !had_one ||
	    pkisn_fail(err, PKISN_INPUT, "holds more than one staple");
}

bool
pkisn_staple_load(const char *path, pkisn_buf *out, pkisn_error *err)
{
	return pkisn_load_each(NULL, path, PKISN_FILE_MAX, take_staple, out, err) &&
	    pkisn_buf_ok(out, err) &&
	    (out->len > 0 ||
	        pkisn_fail(err, PKISN_INPUT, "%s: holds no staple; pkisn-staple writes one", path));
}
