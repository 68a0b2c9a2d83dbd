#include <openssl/core_names.h>
#include <openssl/ec.h>
#include <openssl/param_build.h>
#include <openssl/rsa.h>
#include <sodium.h>

#include "ceremony/key_material.h"

#define POINT_MAX 133

size_t
pkisn_key_material_len(const pkisn_algorithm *algorithm)
{
	return algorithm->bits / 8;
}

static const char *
curve_name(const pkisn_algorithm *algorithm)
{
	return OBJ_nid2sn(pkisn_key_type_curve(algorithm->type));
}

static bool
export_number(const EVP_PKEY *pkey, const char *name, uint8_t *to, size_t len)
{
	BIGNUM *number = BN_secure_new();
	bool ok = number != NULL && EVP_PKEY_get_bn_param(pkey, name, &number) &&
	    BN_bn2binpad(number, to, (int)len) > 0;

	BN_clear_free(number);
	return ok;
}

bool
pkisn_key_material_generate(const pkisn_algorithm *algorithm, pkisn_buf *out, pkisn_error *err)
{
	size_t len = pkisn_key_material_len(algorithm);
	uint8_t *to = pkisn_buf_extend(out, len);
	EVP_PKEY *pkey = NULL;
	bool ok = true;

	if (to == NULL)
		return pkisn_fail_memory(err);
	if (algorithm->type == PKISN_KEY_ED25519)
		randombytes_buf(to, len);
	else if (algorithm->type == PKISN_KEY_RSA)
		ok = (pkey = EVP_RSA_gen(algorithm->bits)) != NULL &&
		    export_number(pkey, OSSL_PKEY_PARAM_RSA_FACTOR1, to, len / 2) &&
		    export_number(pkey, OSSL_PKEY_PARAM_RSA_FACTOR2, to + len / 2, len / 2);
	else
		ok = (pkey = EVP_EC_gen(curve_name(algorithm))) != NULL &&
		    export_number(pkey, OSSL_PKEY_PARAM_PRIV_KEY, to, len);
	EVP_PKEY_free(pkey);
	return ok || pkisn_fail_openssl(err, "generate the key");
}

static EVP_PKEY *
expand_ec(const pkisn_algorithm *algorithm, pkisn_span material, BN_CTX *ctx,
    OSSL_PARAM_BLD *builder)
{
	EC_GROUP *group = EC_GROUP_new_by_curve_name(pkisn_key_type_curve(algorithm->type));
	EC_POINT *point = group != NULL ? EC_POINT_new(group) : NULL;
	BIGNUM *scalar = BN_CTX_get(ctx);
	uint8_t encoded[POINT_MAX];
	EVP_PKEY *pkey = NULL;
	size_t len;

	if (point != NULL && scalar != NULL &&
	    BN_bin2bn(material.data, (int)material.len, scalar) &&
	    EC_POINT_mul(group, point, scalar, NULL, NULL, ctx) &&
	    (len = EC_POINT_point2oct(group, point, POINT_CONVERSION_UNCOMPRESSED, encoded,
	         sizeof(encoded), ctx)) > 0 &&
	    OSSL_PARAM_BLD_push_utf8_string(builder, OSSL_PKEY_PARAM_GROUP_NAME,
	        curve_name(algorithm), 0) &&
	    OSSL_PARAM_BLD_push_octet_string(builder, OSSL_PKEY_PARAM_PUB_KEY, encoded, len) &&
	    OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_PRIV_KEY, scalar))
		pkey = pkisn_pkey_build("EC", builder, EVP_PKEY_KEYPAIR);
	EC_POINT_free(point);
	EC_GROUP_free(group);
	return pkey;
}

/*
 * RFC 8017, section 3.2. The whole key would not fit on a page, and OpenSSL derives it from the
 * primes only since 3.3.
 */
static EVP_PKEY *
expand_rsa(pkisn_span material, BN_CTX *ctx, OSSL_PARAM_BLD *builder)
{
	enum {
		N,
		E,
		D,
		P,
		Q,
		DP,
		DQ,
		QINV,
		P1,
		Q1,
		PHI,
		GCD,
		LAMBDA,
		NUMBERS
	};
	static const char *const names[] = {OSSL_PKEY_PARAM_RSA_N, OSSL_PKEY_PARAM_RSA_E,
	    OSSL_PKEY_PARAM_RSA_D, OSSL_PKEY_PARAM_RSA_FACTOR1, OSSL_PKEY_PARAM_RSA_FACTOR2,
	    OSSL_PKEY_PARAM_RSA_EXPONENT1, OSSL_PKEY_PARAM_RSA_EXPONENT2,
	    OSSL_PKEY_PARAM_RSA_COEFFICIENT1};
	int half = (int)material.len / 2;
	BIGNUM *v[NUMBERS];
	bool ok;

	for (int i = 0; i < NUMBERS; i++) {
		if ((v[i] = BN_CTX_get(ctx)) == NULL)
			return NULL;
		BN_set_flags(v[i], BN_FLG_CONSTTIME);
	}
	ok = BN_bin2bn(material.data, half, v[P]) && BN_bin2bn(material.data + half, half, v[Q]) &&
	    BN_set_word(v[E], RSA_F4) && BN_mul(v[N], v[P], v[Q], ctx) &&
	    BN_sub(v[P1], v[P], BN_value_one()) && BN_sub(v[Q1], v[Q], BN_value_one()) &&
	    BN_mul(v[PHI], v[P1], v[Q1], ctx) && BN_gcd(v[GCD], v[P1], v[Q1], ctx) &&
	    BN_div(v[LAMBDA], NULL, v[PHI], v[GCD], ctx) &&
	    BN_mod_inverse(v[D], v[E], v[LAMBDA], ctx) && BN_mod(v[DP], v[D], v[P1], ctx) &&
	    BN_mod(v[DQ], v[D], v[Q1], ctx) && BN_mod_inverse(v[QINV], v[Q], v[P], ctx);
	for (size_t i = 0; ok && i < PKISN_COUNT(names); i++)
		ok = OSSL_PARAM_BLD_push_BN(builder, names[i], v[i]);
	return ok ? pkisn_pkey_build("RSA", builder, EVP_PKEY_KEYPAIR) : NULL;
}

bool
pkisn_key_material_expand(const pkisn_algorithm *algorithm, pkisn_span material, EVP_PKEY **out,
    pkisn_error *err)
{
	OSSL_PARAM_BLD *builder = OSSL_PARAM_BLD_new();
	BN_CTX *ctx = BN_CTX_secure_new();

	*out = NULL;
	if (algorithm->type == PKISN_KEY_ED25519) {
		*out = EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, material.data,
		    material.len);
	} else if (builder != NULL && ctx != NULL) {
		BN_CTX_start(ctx);
		*out = algorithm->type == PKISN_KEY_RSA
		    ? expand_rsa(material, ctx, builder)
		    : expand_ec(algorithm, material, ctx, builder);
		BN_CTX_end(ctx);
	}
	BN_CTX_free(ctx);
	OSSL_PARAM_BLD_free(builder);
	return *out != NULL || pkisn_fail_openssl(err, "rebuild the key");
}
