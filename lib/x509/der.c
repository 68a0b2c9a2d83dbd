#include <limits.h>
#include <string.h>

#include <openssl/err.h>
#include <openssl/x509.h>

#include "x509/der.h"
#include "x509/key_decoder.h"

#define GET_OBJECT_ERROR 0x80
#define GET_OBJECT_INDEFINITE 0x01

bool
pkisn_der_next(pkisn_reader *reader, pkisn_der *out)
{
	const uint8_t *at = reader->rest.data;
	int tag, class, flags;
	long len;

	if (reader->rest.len == 0)
		return false;
	ERR_set_mark();
	flags = ASN1_get_object(&at, &len, &tag, &class, (long)reader->rest.len);
	ERR_pop_to_mark();
	if (flags & (GET_OBJECT_ERROR | GET_OBJECT_INDEFINITE))
		return false;
	out->tag = class == V_ASN1_UNIVERSAL ? tag : PKISN_DER_TAGGED;
	out->content = (pkisn_span){at, (size_t)len};
	out->whole = pkisn_get(reader, (size_t)(at - reader->rest.data) + (size_t)len);
	return !reader->failed;
}

void
pkisn_put_der(pkisn_buf *out, const void *value, const ASN1_ITEM *item)
{
	int len = ASN1_item_i2d(value, NULL, item);
	uint8_t *to = len > 0 ? pkisn_buf_extend(out, (size_t)len) : NULL;

	if (to == NULL || ASN1_item_i2d(value, &to, item) != len)
		out->failed = true;
}

static const EVP_PKEY *
key_in(const void *value, const ASN1_ITEM *item)
{
	return item == ASN1_ITEM_rptr(X509) ? X509_get0_pubkey(value) : X509_PUBKEY_get0(value);
}

/* NULL unless it holds a public key of a usual type. */
static ASN1_VALUE *
decode_quickly(const uint8_t **at, long len, const ASN1_ITEM *item)
{
	ASN1_VALUE *value;

	if (item != ASN1_ITEM_rptr(X509) && item != ASN1_ITEM_rptr(X509_PUBKEY))
		return NULL;
	ERR_set_mark();
	value = ASN1_item_d2i_ex(NULL, at, len, item, pkisn_key_decoder_context(), NULL);
	if (value != NULL && key_in(value, item) == NULL) {
		ASN1_item_free(value, item);
		value = NULL;
	}
	ERR_pop_to_mark();
	return value;
}

static void *
keep_if_whole(ASN1_VALUE *value, const ASN1_ITEM *item, bool whole)
{
	if (value != NULL && whole)
		return value;
	ASN1_item_free(value, item);
	ERR_clear_error();
	return NULL;
}

void *
pkisn_der_decode(pkisn_span der, const ASN1_ITEM *item)
{
	const uint8_t *at = der.data;
	ASN1_VALUE *value = decode_quickly(&at, (long)der.len, item);

	if (value == NULL) {
		at = der.data;
		value = ASN1_item_d2i(NULL, &at, (long)der.len, item);
	}
	return keep_if_whole(value, item, at == der.data + der.len);
}

void *
pkisn_der_decode_keyless(pkisn_span der, const ASN1_ITEM *item)
{
	const uint8_t *at = der.data;
	ASN1_VALUE *value =
	    ASN1_item_d2i_ex(NULL, &at, (long)der.len, item, pkisn_keyless_context(), NULL);

	return keep_if_whole(value, item, at == der.data + der.len);
}

void *
pkisn_der_decode_strict(pkisn_span der, const ASN1_ITEM *item)
{
	ASN1_VALUE *value = pkisn_der_decode(der, item);
	pkisn_buf again = {0};

	if (value == NULL)
		return NULL;
	pkisn_put_der(&again, value, item);
	if (again.failed || !pkisn_span_equal(pkisn_buf_span(&again), der)) {
		ASN1_item_free(value, item);
		value = NULL;
	}
	pkisn_buf_free(&again);
	return value;
}

pkisn_span
pkisn_der_string(const ASN1_STRING *string)
{
	int len = ASN1_STRING_length(string);

	return len > 0 ? (pkisn_span){ASN1_STRING_get0_data(string), (size_t)len}
	               : pkisn_span_of("");
}

bool
pkisn_oid_is(const ASN1_OBJECT *oid, const char *dotted)
{
	char text[128];

	return OBJ_obj2txt(text, sizeof(text), oid, 1) == (int)strlen(dotted) &&
	    strcmp(text, dotted) == 0;
}

bool
pkisn_signed_split(pkisn_span der, pkisn_signed *out)
{
	pkisn_reader reader = {.rest = der};
	pkisn_der outer, tbs, algorithm, signature;

	if (!pkisn_der_next(&reader, &outer) || outer.tag != V_ASN1_SEQUENCE ||
	    !pkisn_reader_done(&reader))
		return false;
	reader.rest = outer.content;
	if (!pkisn_der_next(&reader, &tbs) || !pkisn_der_next(&reader, &algorithm) ||
	    !pkisn_der_next(&reader, &signature) || !pkisn_reader_done(&reader))
		return false;
	reader.rest = signature.content;
	if (signature.tag != V_ASN1_BIT_STRING || pkisn_get_uint(&reader, 1) != 0 || reader.failed)
		return false; /* a signature has no unused bits */
	*out = (pkisn_signed){tbs.whole, algorithm.whole, reader.rest};
	return true;
}

static void
put_header(pkisn_buf *out, int tag, size_t len)
{
	uint8_t header[16], *end = header;

	if (len > INT_MAX)
		out->failed = true;
	else
		ASN1_put_object(&end, tag == V_ASN1_SEQUENCE, (int)len, tag, V_ASN1_UNIVERSAL);
	pkisn_put(out, header, (size_t)(end - header));
}

void
pkisn_put_signed(pkisn_buf *out, const pkisn_signed *parts)
{
	size_t bits = 1 + parts->signature.len;

	put_header(out, V_ASN1_SEQUENCE,
	    parts->tbs.len + parts->algorithm.len +
	        (size_t)ASN1_object_size(0, (int)bits, V_ASN1_BIT_STRING));
	pkisn_put_span(out, parts->tbs);
	pkisn_put_span(out, parts->algorithm);
	put_header(out, V_ASN1_BIT_STRING, bits);
	pkisn_put_uint(out, 0, 1);
	pkisn_put_span(out, parts->signature);
}
