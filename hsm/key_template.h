/* What a token is told about a key that it is to make. */
#ifndef HSM_KEY_TEMPLATE_H
#define HSM_KEY_TEMPLATE_H

#include "hsm/internal.h"

#define HSM_SECRETS_MAX 8

/* What a token may refuse without harm, the least loss first. */
typedef enum {
	HSM_PUBLIC_VERIFY,
	HSM_PUBLIC_ENCRYPT,
	HSM_PUBLIC_WRAP,
	HSM_PUBLIC_PRIVATE,
	HSM_PUBLIC_OBJECT, /* of an import */
	HSM_PRIVATE_SUBJECT,
	HSM_PRIVATE_SIGN_RECOVER,
	HSM_PRIVATE_DERIVE,
	HSM_PRIVATE_UNWRAP,
	HSM_PRIVATE_DECRYPT,
	HSM_OPTION_COUNT
} hsm_option;

#define HSM_WITH(option) (1U << (option))

/* Starts as {0} with its order and label. */
typedef struct {
	const hsm_key_order *order;
	pkisn_span label;
	pkisn_buf id, subject, curve, point, secrets[HSM_SECRETS_MAX];
	pkisn_key *expected; /* of an import */
} hsm_key_template;

/* An empty id is replaced by one with the role tag. Free the template even after a failure. */
PKISN_CHECK bool hsm_key_template_prepare(hsm_key_template *t, pkisn_span id, pkisn_error *err);
void hsm_key_template_fill(const hsm_key_template *t, unsigned options, hsm_template *public,
    hsm_template *private);
void hsm_key_template_free(hsm_key_template *t);

const char *hsm_option_name(hsm_option option);

/* Whether the token says that a private key can do more than sign. */
bool hsm_has_other_usage(const hsm_token *token, CK_OBJECT_HANDLE key);

#endif
