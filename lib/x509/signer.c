#include <string.h>

#include <sodium.h>

#include "x509/signer.h"

/* Everything in DER that is signed starts with 0x30, and a signed note holds no NUL. */
#define PROOF_PREFIX "PKISN key proof v1"

typedef struct {
	pkisn_signer base;
	EVP_PKEY *pkey;
	pkisn_buf ed25519; /* in place of pkey: libsodium's secret key, twice, and its seed */
} software_signer;

static const struct {
	pkisn_role role;
	const char *name;
} roles[] = {{PKISN_ROLE_REVOCATION, "revocation"}, {PKISN_ROLE_CA, "ca"},
    {PKISN_ROLE_VENDOR, "vendor"}, {PKISN_ROLE_LOG, "log"}};

const char *
pkisn_role_name(pkisn_role role)
{
	for (size_t i = 0; i < PKISN_COUNT(roles); i++)
		if (roles[i].role == role)
			return roles[i].name;
	return NULL;
}

pkisn_role
pkisn_role_named(const char *name)
{
	for (size_t i = 0; i < PKISN_COUNT(roles); i++)
		if (strcmp(roles[i].name, name) == 0)
			return roles[i].role;
	return PKISN_ROLE_UNKNOWN;
}

static bool
sign_with_sodium(pkisn_signer *base, const pkisn_scheme *scheme, pkisn_span message,
    pkisn_buf *signature, pkisn_error *err)
{
	const software_signer *self = (software_signer *)base;
	uint8_t *to = pkisn_buf_extend(signature, crypto_sign_BYTES);

	(void)scheme;
	return (to != NULL &&
	           crypto_sign_detached(to, NULL, message.data, message.len, self->ed25519.data) ==
	               0) ||
	    pkisn_fail_memory(err);
}

/* A bit that has flipped in one copy would otherwise spoil both signatures alike. */
static bool
repeats_with_sodium(const pkisn_signer *base, pkisn_span message, pkisn_span signature)
{
	const uint8_t *second =
	    ((const software_signer *)base)->ed25519.data + crypto_sign_SECRETKEYBYTES;
	uint8_t again[crypto_sign_BYTES];
	bool same = crypto_sign_detached(again, NULL, message.data, message.len, second) == 0 &&
	    pkisn_span_equal((pkisn_span){again, sizeof(again)}, signature);

	sodium_memzero(again, sizeof(again));
	return same;
}

static bool
sign_with_openssl(pkisn_signer *base, const pkisn_scheme *scheme, pkisn_span message,
    pkisn_buf *signature, pkisn_error *err)
{
	const software_signer *self = (software_signer *)base;
	size_t len = (size_t)EVP_PKEY_get_size(self->pkey);
	uint8_t *to = pkisn_buf_extend(signature, len);
	EVP_MD_CTX *ctx = EVP_MD_CTX_new();
	bool ok = to != NULL && ctx != NULL && pkisn_scheme_begin(scheme, ctx, self->pkey, true) &&
	    EVP_DigestSign(ctx, to, &len, message.data, message.len) == 1;

	pkisn_buf_truncate(signature, len);
	EVP_MD_CTX_free(ctx);
	return ok || pkisn_fail_openssl(err, "sign");
}

static void
software_destroy(pkisn_signer *base)
{
	software_signer *self = (software_signer *)base;

	EVP_PKEY_free(self->pkey);
	pkisn_buf_free(&self->ed25519);
	OPENSSL_free(self);
}

static bool
adopt_ed25519(software_signer *self, EVP_PKEY *pkey)
{
	const size_t seed_at = 2 * (size_t)crypto_sign_SECRETKEYBYTES;
	uint8_t public[crypto_sign_PUBLICKEYBYTES],
	    *secret = pkisn_buf_extend(&self->ed25519, seed_at + crypto_sign_SEEDBYTES);
	bool ok = secret != NULL &&
	    EVP_PKEY_get_raw_private_key(pkey, secret + seed_at,
	        &(size_t){crypto_sign_SEEDBYTES}) == 1;

	self->base.sign = sign_with_sodium;
	self->base.repeats = repeats_with_sodium;
	for (size_t at = 0; ok && at < seed_at; at += crypto_sign_SECRETKEYBYTES)
		ok = crypto_sign_seed_keypair(public, secret + at, secret + seed_at) == 0 &&
		    pkisn_span_equal((pkisn_span){public, sizeof(public)}, self->base.key->bits);
	return ok;
}

static bool
adopt_secret(software_signer *self, EVP_PKEY *pkey)
{
	if (self->base.key->type == PKISN_KEY_ED25519)
		return adopt_ed25519(self, pkey);
	self->base.sign = sign_with_openssl;
	self->pkey = EVP_PKEY_up_ref(pkey) == 1 ? pkey : NULL;
	return self->pkey != NULL;
}

bool
pkisn_signer_from_pkey(EVP_PKEY *pkey, pkisn_signer **out, pkisn_error *err)
{
	software_signer *self = OPENSSL_zalloc(sizeof(*self));
	pkisn_scheme scheme;

	if (self == NULL)
		return pkisn_fail_memory(err);
	self->base = (pkisn_signer){.fault = PKISN_INPUT, .destroy = software_destroy};
	self->ed25519 = PKISN_SECRET;
	if (pkisn_key_from_pkey(pkey, &self->base.key, err) &&
	    pkisn_scheme_for(self->base.key, &scheme, err) &&
	    (adopt_secret(self, pkey) || pkisn_fail_memory(err))) {
		*out = &self->base;
		return true;
	}
	pkisn_signer_free(&self->base);
	return false;
}

void
pkisn_signer_free(pkisn_signer *signer)
{
	if (signer == NULL)
		return;
	pkisn_key_free(signer->key);
	signer->destroy(signer);
}

/* A faulty signature can give the key away. */
static bool
discard(const pkisn_signer *signer, pkisn_buf *signature, pkisn_error *err)
{
	pkisn_buf_free(signature);
	return pkisn_fail(err, signer->fault,
	    "the key made a signature that does not verify, which was discarded; the key or its "
	    "token is faulty");
}

bool
pkisn_sign(pkisn_signer *signer, const pkisn_key *as, pkisn_span message, pkisn_buf *signature,
    pkisn_error *err)
{
	pkisn_scheme scheme;

	return pkisn_scheme_for(as, &scheme, err) &&
	    signer->sign(signer, &scheme, message, signature, err) &&
	    (pkisn_signature_holds(as, &scheme, message, pkisn_buf_span(signature)) ||
	        discard(signer, signature, err));
}

bool
pkisn_sign_quickly(pkisn_signer *signer, pkisn_span message, pkisn_buf *signature, pkisn_error *err)
{
	pkisn_scheme scheme;

	if (signer->repeats == NULL)
		return pkisn_sign(signer, signer->key, message, signature, err);
	return pkisn_scheme_for(signer->key, &scheme, err) &&
	    signer->sign(signer, &scheme, message, signature, err) &&
	    (signer->repeats(signer, message, pkisn_buf_span(signature)) ||
	        discard(signer, signature, err));
}

bool
pkisn_sign_der(pkisn_signer *signer, const pkisn_key *as, pkisn_span tbs, pkisn_buf *out,
    pkisn_error *err)
{
	pkisn_buf signature = {0};
	pkisn_scheme scheme;
	bool ok =
	    pkisn_scheme_for(as, &scheme, err) && pkisn_sign(signer, as, tbs, &signature, err);

	if (ok) {
		pkisn_put_signed_with(out, tbs, &scheme, pkisn_buf_span(&signature));
		ok = pkisn_buf_ok(out, err);
	}
	pkisn_buf_free(&signature);
	return ok;
}

bool
pkisn_sign_into(pkisn_signer *signer, pkisn_span message, pkisn_buf *out, pkisn_error *err)
{
	pkisn_buf algorithm = {0}, signature = {0};
	pkisn_scheme scheme;
	bool ok = pkisn_buf_ok(out, err) && pkisn_scheme_for(signer->key, &scheme, err) &&
	    pkisn_sign(signer, signer->key, message, &signature, err);

	if (ok) {
		pkisn_put_scheme(&algorithm, &scheme);
		pkisn_put_vector(out, pkisn_buf_span(&algorithm), 1);
		pkisn_put_vector(out, pkisn_buf_span(&signature), 2);
		ok = pkisn_buf_ok(&algorithm, err) && pkisn_buf_ok(out, err);
	}
	pkisn_buf_free(&signature);
	pkisn_buf_free(&algorithm);
	return ok;
}

pkisn_signed
pkisn_get_signature(pkisn_reader *reader, pkisn_span message)
{
	pkisn_signed parts = {.tbs = message, .algorithm = pkisn_get_vector(reader, 1)};

	parts.signature = pkisn_get_vector(reader, 2);
	return parts;
}

void
pkisn_put_challenge(pkisn_buf *out)
{
	uint8_t challenge[sizeof(PROOF_PREFIX) + PKISN_HASH_LEN] = PROOF_PREFIX;

	randombytes_buf(challenge + sizeof(PROOF_PREFIX), PKISN_HASH_LEN);
	pkisn_put(out, challenge, sizeof(challenge));
}

bool
pkisn_signer_prove(pkisn_signer *signer, pkisn_error *err)
{
	pkisn_buf challenge = {0}, signature = {0};
	bool ok;

	pkisn_put_challenge(&challenge);
	ok = pkisn_buf_ok(&challenge, err) &&
	    pkisn_sign(signer, signer->key, pkisn_buf_span(&challenge), &signature, err);
	pkisn_buf_free(&signature);
	pkisn_buf_free(&challenge);
	return ok;
}

bool
pkisn_signer_check_ordinary(const pkisn_signer *signer, pkisn_error *err)
{
	return signer->role != PKISN_ROLE_REVOCATION ||
	    pkisn_fail(err, PKISN_REFUSED,
	        "this is a revocation key: it only revokes the CA certificate that carries it; "
	        "make other keys with rk-keygen --role");
}
