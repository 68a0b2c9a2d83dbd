/* Making a key in a token, by generation or by import, and taking it back after a failure. */
#include <openssl/core_names.h>

#include "hsm/internal.h"

#define SECRETS_MAX 8

/* What a token may refuse without harm. */
enum {
	WITH_SUBJECT = 1,
	WITH_USAGES = 2
};

static const CK_ATTRIBUTE_TYPE other_usages[] = {
    CKA_DECRYPT, CKA_UNWRAP, CKA_DERIVE, CKA_SIGN_RECOVER};

/* The key's value, attribute by attribute, when it is imported. */
static const struct {
	CK_ATTRIBUTE_TYPE type;
	const char *name;
} rsa_parts[SECRETS_MAX] = {
    {CKA_MODULUS, OSSL_PKEY_PARAM_RSA_N},
    {CKA_PUBLIC_EXPONENT, OSSL_PKEY_PARAM_RSA_E},
    {CKA_PRIVATE_EXPONENT, OSSL_PKEY_PARAM_RSA_D},
    {CKA_PRIME_1, OSSL_PKEY_PARAM_RSA_FACTOR1},
    {CKA_PRIME_2, OSSL_PKEY_PARAM_RSA_FACTOR2},
    {CKA_EXPONENT_1, OSSL_PKEY_PARAM_RSA_EXPONENT1},
    {CKA_EXPONENT_2, OSSL_PKEY_PARAM_RSA_EXPONENT2},
    {CKA_COEFFICIENT, OSSL_PKEY_PARAM_RSA_COEFFICIENT1},
};

typedef struct {
	hsm_token *token;
	const hsm_key_order *order;
	pkisn_buf id, subject, curve, point, secrets[SECRETS_MAX];
	pkisn_key *expected; /* of an import */
	unsigned options;
	CK_OBJECT_HANDLE private, public;
} creation;

static CK_MECHANISM_TYPE
generating_mechanism(pkisn_key_type type)
{
	if (type == PKISN_KEY_ED25519)
		return CKM_EC_EDWARDS_KEY_PAIR_GEN;
	return type == PKISN_KEY_RSA ? CKM_RSA_PKCS_KEY_PAIR_GEN : CKM_EC_KEY_PAIR_GEN;
}

static bool
lacks_algorithm(const hsm_token *token, const hsm_key_order *order, pkisn_error *err)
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
		return lacks_algorithm(token, order, err);
	return result == CKR_OK || hsm_rejected(result) ||
	    hsm_fail(token, result, "list its algorithms", err);
}

static bool
check_free(const hsm_token *token, CK_OBJECT_CLASS class, CK_ULONG ours, pkisn_error *err)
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
hsm_key_check_order(hsm_token *token, const hsm_key_order *order, pkisn_error *err)
{
	pkisn_key_type type = order->algorithm->type;
	pkisn_scheme scheme = pkisn_scheme_usual(type);

	if (hsm_uri_class(token->uri) == CKO_CERTIFICATE)
		return pkisn_fail(err, PKISN_USAGE, "the URI of a new key cannot have type=cert");
	if (token->info.flags & CKF_WRITE_PROTECTED)
		return hsm_fail(token, CKR_TOKEN_WRITE_PROTECTED, "store a key", err);
	return check_free(token, CKO_PRIVATE_KEY, 0, err) &&
	    check_free(token, CKO_PUBLIC_KEY, 0, err) &&
	    (check_mechanism(token, order, hsm_signing_mechanism(&scheme, true), err) ||
	        check_mechanism(token, order, hsm_signing_mechanism(&scheme, false), err)) &&
	    (order->origin != HSM_ORIGIN_TOKEN ||
	        check_mechanism(token, order, generating_mechanism(type), err));
}

static bool
export_number(const EVP_PKEY *pkey, const char *name, size_t width, pkisn_buf *out)
{
	BIGNUM *number = BN_secure_new();
	bool ok = number != NULL && EVP_PKEY_get_bn_param(pkey, name, &number) &&
	    pkisn_buf_extend(out, width > 0 ? width : (size_t)BN_num_bytes(number)) != NULL &&
	    BN_bn2binpad(number, out->data, (int)out->len) > 0;

	BN_clear_free(number);
	return ok;
}

static bool
export_secret(creation *c)
{
	const pkisn_algorithm *algorithm = c->order->algorithm;
	ASN1_OCTET_STRING *point;
	size_t len = algorithm->bits / 8;
	bool ok = true;

	for (size_t i = 0; i < SECRETS_MAX; i++) {
		c->secrets[i] = PKISN_SECRET;
		if (algorithm->type == PKISN_KEY_RSA)
			ok = ok &&
			    export_number(c->order->secret, rsa_parts[i].name, 0, &c->secrets[i]);
	}
	if (algorithm->type == PKISN_KEY_RSA)
		return ok;
	if ((point = ASN1_OCTET_STRING_new()) != NULL &&
	    ASN1_OCTET_STRING_set(point, c->expected->bits.data, (int)c->expected->bits.len))
		pkisn_put_der(&c->point, point, ASN1_ITEM_rptr(ASN1_OCTET_STRING));
	ASN1_OCTET_STRING_free(point);
	if (algorithm->type == PKISN_KEY_ED25519)
		ok = pkisn_buf_extend(&c->secrets[0], len) != NULL &&
		    EVP_PKEY_get_raw_private_key(c->order->secret, c->secrets[0].data, &len);
	else
		ok = export_number(c->order->secret, OSSL_PKEY_PARAM_PRIV_KEY, len, &c->secrets[0]);
	return ok && c->point.len > 0;
}

static bool
prepare(creation *c, pkisn_error *err)
{
	const hsm_key_order *order = c->order;

	pkisn_put_span(&c->id, hsm_uri_attribute(c->token->uri, CKA_ID));
	if (c->id.len == 0)
		hsm_put_tagged_id(&c->id, order->role, order->origin);
	hsm_put_tagged_subject(&c->subject, order->role, order->origin);
	return pkisn_buf_ok(&c->id, err) && pkisn_buf_ok(&c->subject, err) &&
	    (order->secret == NULL ||
	        (pkisn_key_from_pkey(order->secret, &c->expected, err) &&
	            (export_secret(c) || pkisn_fail_openssl(err, "take the key apart"))));
}

static void
add_identity(const creation *c, hsm_template *t, CK_OBJECT_CLASS class)
{
	pkisn_key_type type = c->order->algorithm->type;

	hsm_add_number(t, CKA_CLASS, class);
	hsm_add_number(t, CKA_KEY_TYPE,
	    type == PKISN_KEY_ED25519   ? CKK_EC_EDWARDS
	        : type == PKISN_KEY_RSA ? CKK_RSA
	                                : CKK_EC);
	hsm_add_flag(t, CKA_TOKEN, true);
	hsm_add_bytes(t, CKA_LABEL, pkisn_buf_span(&c->token->wanted_label));
	hsm_add_bytes(t, CKA_ID, pkisn_buf_span(&c->id));
}

static void
fill_public(const creation *c, hsm_template *t)
{
	add_identity(c, t, CKO_PUBLIC_KEY);
	hsm_add_flag(t, CKA_VERIFY, true);
	if (c->options & WITH_USAGES) {
		hsm_add_flag(t, CKA_PRIVATE, false);
		hsm_add_flag(t, CKA_ENCRYPT, false);
		hsm_add_flag(t, CKA_WRAP, false);
	}
	if (c->order->algorithm->type != PKISN_KEY_RSA) {
		hsm_add_bytes(t, CKA_EC_PARAMS, pkisn_buf_span(&c->curve));
		hsm_add_bytes(t, CKA_EC_POINT, pkisn_buf_span(&c->point));
		return;
	}
	if (c->order->secret == NULL)
		hsm_add_number(t, CKA_MODULUS_BITS, c->order->algorithm->bits);
	hsm_add_bytes(t, CKA_MODULUS, pkisn_buf_span(&c->secrets[0]));
	hsm_add_bytes(t, CKA_PUBLIC_EXPONENT, (pkisn_span){(const uint8_t *)"\x01\x00\x01", 3});
}

static void
fill_private(const creation *c, hsm_template *t)
{
	add_identity(c, t, CKO_PRIVATE_KEY);
	hsm_add_flag(t, CKA_PRIVATE, true);
	hsm_add_flag(t, CKA_SENSITIVE, true);
	hsm_add_flag(t, CKA_EXTRACTABLE, false);
	hsm_add_flag(t, CKA_SIGN, true);
	for (size_t i = 0; (c->options & WITH_USAGES) && i < PKISN_COUNT(other_usages); i++)
		hsm_add_flag(t, other_usages[i], false);
	if (c->options & WITH_SUBJECT)
		hsm_add_bytes(t, CKA_SUBJECT, pkisn_buf_span(&c->subject));
	if (c->order->secret == NULL)
		return;
	hsm_add_bytes(t, CKA_EC_PARAMS, pkisn_buf_span(&c->curve));
	for (size_t i = 0; i < SECRETS_MAX; i++)
		hsm_add_bytes(t, c->curve.len > 0 ? CKA_VALUE : rsa_parts[i].type,
		    pkisn_buf_span(&c->secrets[i]));
}

/* The public half goes in first: a kill between the two then leaves no nameless secret. */
static CK_RV
attempt(creation *c)
{
	CK_MECHANISM mechanism = {generating_mechanism(c->order->algorithm->type), NULL, 0};
	const hsm_token *token = c->token;
	hsm_template public = {0}, private = {0};
	CK_RV result;

	fill_public(c, &public);
	fill_private(c, &private);
	if (c->order->secret == NULL)
		return token->call->C_GenerateKeyPair(token->session, &mechanism, public.at,
		    public.count, private.at, private.count, &c->public, &c->private);
	if ((result = token->call->C_CreateObject(token->session, public.at, public.count,
	         &c->public)) != CKR_OK)
		return result;
	if ((result = token->call->C_CreateObject(token->session, private.at, private.count,
	         &c->private)) != CKR_OK)
		token->call->C_DestroyObject(token->session, c->public);
	return result;
}

static bool
store(creation *c, pkisn_error *err)
{
	static const unsigned options[] = {
	    WITH_USAGES | WITH_SUBJECT, WITH_USAGES, WITH_SUBJECT, 0};
	pkisn_key_type type = c->order->algorithm->type;
	CK_RV result = CKR_TEMPLATE_INCONSISTENT;

	for (size_t i = 0; i < PKISN_COUNT(options) && hsm_rejected(result); i++) {
		/* YubiHSM 2 takes Ed25519 by name only, and some others by OID only. */
		for (int by_name = type == PKISN_KEY_ED25519; by_name >= 0 && hsm_rejected(result);
		     by_name--) {
			pkisn_buf_truncate(&c->curve, 0);
			if (type != PKISN_KEY_RSA)
				hsm_put_curve(&c->curve, type, by_name);
			if (!pkisn_buf_ok(&c->curve, err))
				return false;
			c->options = options[i];
			result = attempt(c);
		}
	}
	if (result == CKR_MECHANISM_INVALID || result == CKR_CURVE_NOT_SUPPORTED)
		return lacks_algorithm(c->token, c->order, err);
	return result == CKR_OK ||
	    hsm_fail(c->token, result,
	        c->order->secret != NULL ? "import a sensitive, non-extractable key"
	                                 : "generate a sensitive, non-extractable key",
	        err);
}

static void
warn_of_omissions(const creation *c, const hsm_key *key)
{
	bool sign_only = c->options & WITH_USAGES;

	for (size_t i = 0; i < PKISN_COUNT(other_usages); i++)
		sign_only = sign_only && !hsm_flag_is(c->token, key->handle, other_usages[i], true);
	if (!sign_only)
		hsm_warn(c->token,
		    "the token did not take the optional attributes that restrict the key to "
		    "signing; it is still sensitive and non-extractable");
	if (key->signer.role != c->order->role)
		hsm_warn(c->token,
		    "the token could not store the key's role, so only its certificate tells what "
		    "it is for");
	else if (!(c->options & WITH_SUBJECT))
		hsm_warn(c->token,
		    "the token did not take the optional attribute CKA_SUBJECT, so the key's role "
		    "rests on its id; do not change that");
}

static bool
check_result(const creation *c, hsm_key *key, pkisn_error *err)
{
	bool right = c->expected != NULL ? pkisn_key_same(key->signer.key, c->expected)
	                                 : key->signer.key->type == c->order->algorithm->type;

	if (!right)
		return pkisn_fail(err, PKISN_TOKEN,
		    "token \"%s\": holds another key than it was asked to",
		    hsm_token_label(c->token));
	/* Another process may have taken the label while the operator was reading. */
	if (!check_free(c->token, CKO_PRIVATE_KEY, 1, err) || !hsm_key_check_sealed(key, err) ||
	    !pkisn_signer_prove(&key->signer, err))
		return false;
	warn_of_omissions(c, key);
	return true;
}

static bool
destroy_all(const hsm_token *token, CK_OBJECT_CLASS class, pkisn_span id)
{
	pkisn_error ignored;
	hsm_found found;
	bool ok =
	    hsm_find(token, class, pkisn_buf_span(&token->wanted_label), id, &found, &ignored);

	for (CK_ULONG i = 0; ok && i < found.count; i++)
		ok = token->call->C_DestroyObject(token->session, found.at[i]) == CKR_OK;
	return ok;
}

/* Goes by label and id, since a token may make the key and still report a failure. */
static void
withdraw(hsm_token *token, pkisn_span id, pkisn_error *err)
{
	token->leftover =
	    !destroy_all(token, CKO_PRIVATE_KEY, id) || !destroy_all(token, CKO_PUBLIC_KEY, id);
	if (token->leftover)
		pkisn_error_add(err,
		    "the key \"%s\" may remain in the token; remove it, or finish with rk-keygen "
		    "--export",
		    hsm_wanted_label(token));
}

void
hsm_key_withdraw(hsm_key *key, pkisn_error *err)
{
	withdraw(key->token, pkisn_buf_span(&key->id), err);
}

bool
hsm_key_may_remain(const hsm_token *token)
{
	return token->leftover;
}

static void
creation_free(creation *c)
{
	for (size_t i = 0; i < SECRETS_MAX; i++)
		pkisn_buf_free(&c->secrets[i]);
	pkisn_buf_free(&c->id);
	pkisn_buf_free(&c->subject);
	pkisn_buf_free(&c->curve);
	pkisn_buf_free(&c->point);
	pkisn_key_free(c->expected);
}

bool
hsm_key_create(hsm_token *token, const hsm_key_order *order, hsm_key **out, pkisn_error *err)
{
	creation c = {.token = token, .order = order};
	hsm_key *key = NULL;
	/* Checked again so that what withdraw() finds can only be ours. */
	bool ok = hsm_key_check_order(token, order, err) && prepare(&c, err);

	if (ok && store(&c, err) &&
	    hsm_key_load(token, c.private, &(hsm_hints){.key = c.expected}, &key, err) &&
	    check_result(&c, key, err)) {
		*out = key;
	} else if (ok) {
		withdraw(token, pkisn_buf_span(key != NULL ? &key->id : &c.id), err);
		pkisn_signer_free(key != NULL ? &key->signer : NULL);
		ok = false;
	}
	creation_free(&c);
	return ok;
}
