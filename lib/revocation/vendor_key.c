#include "revocation/vendor_key.h"

#define REPLACEMENT_VERSION 1
#define REPLACEMENT_MAX 16384

/* Signed with its NUL. */
static const char purpose[] = "PKISN vendor key";

void
pkisn_put_replacement_statement(pkisn_buf *out, const pkisn_key *old_key, const pkisn_key *new_key)
{
	pkisn_put(out, purpose, sizeof(purpose));
	pkisn_put_uint(out, REPLACEMENT_VERSION, 1);
	pkisn_put_vector(out, pkisn_buf_span(&old_key->spki), 2);
	pkisn_put_vector(out, pkisn_buf_span(&new_key->spki), 2);
}

bool
pkisn_replacement_parse(pkisn_span bytes, pkisn_replacement *out, pkisn_error *err)
{
	pkisn_reader reader = {.rest = bytes};
	pkisn_span old_key, new_key, statement;

	*out = (pkisn_replacement){.bytes = bytes};
	reader.failed = !pkisn_span_equal(pkisn_get(&reader, sizeof(purpose)),
	    (pkisn_span){(const uint8_t *)purpose, sizeof(purpose)});
	pkisn_expect(&reader, REPLACEMENT_VERSION);
	old_key = pkisn_get_vector(&reader, 2);
	new_key = pkisn_get_vector(&reader, 2);
	statement = (pkisn_span){bytes.data, bytes.len - reader.rest.len};
	out->id = pkisn_sha256(statement);
	out->by_old = pkisn_get_signature(&reader, statement);
	out->by_new = pkisn_get_signature(&reader, statement);
	return ((bytes.len <= REPLACEMENT_MAX && pkisn_reader_done(&reader)) ||
	           pkisn_fail(err, PKISN_INPUT,
	               "the replacement of the vendor's key is damaged, or of a later version")) &&
	    pkisn_key_parse(old_key.data, old_key.len, &out->old_key, err) &&
	    pkisn_key_parse(new_key.data, new_key.len, &out->new_key, err);
}

bool
pkisn_replacement_verify(const pkisn_replacement *replacement, pkisn_error *err)
{
	return (pkisn_signed_holds(replacement->old_key, &replacement->by_old) &&
	           pkisn_signed_holds(replacement->new_key, &replacement->by_new)) ||
	    pkisn_fail(err, PKISN_REFUSED,
	        "the replacement of the vendor's key is not signed by both keys");
}

void
pkisn_replacement_free(pkisn_replacement *replacement)
{
	pkisn_key_free(replacement->old_key);
	pkisn_key_free(replacement->new_key);
	*replacement = (pkisn_replacement){0};
}

bool
pkisn_vendor_keys_add(pkisn_vendor_keys *keys, pkisn_key **key, pkisn_error *err)
{
	if (keys->count == PKISN_VENDOR_KEYS_MAX)
		return pkisn_fail(err, PKISN_INPUT, "a vendor can have at most %d keys in turn",
		    PKISN_VENDOR_KEYS_MAX);
	keys->at[keys->count] = *key;
	keys->count++;
	*key = NULL;
	return true;
}

bool
pkisn_vendor_keys_follow(pkisn_vendor_keys *keys, pkisn_replacement *next, pkisn_error *err)
{
	if (!pkisn_replacement_verify(next, err))
		return false;
	if (keys->count > 0 &&
	    !pkisn_hash_equal(&pkisn_vendor_keys_last(keys)->id, &next->old_key->id))
		return pkisn_fail(err, PKISN_REFUSED,
		    "the replacements of the vendor's key do not follow each other");
	return (keys->count > 0 || pkisn_vendor_keys_add(keys, &next->old_key, err)) &&
	    pkisn_vendor_keys_add(keys, &next->new_key, err);
}

bool
pkisn_vendor_keys_read(pkisn_span replacements, pkisn_vendor_keys *out, pkisn_error *err)
{
	bool ok = true;

	for (pkisn_reader reader = {.rest = replacements}; ok && reader.rest.len > 0;) {
		pkisn_replacement next;

		ok = pkisn_replacement_parse(pkisn_get_vector(&reader, 2), &next, err) &&
		    pkisn_vendor_keys_follow(out, &next, err);
		pkisn_replacement_free(&next);
	}
	return ok;
}

const pkisn_key *
pkisn_vendor_keys_find(const pkisn_vendor_keys *keys, const pkisn_hash *id)
{
	for (size_t i = keys->count; i-- > 0;)
		if (pkisn_hash_equal(&keys->at[i]->id, id))
			return keys->at[i];
	return NULL;
}

const pkisn_key *
pkisn_vendor_keys_last(const pkisn_vendor_keys *keys)
{
	size_t count = keys->count;

	return count > 0 ? keys->at[count - 1] : NULL;
}

void
pkisn_vendor_keys_free(pkisn_vendor_keys *keys)
{
	while (keys->count > 0)
		pkisn_key_free(keys->at[--keys->count]);
}
