#include <ctype.h>
#include <string.h>

#include <sodium.h>

#include "records/forms.h"
#include "records/row.h"

#define SHA1_LEN 20
#define CERT_TEXT_MIN 200

typedef struct {
	char text[256];
} plain_text;

/* Its letters and digits, in lower case. */
static plain_text
plain(pkisn_span text)
{
	plain_text out = {""};
	size_t len = 0;

	for (size_t i = 0; i < text.len && len + 1 < sizeof(out.text); i++)
		if (isalnum(text.data[i]))
			out.text[len++] = (char)tolower(text.data[i]);
	return out;
}

/* The words are divided by spaces. */
static bool
has_any(const char *text, const char *words, bool whole)
{
	for (size_t len; *words != '\0'; words += len + (words[len] == ' ')) {
		len = strcspn(words, " ");
		if (memmem(text, strlen(text), words, len) != NULL &&
		    (!whole || strlen(text) == len))
			return true;
	}
	return false;
}

pkisn_column
pkisn_column_named(pkisn_span span)
{
	plain_text all = plain(span);
	const char *name = all.text;

	if (has_any(name, "issuer issuerdn issuername issuedby", true))
		return PKISN_COLUMN_ISSUER;
	if (has_any(name, "keys", true)) /* as Vault calls its list of serials */
		return PKISN_COLUMN_SERIAL;
	if (has_any(name, "issuer authority subject device key reason cafingerprint caserial",
	        false))
		return PKISN_COLUMN_OTHER;
	if (has_any(name, "serial seriennummer", false))
		return PKISN_COLUMN_SERIAL;
	if (has_any(name, "fingerprint thumbprint certificatehash sha1 sha256", false))
		return PKISN_COLUMN_FINGERPRINT;
	if (has_any(name, "pem cert certificate base64cert binarycertificate rawcertificate", true))
		return PKISN_COLUMN_CERT;
	if (has_any(name, "status disposition", false) || has_any(name, "state", true))
		return PKISN_COLUMN_STATUS;
	return has_any(name, "revo", false) ? PKISN_COLUMN_REVOKED : PKISN_COLUMN_OTHER;
}

/* OpenSSL writes serial=0A, a spreadsheet ="0A" or '0A, and Windows a mark of direction first. */
bool
pkisn_digits_read(pkisn_span text, pkisn_digits *out)
{
	const uint8_t *equals = text.len > 0 ? memrchr(text.data, '=', text.len) : NULL;
	char padded[PKISN_DIGITS_MAX + 2] = "0";
	size_t count = 0;

	*out = (pkisn_digits){.may_be_decimal = true};
	for (size_t i = equals != NULL ? (size_t)(equals + 1 - text.data) : 0; i < text.len; i++) {
		uint8_t c = text.data[i];

		if (isxdigit(c) && count < PKISN_DIGITS_MAX)
			out->text[count++] = (char)c;
		else if (tolower(c) == 'x' && strcmp(out->text, "0") == 0)
			out->text[count = 0] = '\0';
		else if (c < 0x80 && !pkisn_byte_is_in(c, ":- \t\"'"))
			return false;
		out->may_be_decimal &= !isalpha(c) && c != ':' && c != '-';
	}
	memcpy(padded + count % 2, out->text, count + 1);
	return count > 0 &&
	    sodium_hex2bin(out->hex, sizeof(out->hex), padded, strlen(padded), NULL, &out->len,
	        NULL) == 0;
}

static bool
is_fingerprint(const pkisn_digits *digits)
{
	return digits->len == SHA1_LEN || digits->len == PKISN_HASH_LEN;
}

static void
add_digits(pkisn_records_reader *r, pkisn_row *row, pkisn_column column, pkisn_span value)
{
	pkisn_digits digits;

	if (!pkisn_digits_read(value, &digits)) {
		r->rounded += pkisn_span_find(value, "E+") < value.len ||
		    pkisn_span_find(value, "e+") < value.len;
		return;
	}
	if (column != PKISN_COLUMN_SERIAL && is_fingerprint(&digits) &&
	    row->fingerprint.len < digits.len)
		row->fingerprint = digits;
	if (column != PKISN_COLUMN_FINGERPRINT && digits.len < PKISN_HASH_LEN &&
	    row->serial.len == 0)
		row->serial = digits;
}

static bool
names_other_issuer(const pkisn_cert *ca, pkisn_span value)
{
	char common_name[sizeof(plain_text)];

	return pkisn_span_find(value, "=") < value.len &&
	    X509_NAME_get_text_by_NID(X509_get_subject_name(ca->x509), NID_commonName, common_name,
	        sizeof(common_name)) > 0 &&
	    strstr(plain(value).text, plain(pkisn_span_of(common_name)).text) == NULL;
}

/* EJBCA's code for it is 40, and that of Microsoft's CA 21. */
static bool
says_revoked(pkisn_column column, pkisn_span value)
{
	plain_text all = plain(value);
	const char *text = all.text;

	if (column == PKISN_COLUMN_STATUS)
		return has_any(text, "r 21 40", true) ||
		    (has_any(text, "revoked", false) &&
		        !has_any(text, "notrevoked unrevoked", false));
	return text[strspn(text, "0")] != '\0' && !pkisn_span_starts(value, "-1") &&
	    !pkisn_span_starts(value, "0001-") &&
	    !has_any(text, "false no null none empty na notrevoked", true);
}

static bool
add_objects(pkisn_records_reader *r, pkisn_row *row, pkisn_span value, pkisn_error *err)
{
	uint32_t before = r->file.counts[PKISN_RECORD_CERT], foreign = r->file.foreign;
	pkisn_input in;
	bool ok;

	if (!row->has_cert)
		pkisn_buf_truncate(&r->last_serial, 0);
	ok = pkisn_input_from(&in, r->file.name, value, err) && pkisn_read_objects(r, &in, err);
	pkisn_input_close(&in);
	row->has_cert |= r->file.counts[PKISN_RECORD_CERT] > before;
	row->foreign |= r->file.foreign > foreign;
	return ok;
}

bool
pkisn_row_add(pkisn_records_reader *r, pkisn_row *row, pkisn_column column, pkisn_span value,
    pkisn_error *err)
{
	if (value.len >= CERT_TEXT_MIN &&
	    (pkisn_span_starts(value, "MII") || pkisn_span_starts(value, "\x30\x82") ||
	        pkisn_span_find(value, "-----BEGIN ") < value.len))
		return add_objects(r, row, value, err);
	if (column >= PKISN_COLUMN_SERIAL)
		add_digits(r, row, column, value);
	if (column == PKISN_COLUMN_ISSUER)
		row->foreign |= names_other_issuer(r->ca, value);
	if (column == PKISN_COLUMN_STATUS || column == PKISN_COLUMN_REVOKED) {
		row->has_status = true;
		row->revoked |= says_revoked(column, value);
	}
	return true;
}

/* Only the log can tell whether 10 is ten or sixteen, so both are handed on. */
static bool
emit_serial(pkisn_records_reader *r, pkisn_record_kind kind, const pkisn_digits *serial,
    pkisn_error *err)
{
	uint8_t bytes[sizeof(serial->hex)];
	BIGNUM *number = NULL;
	bool ok = pkisn_record_emit(r,
	    (pkisn_ca_record){.kind = kind, .bytes = {serial->hex, serial->len}}, err);

	r->file.has_hex |= !serial->may_be_decimal;
	if (ok && !r->file.has_hex)
		ok = (BN_dec2bn(&number, serial->text) > 0 || pkisn_fail_memory(err)) &&
		    pkisn_record_emit(r,
		        (pkisn_ca_record){.kind = kind,
		            .bytes = {bytes, (size_t)BN_bn2bin(number, bytes)},
		            .decimal = true},
		        err);
	BN_free(number);
	return ok;
}

static bool
emit_row(pkisn_records_reader *r, const pkisn_row *row, pkisn_error *err)
{
	const pkisn_digits *fingerprint = &row->fingerprint;
	/* Twenty unnamed bytes may be either. */
	bool identified = fingerprint->len > 0 && strcmp(fingerprint->text, row->serial.text) != 0;

	if (row->has_cert)
		return !row->revoked ||
		    pkisn_record_emit(r,
		        (pkisn_ca_record){.kind = PKISN_RECORD_REVOKED_SERIAL,
		            .bytes = pkisn_buf_span(&r->last_serial)},
		        err);
	return (fingerprint->len == 0 ||
	           pkisn_record_emit(r,
	               (pkisn_ca_record){.kind = PKISN_RECORD_FINGERPRINT,
	                   .bytes = {fingerprint->hex, fingerprint->len}},
	               err)) &&
	    (row->serial.len == 0 ||
	        emit_serial(r,
	            row->revoked     ? PKISN_RECORD_REVOKED_SERIAL
	                : identified ? PKISN_RECORD_TAKEN_SERIAL
	                             : PKISN_RECORD_SERIAL,
	            &row->serial, err));
}

/* A list with no status is what its file is called: Vault's two lists look alike. */
bool
pkisn_row_end(pkisn_records_reader *r, pkisn_row *row, pkisn_error *err)
{
	bool has_serial = row->has_cert || row->serial.len > 0, ok = true;
	const char *slash = strrchr(r->file.name, '/');

	if (row->foreign && !row->has_cert) {
		r->file.foreign += has_serial;
	} else if (has_serial || row->fingerprint.len > 0) {
		r->file.is_table |= row->has_status;
		row->revoked |= !row->has_status && !row->has_cert &&
		    strcasestr(slash != NULL ? slash : r->file.name, "revoked") != NULL;
		r->file.covers_revocations |= has_serial && (row->has_status || row->revoked);
		ok = emit_row(r, row, err);
	}
	*row = (pkisn_row){0};
	return ok;
}
