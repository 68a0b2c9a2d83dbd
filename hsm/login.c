/* Logging in. A token locks after a few wrong PINs, so no attempt is ever wasted or repeated. */
#include <string.h>

#include "base/input.h"
#include "base/output.h"
#include "hsm/internal.h"

static bool
locked(const hsm_token *token, const char *cause, pkisn_error *err)
{
	return pkisn_fail(err, PKISN_TOKEN,
	    "token \"%s\": %s; its security officer must reset the PIN", hsm_token_label(token),
	    cause);
}

static bool
explain_failure(const hsm_token *token, CK_RV result, pkisn_error *err)
{
	CK_TOKEN_INFO info;

	if (result == CKR_PIN_LOCKED)
		return locked(token, "the PIN is locked", err);
	if (result != CKR_PIN_INCORRECT && result != CKR_PIN_LEN_RANGE && result != CKR_PIN_INVALID)
		return hsm_fail(token, result, "log in", err) ||
		    (token->pin.len == 0 &&
		        pkisn_fail_also(err,
		            "if it wants a secret despite its PIN pad, give --pin-file"));
	if (token->call->C_GetTokenInfo(token->slot_id, &info) != CKR_OK)
		info.flags = 0;
	if (info.flags & CKF_USER_PIN_LOCKED)
		return locked(token, "wrong PIN, and now the PIN is locked", err);
	return pkisn_fail(err, PKISN_TOKEN, "token \"%s\": wrong PIN%s; %s", hsm_token_label(token),
	    token->pin.len > 0 && token->pin.data[token->pin.len - 1] == ' '
	        ? " (it ends in a space, as cmd.exe's echo leaves one)"
	        : "",
	    info.flags & CKF_USER_PIN_FINAL_TRY ? "the next is the last try before it locks"
	                                        : "check it before you run the command again");
}

const char *
hsm_pin_file(const hsm_token *token)
{
	const char *source = p11_kit_uri_get_pin_source(token->uri);

	if (token->access->pin_file != NULL || source == NULL)
		return token->access->pin_file;
	/* RFC 8089. */
	if (OPENSSL_strncasecmp(source, "file://localhost/", strlen("file://localhost/")) == 0)
		return source + strlen("file://localhost");
	if (OPENSSL_strncasecmp(source, "file://", strlen("file://")) == 0)
		return source + strlen("file://");
	return OPENSSL_strncasecmp(source, "file:", strlen("file:")) == 0 ? source + strlen("file:")
	                                                                  : source;
}

/* People put the PIN itself in pin-source, so a name that is no file's is not repeated. */
static bool
read_pin_file(hsm_token *token, pkisn_error *err)
{
	if (token->access->pin_file == NULL && !pkisn_file_exists(hsm_pin_file(token)))
		return pkisn_fail(err, PKISN_INPUT,
		    "the URI's pin-source names no file that can be read");
	return pkisn_file_read_password(hsm_pin_file(token), &token->pin, err);
}

/* Leaves the PIN empty for a PIN pad, and only then. */
static bool
get_pin(hsm_token *token, pkisn_error *err)
{
	const char *value = p11_kit_uri_get_pin_value(token->uri);
	bool ok = true;

	if (hsm_pin_file(token) != NULL)
		ok = read_pin_file(token, err);
	else if (value != NULL)
		pkisn_put_text(&token->pin, value);
	else if (token->info.flags & CKF_PROTECTED_AUTHENTICATION_PATH)
		return true;
	else
		ok = token->access->ask_pin(token->access->arg, hsm_token_label(token), &token->pin,
		    err);
	return ok && pkisn_buf_ok(&token->pin, err) &&
	    (token->pin.len > 0 ||
	        pkisn_fail(err, PKISN_INPUT, "%s: the PIN is empty, so it was not tried",
	            hsm_pin_file(token) != NULL ? hsm_pin_file(token) : hsm_token_label(token)));
}

/* NULL has the token ask at its own pad. */
static CK_UTF8CHAR *
pin_to_send(const hsm_token *token)
{
	if (token->pin.len > 0)
		return token->pin.data;
	token->access->prompt(token->access->arg, "Enter the PIN at the token's PIN pad.");
	return NULL;
}

static bool
log_in(hsm_token *token, CK_USER_TYPE user, pkisn_error *err)
{
	CK_RV result =
	    token->call->C_Login(token->session, user, pin_to_send(token), token->pin.len);

	token->login_failed |= result == CKR_PIN_INCORRECT || result == CKR_PIN_LEN_RANGE ||
	    result == CKR_PIN_INVALID || result >= CKR_VENDOR_DEFINED;
	return result == CKR_OK || (user == CKU_USER && result == CKR_USER_ALREADY_LOGGED_IN) ||
	    explain_failure(token, result, err);
}

static bool
needs_login(const hsm_token *token)
{
	return token->info.flags & (CKF_LOGIN_REQUIRED | CKF_USER_PIN_INITIALIZED);
}

bool
hsm_login(hsm_token *token, pkisn_error *err)
{
	const hsm_access *access = token->access;

	if (token->info.flags & CKF_USER_PIN_LOCKED)
		return locked(token, "the PIN is locked", err);
	if (!needs_login(token))
		return true;
	if ((token->info.flags & CKF_USER_PIN_FINAL_TRY) &&
	    !access->allow_last_try(access->arg, hsm_token_label(token), err))
		return false;
	return get_pin(token, err) && log_in(token, CKU_USER, err);
}

bool
hsm_login_again(hsm_token *token, pkisn_error *err)
{
	return log_in(token, CKU_CONTEXT_SPECIFIC, err);
}

bool
hsm_login_unattended(hsm_token *token, pkisn_error *err)
{
	if (!needs_login(token))
		return true;
	if (token->pin.len == 0 || token->login_failed ||
	    (token->info.flags & (CKF_USER_PIN_LOCKED | CKF_USER_PIN_FINAL_TRY)))
		return pkisn_fail(err, PKISN_TOKEN,
		    "token \"%s\": has ended its session, and needs a person to log in; restart "
		    "the program",
		    hsm_token_label(token));
	return log_in(token, CKU_USER, err);
}
