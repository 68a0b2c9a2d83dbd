/* Reading a CA's records, in whatever form it keeps them, as one stream. */
#ifndef RECORDS_READER_H
#define RECORDS_READER_H

#include "input/load.h"
#include "x509/cert_fields.h"

typedef enum {
	PKISN_RECORD_CERT,        /* whole, in DER, and naming this CA as its issuer */
	PKISN_RECORD_REVOCATION,  /* whole, in DER */
	PKISN_RECORD_FINGERPRINT, /* SHA-1 or SHA-256, of a certificate that was issued */
	PKISN_RECORD_SERIAL,      /* that was issued */
	PKISN_RECORD_REVOKED_SERIAL,
	PKISN_RECORD_TAKEN_SERIAL, /* of a certificate that another record identifies */
	PKISN_RECORD_KINDS
} pkisn_record_kind;

/* Valid only during the visit. */
typedef struct {
	pkisn_record_kind kind;
	pkisn_span bytes;
	bool decimal;      /* a second reading of the last one, whose text had only digits */
	uint32_t details;  /* pkisn_record_details(), or 0 */
	int64_t not_after; /* of a serial, or 0 if that is not known */
} pkisn_ca_record;

typedef enum {
	PKISN_FILE_USED,
	PKISN_FILE_NO_RECORDS,
	PKISN_FILE_FOREIGN,   /* it is another CA's */
	PKISN_FILE_UNREADABLE /* wholly or in part, so it may hold records that we lack */
} pkisn_file_use;

/* What became of one file, or of one member of an archive. */
typedef struct {
	char *name, *problem; /* the second is NULL if all of it was used */
	pkisn_file_use use;
	uint32_t counts[PKISN_RECORD_KINDS];
	uint32_t foreign; /* certificates, CRLs and rows of other CAs */
	bool is_table;    /* it has a row for each certificate, whether revoked or not */
	bool covers_revocations;
	bool has_hex; /* some serial can only be hexadecimal */
} pkisn_record_file;

/* The caller sets the first four, and the rest starts as {0}. */
typedef struct {
	pkisn_cert *ca;
	bool (*take)(void *arg, const pkisn_ca_record *record, pkisn_error *err);
	bool (*end_file)(void *arg, const pkisn_record_file *file, pkisn_error *err);
	void *arg;

	const char *named; /* the path that was given */
	pkisn_record_file file;
	bool stopped; /* by the caller or by the system, and not by the file */
	size_t rounded;
	pkisn_buf last_serial; /* of the last whole certificate */
} pkisn_records_reader;

/* Reads a file, or all in and below a folder. What cannot be read is accounted for, and is no
 * failure, unless it is a damaged table that was named itself. */
PKISN_CHECK bool pkisn_records_reader_walk(pkisn_records_reader *r, const char *path,
    pkisn_error *err);

/* A short hash of a subject as OpenSSL's index spells it, and of the expiry as text. Never 0. */
uint32_t pkisn_record_details(pkisn_span subject, pkisn_span not_after);
uint32_t pkisn_record_details_of(const pkisn_cert_fields *fields);

#endif
