#include <openssl/rsa.h>

#include "issue/preview.h"
#include "x509/signer.h"

/* Of the same type and size. */
static bool
generate_like(const pkisn_key *real, EVP_PKEY **out, pkisn_error *err)
{
	EVP_PKEY_CTX *ctx = EVP_PKEY_CTX_new_from_pkey(NULL, real->pkey, NULL);
	bool ok = ctx != NULL && EVP_PKEY_keygen_init(ctx) == 1 &&
	    (!pkisn_key_type_is_rsa(real->type) ||
	        EVP_PKEY_CTX_set_rsa_keygen_bits(ctx, EVP_PKEY_get_bits(real->pkey)) == 1) &&
	    EVP_PKEY_generate(ctx, out) == 1;

	EVP_PKEY_CTX_free(ctx);
	return ok || pkisn_fail_openssl(err, "make a throwaway key");
}

static bool
sign(EVP_PKEY *throwaway, const pkisn_key *real, pkisn_span tbs, pkisn_buf *out, pkisn_error *err)
{
	pkisn_buf signature = {0};
	pkisn_signer *signer = NULL;
	pkisn_scheme scheme;
	bool ok = pkisn_scheme_for(real, &scheme, err) &&
	    pkisn_signer_from_pkey(throwaway, &signer, err) &&
	    signer->sign(signer, &scheme, tbs, &signature, err);

	if (ok) {
		pkisn_put_signed_with(out, tbs, &scheme, pkisn_buf_span(&signature));
		ok = pkisn_buf_ok(out, err);
	}
	pkisn_signer_free(signer);
	pkisn_buf_free(&signature);
	return ok;
}

bool
pkisn_preview_sign(const pkisn_key *real, pkisn_span tbs, pkisn_buf *out, pkisn_error *err)
{
	EVP_PKEY *throwaway = NULL;
	bool ok = generate_like(real, &throwaway, err) && sign(throwaway, real, tbs, out, err);

	EVP_PKEY_free(throwaway);
	return ok;
}

bool
pkisn_preview_cert(const pkisn_cert *draft, const pkisn_cert *issuer, pkisn_buf *out,
    pkisn_error *err)
{
	const pkisn_key *real = issuer != NULL ? issuer->key : draft->key;
	X509 *copy = X509_dup(draft->x509);
	EVP_PKEY *throwaway = NULL;
	uint8_t *tbs = NULL;
	int len = 0;
	bool ok = generate_like(real, &throwaway, err) &&
	    ((copy != NULL && (issuer != NULL || X509_set_pubkey(copy, throwaway) == 1) &&
	         (len = i2d_re_X509_tbs(copy, &tbs)) > 0) ||
	        pkisn_fail_openssl(err, "encode the certificate")) &&
	    sign(throwaway, real, (pkisn_span){tbs, (size_t)len}, out, err);

	OPENSSL_free(tbs);
	EVP_PKEY_free(throwaway);
	X509_free(copy);
	return ok;
}
