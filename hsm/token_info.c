/* What an open token is called. */
#include <stdio.h>

#include <p11-kit/p11-kit.h>

#include "hsm/internal.h"

/* Each field is padded with spaces, and one byte shorter than its copy. */
static void
copy_field(char *to, const CK_UTF8CHAR *field, size_t len)
{
	snprintf(to, len + 1, "%.*s", (int)p11_kit_space_strlen(field, len), (const char *)field);
}

void
hsm_keep_info(hsm_token *token, const CK_TOKEN_INFO *info)
{
	token->info = *info;
	copy_field(token->label, info->label, sizeof(info->label));
	copy_field(token->serial, info->serialNumber, sizeof(info->serialNumber));
	copy_field(token->model, info->model, sizeof(info->model));
}

const char *
hsm_token_label(const hsm_token *token)
{
	return token->label;
}

const char *
hsm_token_serial(const hsm_token *token)
{
	return token->serial;
}

const char *
hsm_token_model(const hsm_token *token)
{
	return token->model;
}

const char *
hsm_wanted_label(const hsm_token *token)
{
	return pkisn_buf_text(&token->wanted_label);
}
