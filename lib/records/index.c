/* OpenSSL's index.txt: status, expiry, revocation, serial, file and subject, with tabs between. */
#include <ctype.h>
#include <string.h>

#include "records/forms.h"
#include "records/row.h"

enum {
	STATUS,
	EXPIRY,
	REVOCATION,
	SERIAL,
	FILE_NAME,
	SUBJECT,
	FIELDS
};

#define LINE_MAX_LEN 65536

/* Versions of OpenSSL differ in what they escape, so only letters and digits count. */
uint32_t
pkisn_record_details(pkisn_span subject, pkisn_span not_after)
{
	uint8_t kept[256];
	size_t len = 0;
	pkisn_hash hash;

	for (size_t i = 0; i < subject.len && len < sizeof(kept); i++)
		if (isalnum(subject.data[i]))
			kept[len++] = subject.data[i];
	hash = pkisn_sha256_parts((pkisn_span[]){not_after, {kept, len}}, 2);
	return (uint32_t)pkisn_get_uint(&(pkisn_reader){.rest = pkisn_hash_span(&hash)}, 4) | 1;
}

uint32_t
pkisn_record_details_of(const pkisn_cert_fields *fields)
{
	X509_NAME *name = pkisn_der_decode(fields->subject, ASN1_ITEM_rptr(X509_NAME));
	char *line = name != NULL ? X509_NAME_oneline(name, NULL, 0) : NULL;
	uint32_t details =
	    pkisn_record_details(pkisn_span_of(line != NULL ? line : ""), fields->not_after);

	OPENSSL_free(line);
	X509_NAME_free(name);
	return details;
}

static bool
is_comment(pkisn_span line)
{
	while (line.len > 0 && isspace(line.data[0]))
		line = (pkisn_span){line.data + 1, line.len - 1};
	return line.len == 0 || line.data[0] == '#';
}

bool
pkisn_resembles_index(pkisn_span start)
{
	for (pkisn_reader lines = {.rest = start}; lines.rest.len > 0;) {
		pkisn_span line = pkisn_get_any_line(&lines);

		if (line.len > 2 && pkisn_byte_is_in(line.data[0], "VRES") &&
		    line.data[1] == '\t' && isdigit(line.data[2]) &&
		    pkisn_span_find(line, "Z\t") < line.len)
			return true;
	}
	return false;
}

/* "openssl ca -revoke" adds a row for a certificate that it never issued, so R proves no issuing.
 */
static bool
read_line(pkisn_records_reader *r, pkisn_span line, pkisn_error *err)
{
	pkisn_reader reader = {.rest = line};
	pkisn_ca_record record = {0};
	pkisn_span fields[FIELDS];
	pkisn_digits serial;

	for (int i = 0; i < FIELDS; i++) {
		pkisn_get(&reader, i > 0);
		fields[i] = pkisn_get(&reader,
		    i == SUBJECT ? reader.rest.len : pkisn_span_find(reader.rest, "\t"));
	}
	if (reader.failed || fields[STATUS].len != 1 ||
	    !pkisn_digits_read(fields[SERIAL], &serial) ||
	    !pkisn_asn1_time_parse(fields[EXPIRY], &record.not_after))
		return pkisn_fail(err, PKISN_INPUT,
		    "is not a line of an OpenSSL index.txt, whose fields are divided by tabs");
	record.kind = line.data[0] == 'R' ? PKISN_RECORD_REVOKED_SERIAL : PKISN_RECORD_SERIAL;
	record.bytes = (pkisn_span){serial.hex, serial.len};
	record.details = pkisn_record_details(fields[SUBJECT], fields[EXPIRY]);
	return pkisn_record_emit(r, record, err);
}

/* Takes the whole lines out of the window. A damaged one does not stop the rest. */
static void
read_window(pkisn_records_reader *r, pkisn_input *in, size_t *number, pkisn_error *first)
{
	pkisn_reader lines = {.rest = pkisn_buf_span(&in->window)};
	size_t used = 0;
	pkisn_error why;

	while (lines.rest.len > 0 && !r->stopped) {
		pkisn_span line = pkisn_get_any_line(&lines);

		if (lines.rest.len == 0 && !in->ended && line.len < LINE_MAX_LEN)
			break;
		used = in->window.len - lines.rest.len;
		++*number;
		if (!is_comment(line) && !read_line(r, line, &why) &&
		    (first->status == PKISN_OK || r->stopped)) {
			*first = why;
			pkisn_error_prefix(first, "%s, line %zu", in->path, *number);
		}
	}
	pkisn_buf_consume(&in->window, used);
}

bool
pkisn_read_index(pkisn_records_reader *r, pkisn_input *in, pkisn_error *err)
{
	pkisn_error first = {.status = PKISN_OK};
	size_t number = 0;

	r->file.is_table = r->file.covers_revocations = r->file.has_hex = true;
	for (read_window(r, in, &number, &first); !in->ended && !r->stopped;
	     read_window(r, in, &number, &first))
		if (!pkisn_input_more(in, err))
			return false;
	if (first.status != PKISN_OK)
		*err = first;
	return first.status == PKISN_OK;
}
