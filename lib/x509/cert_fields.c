#include <string.h>
#include <time.h>

#include "x509/cert_fields.h"

#define EXTENSIONS_TAG 0xa3
#define KEY_IDENTIFIER_TAG 0x80

/* Takes the next element, or gives an empty one and fails the reader. */
static pkisn_der
next(pkisn_reader *reader)
{
	pkisn_der element;

	if (pkisn_der_next(reader, &element))
		return element;
	reader->failed = true;
	return (pkisn_der){0, pkisn_span_of(""), pkisn_span_of("")};
}

static pkisn_reader
inside(pkisn_span der)
{
	return (pkisn_reader){.rest = next(&(pkisn_reader){.rest = der}).content};
}

bool
pkisn_cert_fields_of(pkisn_span der, pkisn_cert_fields *out)
{
	pkisn_reader tbs = inside(inside(der).rest), validity;
	pkisn_span all = tbs.rest;
	pkisn_der element = next(&tbs);

	out->serial = (element.tag == PKISN_DER_TAGGED ? next(&tbs) : element).content;
	next(&tbs);
	out->issuer = next(&tbs).whole;
	validity = (pkisn_reader){.rest = next(&tbs).content};
	next(&validity);
	out->not_after = next(&validity).content;
	out->subject = next(&tbs).whole;
	while (!tbs.failed && tbs.rest.len > 0 && tbs.rest.data[0] != EXTENSIONS_TAG)
		next(&tbs);
	out->before_extensions = (pkisn_span){all.data, all.len - tbs.rest.len};
	out->extensions = tbs.rest.len > 0 ? inside(inside(tbs.rest).rest).rest : tbs.rest;
	return !tbs.failed && !validity.failed;
}

static bool
has_oid(pkisn_der extension, int nid)
{
	const ASN1_OBJECT *oid = OBJ_nid2obj(nid);

	return pkisn_span_equal(inside(extension.content).rest,
	    (pkisn_span){OBJ_get0_data(oid), OBJ_length(oid)});
}

/* The contents of its OCTET STRING, or an empty span. */
static pkisn_span
extension_value(const pkisn_cert_fields *fields, int nid)
{
	pkisn_span value = pkisn_span_of("");

	for (pkisn_reader list = {.rest = fields->extensions}; list.rest.len > 0 && !list.failed;) {
		pkisn_der extension = next(&list);

		for (pkisn_reader parts = {.rest = extension.content};
		     has_oid(extension, nid) && parts.rest.len > 0 && !parts.failed;)
			value = next(&parts).content;
	}
	return value;
}

static bool
is_name(pkisn_span der, const X509_NAME *wanted)
{
	pkisn_span bytes = {0};
	X509_NAME *name;
	bool same;

	if (X509_NAME_get0_der(wanted, &bytes.data, &bytes.len) == 1 &&
	    pkisn_span_equal(der, bytes))
		return true;
	name = pkisn_der_decode(der, ASN1_ITEM_rptr(X509_NAME));
	same = name != NULL && X509_NAME_cmp(name, wanted) == 0;
	X509_NAME_free(name);
	return same;
}

bool
pkisn_cert_fields_name_issuer(const pkisn_cert_fields *fields, const pkisn_cert *issuer)
{
	const ASN1_OCTET_STRING *offered = X509_get0_subject_key_id(issuer->x509);
	pkisn_span value = extension_value(fields, NID_authority_key_identifier);
	pkisn_span first = value.len > 0 ? inside(value).rest : value;

	return is_name(fields->issuer, X509_get_subject_name(issuer->x509)) &&
	    (offered == NULL || first.len == 0 || first.data[0] != KEY_IDENTIFIER_TAG ||
	        pkisn_span_equal(inside(first).rest, pkisn_der_string(offered)));
}

bool
pkisn_cert_fields_are_precertificate(const pkisn_cert_fields *fields)
{
	return extension_value(fields, NID_ct_precert_poison).len > 0;
}

bool
pkisn_cert_fields_are_leaf(const pkisn_cert_fields *fields)
{
	pkisn_span constraints = extension_value(fields, NID_basic_constraints);
	pkisn_span usage = inside(extension_value(fields, NID_key_usage)).rest;

	if (constraints.len > 0)
		return inside(constraints).rest.len == 0;
	return usage.len > 1 && !(usage.data[1] & KU_KEY_CERT_SIGN);
}

pkisn_hash
pkisn_cert_fields_common_id(const pkisn_cert_fields *fields)
{
	pkisn_hasher hasher = {0};

	pkisn_hasher_add(&hasher, fields->before_extensions);
	for (pkisn_reader list = {.rest = fields->extensions}; list.rest.len > 0 && !list.failed;) {
		pkisn_der extension = next(&list);

		if (!has_oid(extension, NID_ct_precert_poison) &&
		    !has_oid(extension, NID_ct_precert_scts))
			pkisn_hasher_add(&hasher, extension.whole);
	}
	return pkisn_hasher_finish(&hasher);
}

bool
pkisn_asn1_time_parse(pkisn_span text, int64_t *out)
{
	ASN1_TIME time = {.length = (int)text.len,
	    .type = text.len == strlen("YYMMDDHHMMSSZ") ? V_ASN1_UTCTIME : V_ASN1_GENERALIZEDTIME,
	    .data = (uint8_t *)text.data};
	struct tm parts;

	if (text.len > strlen("YYYYMMDDHHMMSSZ") || ASN1_TIME_to_tm(&time, &parts) != 1)
		return false;
	*out = timegm(&parts);
	return true;
}
