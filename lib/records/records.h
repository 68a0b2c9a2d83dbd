/*
 * What a CA knows that it did, as a sorted table of short hashes: 32 bytes for a serial or a
 * fingerprint, and 64 for a certificate.
 */
#ifndef RECORDS_RECORDS_H
#define RECORDS_RECORDS_H

#include "records/reader.h"

typedef enum {
	PKISN_KEY_ID,         /* of a certificate or a revocation */
	PKISN_KEY_REVOKED_ID, /* of a leaf */
	PKISN_KEY_FINGERPRINT,
	PKISN_KEY_COMMON_ID, /* of a precertificate */
	PKISN_KEY_SERIAL,
	PKISN_KEY_REVOKED_SERIAL,
	PKISN_KEY_TAKEN_SERIAL,
	PKISN_KEY_KINDS
} pkisn_record_key_kind;

#define PKISN_RECORD_HASH_LEN 22

typedef struct {
	uint8_t bytes[PKISN_RECORD_HASH_LEN];
} pkisn_record_hash;

typedef struct {
	pkisn_record_hash hash;
	uint8_t kind;
	bool decimal : 1;
	bool logged : 1, visited : 1; /* for the table's users, on the first of equal keys */
	uint32_t file, details;
} pkisn_record_key;

/* A file, and how its serials compare with those that the key has logged. */
typedef struct {
	pkisn_record_file account;
	uint32_t hits[2];    /* read as hexadecimal, and as decimal */
	uint32_t agreements; /* of subject and expiry */
	bool has_details, has_short_hit;
} pkisn_records_file;

/* The caller sets the CA, and the rest starts as {0}. */
typedef struct {
	pkisn_cert *ca;
	pkisn_record_key *keys;
	pkisn_records_file *files;
	size_t key_count, file_count, by_kind[PKISN_KEY_KINDS];
	const char *const *paths;
	size_t path_count;
	bool cover_revocations; /* whether anything in them would mention one */
} pkisn_records;

/* Reads files and folders, whose paths must outlive the records. */
PKISN_CHECK bool pkisn_records_load(pkisn_records *records, const char *const *paths, size_t count,
    pkisn_error *err);
void pkisn_records_free(pkisn_records *records);

/* What a value is filed under. A serial's leading zeros make no difference. */
pkisn_record_hash pkisn_record_hash_of(pkisn_span value);

/* The first key of this kind with this hash, or NULL. */
pkisn_record_key *pkisn_records_find(const pkisn_records *records, pkisn_record_key_kind kind,
    const pkisn_record_hash *hash);
bool pkisn_records_have_id(const pkisn_records *records, pkisn_record_key_kind kind,
    const pkisn_hash *id);

/* A certificate's serial, with its details if any record has details. */
typedef struct {
	pkisn_record_hash hash;
	uint32_t details;
	bool is_short; /* another CA may well have used it too */
} pkisn_serial;

pkisn_serial pkisn_records_serial(const pkisn_records *records, const pkisn_cert_fields *fields);

/*
 * Whether an index is this CA's, and whether digits are decimal, shows only against the log. So
 * first tally each certificate that the key has logged, then settle, and only then match.
 */
void pkisn_records_tally(pkisn_records *records, const pkisn_serial *serial);
PKISN_CHECK bool pkisn_records_settle(pkisn_records *records, pkisn_error *err);
const pkisn_record_key *pkisn_records_match(const pkisn_records *records,
    pkisn_record_key_kind kind, const pkisn_serial *serial);

/* Whether this reading of a file's serials is the settled one. */
bool pkisn_records_use(const pkisn_records *records, size_t file, bool decimal);

#endif
