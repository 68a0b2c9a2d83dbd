/* Cryptoki's results in words. */
#include <stdio.h>

#include "hsm/internal.h"

#define GONE "the token was removed or reset; put it back and run the command again"
#define FAULTY "the token reports a fault"
#define REJECTED(code)                                                     \
	{                                                                  \
		code, #code, "the token does not accept the request", true \
	}
#define FAILED(code, meaning)               \
	{                                   \
		code, #code, meaning, false \
	}

static const struct result {
	CK_RV code;
	const char *name, *meaning;
	bool rejected;
} results[] = {
    REJECTED(CKR_ACTION_PROHIBITED),
    REJECTED(CKR_ARGUMENTS_BAD),
    REJECTED(CKR_ATTRIBUTE_READ_ONLY),
    REJECTED(CKR_ATTRIBUTE_SENSITIVE),
    REJECTED(CKR_ATTRIBUTE_TYPE_INVALID),
    REJECTED(CKR_ATTRIBUTE_VALUE_INVALID),
    REJECTED(CKR_CURVE_NOT_SUPPORTED),
    REJECTED(CKR_DOMAIN_PARAMS_INVALID),
    REJECTED(CKR_FUNCTION_NOT_SUPPORTED),
    REJECTED(CKR_TEMPLATE_INCOMPLETE),
    REJECTED(CKR_TEMPLATE_INCONSISTENT),
    FAILED(CKR_DEVICE_ERROR, FAULTY),
    FAILED(CKR_FUNCTION_FAILED, FAULTY),
    FAILED(CKR_GENERAL_ERROR, FAULTY),
    FAILED(CKR_DEVICE_MEMORY, "the token is full"),
    FAILED(CKR_DEVICE_REMOVED, GONE),
    FAILED(CKR_SESSION_CLOSED, GONE),
    FAILED(CKR_SESSION_HANDLE_INVALID, GONE),
    FAILED(CKR_TOKEN_NOT_PRESENT, GONE),
    FAILED(CKR_FUNCTION_CANCELED, "it was cancelled at the token"),
    FAILED(CKR_KEY_FUNCTION_NOT_PERMITTED, "this key may not sign"),
    FAILED(CKR_MECHANISM_INVALID, "the token lacks this algorithm"),
    FAILED(CKR_PIN_EXPIRED, "the PIN has expired; change it with the token's own tools"),
    FAILED(CKR_SESSION_COUNT,
        "the token has no session to spare; close other programs that use it"),
    FAILED(CKR_SESSION_READ_ONLY, "the token is write-protected"),
    FAILED(CKR_TOKEN_WRITE_PROTECTED, "the token is write-protected"),
    FAILED(CKR_USER_NOT_LOGGED_IN, "the token ended the login"),
    FAILED(CKR_USER_PIN_NOT_INITIALIZED, "the token has no user PIN yet"),
};

static const struct result *
look_up(CK_RV code)
{
	for (size_t i = 0; i < PKISN_COUNT(results); i++)
		if (results[i].code == code)
			return &results[i];
	return NULL;
}

hsm_result_text
hsm_result_describe(CK_RV result)
{
	const struct result *known = look_up(result);
	hsm_result_text out;

	if (known != NULL)
		snprintf(out.text, sizeof(out.text), "%s (%s)", known->meaning, known->name);
	else
		snprintf(out.text, sizeof(out.text), "%s 0x%08lX; see the token's manual",
		    result >= CKR_VENDOR_DEFINED ? "the vendor's own error" : "PKCS#11 error",
		    result);
	return out;
}

void
hsm_error(const hsm_token *token, CK_RV result, const char *doing, pkisn_error *err)
{
	pkisn_error_set(err, PKISN_TOKEN, "token \"%s\": cannot %s: %s", hsm_token_label(token),
	    doing, hsm_result_describe(result).text);
}

bool
hsm_rejected(CK_RV result)
{
	const struct result *known = look_up(result);

	return known != NULL && known->rejected;
}

void
hsm_warn(const hsm_token *token, pkisn_span lines)
{
	for (pkisn_reader reader = {.rest = lines}; reader.rest.len > 0;) {
		pkisn_span line = pkisn_get_line(&reader);
		char text[512];

		snprintf(text, sizeof(text), "%.*s", (int)line.len, line.data);
		token->access->warn(token->access->arg, text);
	}
}
