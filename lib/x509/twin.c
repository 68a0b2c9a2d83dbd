#include <openssl/core_names.h>
#include <openssl/ec.h>

#include "x509/der.h"
#include "x509/twin.h"

/* (r, s) becomes (r, order - s). */
static bool
negate(ECDSA_SIG *pair, const EVP_PKEY *pkey)
{
	BIGNUM *r = BN_dup(ECDSA_SIG_get0_r(pair)), *s = NULL;

	if (r != NULL && EVP_PKEY_get_bn_param(pkey, OSSL_PKEY_PARAM_EC_ORDER, &s) == 1 &&
	    BN_sub(s, s, ECDSA_SIG_get0_s(pair)) == 1 && ECDSA_SIG_set0(pair, r, s) == 1)
		return true;
	BN_free(r);
	BN_free(s);
	return false;
}

void
pkisn_put_ecdsa_twin(pkisn_buf *out, pkisn_span der, const pkisn_key *issuer)
{
	ECDSA_SIG *pair = NULL;
	uint8_t *signature = NULL;
	pkisn_signed parts;
	int len = 0;

	if (issuer->pkey == NULL || EVP_PKEY_get_base_id(issuer->pkey) != EVP_PKEY_EC)
		return;
	if (pkisn_signed_split(der, &parts) &&
	    (pair = d2i_ECDSA_SIG(NULL, &parts.signature.data, (long)parts.signature.len)) !=
	        NULL &&
	    negate(pair, issuer->pkey) && (len = i2d_ECDSA_SIG(pair, &signature)) > 0) {
		parts.signature = (pkisn_span){signature, (size_t)len};
		pkisn_put_signed(out, &parts);
	}
	out->failed |= len <= 0;
	OPENSSL_free(signature);
	ECDSA_SIG_free(pair);
}
