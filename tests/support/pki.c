#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <openssl/ec.h>
#include <openssl/rsa.h>

#include "issue/extension.h"
#include "tests/support/pki.h"

void
fail_test(const char *file, int line, const pkisn_error *err)
{
	fprintf(stderr, "%s:%d: failed: %s\n", file, line, err != NULL ? err->message : "");
	abort();
}

/* SplitMix64. */
uint64_t
rng_below(rng *d, uint64_t sides)
{
	uint64_t z = d->state += 0x9e3779b97f4a7c15;

	z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
	z = (z ^ z >> 27) * 0x94d049bb133111eb;
	return (z ^ z >> 31) % sides;
}

static keypair
keypair_of(EVP_PKEY *pkey)
{
	keypair k = {pkey, NULL};
	pkisn_error err;

	must(pkey != NULL);
	must_work(pkisn_signer_from_pkey(pkey, &k.signer, &err), &err);
	return k;
}

keypair
keypair_new(const char *type)
{
	EVP_PKEY_CTX *ctx;
	EVP_PKEY *pkey = NULL;

	if (type[0] == 'P')
		return keypair_of(EVP_EC_gen(type));
	if (strcmp(type, "RSA-4096") == 0)
		return keypair_of(EVP_RSA_gen(4096));
	ctx = EVP_PKEY_CTX_new_from_name(NULL, type, NULL);
	must(EVP_PKEY_keygen_init(ctx) == 1 && EVP_PKEY_generate(ctx, &pkey) == 1);
	EVP_PKEY_CTX_free(ctx);
	return keypair_of(pkey);
}

keypair
keypair_share(const keypair *other)
{
	must(EVP_PKEY_up_ref(other->pkey) == 1);
	return keypair_of(other->pkey);
}

void
keypair_free(keypair *k)
{
	pkisn_signer_free(k->signer);
	EVP_PKEY_free(k->pkey);
	*k = (keypair){0};
}

static void
add_extension(X509 *x509, int nid, const char *value)
{
	X509_EXTENSION *extension = X509V3_EXT_conf_nid(NULL, NULL, nid, value);

	must(extension != NULL && X509_add_ext(x509, extension, -1));
	X509_EXTENSION_free(extension);
}

static void
add_extensions(X509 *x509, const cert_order *order)
{
	pkisn_buf text = {0};
	pkisn_error err;

	add_extension(x509, NID_basic_constraints, order->ca ? "critical,CA:TRUE" : "CA:FALSE");
	pkisn_put_format(&text, "DNS:%s", order->name);
	if (order->ca)
		add_extension(x509, NID_key_usage, "critical,keyCertSign,cRLSign");
	else
		add_extension(x509, NID_subject_alt_name, pkisn_buf_text(&text));
	if (order->revocation_key != NULL)
		must_work(pkisn_extension_set_revocation_key(x509,
		              order->revocation_key->signer->key, &err),
		    &err);
	pkisn_buf_free(&text);
	pkisn_put_format(&text, "%0*d", (int)order->padding, 0);
	if (order->padding > 0)
		add_extension(x509, NID_netscape_comment, pkisn_buf_text(&text));
	pkisn_buf_free(&text);
}

/* X509_set_pubkey() would take longer than all the rest. */
static void
set_key(X509 *x509, const pkisn_key *key)
{
	X509_ALGOR *algorithm = pkisn_der_decode(key->algorithm, ASN1_ITEM_rptr(X509_ALGOR)),
	           *slot = NULL;
	X509_PUBKEY *spki = X509_get_X509_PUBKEY(x509);

	must(X509_PUBKEY_set0_param(spki, NULL, V_ASN1_UNDEF, NULL,
	         OPENSSL_memdup(key->bits.data, key->bits.len), (int)key->bits.len) &&
	    X509_PUBKEY_get0_param(NULL, NULL, NULL, &slot, spki) &&
	    X509_ALGOR_copy(slot, algorithm));
	X509_ALGOR_free(algorithm);
}

static void
sign_cert(X509 *x509, const keypair *key, pkisn_buf *out)
{
	pkisn_buf algorithm = {0}, signature = {0};
	pkisn_scheme scheme;
	X509_ALGOR *parsed;
	uint8_t *tbs = NULL;
	pkisn_error err;
	int len;

	must_work(pkisn_scheme_for(key->signer->key, &scheme, &err), &err);
	pkisn_put_scheme(&algorithm, &scheme);
	parsed = pkisn_der_decode(pkisn_buf_span(&algorithm), ASN1_ITEM_rptr(X509_ALGOR));
	must(X509_ALGOR_copy((X509_ALGOR *)X509_get0_tbs_sigalg(x509), parsed));
	must((len = i2d_re_X509_tbs(x509, &tbs)) > 0);
	must_work(key->signer->sign(key->signer, &scheme, (pkisn_span){tbs, (size_t)len},
	              &signature, &err),
	    &err);
	pkisn_put_signed(out,
	    &(pkisn_signed){
	        {tbs, (size_t)len}, pkisn_buf_span(&algorithm), pkisn_buf_span(&signature)});
	OPENSSL_free(tbs);
	X509_ALGOR_free(parsed);
	pkisn_buf_free(&signature);
	pkisn_buf_free(&algorithm);
}

void
cert_forge_der(const cert_order *order, pkisn_buf *out)
{
	X509 *x509 = X509_new();
	X509_NAME *name = X509_get_subject_name(x509);

	must(X509_set_version(x509, X509_VERSION_3) &&
	    ASN1_INTEGER_set_uint64(X509_get_serialNumber(x509), order->serial + 1) &&
	    X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_UTF8, (const uint8_t *)order->name, -1,
	        -1, 0) &&
	    X509_set_issuer_name(x509,
	        order->issuer != NULL ? X509_get_subject_name(order->issuer->x509) : name) &&
	    ASN1_TIME_set(X509_getm_notBefore(x509), order->not_before) &&
	    ASN1_TIME_set(X509_getm_notAfter(x509), order->not_after));
	set_key(x509, order->key->signer->key);
	add_extensions(x509, order);
	sign_cert(x509, order->issuer != NULL ? order->issuer_key : order->key, out);
	X509_free(x509);
}

static pkisn_cert *
parse_and_free(pkisn_buf *der)
{
	pkisn_cert *cert = NULL;
	pkisn_error err;

	must_work(pkisn_cert_parse(der->data, der->len, &cert, &err), &err);
	pkisn_buf_free(der);
	return cert;
}

pkisn_cert *
cert_forge(const cert_order *order)
{
	pkisn_buf der = {0};

	cert_forge_der(order, &der);
	return parse_and_free(&der);
}

void
cert_print(const pkisn_buf *der)
{
	pkisn_buf pem = {0};

	pkisn_put_cert_pem(&pem, pkisn_buf_span(der));
	must(fputs(pkisn_buf_text(&pem), stdout) >= 0);
	pkisn_buf_free(&pem);
}

pkisn_cert *
cert_twin(const pkisn_cert *cert)
{
	EC_GROUP *group = EC_GROUP_new_by_curve_name(NID_X9_62_prime256v1);
	uint8_t *flipped = NULL;
	pkisn_signed parts;
	pkisn_buf der = {0};
	ECDSA_SIG *pair;
	BIGNUM *s;

	must(pkisn_signed_split(pkisn_buf_span(&cert->der), &parts));
	must((pair = d2i_ECDSA_SIG(NULL, &parts.signature.data, (long)parts.signature.len)) !=
	    NULL);
	s = BN_new();
	must(BN_sub(s, EC_GROUP_get0_order(group), ECDSA_SIG_get0_s(pair)) &&
	    ECDSA_SIG_set0(pair, BN_dup(ECDSA_SIG_get0_r(pair)), s));
	parts.signature.len = (size_t)i2d_ECDSA_SIG(pair, &flipped);
	parts.signature.data = flipped;
	pkisn_put_signed(&der, &parts);
	OPENSSL_free(flipped);
	ECDSA_SIG_free(pair);
	EC_GROUP_free(group);
	return parse_and_free(&der);
}

pkisn_revocation *
revocation_forge_with(const pkisn_cert *target, const keypair *key, pkisn_authority authority,
    int64_t from, int reason, const pkisn_terms *terms)
{
	pkisn_claim claim = {target->ca, target->id, authority, key->signer->key->id, reason, from};
	pkisn_revocation *revocation = NULL;
	pkisn_error err;

	must_work(pkisn_revocation_sign(&claim, terms, key->signer, key->signer->key, &revocation,
	              &err),
	    &err);
	return revocation;
}

pkisn_revocation *
revocation_forge(const pkisn_cert *target, const keypair *key, pkisn_authority authority,
    int64_t from)
{
	return revocation_forge_with(target, key, authority, from, CRL_REASON_KEY_COMPROMISE,
	    &(pkisn_terms){0});
}
