/* Signing in a token. Hashing is done here, unless the token or the key insists on doing it. */
#include <openssl/ec.h>

#include "hsm/internal.h"

#define SIGNATURE_MAX 2048

static const struct digest {
	int nid;
	CK_MECHANISM_TYPE mechanism;
	CK_RSA_PKCS_MGF_TYPE mask;
	CK_MECHANISM_TYPE with_ecdsa, with_pkcs1, with_pss;
} digests[] = {
    {NID_sha256, CKM_SHA256, CKG_MGF1_SHA256, CKM_ECDSA_SHA256, CKM_SHA256_RSA_PKCS,
        CKM_SHA256_RSA_PKCS_PSS},
    {NID_sha384, CKM_SHA384, CKG_MGF1_SHA384, CKM_ECDSA_SHA384, CKM_SHA384_RSA_PKCS,
        CKM_SHA384_RSA_PKCS_PSS},
    {NID_sha512, CKM_SHA512, CKG_MGF1_SHA512, CKM_ECDSA_SHA512, CKM_SHA512_RSA_PKCS,
        CKM_SHA512_RSA_PKCS_PSS},
    {NID_sha1, CKM_SHA_1, CKG_MGF1_SHA1, 0, 0,
        0}, /* only as the mask that an RSA-PSS key dictates */
};

static const struct digest *
digest_of(int nid)
{
	size_t i = 0;

	while (i + 1 < PKISN_COUNT(digests) && digests[i].nid != nid)
		i++;
	return &digests[i];
}

CK_MECHANISM_TYPE
hsm_signing_mechanism(const pkisn_scheme *scheme, bool whole)
{
	const struct digest *digest = digest_of(scheme->digest);

	switch (scheme->kind) {
	case PKISN_SCHEME_ECDSA:
		return whole ? digest->with_ecdsa : CKM_ECDSA;
	case PKISN_SCHEME_PKCS1:
		return whole ? digest->with_pkcs1 : CKM_RSA_PKCS;
	case PKISN_SCHEME_PSS:
		return whole ? digest->with_pss : CKM_RSA_PKCS_PSS;
	default:
		return CKM_EDDSA;
	}
}

static void
put_digest_info(pkisn_buf *out, int nid, const uint8_t *digest, unsigned len)
{
	X509_SIG *info = X509_SIG_new();
	ASN1_OCTET_STRING *value = NULL;
	X509_ALGOR *algorithm = NULL;

	if (info != NULL)
		X509_SIG_getm(info, &algorithm, &value);
	if (info != NULL && X509_ALGOR_set0(algorithm, OBJ_nid2obj(nid), V_ASN1_NULL, NULL) &&
	    ASN1_OCTET_STRING_set(value, digest, (int)len))
		pkisn_put_der(out, info, ASN1_ITEM_rptr(X509_SIG));
	else
		out->failed = true;
	X509_SIG_free(info);
}

static void
put_input(pkisn_buf *out, const pkisn_scheme *scheme, bool whole, pkisn_span message)
{
	uint8_t digest[EVP_MAX_MD_SIZE];
	unsigned len;

	if (whole || scheme->digest == NID_undef)
		pkisn_put_span(out, message);
	else if (EVP_Digest(message.data, message.len, digest, &len,
	             EVP_get_digestbynid(scheme->digest), NULL) != 1)
		out->failed = true;
	else if (scheme->kind == PKISN_SCHEME_PKCS1)
		put_digest_info(out, scheme->digest, digest, len);
	else
		pkisn_put(out, digest, len);
}

/* Cryptoki gives r and s side by side, and X.509 wants them in a SEQUENCE. */
static void
put_ecdsa(pkisn_buf *out, pkisn_span raw)
{
	int half = (int)raw.len / 2, len = 0;
	BIGNUM *r = BN_bin2bn(raw.data, half, NULL), *s = BN_bin2bn(raw.data + half, half, NULL);
	ECDSA_SIG *pair = ECDSA_SIG_new();
	uint8_t *der = NULL;

	if (pair != NULL && ECDSA_SIG_set0(pair, r, s)) {
		r = s = NULL;
		len = i2d_ECDSA_SIG(pair, &der);
	}
	if (len > 0)
		pkisn_put(out, der, (size_t)len);
	else
		out->failed = true;
	OPENSSL_free(der);
	ECDSA_SIG_free(pair);
	BN_free(s);
	BN_free(r);
}

static CK_RV
begin_with(const hsm_key *key, CK_SESSION_HANDLE session, const pkisn_scheme *scheme, bool whole)
{
	CK_RSA_PKCS_PSS_PARAMS pss = {digest_of(scheme->digest)->mechanism,
	    digest_of(scheme->mask_digest)->mask, (CK_ULONG)scheme->salt_len};
	CK_MECHANISM mechanism = {hsm_signing_mechanism(scheme, whole), NULL, 0};

	if (scheme->kind == PKISN_SCHEME_PSS)
		mechanism = (CK_MECHANISM){mechanism.mechanism, &pss, sizeof(pss)};
	return key->token->call->C_SignInit(session, &mechanism, key->handle);
}

/* If both ways fail, the first one's result is told. */
static bool
begin(const hsm_key *key, CK_SESSION_HANDLE session, const pkisn_scheme *scheme, bool *whole,
    pkisn_error *err)
{
	CK_RV result = begin_with(key, session, scheme, false);

	*whole = result != CKR_OK && scheme->digest != NID_undef &&
	    begin_with(key, session, scheme, true) == CKR_OK;
	return result == CKR_OK || *whole || hsm_fail(key->token, result, "sign", err);
}

/* Only closing its session ends a signature that was begun. Without a spare one, nothing is known.
 */
bool
hsm_key_check_signing(const hsm_key *key, pkisn_error *err)
{
	const hsm_token *token = key->token;
	CK_SESSION_HANDLE session;
	pkisn_scheme scheme;
	bool ok, whole;

	if (token->call->C_OpenSession(token->slot_id, CKF_SERIAL_SESSION | CKF_RW_SESSION, NULL,
	        NULL, &session) != CKR_OK)
		return true;
	ok = pkisn_scheme_for(key->signer.key, &scheme, err) &&
	    begin(key, session, &scheme, &whole, err);
	token->call->C_CloseSession(session);
	return ok;
}

static bool
finish(const hsm_token *token, const pkisn_scheme *scheme, const pkisn_buf *input,
    pkisn_buf *signature, pkisn_error *err)
{
	uint8_t raw[SIGNATURE_MAX];
	CK_ULONG len = sizeof(raw);
	CK_RV result = token->call->C_Sign(token->session, input->data, input->len, raw, &len);

	if (result != CKR_OK || len > sizeof(raw))
		return hsm_fail(token, result != CKR_OK ? result : CKR_DEVICE_ERROR, "sign", err);
	(scheme->kind == PKISN_SCHEME_ECDSA ? put_ecdsa : pkisn_put_span)(signature,
	    (pkisn_span){raw, len});
	return pkisn_buf_ok(signature, err);
}

static bool
sign_once(const hsm_key *key, const pkisn_scheme *scheme, pkisn_span message, pkisn_buf *signature,
    pkisn_error *err)
{
	pkisn_buf input = {0};
	bool ok, whole;

	if ((ok = begin(key, key->token->session, scheme, &whole, err)))
		put_input(&input, scheme, whole, message);
	ok = ok && pkisn_buf_ok(&input, err) &&
	    (!key->always_authenticate || hsm_login_again(key->token, err)) &&
	    finish(key->token, scheme, &input, signature, err);
	pkisn_buf_free(&input);
	return ok;
}

/* A handle may die with its session. If this finds another key, its signature will not verify. */
static bool
reconnect(hsm_key *key, pkisn_error *err)
{
	hsm_found found;

	if (!hsm_reopen(key->token, err) || !hsm_login_unattended(key->token, err) ||
	    !hsm_find(key->token, CKO_PRIVATE_KEY, pkisn_buf_span(&key->label),
	        pkisn_buf_span(&key->id), &found, err))
		return false;
	if (found.count != 1)
		return pkisn_fail(err, PKISN_TOKEN,
		    "token \"%s\": no longer has just one key \"%s\"", hsm_token_label(key->token),
		    pkisn_buf_text(&key->label));
	key->handle = found.at[0];
	return true;
}

bool
hsm_sign(pkisn_signer *signer, const pkisn_scheme *scheme, pkisn_span message, pkisn_buf *signature,
    pkisn_error *err)
{
	hsm_key *key = (hsm_key *)signer;
	bool ok;

	pthread_mutex_lock(&key->token->signing);
	ok = sign_once(key, scheme, message, signature, err) ||
	    (key->token->access->reconnects && err->status == PKISN_TOKEN && reconnect(key, err) &&
	        sign_once(key, scheme, message, signature, err));
	pthread_mutex_unlock(&key->token->signing);
	return ok;
}
