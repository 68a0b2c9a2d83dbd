/* Whether a token has room for a new key, and offers its algorithm. */
#include "hsm/internal.h"

CK_MECHANISM_TYPE
hsm_generating_mechanism(pkisn_key_type type)
{
	if (type == PKISN_KEY_ED25519)
		return CKM_EC_EDWARDS_KEY_PAIR_GEN;
	return type == PKISN_KEY_RSA ? CKM_RSA_PKCS_KEY_PAIR_GEN : CKM_EC_KEY_PAIR_GEN;
}

bool
hsm_lacks_algorithm(const hsm_token *token, const hsm_key_order *order, pkisn_error *err)
{
	const char *advice =
	    order->origin == HSM_ORIGIN_RESTORED ? "another token" : "--algorithm p256";

	if (order->algorithm->type == PKISN_KEY_ED25519)
		return pkisn_fail(err, PKISN_TOKEN, "token \"%s\": has no EdDSA; use %s",
		    hsm_token_label(token), advice);
	return pkisn_fail(err, PKISN_TOKEN,
	    "token \"%s\": has no %s; use another algorithm or token", hsm_token_label(token),
	    order->algorithm->name);
}

static bool
check_mechanism(const hsm_token *token, const hsm_key_order *order, CK_MECHANISM_TYPE mechanism,
    pkisn_error *err)
{
	CK_MECHANISM_INFO info;
	CK_RV result = token->call->C_GetMechanismInfo(token->slot_id, mechanism, &info);

	if (result == CKR_MECHANISM_INVALID)
		return hsm_lacks_algorithm(token, order, err);
	return result == CKR_OK || hsm_rejected(result) ||
	    hsm_fail(token, result, "list its algorithms", err);
}

bool
hsm_check_free(const hsm_token *token, CK_OBJECT_CLASS class, CK_ULONG ours, pkisn_error *err)
{
	pkisn_span id = hsm_uri_attribute(token->uri, CKA_ID), none = pkisn_span_of("");
	hsm_found by_label, by_id = {0};

	if (!hsm_find(token, class, pkisn_buf_span(&token->wanted_label), none, &by_label, err) ||
	    (id.len > 0 && !hsm_find(token, class, none, id, &by_id, err)))
		return false;
	if (by_id.count > ours && by_label.count <= ours)
		return pkisn_fail(err, PKISN_REFUSED,
		    "token \"%s\": the id is already in use; choose another, or none",
		    hsm_token_label(token));
	return by_label.count <= ours ||
	    pkisn_fail(err, PKISN_REFUSED, "token \"%s\": the label \"%s\" is already in use%s",
	        hsm_token_label(token), hsm_wanted_label(token),
	        class == CKO_PRIVATE_KEY
	            ? "; choose another, or get that key's public half with rk-keygen --export"
	            : " by a public key with no private half; choose another");
}

bool
hsm_origin_is_import(hsm_origin origin)
{
	return origin == HSM_ORIGIN_BACKED_UP || origin == HSM_ORIGIN_RESTORED;
}

bool
hsm_check_offered(const hsm_token *token, const hsm_key_order *order, pkisn_error *err)
{
	pkisn_key_type type = order->algorithm->type;
	pkisn_scheme scheme = pkisn_scheme_usual(type);

	if (token->info.flags & CKF_WRITE_PROTECTED)
		return hsm_fail(token, CKR_TOKEN_WRITE_PROTECTED, "store a key", err);
	return (check_mechanism(token, order, hsm_signing_mechanism(&scheme, true), err) ||
	           check_mechanism(token, order, hsm_signing_mechanism(&scheme, false), err)) &&
	    (hsm_origin_is_import(order->origin) ||
	        check_mechanism(token, order, hsm_generating_mechanism(type), err));
}

bool
hsm_check_name_free(const hsm_token *token, pkisn_error *err)
{
	if (hsm_uri_class(token->uri) == CKO_CERTIFICATE)
		return pkisn_fail(err, PKISN_USAGE, "the URI of a new key cannot have type=cert");
	return hsm_check_free(token, CKO_PRIVATE_KEY, 0, err) &&
	    hsm_check_free(token, CKO_PUBLIC_KEY, 0, err);
}

bool
hsm_key_check_order(hsm_token *token, const hsm_key_order *order, pkisn_error *err)
{
	return hsm_check_name_free(token, err) && hsm_check_offered(token, order, err);
}
