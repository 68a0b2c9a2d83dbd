/*
 * One row of a CA's export, whether that is a spreadsheet, JSON or a database. Columns are known by
 * their names.
 */
#ifndef RECORDS_ROW_H
#define RECORDS_ROW_H

#include "records/reader.h"

#define PKISN_DIGITS_MAX 128

/* A serial or a fingerprint, as people and spreadsheets write them. */
typedef struct {
	char text[PKISN_DIGITS_MAX + 1];
	uint8_t hex[PKISN_DIGITS_MAX / 2]; /* the text, read as hexadecimal */
	size_t len;                        /* of that; 0 if there is no value */
	bool may_be_decimal;
} pkisn_digits;

PKISN_CHECK bool pkisn_digits_read(pkisn_span text, pkisn_digits *out);

typedef enum {
	PKISN_COLUMN_OTHER,
	PKISN_COLUMN_STATUS,
	PKISN_COLUMN_REVOKED, /* a flag or a time */
	PKISN_COLUMN_ISSUER,
	PKISN_COLUMN_CERT, /* this and the rest tell which certificate the row is about */
	PKISN_COLUMN_SERIAL,
	PKISN_COLUMN_FINGERPRINT,
	PKISN_COLUMN_UNNAMED /* a serial or a fingerprint, by its length */
} pkisn_column;

pkisn_column pkisn_column_named(pkisn_span name);

/* Starts as {0}. */
typedef struct {
	pkisn_digits serial, fingerprint;
	bool revoked, foreign, has_cert, has_status;
} pkisn_row;

/* A certificate is taken from any column. */
PKISN_CHECK bool pkisn_row_add(pkisn_records_reader *r, pkisn_row *row, pkisn_column column,
    pkisn_span value, pkisn_error *err);

/* Hands on what the row says, and empties it. */
PKISN_CHECK bool pkisn_row_end(pkisn_records_reader *r, pkisn_row *row, pkisn_error *err);

#endif
