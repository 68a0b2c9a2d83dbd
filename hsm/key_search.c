/* Finding the one private key that a URI names. */
#include <string.h>

#include "hsm/internal.h"

#define KEYS_SHOWN 16

static bool
has_same_uri(const hsm_key *key, hsm_key *const *keys, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (keys[i] != key && strcmp(hsm_key_uri(keys[i]), hsm_key_uri(key)) == 0)
			return true;
	return false;
}

/* A key that the URI did not name may have a PIN of its own, and must not be sent ours. */
static bool
load_unnamed(hsm_token *token, CK_OBJECT_HANDLE handle, hsm_hints hints, hsm_key **out)
{
	pkisn_error ignored;

	hints.signs_nothing |= hsm_flag_is(token, handle, CKA_ALWAYS_AUTHENTICATE, true);
	return hsm_key_load(token, handle, &hints, out, &ignored);
}

/* Only a key that label and id cannot name is asked for its public half. */
static void
list_key(const hsm_key *key, bool ambiguous, const hsm_hints *hints, pkisn_error *err)
{
	hsm_key *paired = NULL;
	pkisn_buf uri = {0};

	pkisn_put_text(&uri, hsm_key_uri(key));
	if ((ambiguous || key->label.len + key->id.len == 0) &&
	    load_unnamed(key->token, key->handle, *hints, &paired)) {
		hsm_put_uri_key_id(&uri, &paired->signer.key->id);
		pkisn_signer_free(&paired->signer);
	}
	pkisn_error_add(err, "%s", pkisn_buf_text(&uri));
	pkisn_buf_free(&uri);
}

static bool
list_keys(hsm_token *token, const hsm_found *found, const hsm_hints *hints, const char *problem,
    pkisn_error *err)
{
	hsm_key *keys[KEYS_SHOWN];
	pkisn_error ignored;
	size_t count = 0;

	pkisn_error_set(err, PKISN_TOKEN, "token \"%s\": %s", hsm_token_label(token), problem);
	for (CK_ULONG i = 0; i < found->count && count < KEYS_SHOWN; i++)
		count += hsm_key_inspect(token, found->at[i], NULL, &keys[count], &ignored);
	for (size_t i = 0; i < count; i++)
		list_key(keys[i], has_same_uri(keys[i], keys, count), hints, err);
	while (count > 0)
		pkisn_signer_free(&keys[--count]->signer);
	return false;
}

static bool
find_by_uri(const hsm_token *token, CK_OBJECT_CLASS class, hsm_found *out, pkisn_error *err)
{
	return hsm_find(token, class, pkisn_buf_span(&token->wanted_label),
	    hsm_uri_attribute(token->uri, CKA_ID), out, err);
}

static bool
find_all(const hsm_token *token, hsm_found *out, pkisn_error *err)
{
	return hsm_find(token, CKO_PRIVATE_KEY, pkisn_span_of(""), pkisn_span_of(""), out, err);
}

/* Keeps the keys whose public half is hints->key or, if id is given, has that id. */
static void
keep_matching(hsm_token *token, hsm_found *found, const hsm_hints *hints, const char *id)
{
	CK_ULONG kept = 0;

	for (CK_ULONG i = 0; i < found->count; i++) {
		hsm_key *key;

		if (!load_unnamed(token, found->at[i], *hints, &key))
			continue;
		if (id != NULL
		        ? OPENSSL_strcasecmp(id, pkisn_hash_hex(&key->signer.key->id).text) == 0
		        : pkisn_key_matches(key->signer.key, hints->key))
			found->at[kept++] = found->at[i];
		pkisn_signer_free(&key->signer);
	}
	found->count = kept;
}

/* The one public key of the objects that the URI names in a class, or NULL if it names none. */
static bool
read_named_public_key(const hsm_token *token, CK_OBJECT_CLASS class, pkisn_key **out,
    pkisn_error *err)
{
	hsm_found found;
	bool ok = find_by_uri(token, class, &found, err);

	for (CK_ULONG i = 0; ok && i < found.count; i++) {
		pkisn_key *key = NULL;

		ok = hsm_object_public_key(token, class, found.at[i], &key, err) &&
		    (*out == NULL || pkisn_key_matches(*out, key) ||
		        pkisn_fail(err, PKISN_TOKEN,
		            "token \"%s\": the URI matches objects for several keys; add its id",
		            hsm_token_label(token)));
		if (*out == NULL)
			*out = key;
		else
			pkisn_key_free(key);
	}
	return ok;
}

/* certutil and keytool give the name to the certificate alone. */
static bool
find_by_public_object(hsm_token *token, CK_OBJECT_CLASS class, pkisn_key **public, hsm_found *out,
    pkisn_error *err)
{
	if (!read_named_public_key(token, class, public, err))
		return false;
	for (int signs = 0; *public != NULL && out->count == 0 && signs <= 1; signs++) {
		if (!find_all(token, out, err))
			return false;
		keep_matching(token, out, &(hsm_hints){.key = *public, .signs_nothing = !signs},
		    NULL);
	}
	return true;
}

static bool
load_the_one(hsm_token *token, hsm_found *found, const hsm_hints *hints, hsm_key **out,
    pkisn_error *err)
{
	const char *id = p11_kit_uri_get_vendor_query(token->uri, HSM_KEY_ID_QUERY);

	if (id != NULL)
		keep_matching(token, found, hints, id);
	if (found->count == 1)
		return hsm_key_load(token, found->at[0], hints, out, err);
	if (found->count > 1)
		return list_keys(token, found, hints,
		    "several keys match the URI; name one of these:", err);
	return find_all(token, found, err) &&
	    list_keys(token, found, hints,
	        found->count > 0 ? "no private key matches the URI; among those it holds are:"
	                         : "holds no private key; is it the right token?",
	        err);
}

bool
hsm_key_find(hsm_token *token, const hsm_hints *hints, hsm_key **out, pkisn_error *err)
{
	CK_OBJECT_CLASS class = hsm_uri_class(token->uri);
	pkisn_key *public = NULL;
	hsm_found found = {0};
	bool ok = (class != CKO_PRIVATE_KEY || find_by_uri(token, class, &found, err)) &&
	    (found.count > 0 ||
	        find_by_public_object(token, class == CKO_PUBLIC_KEY ? class : CKO_CERTIFICATE,
	            &public, &found, err));
	hsm_hints known = *hints;

	if (public != NULL)
		known.key = public;
	ok = ok && load_the_one(token, &found, &known, out, err);
	pkisn_key_free(public);
	return ok;
}
