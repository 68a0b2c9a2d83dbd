#include <openssl/err.h>
#include <openssl/rsa.h>
#include <sodium.h>

#include "x509/scheme.h"

#define PSS_DEFAULT_SALT 20 /* RFC 4055, section 3.1 */
#define PSS_SALT_MAX 512

static const struct {
	int oid;
	pkisn_scheme_kind kind;
	int digest;
} fixed[] = {
    {NID_ED25519, PKISN_SCHEME_ED25519, NID_undef},
    {NID_ED448, PKISN_SCHEME_ED448, NID_undef},
    {NID_ecdsa_with_SHA256, PKISN_SCHEME_ECDSA, NID_sha256},
    {NID_ecdsa_with_SHA384, PKISN_SCHEME_ECDSA, NID_sha384},
    {NID_ecdsa_with_SHA512, PKISN_SCHEME_ECDSA, NID_sha512},
    {NID_sha256WithRSAEncryption, PKISN_SCHEME_PKCS1, NID_sha256},
    {NID_sha384WithRSAEncryption, PKISN_SCHEME_PKCS1, NID_sha384},
    {NID_sha512WithRSAEncryption, PKISN_SCHEME_PKCS1, NID_sha512},
};

static bool
is_sha2(int nid)
{
	return nid == NID_sha256 || nid == NID_sha384 || nid == NID_sha512;
}

static int
digest_named(const X509_ALGOR *algorithm)
{
	return algorithm != NULL ? OBJ_obj2nid(algorithm->algorithm) : NID_sha1;
}

static bool
read_pss(const ASN1_TYPE *parameter, pkisn_scheme *out)
{
	RSA_PSS_PARAMS *pss = ASN1_TYPE_unpack_sequence(ASN1_ITEM_rptr(RSA_PSS_PARAMS), parameter);
	X509_ALGOR *mask = NULL;
	long salt;

	if (pss == NULL)
		return false;
	if (pss->maskGenAlgorithm != NULL)
		mask = ASN1_TYPE_unpack_sequence(ASN1_ITEM_rptr(X509_ALGOR),
		    pss->maskGenAlgorithm->parameter);
	salt = pss->saltLength != NULL ? ASN1_INTEGER_get(pss->saltLength) : PSS_DEFAULT_SALT;
	*out = (pkisn_scheme){
	    PKISN_SCHEME_PSS, digest_named(pss->hashAlgorithm), digest_named(mask), (int)salt};
	X509_ALGOR_free(mask);
	RSA_PSS_PARAMS_free(pss);
	return is_sha2(out->digest) &&
	    (is_sha2(out->mask_digest) || out->mask_digest == NID_sha1) && salt >= 0 &&
	    salt <= PSS_SALT_MAX;
}

/* An RSA-PSS key may dictate its parameters. */
static bool
pss_for(const pkisn_key *key, pkisn_scheme *out)
{
	X509_ALGOR *algorithm = pkisn_der_decode(key->algorithm, ASN1_ITEM_rptr(X509_ALGOR));
	bool ok;

	*out = (pkisn_scheme){PKISN_SCHEME_PSS, NID_sha256, NID_sha256, PKISN_HASH_LEN};
	ok = algorithm != NULL &&
	    (algorithm->parameter == NULL || read_pss(algorithm->parameter, out));
	X509_ALGOR_free(algorithm);
	return ok;
}

pkisn_scheme
pkisn_scheme_usual(pkisn_key_type type)
{
	static const pkisn_scheme usual[] = {
	    [PKISN_KEY_ED25519] = {.kind = PKISN_SCHEME_ED25519},
	    [PKISN_KEY_ED448] = {.kind = PKISN_SCHEME_ED448},
	    [PKISN_KEY_P256] = {.kind = PKISN_SCHEME_ECDSA, .digest = NID_sha256},
	    [PKISN_KEY_P384] = {.kind = PKISN_SCHEME_ECDSA, .digest = NID_sha384},
	    [PKISN_KEY_P521] = {.kind = PKISN_SCHEME_ECDSA, .digest = NID_sha512},
	    [PKISN_KEY_RSA] = {.kind = PKISN_SCHEME_PKCS1, .digest = NID_sha256},
	};

	return usual[type];
}

bool
pkisn_scheme_for(const pkisn_key *key, pkisn_scheme *out, pkisn_error *err)
{
	*out = pkisn_scheme_usual(key->type);
	if (key->type == PKISN_KEY_OTHER || (key->type == PKISN_KEY_RSA_PSS && !pss_for(key, out)))
		return pkisn_fail(err, PKISN_INPUT,
		    "this type of key cannot sign; RSA, RSA-PSS with SHA-2, P-256, P-384, P-521, "
		    "Ed25519 and Ed448 can");
	return true;
}

static X509_ALGOR *
algorithm_new(int nid, int parameter_type)
{
	X509_ALGOR *algorithm = X509_ALGOR_new();

	if (algorithm != NULL && X509_ALGOR_set0(algorithm, OBJ_nid2obj(nid), parameter_type, NULL))
		return algorithm;
	X509_ALGOR_free(algorithm);
	return NULL;
}

static X509_ALGOR *
algorithm_around(int nid, void *inner, const ASN1_ITEM *item)
{
	X509_ALGOR *algorithm = inner != NULL ? algorithm_new(nid, V_ASN1_UNDEF) : NULL;

	if (algorithm != NULL &&
	    ASN1_TYPE_pack_sequence(item, inner, &algorithm->parameter) == NULL) {
		X509_ALGOR_free(algorithm);
		algorithm = NULL;
	}
	ASN1_item_free(inner, item);
	return algorithm;
}

/* DER leaves out the defaults: MGF1 with SHA-1, and 20 bytes of salt. */
static RSA_PSS_PARAMS *
pss_new(const pkisn_scheme *scheme)
{
	RSA_PSS_PARAMS *pss = RSA_PSS_PARAMS_new();
	bool ok = pss != NULL &&
	    (pss->hashAlgorithm = algorithm_new(scheme->digest, V_ASN1_NULL)) != NULL;

	if (ok && scheme->mask_digest != NID_sha1) {
		pss->maskGenAlgorithm = algorithm_around(NID_mgf1,
		    algorithm_new(scheme->mask_digest, V_ASN1_NULL), ASN1_ITEM_rptr(X509_ALGOR));
		ok = pss->maskGenAlgorithm != NULL;
	}
	if (ok && scheme->salt_len != PSS_DEFAULT_SALT)
		ok = (pss->saltLength = ASN1_INTEGER_new()) != NULL &&
		    ASN1_INTEGER_set(pss->saltLength, scheme->salt_len);
	if (ok)
		return pss;
	RSA_PSS_PARAMS_free(pss);
	return NULL;
}

void
pkisn_put_scheme(pkisn_buf *out, const pkisn_scheme *scheme)
{
	X509_ALGOR *algorithm = NULL;

	if (scheme->kind == PKISN_SCHEME_PSS)
		algorithm = algorithm_around(NID_rsassaPss, pss_new(scheme),
		    ASN1_ITEM_rptr(RSA_PSS_PARAMS));
	for (size_t i = 0; i < PKISN_COUNT(fixed); i++)
		if (fixed[i].kind == scheme->kind && fixed[i].digest == scheme->digest)
			algorithm = algorithm_new(fixed[i].oid,
			    scheme->kind == PKISN_SCHEME_PKCS1 ? V_ASN1_NULL : V_ASN1_UNDEF);
	if (algorithm == NULL)
		out->failed = true;
	else
		pkisn_put_der(out, algorithm, ASN1_ITEM_rptr(X509_ALGOR));
	X509_ALGOR_free(algorithm);
}

static bool
recognize(const X509_ALGOR *algorithm, pkisn_scheme *out)
{
	int oid = OBJ_obj2nid(algorithm->algorithm);

	for (size_t i = 0; i < PKISN_COUNT(fixed); i++) {
		if (fixed[i].oid == oid) {
			*out = (pkisn_scheme){.kind = fixed[i].kind, .digest = fixed[i].digest};
			return true;
		}
	}
	return oid == NID_rsassaPss && read_pss(algorithm->parameter, out);
}

bool
pkisn_scheme_parse(pkisn_span der, pkisn_scheme *out)
{
	X509_ALGOR *algorithm = pkisn_der_decode(der, ASN1_ITEM_rptr(X509_ALGOR));
	bool ok = algorithm != NULL && recognize(algorithm, out);
	pkisn_buf again = {0};

	if (ok)
		pkisn_put_scheme(&again, out);
	ok = ok && !again.failed && pkisn_span_equal(pkisn_buf_span(&again), der);
	pkisn_buf_free(&again);
	X509_ALGOR_free(algorithm);
	return ok;
}

bool
pkisn_scheme_begin(const pkisn_scheme *scheme, EVP_MD_CTX *ctx, EVP_PKEY *pkey, bool signing)
{
	const char *digest = scheme->digest != NID_undef ? OBJ_nid2sn(scheme->digest) : NULL;
	EVP_PKEY_CTX *options = NULL;

	if ((signing ? EVP_DigestSignInit_ex : EVP_DigestVerifyInit_ex)(ctx, &options, digest, NULL,
	        NULL, pkey, NULL) != 1)
		return false;
	return scheme->kind != PKISN_SCHEME_PSS ||
	    (EVP_PKEY_CTX_set_rsa_padding(options, RSA_PKCS1_PSS_PADDING) > 0 &&
	        EVP_PKEY_CTX_set_rsa_pss_saltlen(options, scheme->salt_len) > 0 &&
	        EVP_PKEY_CTX_set_rsa_mgf1_md_name(options, OBJ_nid2sn(scheme->mask_digest), NULL) >
	            0);
}

static bool
suits(const pkisn_scheme *scheme, pkisn_key_type type)
{
	switch (scheme->kind) {
	case PKISN_SCHEME_ED25519:
		return type == PKISN_KEY_ED25519;
	case PKISN_SCHEME_ED448:
		return type == PKISN_KEY_ED448;
	case PKISN_SCHEME_ECDSA:
		return type == PKISN_KEY_P256 || type == PKISN_KEY_P384 || type == PKISN_KEY_P521;
	case PKISN_SCHEME_PKCS1:
		return type == PKISN_KEY_RSA;
	case PKISN_SCHEME_PSS:
		return pkisn_key_type_is_rsa(type);
	}
	return false;
}

bool
pkisn_signature_holds(const pkisn_key *key, const pkisn_scheme *scheme, pkisn_span message,
    pkisn_span signature)
{
	EVP_MD_CTX *ctx;
	bool ok;

	if (!suits(scheme, key->type))
		return false;
	if (key->type == PKISN_KEY_ED25519)
		return signature.len == crypto_sign_BYTES &&
		    key->bits.len == crypto_sign_PUBLICKEYBYTES &&
		    crypto_sign_verify_detached(signature.data, message.data, message.len,
		        key->bits.data) == 0;
	ERR_set_mark();
	ok = (ctx = EVP_MD_CTX_new()) != NULL &&
	    pkisn_scheme_begin(scheme, ctx, key->pkey, false) &&
	    EVP_DigestVerify(ctx, signature.data, signature.len, message.data, message.len) == 1;
	ERR_pop_to_mark();
	EVP_MD_CTX_free(ctx);
	return ok;
}

bool
pkisn_signed_holds(const pkisn_key *key, const pkisn_signed *parts)
{
	pkisn_scheme scheme;

	return pkisn_scheme_parse(parts->algorithm, &scheme) &&
	    pkisn_signature_holds(key, &scheme, parts->tbs, parts->signature);
}

void
pkisn_put_signed_with(pkisn_buf *out, pkisn_span tbs, const pkisn_scheme *scheme,
    pkisn_span signature)
{
	pkisn_buf algorithm = {0};

	pkisn_put_scheme(&algorithm, scheme);
	pkisn_put_signed(out, &(pkisn_signed){tbs, pkisn_buf_span(&algorithm), signature});
	out->failed |= algorithm.failed;
	pkisn_buf_free(&algorithm);
}
