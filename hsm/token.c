/* Finding the one token that a URI names, and opening a session on it. */
#include <p11-kit/p11-kit.h>
#include <string.h>

#include "hsm/internal.h"

#define SLOTS_MAX 65536

/* An nShield never says that a token is initialized, but a spare slot has no label. */
typedef enum {
	INITIALIZED,
	ONLY_LABELLED,
	ALL /* of both, whether or not the URI matches */
} listing;

static bool
matches(const hsm_token *token, const hsm_module *module, CK_SLOT_ID slot,
    const CK_TOKEN_INFO *info)
{
	CK_SLOT_ID wanted = p11_kit_uri_get_slot_id(token->uri);
	CK_SLOT_INFO slot_info;
	CK_INFO module_info;

	return p11_kit_uri_match_token_info(token->uri, info) &&
	    (wanted == (CK_SLOT_ID)-1 || wanted == slot) &&
	    module->call->C_GetSlotInfo(slot, &slot_info) == CKR_OK &&
	    p11_kit_uri_match_slot_info(token->uri, &slot_info) &&
	    module->call->C_GetInfo(&module_info) == CKR_OK &&
	    p11_kit_uri_match_module_info(token->uri, &module_info);
}

/* Some modules list no slots at all if they must ask each for its token, and one of them fails. */
static CK_SLOT_ID *
list_slots(const hsm_module *module, CK_ULONG *count)
{
	for (int with_token = CK_TRUE; with_token >= CK_FALSE; with_token--) {
		CK_SLOT_ID *slots = NULL;

		if (module->call->C_GetSlotList((CK_BBOOL)with_token, NULL, count) == CKR_OK &&
		    *count <= SLOTS_MAX &&
		    (slots = OPENSSL_zalloc((*count + 1) * sizeof(*slots))) != NULL &&
		    module->call->C_GetSlotList((CK_BBOOL)with_token, slots, count) == CKR_OK)
			return slots;
		OPENSSL_free(slots);
	}
	*count = 0;
	return NULL;
}

static bool
is_listed(const hsm_token *token, const hsm_module *module, CK_SLOT_ID slot,
    const CK_TOKEN_INFO *info, listing wanted)
{
	bool initialized = info->flags & CKF_TOKEN_INITIALIZED;

	if (!initialized && p11_kit_space_strlen(info->label, sizeof(info->label)) == 0)
		return false;
	return wanted == ALL ||
	    (initialized == (wanted == INITIALIZED) && matches(token, module, slot, info));
}

/* Counts the tokens of a listing, selects the last, and lists each below err. */
static size_t
list_tokens(hsm_token *token, listing wanted, pkisn_error *err)
{
	size_t count = 0;

	for (const hsm_module *module = token->modules;
	     module < token->modules + token->module_count; module++) {
		CK_ULONG slot_count;
		CK_SLOT_ID *slots = list_slots(module, &slot_count);

		for (CK_ULONG i = 0; i < slot_count; i++) {
			pkisn_buf uri = {0};
			CK_TOKEN_INFO info;

			if (module->call->C_GetTokenInfo(slots[i], &info) != CKR_OK ||
			    !is_listed(token, module, slots[i], &info, wanted))
				continue;
			token->module = module;
			token->call = module->call;
			token->slot_id = slots[i];
			hsm_keep_info(token, &info);
			hsm_put_uri(&uri, &info, hsm_module_for_uri(token, module),
			    pkisn_span_of(""), pkisn_span_of(""));
			pkisn_error_add(err, "%s", pkisn_buf_text(&uri));
			pkisn_buf_free(&uri);
			count++;
		}
		OPENSSL_free(slots);
	}
	return count;
}

static bool
select_token(hsm_token *token, pkisn_error *err)
{
	size_t count;

	pkisn_error_set(err, PKISN_TOKEN, "several tokens match the URI; name one of these:");
	if ((count = list_tokens(token, INITIALIZED, err)) > 0 ||
	    (count = list_tokens(token, ONLY_LABELLED, err)) > 0)
		return count == 1;
	pkisn_error_set(err, PKISN_TOKEN, "no token matches the URI; these are present:");
	if (list_tokens(token, ALL, err) == 0)
		pkisn_error_set(err, PKISN_TOKEN,
		    "no initialized token is present; plug it in, or check --module");
	return false;
}

static bool
open_session(hsm_token *token, pkisn_error *err)
{
	CK_RV result = token->call->C_OpenSession(token->slot_id,
	    CKF_SERIAL_SESSION | CKF_RW_SESSION, NULL, NULL, &token->session);

	if (result == CKR_TOKEN_WRITE_PROTECTED)
		result = token->call->C_OpenSession(token->slot_id, CKF_SERIAL_SESSION, NULL, NULL,
		    &token->session);
	if (result != CKR_OK)
		token->session = CK_INVALID_HANDLE;
	return result == CKR_OK || hsm_fail(token, result, "open a session", err);
}

static bool
keep_label(hsm_token *token, pkisn_error *err)
{
	pkisn_put_span(&token->wanted_label, hsm_uri_attribute(token->uri, CKA_LABEL));
	return pkisn_buf_ok(&token->wanted_label, err);
}

bool
hsm_open(const char *uri, const hsm_access *access, hsm_token **out, pkisn_error *err)
{
	hsm_token *token = OPENSSL_zalloc(sizeof(*token));

	if (token == NULL)
		return pkisn_fail_memory(err);
	*token =
	    (hsm_token){.access = access, .signing = PTHREAD_MUTEX_INITIALIZER, .pin.secret = true};
	if (hsm_uri_parse(uri, &token->uri, err) && keep_label(token, err) &&
	    hsm_modules_load(token, err) && select_token(token, err) && open_session(token, err)) {
		*out = token;
		return true;
	}
	hsm_close(token);
	return false;
}

bool
hsm_reopen(hsm_token *token, pkisn_error *err)
{
	CK_TOKEN_INFO before = token->info;

	if (token->session != CK_INVALID_HANDLE)
		token->call->C_CloseSession(token->session);
	token->session = CK_INVALID_HANDLE;
	if (select_token(token, err) &&
	    (memcmp(before.serialNumber, token->info.serialNumber, sizeof(before.serialNumber)) ==
	            0 ||
	        pkisn_fail(err, PKISN_TOKEN, "token \"%s\": is not the one that was there before",
	            hsm_token_label(token))))
		return open_session(token, err);
	hsm_keep_info(token, &before);
	return false;
}

void
hsm_close(hsm_token *token)
{
	if (token == NULL)
		return;
	if (token->session != CK_INVALID_HANDLE) {
		token->call->C_Logout(token->session);
		token->call->C_CloseSession(token->session);
	}
	while (token->module_count > 0)
		hsm_module_unload(&token->modules[--token->module_count]);
	hsm_uri_free(token->uri);
	pkisn_buf_free(&token->wanted_label);
	pkisn_buf_free(&token->pin);
	OPENSSL_free(token);
}
