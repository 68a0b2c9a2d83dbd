#include <string.h>

#include <openssl/err.h>

#include "base/text.h"
#include "x509/name.h"

pkisn_name_text
pkisn_name_format(const X509_NAME *name)
{
	const unsigned long flags = XN_FLAG_SEP_CPLUS_SPC | ASN1_STRFLGS_UTF8_CONVERT |
	    ASN1_STRFLGS_ESC_2253 | ASN1_STRFLGS_ESC_QUOTE | ASN1_STRFLGS_DUMP_UNKNOWN;
	pkisn_name_text out = {"(no name)"};
	BIO *bio = BIO_new(BIO_s_mem());
	char *raw;
	long len;

	if (bio != NULL && X509_NAME_print_ex(bio, name, 0, flags) > 0 &&
	    (len = BIO_get_mem_data(bio, &raw)) > 0)
		pkisn_text_escape(out.text, sizeof(out.text),
		    (pkisn_span){(uint8_t *)raw, (size_t)len});
	BIO_free(bio);
	return out;
}

/* Copies up to an unprotected stop character, and returns where that is. */
static const char *
take_until(const char *at, const char *stops, pkisn_buf *out)
{
	for (; *at != '\0' && strchr(stops, *at) == NULL; at++) {
		if (*at == '\\' && at[1] != '\0')
			at++;
		pkisn_put(out, at, 1);
	}
	return at;
}

static bool
add_part(X509_NAME *name, const char **at, pkisn_error *err)
{
	pkisn_buf type = {0}, value = {0};
	bool ok;

	*at = take_until(*at + 1, "=/", &type);
	if (**at == '=')
		*at = take_until(*at + 1, "/", &value);
	ok = pkisn_buf_ok(&type, err) && pkisn_buf_ok(&value, err);
	if (ok &&
	    (value.len == 0 ||
	        X509_NAME_add_entry_by_txt(name, pkisn_buf_text(&type), MBSTRING_UTF8, value.data,
	            (int)value.len, -1, 0) != 1)) {
		const char *detail = ERR_reason_error_string(ERR_peek_error());

		ok = pkisn_fail(err, PKISN_USAGE, "\"%s=%s\" cannot be part of a name: %s",
		    pkisn_buf_text(&type), pkisn_buf_text(&value),
		    value.len > 0 && detail ? detail : "it has no value");
	}
	pkisn_buf_free(&type);
	pkisn_buf_free(&value);
	return ok;
}

bool
pkisn_name_parse(const char *text, X509_NAME **out, pkisn_error *err)
{
	X509_NAME *name;

	if (text[0] != '/')
		return pkisn_fail(err, PKISN_USAGE,
		    "write the name \"%s\" like /O=Example/CN=Example Root", text);
	if ((name = X509_NAME_new()) == NULL)
		return pkisn_fail_memory(err);
	ERR_clear_error();
	do {
		if (!add_part(name, &text, err)) {
			X509_NAME_free(name);
			return false;
		}
	} while (text[0] != '\0' && text[1] != '\0');
	*out = name;
	return true;
}
