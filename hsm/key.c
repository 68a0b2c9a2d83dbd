/* A private key, and what the token says about it. */
#include "hsm/internal.h"

static void
key_destroy(pkisn_signer *signer)
{
	hsm_key *key = (hsm_key *)signer;

	pkisn_buf_free(&key->label);
	pkisn_buf_free(&key->id);
	pkisn_buf_free(&key->uri);
	OPENSSL_free(key);
}

static bool
identify(hsm_key *key, pkisn_error *err)
{
	const hsm_token *token = key->token;

	if (!hsm_read(token, key->handle, CKA_LABEL, &key->label, err) ||
	    !hsm_read(token, key->handle, CKA_ID, &key->id, err))
		return false;
	hsm_put_uri(&key->uri, &token->info, hsm_module_for_uri(token, token->module),
	    pkisn_buf_span(&key->label), pkisn_buf_span(&key->id));
	return pkisn_buf_ok(&key->uri, err);
}

static bool
blame(const hsm_key *key, pkisn_error *err)
{
	err->status = PKISN_TOKEN;
	return pkisn_fail_in(err, "key \"%s\"", hsm_key_label(key));
}

/* Where no label and no id can name the key, its public half does. */
static bool
put_key_id(hsm_key *key, pkisn_error *err)
{
	if (key->signer.key != NULL &&
	    (key->label.len + key->id.len == 0 ||
	        p11_kit_uri_get_vendor_query(key->token->uri, HSM_KEY_ID_QUERY) != NULL))
		hsm_put_uri_key_id(&key->uri, &key->signer.key->id);
	return pkisn_buf_ok(&key->uri, err);
}

bool
hsm_key_inspect(hsm_token *token, CK_OBJECT_HANDLE handle, const hsm_hints *hints, hsm_key **out,
    pkisn_error *err)
{
	hsm_key *key = OPENSSL_zalloc(sizeof(*key));

	if (key == NULL)
		return pkisn_fail_memory(err);
	*key = (hsm_key){.signer = {.fault = PKISN_TOKEN, .sign = hsm_sign, .destroy = key_destroy},
	    .token = token,
	    .handle = handle,
	    .always_authenticate = hsm_flag_is(token, handle, CKA_ALWAYS_AUTHENTICATE, true)};
	if (identify(key, err) && hsm_role_tag_read(key, err) &&
	    (hints == NULL || hsm_pair(key, hints, err) || blame(key, err)) &&
	    put_key_id(key, err)) {
		*out = key;
		return true;
	}
	pkisn_signer_free(&key->signer);
	return false;
}

bool
hsm_key_load(hsm_token *token, CK_OBJECT_HANDLE handle, const hsm_hints *hints, hsm_key **out,
    pkisn_error *err)
{
	hsm_key *key;

	if (!hsm_key_inspect(token, handle, hints, &key, err))
		return false;
	if (key->signer.key != NULL) {
		*out = key;
		return true;
	}
	pkisn_error_set(err, PKISN_TOKEN,
	    "key \"%s\": the token has no public key for it, and no certificate at hand fits it; "
	    "write the public key or the certificate to the token",
	    hsm_key_label(key));
	pkisn_signer_free(&key->signer);
	return false;
}

pkisn_signer *
hsm_key_signer(hsm_key *key)
{
	return &key->signer;
}

hsm_origin
hsm_key_origin(const hsm_key *key)
{
	return key->origin;
}

const char *
hsm_key_label(const hsm_key *key)
{
	return pkisn_buf_text(&key->label);
}

const char *
hsm_key_uri(const hsm_key *key)
{
	return pkisn_buf_text(&key->uri);
}

void
hsm_put_persistent_uri(pkisn_buf *out, const hsm_key *key)
{
	hsm_put_uri_with_pin_file(out, hsm_key_uri(key), hsm_pin_file(key->token));
}

/* Asks for the secret's length, which a token tells only if it would give the secret too. */
static bool
keeps_secret(const hsm_key *key)
{
	CK_ATTRIBUTE secret = {
	    pkisn_key_type_is_rsa(key->signer.key->type) ? CKA_PRIVATE_EXPONENT : CKA_VALUE, NULL,
	    0};

	return hsm_rejected(key->token->call->C_GetAttributeValue(key->token->session, key->handle,
	    &secret, 1));
}

static const char *
unconfirmed(const hsm_key *key)
{
	const hsm_token *token = key->token;

	if (!hsm_flag_is(token, key->handle, CKA_TOKEN, true))
		return "stored";
	if (!hsm_flag_is(token, key->handle, CKA_PRIVATE, true))
		return "private";
	/* OpenSC reports no flags on a key that was imported. */
	if (!hsm_flag_is(token, key->handle, CKA_SENSITIVE, true) &&
	    !(hsm_origin_is_import(key->origin) && keeps_secret(key)))
		return "sensitive";
	if (key->origin == HSM_ORIGIN_EXTRACTABLE) {
		if (!hsm_flag_is(token, key->handle, CKA_EXTRACTABLE, true))
			return "extractable, as was asked";
	} else if (!hsm_flag_is(token, key->handle, CKA_EXTRACTABLE, false)) {
		return "non-extractable";
	}
	if (!hsm_flag_is(token, key->handle, CKA_SIGN, true))
		return "able to sign";
	if (key->origin == HSM_ORIGIN_TOKEN &&
	    hsm_flag_is(token, key->handle, CKA_NEVER_EXTRACTABLE, false))
		return "one that was never extractable";
	return NULL;
}

bool
hsm_key_check_sealed(const hsm_key *key, pkisn_error *err)
{
	const char *lacking = unconfirmed(key);

	return lacking == NULL ||
	    pkisn_fail(err, PKISN_TOKEN,
	        "token \"%s\": does not confirm that the key \"%s\" is %s; use another token",
	        hsm_token_label(key->token), hsm_key_label(key), lacking);
}
