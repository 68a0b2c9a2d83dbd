/* A chain's keys and ids. */
#include "tools/hosts/openssl/parts.h"
#include "x509/key_identity.h"

/* OpenSSL keeps the signed part as it came, and writes that out again. If it is not DER, the id is
 * zero. */
static bool
find_id(const X509 *cert, pkisn_hash *id, pkisn_error *err)
{
	uint8_t *der = NULL;
	int len = i2d_X509(cert, &der);

	if (len > 0 && !pkisn_cert_der_id((pkisn_span){der, (size_t)len}, id))
		*id = (pkisn_hash){{0}};
	OPENSSL_free(der);
	return len > 0 || pkisn_fail_memory(err);
}

/* X509_cmp() compares the whole signed part. The oldest CA makes room for a new one. */
static const seen_ca *
find_ca(seen_cas *seen, X509 *cert, pkisn_error *err)
{
	seen_ca found = {.cert = cert}, *slot = &seen->at[seen->next];

	for (const seen_ca *ca = seen->at; ca < seen->at + PKISN_COUNT(seen->at); ca++)
		if (ca->cert != NULL && X509_cmp(ca->cert, cert) == 0 &&
		    X509_get0_pubkey(ca->cert) != NULL)
			return ca;
	if (!pkisn_key_identity(X509_get_X509_PUBKEY(cert), &found.key, err) ||
	    !find_id(cert, &found.id, err) || !(X509_up_ref(cert) == 1 || pkisn_fail_memory(err)))
		return NULL;
	X509_free(slot->cert);
	*slot = found;
	seen->next = (seen->next + 1) % PKISN_COUNT(seen->at);
	return slot;
}

bool
summarize(seen_cas *seen, STACK_OF(X509) * chain, int first, pkisn_chain_summary *out,
    pkisn_error *err)
{
	X509 *last = sk_X509_value(chain, first);

	if (last == NULL || sk_X509_num(chain) > PKISN_CHAIN_MAX)
		return pkisn_fail(err, PKISN_INPUT, "a chain has 1 to %d certificates",
		    PKISN_CHAIN_MAX);
	out->count = (size_t)(sk_X509_num(chain) - first);
	out->ends_in_ca = pkisn_x509_is_ca(last);
	for (size_t i = 0; i < out->count; i++) {
		const seen_ca *ca;

		if (i + 1 == out->count && !out->ends_in_ca) {
			if (!find_id(last, &out->at[i].id, err))
				return false;
		} else if ((ca = find_ca(seen,
		                sk_X509_value(chain, sk_X509_num(chain) - 1 - (int)i), err)) !=
		    NULL) {
			out->at[i].key = ca->key;
			out->at[i].id = ca->id;
		} else {
			return false;
		}
	}
	return true;
}
