/* What an open token is called. */
#include "hsm/internal.h"

const char *
hsm_token_label(const hsm_token *token)
{
	return token->slot->token->label;
}

const char *
hsm_token_serial(const hsm_token *token)
{
	return token->slot->token->serialnr;
}

const char *
hsm_token_model(const hsm_token *token)
{
	return token->slot->token->model;
}

const char *
hsm_wanted_label(const hsm_token *token)
{
	return pkisn_buf_text(&token->wanted_label);
}
