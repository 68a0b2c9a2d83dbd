/* Templates, searches and attributes. */
#include <assert.h>

#include "hsm/internal.h"

#define ATTRIBUTE_MAX 65536

static void
add(hsm_template *template, CK_ATTRIBUTE_TYPE type, const void *value, size_t len)
{
	assert(template->count < HSM_TEMPLATE_MAX - 1); /* no input decides how many there are */
	template->at[template->count++] = (CK_ATTRIBUTE){type, (void *)value, len};
}

void
hsm_add_bytes(hsm_template *template, CK_ATTRIBUTE_TYPE type, pkisn_span value)
{
	if (value.len > 0)
		add(template, type, value.data, value.len);
}

void
hsm_add_number(hsm_template *template, CK_ATTRIBUTE_TYPE type, CK_ULONG value)
{
	template->numbers[template->count] = value;
	add(template, type, &template->numbers[template->count], sizeof(value));
}

void
hsm_add_flag(hsm_template *template, CK_ATTRIBUTE_TYPE type, bool value)
{
	template->flags[template->count] = value ? CK_TRUE : CK_FALSE;
	add(template, type, &template->flags[template->count], sizeof(CK_BBOOL));
}

CK_RV
hsm_search(const hsm_token *token, hsm_template *template, hsm_found *out)
{
	CK_RV result =
	    token->call->C_FindObjectsInit(token->session, template->at, template->count);
	CK_ULONG more = 1;

	out->count = 0;
	if (result != CKR_OK)
		return result;
	while (result == CKR_OK && more > 0 && out->count < HSM_FOUND_MAX) {
		result = token->call->C_FindObjects(token->session, out->at + out->count, 1, &more);
		out->count += result == CKR_OK && more > 0;
	}
	token->call->C_FindObjectsFinal(token->session);
	return result;
}

bool
hsm_find(const hsm_token *token, CK_OBJECT_CLASS class, pkisn_span label, pkisn_span id,
    hsm_found *out, pkisn_error *err)
{
	hsm_template template = {0};
	CK_RV result;

	hsm_add_number(&template, CKA_CLASS, class);
	hsm_add_bytes(&template, CKA_LABEL, label);
	hsm_add_bytes(&template, CKA_ID, id);
	result = hsm_search(token, &template, out);
	return result == CKR_OK || hsm_fail(token, result, "list its objects", err);
}

bool
hsm_read(const hsm_token *token, CK_OBJECT_HANDLE object, CK_ATTRIBUTE_TYPE type, pkisn_buf *out,
    pkisn_error *err)
{
	CK_ATTRIBUTE attribute = {type, NULL, 0};
	CK_RV result = token->call->C_GetAttributeValue(token->session, object, &attribute, 1);

	pkisn_buf_truncate(out, 0);
	if (hsm_rejected(result) || (result == CKR_OK && attribute.ulValueLen > ATTRIBUTE_MAX))
		return true;
	if (result == CKR_OK &&
	    (attribute.pValue = pkisn_buf_extend(out, attribute.ulValueLen)) == NULL)
		return pkisn_fail_memory(err);
	if (result == CKR_OK)
		result = token->call->C_GetAttributeValue(token->session, object, &attribute, 1);
	pkisn_buf_truncate(out, attribute.ulValueLen);
	return result == CKR_OK || hsm_fail(token, result, "read an attribute", err);
}

bool
hsm_flag_is(const hsm_token *token, CK_OBJECT_HANDLE object, CK_ATTRIBUTE_TYPE type, bool value)
{
	CK_BBOOL flag = CK_FALSE;
	CK_ATTRIBUTE attribute = {type, &flag, sizeof(flag)};

	return token->call->C_GetAttributeValue(token->session, object, &attribute, 1) == CKR_OK &&
	    (flag != CK_FALSE) == value;
}
