/* Making a key in a token, by generation or by import, and taking it back after a failure. */
#include <stdio.h>

#include <sodium.h>

#include "hsm/key_template.h"

#define ALL_OPTIONS (HSM_WITH(HSM_OPTION_COUNT) - 1)

typedef struct {
	hsm_token *token;
	hsm_key_template template;
	unsigned options;
	bool chosen_id;                   /* by the user */
	CK_OBJECT_HANDLE private, public; /* of what the token has reported */
	pkisn_buf *remarks;
} creation;

static bool
destroy(const hsm_token *token, CK_OBJECT_HANDLE object)
{
	return object == CK_INVALID_HANDLE ||
	    token->call->C_DestroyObject(token->session, object) == CKR_OK;
}

/* Some tokens remove the public half along with the private one. */
static bool
destroy_pair(const hsm_token *token, CK_OBJECT_HANDLE private, CK_OBJECT_HANDLE public)
{
	bool ok = destroy(token, private);

	if (ok)
		destroy(token, public);
	return ok;
}

/* What has an id that the user chose could be another process's, and is left alone. */
static bool
destroy_unreported(const creation *c, CK_OBJECT_CLASS class)
{
	pkisn_error ignored;
	hsm_found found;
	bool ok = hsm_find(c->token, class, c->template.label, pkisn_buf_span(&c->template.id),
	    &found, &ignored);

	for (CK_ULONG i = 0; ok && i < found.count; i++)
		ok = !c->chosen_id && destroy(c->token, found.at[i]);
	return ok;
}

/* A token may make the key and still report a failure, so without a handle it is searched. */
static bool
undo(creation *c)
{
	bool reported = c->private != CK_INVALID_HANDLE,
	     ok = destroy_pair(c->token, c->private, c->public);

	if (ok)
		c->private = c->public = CK_INVALID_HANDLE;
	return ok &&
	    (reported ||
	        (destroy_unreported(c, CKO_PRIVATE_KEY) && destroy_unreported(c, CKO_PUBLIC_KEY)));
}

/* The public half goes in first: a kill between the two then leaves no nameless secret. */
static CK_RV
send_template(creation *c)
{
	const hsm_key_order *order = c->template.order;
	CK_MECHANISM mechanism = {hsm_generating_mechanism(order->algorithm->type), NULL, 0};
	const hsm_token *token = c->token;
	hsm_template public = {0}, private = {0};
	CK_OBJECT_HANDLE made[2];
	CK_RV result;

	hsm_key_template_fill(&c->template, c->options, &public, &private);
	if (order->secret == NULL) {
		if ((result = token->call->C_GenerateKeyPair(token->session, &mechanism, public.at,
		         public.count, private.at, private.count, &made[0], &made[1])) == CKR_OK)
			c->public = made[0];
	} else {
		/* Tokens refuse this half with all kinds of codes. A real fault shows again without
		 * it. */
		if (c->options & HSM_WITH(HSM_PUBLIC_OBJECT)) {
			if (token->call->C_CreateObject(token->session, public.at, public.count,
			        &made[0]) != CKR_OK)
				return CKR_TEMPLATE_INCONSISTENT;
			c->public = made[0];
		}
		result = token->call->C_CreateObject(token->session, private.at, private.count,
		    &made[1]);
	}
	if (result == CKR_OK)
		c->private = made[1];
	return result;
}

/* tpm2-pkcs11 refuses a template with the code for a fault. */
static bool
is_refusal(CK_RV result)
{
	return hsm_rejected(result) || result == CKR_GENERAL_ERROR;
}

/* A refusal leaves nothing in the token. */
static CK_RV
attempt(creation *c, unsigned options)
{
	pkisn_key_type type = c->template.order->algorithm->type;
	CK_RV result = CKR_TEMPLATE_INCONSISTENT;

	c->options = options;
	/* YubiHSM 2 takes Ed25519 by name only, and some others by OID only. */
	for (int by_name = type == PKISN_KEY_ED25519; by_name >= 0 && is_refusal(result);
	     by_name--) {
		pkisn_buf_truncate(&c->template.curve, 0);
		if (type != PKISN_KEY_RSA)
			hsm_put_curve(&c->template.curve, type, by_name);
		if (c->template.curve.failed)
			return CKR_HOST_MEMORY;
		if (is_refusal(result = send_template(c)) && !undo(c))
			return CKR_DEVICE_ERROR;
	}
	return result;
}

/* Has the key made again with each of these options that the token takes, the most useful first. */
static CK_RV
add_options(creation *c, unsigned untried)
{
	unsigned taken = c->options;
	CK_RV result = CKR_OK;

	for (unsigned i = HSM_OPTION_COUNT; i-- > 0 && (result == CKR_OK || is_refusal(result));)
		if ((untried & HSM_WITH(i)) &&
		    (result = undo(c) ? attempt(c, taken | HSM_WITH(i)) : CKR_DEVICE_ERROR) ==
		        CKR_OK)
			taken |= HSM_WITH(i);
	return is_refusal(result) ? attempt(c, taken) : result;
}

/*
 * Drops one option after another until the token agrees, and then puts back those that were not the
 * cause. What it refused is remembered, since each refusal costs tpm2-pkcs11 two of its few
 * handles.
 */
static bool
store(creation *c, pkisn_error *err)
{
	const hsm_key_order *order = c->template.order;
	unsigned *refused = &c->token->refused_options[order->secret != NULL];
	unsigned wanted = ALL_OPTIONS & ~*refused, dropped = 0;
	CK_RV result = attempt(c, wanted);

	for (unsigned i = 0; i < HSM_OPTION_COUNT && is_refusal(result); i++) {
		if ((result = attempt(c, wanted & ~dropped & ~HSM_WITH(i))) == CKR_OK)
			result = add_options(c, wanted & dropped);
		dropped |= HSM_WITH(i);
	}
	if (result == CKR_OK)
		*refused = ALL_OPTIONS & ~c->options;
	if (result == CKR_MECHANISM_INVALID || result == CKR_CURVE_NOT_SUPPORTED)
		return hsm_lacks_algorithm(c->token, order, err);
	return result == CKR_OK ||
	    hsm_fail(c->token, result,
	        order->secret != NULL ? "import a sensitive, non-extractable key"
	            : order->origin == HSM_ORIGIN_EXTRACTABLE
	            ? "generate a sensitive, extractable key"
	            : "generate a sensitive, non-extractable key",
	        err);
}

static void
put_remarks(const creation *c, const hsm_key *key)
{
	const char *before = "the token did not take these optional attributes: ";

	for (hsm_option i = 0; i < HSM_OPTION_COUNT; i++) {
		if (!(c->options & HSM_WITH(i))) {
			pkisn_put_format(c->remarks, "%s%s", before, hsm_option_name(i));
			before = ", ";
		}
	}
	pkisn_put_text(c->remarks, c->options != ALL_OPTIONS ? "\n" : "");
	if (hsm_has_other_usage(c->token, key->handle))
		pkisn_put_text(c->remarks, "the token does not restrict the key to signing\n");
	if (!hsm_flag_is(c->token, key->handle, CKA_SENSITIVE, true))
		pkisn_put_text(c->remarks,
		    "the token does not call the key sensitive, but refuses to reveal it\n");
	if (key->signer.role != c->template.order->role)
		pkisn_put_text(c->remarks,
		    "the token could not store the key's role, so only its certificate tells what "
		    "it is for\n");
	else if (!(c->options & HSM_WITH(HSM_PRIVATE_SUBJECT)))
		pkisn_put_text(c->remarks,
		    "the key's role rests on its id, so do not change that\n");
}

static bool
check_result(const creation *c, hsm_key *key, pkisn_error *err)
{
	const hsm_key_template *t = &c->template;

	key->origin = t->order->origin;
	key->public_handle = c->public;
	if (t->expected != NULL ? !pkisn_key_matches(key->signer.key, t->expected)
	                        : key->signer.key->type != t->order->algorithm->type)
		return pkisn_fail(err, PKISN_TOKEN,
		    "token \"%s\": holds another key than it was asked to",
		    hsm_token_label(c->token));
	if (!hsm_key_check_sealed(key, err) || !pkisn_signer_prove(&key->signer, err))
		return false;
	put_remarks(c, key);
	return pkisn_buf_ok(c->remarks, err);
}

static void
note_leftover(hsm_token *token, pkisn_span label, pkisn_error *err)
{
	token->leftover = true;
	pkisn_error_add(err,
	    "the key \"%.*s\" may remain in the token; remove it, or finish with rk-keygen "
	    "--export",
	    (int)label.len, label.data);
}

static bool
destroy_key(const hsm_key *key)
{
	return destroy_pair(key->token, key->handle, key->public_handle);
}

void
hsm_key_withdraw(hsm_key *key, pkisn_error *err)
{
	if (!destroy_key(key))
		note_leftover(key->token, pkisn_buf_span(&key->label), err);
}

bool
hsm_key_may_remain(const hsm_token *token)
{
	return token->leftover;
}

/* Gives the key, if the token made one, even after a failure. The caller then takes it back. */
static bool
make(creation *c, pkisn_span id, hsm_key **key, pkisn_error *err)
{
	c->chosen_id = id.len > 0;
	if (!hsm_key_template_prepare(&c->template, id, err))
		return false;
	if (store(c, err) &&
	    hsm_key_load(c->token, c->private, &(hsm_hints){.key = c->template.expected}, key, err))
		return check_result(c, *key, err);
	if (!undo(c))
		note_leftover(c->token, c->template.label, err);
	return false;
}

bool
hsm_key_create(hsm_token *token, const hsm_key_order *order, hsm_key **out, pkisn_error *err)
{
	pkisn_buf remarks = {0};
	creation c = {.token = token,
	    .template = {.order = order, .label = pkisn_buf_span(&token->wanted_label)},
	    .remarks = &remarks};
	hsm_key *key = NULL;
	/* The label is checked again, since another process may take it meanwhile. */
	bool ok = hsm_key_check_order(token, order, err) &&
	    make(&c, hsm_uri_attribute(token->uri, CKA_ID), &key, err) &&
	    hsm_check_free(token, CKO_PRIVATE_KEY, 1, err);

	if (ok) {
		hsm_warn(token, pkisn_buf_span(&remarks));
		*out = key;
	} else if (key != NULL) {
		hsm_key_withdraw(key, err);
		pkisn_signer_free(&key->signer);
	}
	hsm_key_template_free(&c.template);
	pkisn_buf_free(&remarks);
	return ok;
}

bool
hsm_key_try(hsm_token *token, const hsm_key_order *order, pkisn_buf *remarks, pkisn_error *err)
{
	char label[32];
	creation c = {.token = token, .template.order = order, .remarks = remarks};
	hsm_key *key = NULL;
	bool ok;

	snprintf(label, sizeof(label), HSM_TRIAL_LABEL "-%08x", (unsigned)randombytes_random());
	c.template.label = pkisn_span_of(label);
	ok = hsm_check_offered(token, order, err) && make(&c, pkisn_span_of(""), &key, err);
	if (key != NULL && !destroy_key(key)) {
		token->leftover = true;
		ok = pkisn_fail(err, PKISN_TOKEN,
		    "token \"%s\": cannot remove the throwaway key \"%s\"; remove it with the "
		    "token's own tools",
		    hsm_token_label(token), hsm_key_label(key));
	}
	pkisn_signer_free(key != NULL ? &key->signer : NULL);
	hsm_key_template_free(&c.template);
	return ok;
}
