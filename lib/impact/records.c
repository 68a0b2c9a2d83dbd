#include <stdlib.h>
#include <string.h>

#include <sodium.h>

#include "impact/records.h"
#include "revocation/message.h"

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

bool
pkisn_set_has(const pkisn_set *set, const pkisn_hash *member)
{
	return pkisn_set_find(set, member) < set->count;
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

/* One file. A revocation is followed by its target, and by the CAs above that. */
typedef struct {
	pkisn_records *records;
	bool wants_target;
	pkisn_hash target;
	pkisn_cert *last; /* of those */
} reading;

/* Whoever revokes a forgery has it in that file, so such a certificate does not count as issued. */
static bool
belongs_to_revocation(reading *r, pkisn_span der, const pkisn_hash *id)
{
	bool is_target = r->wants_target && pkisn_hash_equal(id, &r->target), belongs;
	pkisn_cert *cert = NULL;
	pkisn_error ignored;

	r->wants_target &= !is_target;
	belongs = (is_target || r->last != NULL) &&
	    pkisn_cert_parse(der.data, der.len, &cert, &ignored) &&
	    (is_target || pkisn_cert_names_issuer(r->last, cert));
	pkisn_cert_free(r->last);
	r->last = belongs ? pkisn_cert_ref(cert) : NULL;
	pkisn_cert_free(cert);
	return belongs;
}

static bool
add_target(reading *r, pkisn_span der, pkisn_error *err)
{
	pkisn_revocation *revocation;
	bool ca;

	if (!pkisn_revocation_parse(der.data, der.len, &revocation, err))
		return false;
	r->wants_target = true;
	r->target = revocation->claim.target;
	ca = revocation->claim.ca;
	pkisn_revocation_free(revocation);
	return ca || add(&r->records->revoked_ids, r->target, err);
}

static bool
has_id(const pkisn_object *object)
{
	return object->kind == PKISN_OBJECT_CERT || object->kind == PKISN_OBJECT_REVOCATION;
}

static bool
add_object(void *arg, const pkisn_object *object, pkisn_error *err)
{
	reading *r = arg;
	pkisn_hash id;

	r->records->cover_revocations |=
	    object->kind == PKISN_OBJECT_REVOCATION || object->kind == PKISN_OBJECT_CRL;
	if (object->kind == PKISN_OBJECT_CRL)
		return add_crl(r->records, object->data, err);
	if (!has_id(object))
		return true;
	if (!pkisn_cert_der_id(object->data, &id))
		return pkisn_fail(err, PKISN_INPUT, "holds %s that is damaged",
		    pkisn_object_describe(object->kind));
	if (object->kind == PKISN_OBJECT_REVOCATION)
		return add_target(r, object->data, err) && add(&r->records->ids, id, err);
	return belongs_to_revocation(r, object->data, &id) || add(&r->records->ids, id, err);
}

static bool
is_index(const pkisn_input *in)
{
	return in->window.len >= 2 && strchr("VRE", in->window.data[0]) != NULL &&
	    in->window.data[1] == '\t';
}

static bool
add_file(void *records, const char *path, pkisn_error *err)
{
	reading r = {.records = records};
	pkisn_input in;
	bool ok = pkisn_input_open(&in, path, PKISN_BATCH_FILE_MAX, false, err) &&
	    pkisn_input_more(&in, err);

	if (ok && is_index(&in))
		ok = add_index(records, &in, err);
	else if (ok && in.window.len > 0)
		ok = pkisn_load_each(NULL, path, PKISN_BATCH_FILE_MAX, add_object, &r, err);
	pkisn_cert_free(r.last);
	pkisn_input_close(&in);
	return ok;
}

bool
pkisn_records_load(pkisn_records *records, const char *path, pkisn_error *err)
{
	pkisn_set *sets[] = {
	    &records->ids, &records->serials, &records->revoked_serials, &records->revoked_ids};
	size_t before =
	    records->ids.count + records->serials.count + records->revoked_serials.count;

	if (!pkisn_make_room(records->paths, records->path_count, err) ||
	    !pkisn_file_walk(path, add_file, records, err))
		return false;
	records->paths[records->path_count++] = path;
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

typedef struct {
	const pkisn_set *ids;
	bool *visited;
	pkisn_records_visitor *visit;
	void *arg;
} second_reading;

static bool
visit_object(void *arg, const pkisn_object *object, pkisn_error *err)
{
	const second_reading *r = arg;
	pkisn_hash id;
	size_t at = has_id(object) && pkisn_cert_der_id(object->data, &id)
	    ? pkisn_set_find(r->ids, &id)
	    : r->ids->count;

	if (at == r->ids->count || r->visited[at])
		return true;
	r->visited[at] = true;
	return r->visit(r->arg, object, &id, err);
}

static bool
visit_file(void *arg, const char *path, pkisn_error *err)
{
	pkisn_input in;
	bool ok = pkisn_input_open(&in, path, PKISN_BATCH_FILE_MAX, false, err) &&
	    pkisn_input_more(&in, err) &&
	    (in.window.len == 0 || is_index(&in) ||
	        pkisn_load_each(NULL, path, PKISN_BATCH_FILE_MAX, visit_object, arg, err));

	pkisn_input_close(&in);
	return ok;
}

bool
pkisn_records_visit(const pkisn_records *records, pkisn_records_visitor *visit, void *arg,
    pkisn_error *err)
{
	second_reading r = {&records->ids, OPENSSL_zalloc(records->ids.count + 1), visit, arg};
	bool ok = r.visited != NULL || pkisn_fail_memory(err);

	for (size_t i = 0; ok && i < records->path_count; i++)
		ok = pkisn_file_walk(records->paths[i], visit_file, &r, err);
	OPENSSL_free(r.visited);
	return ok;
}

void
pkisn_records_free(pkisn_records *records)
{
	OPENSSL_free(records->ids.at);
	OPENSSL_free(records->serials.at);
	OPENSSL_free(records->revoked_serials.at);
	OPENSSL_free(records->revoked_ids.at);
	OPENSSL_free(records->paths);
}
