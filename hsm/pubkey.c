/* The public half of a token's key, in the many ways that tokens present it. */
#include "hsm/internal.h"
#include "x509/cert.h"

#define OID_GNU_ED25519 "1.3.6.1.4.1.11591.15.1" /* what Luna HSMs use */

void
hsm_put_curve(pkisn_buf *out, pkisn_key_type type, bool by_name)
{
	ASN1_PRINTABLESTRING *name = ASN1_PRINTABLESTRING_new();

	if (!by_name)
		pkisn_put_der(out, OBJ_nid2obj(pkisn_key_type_curve(type)),
		    ASN1_ITEM_rptr(ASN1_OBJECT));
	else if (name != NULL && ASN1_STRING_set(name, "edwards25519", -1))
		pkisn_put_der(out, name, ASN1_ITEM_rptr(ASN1_PRINTABLESTRING));
	else
		out->failed = true;
	ASN1_PRINTABLESTRING_free(name);
}

static pkisn_key_type
read_curve(pkisn_span params)
{
	pkisn_key_type type = PKISN_KEY_OTHER;
	ASN1_OBJECT *oid;
	pkisn_der name;

	if ((oid = pkisn_der_decode(params, ASN1_ITEM_rptr(ASN1_OBJECT))) != NULL) {
		type = pkisn_oid_is(oid, OID_GNU_ED25519)
		    ? PKISN_KEY_ED25519
		    : pkisn_key_type_of_curve(OBJ_obj2nid(oid));
	} else if (pkisn_der_next(&(pkisn_reader){.rest = params}, &name)) {
		if (pkisn_span_equal(name.content, pkisn_span_of("edwards25519")))
			type = PKISN_KEY_ED25519;
		if (pkisn_span_equal(name.content, pkisn_span_of("edwards448")))
			type = PKISN_KEY_ED448;
	}
	ASN1_OBJECT_free(oid);
	return type;
}

/* A raw point may begin like a DER header, so only its length tells it from a wrapped one. */
static pkisn_span
unwrap_point(pkisn_key_type type, pkisn_span value)
{
	static const size_t raw_len[] = {[PKISN_KEY_ED25519] = 32,
	    [PKISN_KEY_ED448] = 57,
	    [PKISN_KEY_P256] = 65,
	    [PKISN_KEY_P384] = 97,
	    [PKISN_KEY_P521] = 133};
	pkisn_reader reader = {.rest = value};
	pkisn_der wrapper;

	if (value.len == raw_len[type] || !pkisn_der_next(&reader, &wrapper) ||
	    !pkisn_reader_done(&reader))
		return value;
	reader.rest = wrapper.content;
	if (wrapper.tag == V_ASN1_BIT_STRING)
		pkisn_get(&reader, 1);
	return reader.rest;
}

bool
hsm_point_parse(pkisn_span params, pkisn_span point, pkisn_key **out, pkisn_error *err)
{
	pkisn_key_type type = read_curve(params);

	if (type == PKISN_KEY_OTHER)
		return pkisn_fail(err, PKISN_TOKEN, "its curve is not supported");
	return pkisn_key_from_point(type, unwrap_point(type, point), out, err);
}

/* Each from_ function succeeds with *out untouched if the object does not tell. */
static bool
from_numbers(const hsm_token *token, CK_OBJECT_HANDLE object, pkisn_key **out, pkisn_error *err)
{
	pkisn_buf modulus = {0}, exponent = {0};
	bool ok = hsm_read(token, object, CKA_MODULUS, &modulus, err) &&
	    (modulus.len == 0 || hsm_read(token, object, CKA_PUBLIC_EXPONENT, &exponent, err)) &&
	    (exponent.len == 0 ||
	        pkisn_key_from_rsa(pkisn_buf_span(&modulus), pkisn_buf_span(&exponent), out, err));

	pkisn_buf_free(&exponent);
	pkisn_buf_free(&modulus);
	return ok;
}

static bool
from_point(const hsm_token *token, CK_OBJECT_HANDLE object, pkisn_key **out, pkisn_error *err)
{
	pkisn_buf point = {0}, params = {0};
	bool ok = hsm_read(token, object, CKA_EC_POINT, &point, err) &&
	    (point.len == 0 || hsm_read(token, object, CKA_EC_PARAMS, &params, err));

	if (ok && point.len > 0)
		ok = hsm_point_parse(pkisn_buf_span(&params), pkisn_buf_span(&point), out, err);
	pkisn_buf_free(&params);
	pkisn_buf_free(&point);
	return ok;
}

static bool
from_key_info(const hsm_token *token, CK_OBJECT_HANDLE object, pkisn_key **out, pkisn_error *err)
{
	pkisn_buf spki = {0};
	bool ok = hsm_read(token, object, CKA_PUBLIC_KEY_INFO, &spki, err) &&
	    (spki.len == 0 || pkisn_key_parse(spki.data, spki.len, out, err));

	pkisn_buf_free(&spki);
	return ok;
}

static bool
from_key(const hsm_token *token, CK_OBJECT_HANDLE object, pkisn_key **out, pkisn_error *err)
{
	return from_numbers(token, object, out, err) &&
	    (*out != NULL || from_point(token, object, out, err)) &&
	    (*out != NULL || from_key_info(token, object, out, err));
}

static bool
from_certificate(const hsm_token *token, CK_OBJECT_HANDLE object, pkisn_key **out, pkisn_error *err)
{
	pkisn_buf der = {0};
	pkisn_cert *cert = NULL;
	bool ok = hsm_read(token, object, CKA_VALUE, &der, err) &&
	    pkisn_cert_parse(der.data, der.len, &cert, err) &&
	    pkisn_key_from_pkey(cert->key->pkey, out, err);

	pkisn_cert_free(cert);
	pkisn_buf_free(&der);
	return ok;
}

bool
hsm_object_public_key(const hsm_token *token, CK_OBJECT_CLASS class, CK_OBJECT_HANDLE object,
    pkisn_key **out, pkisn_error *err)
{
	return (class == CKO_CERTIFICATE ? from_certificate : from_key)(token, object, out, err);
}

CK_KEY_TYPE
hsm_key_type(pkisn_key_type type)
{
	if (pkisn_key_type_is_edwards(type))
		return CKK_EC_EDWARDS;
	return pkisn_key_type_is_rsa(type) ? CKK_RSA : CKK_EC;
}
