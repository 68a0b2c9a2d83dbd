/* Finding a private key, and what the token says about it. */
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

static hsm_key *
key_new(hsm_token *token, CK_OBJECT_HANDLE handle)
{
	hsm_key *key = OPENSSL_zalloc(sizeof(*key));

	if (key != NULL)
		*key = (hsm_key){
		    .signer = {.fault = PKISN_TOKEN, .sign = hsm_sign, .destroy = key_destroy},
		    .token = token,
		    .handle = handle};
	return key;
}

bool
hsm_key_load(hsm_token *token, CK_OBJECT_HANDLE handle, hsm_key **out, pkisn_error *err)
{
	hsm_key *key = key_new(token, handle);

	if (key == NULL)
		return pkisn_fail_memory(err);
	if (!identify(key, err) || !hsm_role_tag_read(key, err) || !hsm_public_key(key, err)) {
		pkisn_signer_free(&key->signer);
		return false;
	}
	key->always_authenticate = hsm_flag_is(token, handle, CKA_ALWAYS_AUTHENTICATE, true);
	*out = key;
	return true;
}

static bool
list_keys(hsm_token *token, const hsm_found *found, const char *problem, pkisn_error *err)
{
	pkisn_error_set(err, PKISN_TOKEN, "token \"%s\": %s", hsm_token_label(token), problem);
	for (CK_ULONG i = 0; i < found->count; i++) {
		hsm_key *key = key_new(token, found->at[i]);
		pkisn_error ignored;

		if (key == NULL)
			break;
		if (identify(key, &ignored))
			pkisn_error_add(err, "%s", hsm_key_uri(key));
		pkisn_signer_free(&key->signer);
	}
	return false;
}

bool
hsm_key_find(hsm_token *token, hsm_key **out, pkisn_error *err)
{
	hsm_found found;

	if (!hsm_find(token, CKO_PRIVATE_KEY, pkisn_buf_span(&token->wanted_label),
	        hsm_uri_attribute(token->uri, CKA_ID), &found, err))
		return false;
	if (found.count == 1)
		return hsm_key_load(token, found.at[0], out, err);
	if (found.count > 1)
		return list_keys(token, &found,
		    "several keys match the URI; name one of these:", err);
	return hsm_find(token, CKO_PRIVATE_KEY, pkisn_span_of(""), pkisn_span_of(""), &found,
	           err) &&
	    list_keys(token, &found,
	        found.count > 0 ? "no private key matches the URI; among those it holds are:"
	                        : "holds no private key; is it the right token?",
	        err);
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

bool
hsm_key_check_sealed(const hsm_key *key, pkisn_error *err)
{
	static const struct {
		CK_ATTRIBUTE_TYPE type;
		bool value;
		const char *meaning;
	} required[] = {
	    {CKA_TOKEN, true, "stored"},
	    {CKA_PRIVATE, true, "private"},
	    {CKA_SENSITIVE, true, "sensitive"},
	    {CKA_EXTRACTABLE, false, "non-extractable"},
	    {CKA_SIGN, true, "able to sign"},
	};
	const char *lacking = NULL;

	for (size_t i = 0; lacking == NULL && i < PKISN_COUNT(required); i++)
		if (!hsm_flag_is(key->token, key->handle, required[i].type, required[i].value))
			lacking = required[i].meaning;
	if (lacking == NULL && key->origin == HSM_ORIGIN_TOKEN &&
	    hsm_flag_is(key->token, key->handle, CKA_NEVER_EXTRACTABLE, false))
		lacking = "one that was never extractable";
	return lacking == NULL ||
	    pkisn_fail(err, PKISN_TOKEN,
	        "token \"%s\": does not confirm that the key \"%s\" is %s; use another token",
	        hsm_token_label(key->token), hsm_key_label(key), lacking);
}
