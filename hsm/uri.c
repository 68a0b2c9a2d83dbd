/* RFC 7512 URIs. One that a user typed may hold a PIN, so it is never repeated in a message. */
#include <stdlib.h>
#include <string.h>

#include "hsm/internal.h"

#define SCHEME "pkcs11:"

bool
hsm_is_uri(const char *text)
{
	return OPENSSL_strncasecmp(text + strspn(text, " \t"), SCHEME, strlen(SCHEME)) == 0;
}

/* p11-kit drops white space, which would turn "Root CA" into another label. */
static void
put_tidied(pkisn_buf *out, const char *text)
{
	size_t len = strlen(text += strspn(text, " \t"));

	while (len > 0 && strchr(" \t\r\n", text[len - 1]) != NULL)
		len--;
	for (size_t i = 0; i < len; i++) {
		if (text[i] == ' ')
			pkisn_put_text(out, "%20");
		else
			pkisn_put(out, text + i, 1);
	}
}

bool
hsm_uri_parse(const char *text, P11KitUri **out, pkisn_error *err)
{
	P11KitUri *uri = p11_kit_uri_new();
	pkisn_buf tidy = PKISN_SECRET;
	bool ok;
	int result;

	put_tidied(&tidy, text);
	ok = (uri != NULL && !tidy.failed) || pkisn_fail_memory(err);
	if (ok &&
	    (result = p11_kit_uri_parse(pkisn_buf_text(&tidy), P11_KIT_URI_FOR_ANY, uri)) !=
	        P11_KIT_URI_OK)
		ok = pkisn_fail(err, PKISN_USAGE,
		    "the key's URI is malformed (%s); write it like "
		    "'pkcs11:token=NAME;object=LABEL'",
		    p11_kit_uri_message(result));
	if (ok && p11_kit_uri_any_unrecognized(uri))
		ok = pkisn_fail(err, PKISN_USAGE,
		    "the key's URI has an unknown attribute or too long a value; write it like "
		    "'pkcs11:token=NAME;object=LABEL'");
	if (ok && (hsm_uri_class(uri) == CKO_DATA || hsm_uri_class(uri) == CKO_SECRET_KEY))
		ok = pkisn_fail(err, PKISN_USAGE,
		    "the key's URI has a type other than private, public or cert");
	if (ok)
		*out = uri;
	else
		hsm_uri_free(uri);
	pkisn_buf_free(&tidy);
	return ok;
}

void
hsm_uri_free(P11KitUri *uri)
{
	char *pin = uri != NULL ? (char *)p11_kit_uri_get_pin_value(uri) : NULL;

	if (pin != NULL)
		OPENSSL_cleanse(pin, strlen(pin));
	p11_kit_uri_free(uri);
}

pkisn_span
hsm_uri_attribute(P11KitUri *uri, CK_ATTRIBUTE_TYPE type)
{
	const CK_ATTRIBUTE *attribute = p11_kit_uri_get_attribute(uri, type);

	return attribute != NULL ? (pkisn_span){attribute->pValue, attribute->ulValueLen}
	                         : pkisn_span_of("");
}

CK_OBJECT_CLASS
hsm_uri_class(P11KitUri *uri)
{
	pkisn_span value = hsm_uri_attribute(uri, CKA_CLASS);
	CK_OBJECT_CLASS class = CKO_PRIVATE_KEY;

	if (value.len == sizeof(class))
		memcpy(&class, value.data, sizeof(class));
	return class;
}

static bool
set_attribute(P11KitUri *uri, CK_ATTRIBUTE_TYPE type, pkisn_span value)
{
	CK_ATTRIBUTE attribute = {type, (void *)value.data, value.len};

	return value.len == 0 || p11_kit_uri_set_attribute(uri, &attribute) == P11_KIT_URI_OK;
}

static bool
fill(P11KitUri *uri, const CK_TOKEN_INFO *info, pkisn_span label, pkisn_span id)
{
	static const CK_OBJECT_CLASS class = CKO_PRIVATE_KEY;
	CK_TOKEN_INFO *wanted = p11_kit_uri_get_token_info(uri);

	memcpy(wanted->label, info->label, sizeof(info->label));
	memcpy(wanted->serialNumber, info->serialNumber, sizeof(info->serialNumber));
	return label.len + id.len == 0 ||
	    (set_attribute(uri, CKA_LABEL, label) && set_attribute(uri, CKA_ID, id) &&
	        set_attribute(uri, CKA_CLASS,
	            (pkisn_span){(const uint8_t *)&class, sizeof(class)}));
}

static void
put_formatted(pkisn_buf *out, P11KitUri *uri, bool ok)
{
	char *text = NULL;

	if (ok && p11_kit_uri_format(uri, P11_KIT_URI_FOR_ANY, &text) == P11_KIT_URI_OK)
		pkisn_put_text(out, text);
	else
		out->failed = true;
	free(text);
	p11_kit_uri_free(uri);
}

void
hsm_put_uri_with_pin_file(pkisn_buf *out, const char *text, const char *pin_file)
{
	char *path = pin_file != NULL ? realpath(pin_file, NULL) : NULL;
	P11KitUri *uri = p11_kit_uri_new();
	bool ok =
	    uri != NULL && p11_kit_uri_parse(text, P11_KIT_URI_FOR_ANY, uri) == P11_KIT_URI_OK;

	if (ok && path != NULL)
		p11_kit_uri_set_pin_source(uri, path);
	put_formatted(out, uri, ok);
	free(path);
}

void
hsm_put_uri(pkisn_buf *out, const CK_TOKEN_INFO *info, const hsm_module *module, pkisn_span label,
    pkisn_span id)
{
	P11KitUri *uri = p11_kit_uri_new();

	if (uri != NULL && module != NULL && module->name != NULL)
		p11_kit_uri_set_module_name(uri, module->name);
	else if (uri != NULL && module != NULL)
		p11_kit_uri_set_module_path(uri, module->path);
	put_formatted(out, uri, uri != NULL && fill(uri, info, label, id));
}

void
hsm_put_uri_key_id(pkisn_buf *uri, const pkisn_hash *id)
{
	pkisn_put_format(uri, "%c" HSM_KEY_ID_QUERY "=%s",
	    strchr(pkisn_buf_text(uri), '?') != NULL ? '&' : '?', pkisn_hash_hex(id).text);
}
