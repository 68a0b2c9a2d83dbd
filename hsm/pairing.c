/* Finding a private key's public half: by label and id or, failing that, by a test signature. */
#include <string.h>

#include "hsm/internal.h"

typedef struct {
	hsm_key *key;
	pkisn_buf type, challenge, signature;
	pkisn_scheme scheme; /* of that signature */
} search;

/* From the one object of the class with the key's label and id or, failing that, its id alone. */
static bool
from_linked_object(hsm_key *key, CK_OBJECT_CLASS class, pkisn_error *err)
{
	pkisn_span id = pkisn_buf_span(&key->id);
	hsm_found found;

	if (key->signer.key != NULL || key->label.len + id.len == 0)
		return true;
	return hsm_find(key->token, class, pkisn_buf_span(&key->label), id, &found, err) &&
	    (found.count > 0 || id.len == 0 ||
	        hsm_find(key->token, class, pkisn_span_of(""), id, &found, err)) &&
	    (found.count != 1 ||
	        hsm_object_public_key(key->token, class, found.at[0], &key->signer.key, err));
}

static bool
is_of_type(const search *s, const pkisn_key *candidate)
{
	CK_KEY_TYPE type = hsm_key_type(candidate->type);

	return pkisn_span_equal(pkisn_buf_span(&s->type),
	    (pkisn_span){(uint8_t *)&type, sizeof(type)});
}

/* One signature serves every candidate that has the same scheme. */
static bool
try_key(search *s, const pkisn_key *candidate, pkisn_error *err)
{
	pkisn_signer *signer = &s->key->signer;
	pkisn_error unusable;
	pkisn_scheme scheme;

	if (signer->key != NULL || candidate == NULL ||
	    !pkisn_scheme_for(candidate, &scheme, &unusable) || !is_of_type(s, candidate))
		return true;
	if (s->signature.len == 0 || memcmp(&scheme, &s->scheme, sizeof(scheme)) != 0) {
		s->scheme = scheme;
		pkisn_buf_free(&s->signature);
		if (!hsm_sign(signer, &scheme, pkisn_buf_span(&s->challenge), &s->signature, err))
			return false;
	}
	return !pkisn_signature_holds(candidate, &scheme, pkisn_buf_span(&s->challenge),
	           pkisn_buf_span(&s->signature)) ||
	    pkisn_key_from_pkey(candidate->pkey, &signer->key, err);
}

/* An object that cannot be read is someone else's. */
static bool
try_objects(search *s, CK_OBJECT_CLASS class, pkisn_error *err)
{
	const hsm_token *token = s->key->token;
	hsm_found found;
	bool ok = hsm_find(token, class, pkisn_span_of(""), pkisn_span_of(""), &found, err);

	for (CK_ULONG i = 0; ok && i < found.count && s->key->signer.key == NULL; i++) {
		pkisn_key *candidate = NULL;
		pkisn_error unreadable;

		ok = !hsm_object_public_key(token, class, found.at[i], &candidate, &unreadable) ||
		    try_key(s, candidate, err);
		pkisn_key_free(candidate);
	}
	return ok;
}

static bool
by_test_signature(hsm_key *key, const hsm_hints *hints, pkisn_error *err)
{
	search s = {.key = key};
	bool ok;

	pkisn_put_challenge(&s.challenge);
	ok = pkisn_buf_ok(&s.challenge, err) &&
	    hsm_read(key->token, key->handle, CKA_KEY_TYPE, &s.type, err) &&
	    try_key(&s, hints->key, err);
	for (size_t i = 0; ok && hints->certs != NULL && i < hints->certs->count; i++)
		ok = try_key(&s, hints->certs->at[i]->key, err) &&
		    try_key(&s, hints->certs->at[i]->revocation_key, err);
	ok = ok && try_objects(&s, CKO_PUBLIC_KEY, err) && try_objects(&s, CKO_CERTIFICATE, err);
	pkisn_buf_free(&s.signature);
	pkisn_buf_free(&s.challenge);
	pkisn_buf_free(&s.type);
	return ok;
}

bool
hsm_pair(hsm_key *key, const hsm_hints *hints, pkisn_error *err)
{
	pkisn_key **out = &key->signer.key;

	return from_linked_object(key, CKO_PUBLIC_KEY, err) &&
	    (*out != NULL ||
	        hsm_object_public_key(key->token, CKO_PRIVATE_KEY, key->handle, out, err)) &&
	    from_linked_object(key, CKO_CERTIFICATE, err) &&
	    (*out != NULL || hints->signs_nothing || by_test_signature(key, hints, err));
}
