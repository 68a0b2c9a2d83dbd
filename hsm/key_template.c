#include <openssl/core_names.h>

#include "hsm/key_template.h"

/* Those with a type are flags, and all but the first are set to false. */
static const struct {
	const char *name;
	CK_ATTRIBUTE_TYPE type;
} optional[HSM_OPTION_COUNT] = {
    [HSM_PUBLIC_VERIFY] = {"CKA_VERIFY", CKA_VERIFY},
    [HSM_PUBLIC_ENCRYPT] = {"CKA_ENCRYPT", CKA_ENCRYPT},
    [HSM_PUBLIC_WRAP] = {"CKA_WRAP", CKA_WRAP},
    [HSM_PUBLIC_PRIVATE] = {"the public key's CKA_PRIVATE", CKA_PRIVATE},
    [HSM_PUBLIC_OBJECT] = {"the public key", 0},
    [HSM_PRIVATE_SUBJECT] = {"CKA_SUBJECT", 0},
    [HSM_PRIVATE_SIGN_RECOVER] = {"CKA_SIGN_RECOVER", CKA_SIGN_RECOVER},
    [HSM_PRIVATE_DERIVE] = {"CKA_DERIVE", CKA_DERIVE},
    [HSM_PRIVATE_UNWRAP] = {"CKA_UNWRAP", CKA_UNWRAP},
    [HSM_PRIVATE_DECRYPT] = {"CKA_DECRYPT", CKA_DECRYPT},
};

/* The key's value, attribute by attribute, when it is imported. */
static const struct {
	CK_ATTRIBUTE_TYPE type;
	const char *name;
} rsa_parts[HSM_SECRETS_MAX] = {
    {CKA_MODULUS, OSSL_PKEY_PARAM_RSA_N},
    {CKA_PUBLIC_EXPONENT, OSSL_PKEY_PARAM_RSA_E},
    {CKA_PRIVATE_EXPONENT, OSSL_PKEY_PARAM_RSA_D},
    {CKA_PRIME_1, OSSL_PKEY_PARAM_RSA_FACTOR1},
    {CKA_PRIME_2, OSSL_PKEY_PARAM_RSA_FACTOR2},
    {CKA_EXPONENT_1, OSSL_PKEY_PARAM_RSA_EXPONENT1},
    {CKA_EXPONENT_2, OSSL_PKEY_PARAM_RSA_EXPONENT2},
    {CKA_COEFFICIENT, OSSL_PKEY_PARAM_RSA_COEFFICIENT1},
};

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
export_secret(hsm_key_template *t)
{
	const pkisn_algorithm *algorithm = t->order->algorithm;
	ASN1_OCTET_STRING *point;
	size_t len = algorithm->bits / 8;
	bool ok = true;

	for (size_t i = 0; i < HSM_SECRETS_MAX; i++) {
		t->secrets[i] = PKISN_SECRET;
		if (algorithm->type == PKISN_KEY_RSA)
			ok = ok &&
			    export_number(t->order->secret, rsa_parts[i].name, 0, &t->secrets[i]);
	}
	if (algorithm->type == PKISN_KEY_RSA)
		return ok;
	if ((point = ASN1_OCTET_STRING_new()) != NULL &&
	    ASN1_OCTET_STRING_set(point, t->expected->bits.data, (int)t->expected->bits.len))
		pkisn_put_der(&t->point, point, ASN1_ITEM_rptr(ASN1_OCTET_STRING));
	ASN1_OCTET_STRING_free(point);
	if (algorithm->type == PKISN_KEY_ED25519)
		ok = pkisn_buf_extend(&t->secrets[0], len) != NULL &&
		    EVP_PKEY_get_raw_private_key(t->order->secret, t->secrets[0].data, &len);
	else
		ok = export_number(t->order->secret, OSSL_PKEY_PARAM_PRIV_KEY, len, &t->secrets[0]);
	return ok && t->point.len > 0;
}

bool
hsm_key_template_prepare(hsm_key_template *t, pkisn_span id, pkisn_error *err)
{
	const hsm_key_order *order = t->order;

	pkisn_put_span(&t->id, id);
	if (id.len == 0)
		hsm_put_tagged_id(&t->id, order->role, order->origin);
	hsm_put_tagged_subject(&t->subject, order->role, order->origin);
	return pkisn_buf_ok(&t->id, err) && pkisn_buf_ok(&t->subject, err) &&
	    (order->secret == NULL ||
	        (pkisn_key_from_pkey(order->secret, &t->expected, err) &&
	            (export_secret(t) || pkisn_fail_openssl(err, "take the key apart"))));
}

static void
add_identity(const hsm_key_template *t, hsm_template *to, CK_OBJECT_CLASS class)
{
	hsm_add_number(to, CKA_CLASS, class);
	hsm_add_number(to, CKA_KEY_TYPE, hsm_key_type(t->order->algorithm->type));
	hsm_add_flag(to, CKA_TOKEN, true);
	hsm_add_bytes(to, CKA_LABEL, t->label);
	hsm_add_bytes(to, CKA_ID, pkisn_buf_span(&t->id));
}

static void
fill_public(const hsm_key_template *t, hsm_template *to)
{
	add_identity(t, to, CKO_PUBLIC_KEY);
	if (t->order->algorithm->type != PKISN_KEY_RSA) {
		hsm_add_bytes(to, CKA_EC_PARAMS, pkisn_buf_span(&t->curve));
		hsm_add_bytes(to, CKA_EC_POINT, pkisn_buf_span(&t->point));
		return;
	}
	if (t->order->secret == NULL)
		hsm_add_number(to, CKA_MODULUS_BITS, t->order->algorithm->bits);
	hsm_add_bytes(to, CKA_MODULUS, pkisn_buf_span(&t->secrets[0]));
	hsm_add_bytes(to, CKA_PUBLIC_EXPONENT, (pkisn_span){(const uint8_t *)"\x01\x00\x01", 3});
}

static void
fill_private(const hsm_key_template *t, hsm_template *to)
{
	add_identity(t, to, CKO_PRIVATE_KEY);
	hsm_add_flag(to, CKA_PRIVATE, true);
	hsm_add_flag(to, CKA_SENSITIVE, true);
	hsm_add_flag(to, CKA_EXTRACTABLE, t->order->origin == HSM_ORIGIN_EXTRACTABLE);
	hsm_add_flag(to, CKA_SIGN, true);
	if (t->order->secret == NULL)
		return;
	hsm_add_bytes(to, CKA_EC_PARAMS, pkisn_buf_span(&t->curve));
	for (size_t i = 0; i < HSM_SECRETS_MAX; i++)
		hsm_add_bytes(to, t->curve.len > 0 ? CKA_VALUE : rsa_parts[i].type,
		    pkisn_buf_span(&t->secrets[i]));
}

void
hsm_key_template_fill(const hsm_key_template *t, unsigned options, hsm_template *public,
    hsm_template *private)
{
	fill_public(t, public);
	fill_private(t, private);
	for (unsigned i = 0; i < HSM_OPTION_COUNT; i++)
		if ((options & HSM_WITH(i)) && optional[i].type != 0)
			hsm_add_flag(i < HSM_PUBLIC_OBJECT ? public : private, optional[i].type,
			    i == HSM_PUBLIC_VERIFY);
	if (options & HSM_WITH(HSM_PRIVATE_SUBJECT))
		hsm_add_bytes(private, CKA_SUBJECT, pkisn_buf_span(&t->subject));
}

void
hsm_key_template_free(hsm_key_template *t)
{
	for (size_t i = 0; i < HSM_SECRETS_MAX; i++)
		pkisn_buf_free(&t->secrets[i]);
	pkisn_buf_free(&t->id);
	pkisn_buf_free(&t->subject);
	pkisn_buf_free(&t->curve);
	pkisn_buf_free(&t->point);
	pkisn_key_free(t->expected);
}

const char *
hsm_option_name(hsm_option option)
{
	return optional[option].name;
}

bool
hsm_has_other_usage(const hsm_token *token, CK_OBJECT_HANDLE key)
{
	for (size_t i = HSM_PRIVATE_SIGN_RECOVER; i < HSM_OPTION_COUNT; i++)
		if (hsm_flag_is(token, key, optional[i].type, true))
			return true;
	return false;
}
