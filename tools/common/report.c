#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "base/time.h"
#include "ceremony/words.h"
#include "issue/extension.h"
#include "tools/common/report.h"

#define VALUE_COLUMN 21
#define LINE_WIDTH 80
#define PAGE_WIDTH 78
#define WORDS_IN_A_ROW 4

__attribute__((format(printf, 3, 0))) static void
format(report *r, pkisn_buf *out, const char *fmt, va_list ap)
{
	pkisn_buf raw = {0};

	pkisn_put_vformat(&raw, fmt, ap);
	pkisn_put_escaped(out, pkisn_buf_span(&raw));
	r->text.failed |= raw.failed || out->failed;
	pkisn_buf_free(&raw);
}

json_t *
report_string(const char *text)
{
	pkisn_buf escaped = {0};
	json_t *string;

	pkisn_put_escaped(&escaped, pkisn_span_of(text));
	string = escaped.failed ? NULL : json_string(pkisn_buf_text(&escaped));
	pkisn_buf_free(&escaped);
	return string;
}

void
report_set(report *r, const char *key, json_t *value)
{
	if (key == NULL) {
		json_decref(value);
		return;
	}
	if (r->facts == NULL)
		r->facts = json_object();
	r->text.failed |= json_object_set_new(r->facts, key, value) != 0;
}

void
report_append(report *r, const char *key, json_t *value)
{
	if (json_object_get(r->facts, key) == NULL)
		report_set(r, key, json_array());
	r->text.failed |= json_array_append_new(json_object_get(r->facts, key), value) != 0;
}

void
report_flag(report *r, const char *key, bool value)
{
	report_set(r, key, json_boolean(value));
}

/* The length of the words that fit into the column, or else of the first. */
static size_t
fitting(const char *text)
{
	size_t len = strcspn(text, " ");

	for (size_t at = len; at <= LINE_WIDTH - VALUE_COLUMN; at++) {
		if (text[at] == '\0')
			return at;
		len = text[at] == ' ' ? at : len;
	}
	return len;
}

/* A value is wrapped in its column. A word that is too long for that, like a hash, begins further
 * left. */
static void
labelled(report *r, const char *label, const char *text)
{
	size_t column;

	if (label == NULL)
		return;
	pkisn_put_format(&r->text, "  %s", label);
	column = 2 + strlen(label);
	do {
		size_t len = fitting(text), start = VALUE_COLUMN;

		if (start + len > LINE_WIDTH && len + 4 <= LINE_WIDTH)
			start = LINE_WIDTH - len;
		if (start <= column && column + 1 + len > LINE_WIDTH) {
			pkisn_put_text(&r->text, "\n");
			column = 0;
		}
		pkisn_put_format(&r->text, "%*s%.*s\n", start > column ? (int)(start - column) : 1,
		    "", (int)len, text);
		text += len + strspn(text + len, " ");
		column = 0;
	} while (*text != '\0');
}

void
report_text(report *r, const char *key, const char *label, const char *fmt, ...)
{
	pkisn_buf text = {0};
	va_list ap;

	va_start(ap, fmt);
	format(r, &text, fmt, ap);
	va_end(ap);
	report_set(r, key, json_string(pkisn_buf_text(&text)));
	labelled(r, label, pkisn_buf_text(&text));
	pkisn_buf_free(&text);
}

void
report_number(report *r, const char *key, const char *label, uint64_t value)
{
	report_set(r, key, json_integer((json_int_t)value));
	report_text(r, NULL, label, "%" PRIu64, value);
}

void
report_time(report *r, const char *key, const char *label, int64_t time)
{
	report_set(r, key, json_integer(time));
	labelled(r, label, pkisn_time_format(time).text);
}

void
report_hash(report *r, const char *key, const char *label, const pkisn_hash *hash)
{
	report_text(r, key, label, "%s", pkisn_hash_hex(hash).text);
}

void
report_spoken(report *r, const char *key, const char *label, const pkisn_hash *hash)
{
	pkisn_buf words = {0};
	char words_key[64];

	report_hash(r, key, label, hash);
	for (size_t i = 0; i < PKISN_HASH_LEN; i += WORDS_IN_A_ROW) {
		pkisn_put_words(&words, hash, i, WORDS_IN_A_ROW);
		labelled(r, "", pkisn_buf_text(&words));
		pkisn_buf_truncate(&words, 0);
	}
	pkisn_put_words(&words, hash, 0, PKISN_HASH_LEN);
	snprintf(words_key, sizeof(words_key), "%s_words", key);
	report_text(r, words_key, NULL, "%s", pkisn_buf_text(&words));
	r->text.failed |= words.failed;
	pkisn_buf_free(&words);
}

void
report_line(report *r, const char *fmt, ...)
{
	va_list ap;

	va_start(ap, fmt);
	format(r, &r->text, fmt, ap);
	va_end(ap);
	pkisn_put_text(&r->text, "\n");
}

void
report_gap(report *r)
{
	pkisn_put_text(&r->text, "\n");
}

void
report_wrap(report *r, const char *text)
{
	size_t column = 0;

	while (*(text += strspn(text, " ")) != '\0') {
		size_t len = strcspn(text, " ");

		if (column > 0)
			pkisn_put_text(&r->text, column + len >= PAGE_WIDTH ? "\n" : " ");
		column = (column + len >= PAGE_WIDTH ? 0 : column) + len + 1;
		pkisn_put(&r->text, text, len);
		text += len;
	}
	report_gap(r);
}

__attribute__((format(printf, 4, 0))) static void
paragraph(report *r, bool note, bool spaced, const char *fmt, va_list ap)
{
	pkisn_buf text = {0};

	format(r, &text, fmt, ap);
	if (spaced)
		report_gap(r);
	report_wrap(r, pkisn_buf_text(&text));
	if (note)
		report_append(r, "notes", json_string(pkisn_buf_text(&text)));
	pkisn_buf_free(&text);
}

void
report_say(report *r, const char *fmt, ...)
{
	va_list ap;

	va_start(ap, fmt);
	paragraph(r, false, true, fmt, ap);
	va_end(ap);
}

void
report_say_on(report *r, const char *fmt, ...)
{
	va_list ap;

	va_start(ap, fmt);
	paragraph(r, false, false, fmt, ap);
	va_end(ap);
}

void
report_note(report *r, const char *fmt, ...)
{
	va_list ap;

	va_start(ap, fmt);
	paragraph(r, true, true, fmt, ap);
	va_end(ap);
}

void
report_cert(report *r, const pkisn_cert *cert)
{
	report_text(r, "subject", "Subject", "%s", pkisn_cert_name(cert).text);
	if (!cert->ca && strcmp(pkisn_cert_site(cert).text, pkisn_cert_name(cert).text) != 0)
		report_text(r, "site", "Site", "%s", pkisn_cert_site(cert).text);
	report_text(r, "issuer", "Issuer", "%s",
	    pkisn_name_format(X509_get_issuer_name(cert->x509)).text);
	report_text(r, "serial", "Serial", "%s", pkisn_cert_serial(cert).text);
	report_time(r, "not_before", "Not before", cert->not_before);
	report_time(r, "not_after", "Not after", cert->not_after);
	report_hash(r, "id", "Id", &cert->id);
}

void
report_extensions(report *r, const pkisn_cert *cert)
{
	for (int i = 0; i < X509_get_ext_count(cert->x509); i++) {
		X509_EXTENSION *extension = X509_get_ext(cert->x509, i);
		pkisn_buf value = {0};

		if (pkisn_cert_find_revocation_key(cert->x509, i - 1) == i)
			continue;
		pkisn_put_extension(&value, extension);
		report_text(r, NULL, "Extension", "%s%s: %s", pkisn_extension_name(extension).text,
		    X509_EXTENSION_get_critical(extension) ? " (critical)" : "",
		    pkisn_buf_text(&value));
		r->text.failed |= value.failed;
		pkisn_buf_free(&value);
	}
}

void
report_spared(report *r, const pkisn_spared *list)
{
	report_number(r, "spared", list->count > 0 ? "Spared" : NULL, list->count);
	if (list->count > 0)
		report_hash(r, "spared_root", "  the list's root", &list->root);
}

void
report_claim(report *r, const pkisn_claim *claim, const pkisn_terms *terms)
{
	report_hash(r, "target", NULL, &claim->target);
	if (claim->ca)
		report_time(r, "revoke_from", "Revoke from", claim->from);
	report_text(r, "reason", "Reason", "%s", pkisn_crl_reason_name(claim->reason));
	if (claim->ca) {
		report_text(r, "kind", NULL, "%s", pkisn_claim_kind(claim));
		report_flag(r, "overrules", terms->overrules);
		report_spared(r, &terms->spared);
	}
	report_text(r, "authority", NULL, "%s", pkisn_authority_name(claim->authority));
	report_text(r, NULL, "Signed by", "%s", pkisn_authority_phrase(claim->authority));
	report_hash(r, "signer", "Signer's key id", &claim->signer);
}

void
report_show(report *r, FILE *to)
{
	fputs(pkisn_buf_text(&r->text), to);
	fflush(to);
	pkisn_buf_truncate(&r->text, 0);
}

bool
report_emit(report *r, bool json, pkisn_error *err)
{
	bool ok = pkisn_buf_ok(&r->text, err);

	if (ok && !json)
		report_show(r, stdout);
	if (ok && json && r->facts != NULL && json_dumpf(r->facts, stdout, JSON_COMPACT) == 0)
		putchar('\n');
	report_free(r);
	return ok &&
	    ((fflush(stdout) == 0 && !ferror(stdout)) ||
	        pkisn_fail_errno(err, PKISN_SYSTEM, "standard output", "write"));
}

void
report_free(report *r)
{
	json_decref(r->facts);
	r->facts = NULL;
	pkisn_buf_free(&r->text);
}
