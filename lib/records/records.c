#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "records/records.h"
#include "revocation/message.h"

#define COMPARED_LEN (offsetof(pkisn_record_key, kind) + 1)
#define SHORT_SERIAL_LEN 7

static const pkisn_record_key_kind serial_kinds[] = {
    PKISN_KEY_SERIAL, PKISN_KEY_REVOKED_SERIAL, PKISN_KEY_TAKEN_SERIAL};

pkisn_record_hash
pkisn_record_hash_of(pkisn_span value)
{
	pkisn_record_hash out;
	pkisn_hash hash;

	while (value.len > 0 && value.data[0] == 0)
		value = (pkisn_span){value.data + 1, value.len - 1};
	hash = pkisn_sha256(value);
	memcpy(out.bytes, hash.bytes, sizeof(out.bytes));
	return out;
}

static bool
add(pkisn_records *records, pkisn_record_key_kind kind, pkisn_span value,
    const pkisn_ca_record *record, pkisn_error *err)
{
	if (!pkisn_make_room(records->keys, records->key_count, err))
		return false;
	records->keys[records->key_count++] =
	    (pkisn_record_key){.hash = pkisn_record_hash_of(value),
	        .kind = (uint8_t)kind,
	        .decimal = record->decimal,
	        .file = (uint32_t)records->file_count,
	        .details = record->details};
	records->by_kind[kind]++;
	return true;
}

static bool
add_cert(pkisn_records *records, const pkisn_ca_record *record, pkisn_error *err)
{
	pkisn_cert_fields fields;
	pkisn_hash id, common;

	if (!pkisn_cert_der_id(record->bytes, &id) || !pkisn_cert_fields_of(record->bytes, &fields))
		return true;
	if (!add(records, PKISN_KEY_ID, pkisn_hash_span(&id), record, err) ||
	    !add(records, PKISN_KEY_TAKEN_SERIAL, fields.serial, record, err))
		return false;
	if (!pkisn_cert_fields_are_precertificate(&fields))
		return true;
	common = pkisn_cert_fields_common_id(&fields);
	return add(records, PKISN_KEY_COMMON_ID, pkisn_hash_span(&common), record, err);
}

static bool
add_revocation(pkisn_records *records, const pkisn_ca_record *record, pkisn_error *err)
{
	pkisn_revocation *revocation = NULL;
	bool ok = pkisn_revocation_parse(record->bytes.data, record->bytes.len, &revocation, err) &&
	    add(records, PKISN_KEY_ID, pkisn_hash_span(&revocation->id), record, err) &&
	    (revocation->claim.ca ||
	        add(records, PKISN_KEY_REVOKED_ID, pkisn_hash_span(&revocation->claim.target),
	            record, err));

	pkisn_revocation_free(revocation);
	return ok;
}

static bool
take_record(void *records, const pkisn_ca_record *record, pkisn_error *err)
{
	static const pkisn_record_key_kind kinds[] = {
	    [PKISN_RECORD_FINGERPRINT] = PKISN_KEY_FINGERPRINT,
	    [PKISN_RECORD_SERIAL] = PKISN_KEY_SERIAL,
	    [PKISN_RECORD_REVOKED_SERIAL] = PKISN_KEY_REVOKED_SERIAL,
	    [PKISN_RECORD_TAKEN_SERIAL] = PKISN_KEY_TAKEN_SERIAL};

	if (record->kind == PKISN_RECORD_CERT)
		return add_cert(records, record, err);
	return record->kind == PKISN_RECORD_REVOCATION
	    ? add_revocation(records, record, err)
	    : add(records, kinds[record->kind], record->bytes, record, err);
}

static bool
set_problem(pkisn_record_file *file, const char *problem, pkisn_error *err)
{
	file->problem = problem != NULL ? OPENSSL_strdup(problem) : NULL;
	return problem == NULL || file->problem != NULL || pkisn_fail_memory(err);
}

static bool
take_file(void *arg, const pkisn_record_file *account, pkisn_error *err)
{
	pkisn_records *records = arg;
	const pkisn_record_key *last =
	    records->key_count > 0 ? &records->keys[records->key_count - 1] : NULL;
	pkisn_records_file *file;

	if (!pkisn_make_room(records->files, records->file_count, err))
		return false;
	file = &records->files[records->file_count];
	*file = (pkisn_records_file){.account = *account,
	    .has_details = last != NULL && last->file == records->file_count && last->details != 0};
	records->file_count++;
	file->account.name = OPENSSL_strdup(account->name);
	return set_problem(&file->account, account->problem, err) &&
	    (file->account.name != NULL || pkisn_fail_memory(err));
}

static int
compare(const void *a, const void *b)
{
	return memcmp(a, b, COMPARED_LEN);
}

bool
pkisn_records_load(pkisn_records *records, const char *const *paths, size_t count, pkisn_error *err)
{
	pkisn_records_reader reader = {
	    .ca = records->ca, .take = take_record, .end_file = take_file, .arg = records};

	records->paths = paths;
	records->path_count = count;
	for (size_t i = 0; i < count; i++)
		if (!pkisn_records_reader_walk(&reader, paths[i], err))
			return false;
	if (records->key_count > 0)
		qsort(records->keys, records->key_count, sizeof(*records->keys), compare);
	return true;
}

void
pkisn_records_free(pkisn_records *records)
{
	for (size_t i = 0; i < records->file_count; i++) {
		OPENSSL_free(records->files[i].account.name);
		OPENSSL_free(records->files[i].account.problem);
	}
	OPENSSL_free(records->files);
	OPENSSL_free(records->keys);
}

pkisn_record_key *
pkisn_records_find(const pkisn_records *records, pkisn_record_key_kind kind,
    const pkisn_record_hash *hash)
{
	pkisn_record_key wanted = {.hash = *hash, .kind = (uint8_t)kind};
	size_t low = 0, high = records->by_kind[kind] > 0 ? records->key_count : 0;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (compare(&records->keys[middle], &wanted) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low < records->key_count && compare(&records->keys[low], &wanted) == 0
	    ? &records->keys[low]
	    : NULL;
}

static const pkisn_record_key *
next_equal(const pkisn_records *records, const pkisn_record_key *key)
{
	return key + 1 < records->keys + records->key_count && compare(key, key + 1) == 0 ? key + 1
	                                                                                  : NULL;
}

bool
pkisn_records_have_id(const pkisn_records *records, pkisn_record_key_kind kind,
    const pkisn_hash *id)
{
	pkisn_record_hash hash = pkisn_record_hash_of(pkisn_hash_span(id));

	return pkisn_records_find(records, kind, &hash) != NULL;
}

/* Working the details out takes long, so it is done only for a serial that some row has. */
pkisn_serial
pkisn_records_serial(const pkisn_records *records, const pkisn_cert_fields *fields)
{
	pkisn_serial serial = {
	    pkisn_record_hash_of(fields->serial), 0, fields->serial.len <= SHORT_SERIAL_LEN};

	if (pkisn_records_find(records, PKISN_KEY_SERIAL, &serial.hash) != NULL ||
	    pkisn_records_find(records, PKISN_KEY_REVOKED_SERIAL, &serial.hash) != NULL)
		serial.details = pkisn_record_details_of(fields);
	return serial;
}

void
pkisn_records_tally(pkisn_records *records, const pkisn_serial *serial)
{
	for (size_t i = 0; i < PKISN_COUNT(serial_kinds); i++) {
		for (const pkisn_record_key *key =
		         pkisn_records_find(records, serial_kinds[i], &serial->hash);
		     key != NULL; key = next_equal(records, key)) {
			pkisn_records_file *file = &records->files[key->file];

			file->hits[key->decimal]++;
			file->agreements += key->details == serial->details;
			file->has_short_hit |= serial->is_short;
		}
	}
}

/* Several long serials cannot be another CA's by chance, whatever was done to the other fields. */
static bool
is_foreign_index(const pkisn_records_file *file)
{
	return file->has_details && file->agreements == 0 &&
	    (file->hits[0] < 2 || file->has_short_hit);
}

bool
pkisn_records_settle(pkisn_records *records, pkisn_error *err)
{
	for (pkisn_records_file *file = records->files; file < records->files + records->file_count;
	     file++) {
		records->cover_revocations |=
		    file->account.covers_revocations && !is_foreign_index(file);
		if (is_foreign_index(file) && file->account.use == PKISN_FILE_USED) {
			file->account.use = PKISN_FILE_FOREIGN;
			if (!set_problem(&file->account,
			        "no row of this index has the serial, subject and expiry of a "
			        "certificate that this CA has logged",
			        err))
				return false;
		}
	}
	return true;
}

bool
pkisn_records_use(const pkisn_records *records, size_t number, bool decimal)
{
	const pkisn_records_file *file = &records->files[number];

	return !is_foreign_index(file) &&
	    decimal == (!file->account.has_hex && file->hits[1] > file->hits[0]);
}

const pkisn_record_key *
pkisn_records_match(const pkisn_records *records, pkisn_record_key_kind kind,
    const pkisn_serial *serial)
{
	for (const pkisn_record_key *key = pkisn_records_find(records, kind, &serial->hash);
	     key != NULL; key = next_equal(records, key))
		if ((key->details != 0 && key->details == serial->details) ||
		    (pkisn_records_use(records, key->file, key->decimal) &&
		        (key->details == 0 || records->files[key->file].agreements == 0)))
			return key;
	return NULL;
}
