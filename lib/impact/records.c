#include <stdlib.h>
#include <string.h>

#include <sodium.h>

#include "impact/records.h"

#define SERIAL_MAX 64

static bool
add(pkisn_set *set, pkisn_hash member, pkisn_error *err)
{
	if (!pkisn_make_room(set->at, set->count, err))
		return false;
	set->at[set->count++] = member;
	return true;
}

size_t
pkisn_set_find(const pkisn_set *set, const pkisn_hash *member)
{
	const pkisn_hash *found = set->count > 0
	    ? bsearch(member, set->at, set->count, sizeof(*member), pkisn_hash_compare)
	    : NULL;

	return found != NULL ? (size_t)(found - set->at) : set->count;
}

static pkisn_hash
serial_key(pkisn_span number)
{
	while (number.len > 0 && number.data[0] == 0)
		number = (pkisn_span){number.data + 1, number.len - 1};
	return pkisn_sha256(number);
}

pkisn_hash
pkisn_serial_of(pkisn_span der)
{
	pkisn_reader reader = {.rest = der};
	pkisn_der element;

	/* Into the certificate, into its tbs, and past the version. */
	while (pkisn_der_next(&reader, &element)) {
		if (element.tag == V_ASN1_INTEGER)
			return serial_key(element.content);
		if (element.tag == V_ASN1_SEQUENCE)
			reader.rest = element.content;
	}
	return (pkisn_hash){{0}};
}

/* Status, expiry, revocation, serial, file and subject, with tabs between. */
static bool
add_index_line(pkisn_records *records, pkisn_span line, pkisn_error *err)
{
	pkisn_reader reader = {.rest = line};
	char digits[2 * SERIAL_MAX + 2];
	uint8_t serial[SERIAL_MAX];
	pkisn_span field = {0};
	size_t len;

	for (int i = 0; i < 4; i++) {
		field = pkisn_get(&reader, pkisn_span_find(reader.rest, "\t"));
		pkisn_get(&reader, 1);
	}
	snprintf(digits, sizeof(digits), "%s%.*s", field.len % 2 == 1 ? "0" : "", (int)field.len,
	    field.data);
	if (reader.failed || field.len == 0 ||
	    sodium_hex2bin(serial, sizeof(serial), digits, strlen(digits), NULL, &len, NULL) != 0)
		return pkisn_fail(err, PKISN_INPUT,
		    "is not a line of an OpenSSL index.txt, whose fields are divided by tabs");
	return add(&records->serials, serial_key((pkisn_span){serial, len}), err) &&
	    (line.data[0] != 'R' ||
	        add(&records->revoked_serials, serial_key((pkisn_span){serial, len}), err));
}

static bool
add_index(pkisn_records *records, pkisn_input *in, pkisn_error *err)
{
	pkisn_reader lines = {0};

	if (!pkisn_input_rest(in, err))
		return false;
	records->cover_revocations = true;
	lines.rest = pkisn_buf_span(&in->window);
	for (size_t number = 1; lines.rest.len > 0; number++) {
		pkisn_span line = pkisn_get_line(&lines);

		if (line.len > 0 && line.data[0] != '#' && !add_index_line(records, line, err))
			return pkisn_fail_in(err, "%s, line %zu", in->path, number);
	}
	return true;
}

static bool
add_crl(pkisn_records *records, pkisn_span der, pkisn_error *err)
{
	X509_CRL *crl = pkisn_der_decode(der, ASN1_ITEM_rptr(X509_CRL));
	bool ok = crl != NULL || pkisn_fail(err, PKISN_INPUT, "the CRL is damaged");

	for (int i = 0; ok && i < sk_X509_REVOKED_num(X509_CRL_get_REVOKED(crl)); i++)
		ok = add(&records->revoked_serials,
		    serial_key(pkisn_der_string(X509_REVOKED_get0_serialNumber(
		        sk_X509_REVOKED_value(X509_CRL_get_REVOKED(crl), i)))),
		    err);
	X509_CRL_free(crl);
	return ok;
}

static bool
add_object(void *arg, const pkisn_object *object, pkisn_error *err)
{
	pkisn_records *records = arg;
	pkisn_hash id;

	records->cover_revocations |=
	    object->kind == PKISN_OBJECT_REVOCATION || object->kind == PKISN_OBJECT_CRL;
	if (object->kind == PKISN_OBJECT_CRL)
		return add_crl(records, object->data, err);
	if (object->kind != PKISN_OBJECT_CERT && object->kind != PKISN_OBJECT_REVOCATION)
		return true;
	return (pkisn_cert_der_id(object->data, &id) ||
	           pkisn_fail(err, PKISN_INPUT, "holds %s that is damaged",
	               pkisn_object_describe(object->kind))) &&
	    add(&records->ids, id, err);
}

static bool
add_file(void *records, const char *path, pkisn_error *err)
{
	pkisn_input in;
	bool ok = pkisn_input_open(&in, path, PKISN_BATCH_FILE_MAX, false, err) &&
	    pkisn_input_more(&in, err);

	if (ok && in.window.len >= 2 && strchr("VRE", in.window.data[0]) != NULL &&
	    in.window.data[1] == '\t')
		ok = add_index(records, &in, err);
	else if (ok && in.window.len > 0)
		ok = pkisn_load_each(NULL, path, PKISN_BATCH_FILE_MAX, add_object, records, err);
	pkisn_input_close(&in);
	return ok;
}

bool
pkisn_records_load(pkisn_records *records, const char *path, pkisn_error *err)
{
	pkisn_set *sets[] = {&records->ids, &records->serials, &records->revoked_serials};
	size_t before =
	    records->ids.count + records->serials.count + records->revoked_serials.count;

	if (!pkisn_file_walk(path, add_file, records, err))
		return false;
	for (size_t i = 0; i < PKISN_COUNT(sets); i++)
		if (sets[i]->count > 0)
			qsort(sets[i]->at, sets[i]->count, sizeof(pkisn_hash), pkisn_hash_compare);
	/*
	 * With no records, everything would look forged, and the CA's whole life would be cut off.
	 */
	return records->ids.count + records->serials.count + records->revoked_serials.count >
	    before ||
	    pkisn_fail(err, PKISN_INPUT,
	        "%s: holds no certificate, revocation or OpenSSL index.txt", path);
}

void
pkisn_records_free(pkisn_records *records)
{
	OPENSSL_free(records->ids.at);
	OPENSSL_free(records->serials.at);
	OPENSSL_free(records->revoked_serials.at);
}
