#include "list/self_test_key.h"
#include "base/hash.h"

EVP_PKEY *
pkisn_self_test_key(bool cut_off)
{
	pkisn_hash seed = pkisn_sha256(pkisn_span_of(cut_off ? "PKISN self-test: cut off"
	                                                     : "PKISN self-test: honest"));

	return EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, seed.bytes, sizeof(seed.bytes));
}
