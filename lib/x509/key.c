#include <stdio.h>
#include <string.h>

#include <openssl/core_names.h>
#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/param_build.h>

#include "base/text.h"
#include "x509/key.h"

static const struct {
	const char *name;
	int curve;
} types[] = {
    [PKISN_KEY_OTHER] = {"unsupported", NID_undef},
    [PKISN_KEY_ED25519] = {"Ed25519", NID_ED25519},
    [PKISN_KEY_P256] = {"P-256", NID_X9_62_prime256v1},
    [PKISN_KEY_P384] = {"P-384", NID_secp384r1},
    [PKISN_KEY_RSA] = {"RSA", NID_undef},
    [PKISN_KEY_RSA_PSS] = {"RSA-PSS", NID_undef},
    [PKISN_KEY_P521] = {"P-521", NID_secp521r1},
    [PKISN_KEY_ED448] = {"Ed448", NID_ED448},
};

static const pkisn_algorithm algorithms[] = {
    {"ed25519", PKISN_KEY_ED25519, 256},
    {"p256", PKISN_KEY_P256, 256},
    {"p384", PKISN_KEY_P384, 384},
    {"rsa3072", PKISN_KEY_RSA, 3072},
    {"rsa4096", PKISN_KEY_RSA, 4096},
};

const pkisn_algorithm *
pkisn_algorithm_named(const char *name)
{
	for (size_t i = 0; i < PKISN_COUNT(algorithms); i++)
		if (OPENSSL_strcasecmp(algorithms[i].name, name) == 0)
			return &algorithms[i];
	return NULL;
}

const pkisn_algorithm *
pkisn_algorithm_of(pkisn_key_type type, unsigned bits)
{
	for (size_t i = 0; i < PKISN_COUNT(algorithms); i++)
		if (algorithms[i].type == type && algorithms[i].bits == bits)
			return &algorithms[i];
	return NULL;
}

int
pkisn_key_type_curve(pkisn_key_type type)
{
	return types[type].curve;
}

pkisn_key_type
pkisn_key_type_of_curve(int nid)
{
	for (size_t i = 0; i < PKISN_COUNT(types); i++)
		if (types[i].curve == nid)
			return (pkisn_key_type)i;
	return PKISN_KEY_OTHER;
}

bool
pkisn_key_type_is_edwards(pkisn_key_type type)
{
	return type == PKISN_KEY_ED25519 || type == PKISN_KEY_ED448;
}

bool
pkisn_key_type_is_rsa(pkisn_key_type type)
{
	return type == PKISN_KEY_RSA || type == PKISN_KEY_RSA_PSS;
}

bool
pkisn_key_type_suits_revocation(pkisn_key_type type)
{
	return type == PKISN_KEY_ED25519 || type == PKISN_KEY_P256 || type == PKISN_KEY_P384;
}

static pkisn_key_type
type_of(const X509_PUBKEY *spki)
{
	const ASN1_OBJECT *oid;
	const void *parameter;
	X509_ALGOR *algorithm;
	int parameter_type;

	if (X509_PUBKEY_get0_param(NULL, NULL, NULL, &algorithm, spki) != 1)
		return PKISN_KEY_OTHER;
	X509_ALGOR_get0(&oid, &parameter_type, &parameter, algorithm);
	switch (OBJ_obj2nid(oid)) {
	case NID_rsaEncryption:
		return PKISN_KEY_RSA;
	case NID_rsassaPss:
		return PKISN_KEY_RSA_PSS;
	case NID_ED25519:
		return PKISN_KEY_ED25519;
	case NID_ED448:
		return PKISN_KEY_ED448;
	case NID_X9_62_id_ecPublicKey: /* RFC 5480: named curves only */
		return parameter_type == V_ASN1_OBJECT
		    ? pkisn_key_type_of_curve(OBJ_obj2nid(parameter))
		    : PKISN_KEY_OTHER;
	default:
		return PKISN_KEY_OTHER;
	}
}

static bool
split(pkisn_key *key)
{
	pkisn_reader reader = {.rest = pkisn_buf_span(&key->spki)};
	pkisn_der outer, algorithm, bits;

	if (!pkisn_der_next(&reader, &outer))
		return false;
	reader.rest = outer.content;
	if (!pkisn_der_next(&reader, &algorithm) || !pkisn_der_next(&reader, &bits) ||
	    bits.content.len == 0)
		return false;
	key->algorithm = algorithm.whole;
	key->bits = (pkisn_span){bits.content.data + 1, bits.content.len - 1};
	return true;
}

bool
pkisn_key_from_x509(const X509_PUBKEY *spki, pkisn_key **out, pkisn_error *err)
{
	pkisn_key *key = OPENSSL_zalloc(sizeof(*key));

	if (key == NULL)
		return pkisn_fail_memory(err);
	pkisn_put_der(&key->spki, spki, ASN1_ITEM_rptr(X509_PUBKEY));
	if (key->spki.failed || !split(key)) {
		pkisn_key_free(key);
		return pkisn_fail_memory(err);
	}
	key->id = pkisn_sha256(pkisn_buf_span(&key->spki));
	ERR_set_mark();
	key->pkey = X509_PUBKEY_get(spki);
	ERR_pop_to_mark();
	key->type = key->pkey != NULL ? type_of(spki) : PKISN_KEY_OTHER;
	*out = key;
	return true;
}

bool
pkisn_key_parse(const uint8_t *der, size_t len, pkisn_key **out, pkisn_error *err)
{
	X509_PUBKEY *spki =
	    pkisn_der_decode_strict((pkisn_span){der, len}, ASN1_ITEM_rptr(X509_PUBKEY));
	bool ok = (spki != NULL && X509_PUBKEY_get0(spki) != NULL) ||
	    pkisn_fail(err, PKISN_INPUT, "the public key is damaged or of an unknown type");

	ok = ok && pkisn_key_from_x509(spki, out, err);
	X509_PUBKEY_free(spki);
	return ok;
}

bool
pkisn_key_from_pkey(const EVP_PKEY *pkey, pkisn_key **out, pkisn_error *err)
{
	uint8_t *der = NULL;
	int len = pkey != NULL ? i2d_PUBKEY(pkey, &der) : 0;
	bool ok = (len > 0 || pkisn_fail(err, PKISN_INPUT, "the public key is not valid")) &&
	    pkisn_key_parse(der, (size_t)len, out, err);

	OPENSSL_free(der);
	return ok;
}

EVP_PKEY *
pkisn_pkey_build(const char *algorithm, OSSL_PARAM_BLD *builder, int selection)
{
	EVP_PKEY_CTX *ctx = EVP_PKEY_CTX_new_from_name(NULL, algorithm, NULL);
	OSSL_PARAM *params = OSSL_PARAM_BLD_to_param(builder);
	EVP_PKEY *pkey = NULL;

	if (ctx == NULL || params == NULL || EVP_PKEY_fromdata_init(ctx) != 1 ||
	    EVP_PKEY_fromdata(ctx, &pkey, selection, params) != 1) {
		EVP_PKEY_free(pkey);
		pkey = NULL;
	}
	OSSL_PARAM_free(params);
	EVP_PKEY_CTX_free(ctx);
	return pkey;
}

bool
pkisn_key_from_point(pkisn_key_type type, pkisn_span point, pkisn_key **out, pkisn_error *err)
{
	const char *curve = OBJ_nid2sn(types[type].curve);
	OSSL_PARAM_BLD *builder = OSSL_PARAM_BLD_new();
	bool edwards = pkisn_key_type_is_edwards(type), ok;
	EVP_PKEY *pkey = NULL;

	if (builder != NULL &&
	    OSSL_PARAM_BLD_push_octet_string(builder, OSSL_PKEY_PARAM_PUB_KEY, point.data,
	        point.len) &&
	    (edwards ||
	        OSSL_PARAM_BLD_push_utf8_string(builder, OSSL_PKEY_PARAM_GROUP_NAME, curve, 0)))
		pkey = pkisn_pkey_build(edwards ? curve : "EC", builder, EVP_PKEY_PUBLIC_KEY);
	ok = pkisn_key_from_pkey(pkey, out, err);
	EVP_PKEY_free(pkey);
	OSSL_PARAM_BLD_free(builder);
	return ok;
}

bool
pkisn_key_from_rsa(pkisn_span modulus, pkisn_span exponent, pkisn_key **out, pkisn_error *err)
{
	BIGNUM *n = BN_bin2bn(modulus.data, (int)modulus.len, NULL);
	BIGNUM *e = BN_bin2bn(exponent.data, (int)exponent.len, NULL);
	OSSL_PARAM_BLD *builder = OSSL_PARAM_BLD_new();
	EVP_PKEY *pkey = NULL;
	bool ok;

	if (n != NULL && e != NULL && builder != NULL &&
	    OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_N, n) &&
	    OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_E, e))
		pkey = pkisn_pkey_build("RSA", builder, EVP_PKEY_PUBLIC_KEY);
	ok = pkisn_key_from_pkey(pkey, out, err);
	EVP_PKEY_free(pkey);
	OSSL_PARAM_BLD_free(builder);
	BN_free(e);
	BN_free(n);
	return ok;
}

void
pkisn_key_free(pkisn_key *key)
{
	if (key == NULL)
		return;
	EVP_PKEY_free(key->pkey);
	pkisn_buf_free(&key->spki);
	OPENSSL_free(key);
}

pkisn_hash
pkisn_key_id(const pkisn_key *key)
{
	return key->id;
}

bool
pkisn_key_matches(const pkisn_key *a, const pkisn_key *b)
{
	if (a == NULL || b == NULL)
		return false;
	/*
	 * Equal bits cover RSA against RSA-PSS; OpenSSL covers a compressed point against a full
	 * one.
	 */
	return pkisn_span_equal(a->bits, b->bits) ||
	    (a->type == b->type && a->type != PKISN_KEY_OTHER &&
	        EVP_PKEY_eq(a->pkey, b->pkey) == 1);
}

pkisn_key_name
pkisn_key_describe(const pkisn_key *key)
{
	pkisn_key_name name;

	if (pkisn_key_type_is_rsa(key->type))
		snprintf(name.text, sizeof(name.text), "%s-%d", types[key->type].name,
		    EVP_PKEY_get_bits(key->pkey));
	else
		snprintf(name.text, sizeof(name.text), "%s", types[key->type].name);
	return name;
}

void
pkisn_put_key_pem(pkisn_buf *out, const pkisn_key *key)
{
	pkisn_put_pem(out, "PUBLIC KEY", pkisn_buf_span(&key->spki));
}
