/*
 * A key's role and origin, as eight letters that are stored with it from the moment it exists.
 * They go into the id, unless the user chose that, and into the subject, unless the token has none.
 */
#include <stdio.h>
#include <string.h>

#include <sodium.h>

#include "hsm/internal.h"

#define PREFIX "PKISN1"
#define TAG_LEN 8
#define RANDOM_LEN 8

void
hsm_put_tagged_id(pkisn_buf *out, pkisn_role role, hsm_origin origin)
{
	uint8_t unique[RANDOM_LEN];

	randombytes_buf(unique, sizeof(unique));
	pkisn_put_format(out, PREFIX "%c%c", (char)role, (char)origin);
	pkisn_put(out, unique, sizeof(unique));
}

void
hsm_put_tagged_subject(pkisn_buf *out, pkisn_role role, hsm_origin origin)
{
	X509_NAME *name = X509_NAME_new();
	char tag[TAG_LEN + 1];

	snprintf(tag, sizeof(tag), PREFIX "%c%c", (char)role, (char)origin);
	if (name != NULL &&
	    X509_NAME_add_entry_by_NID(name, NID_commonName, V_ASN1_UTF8STRING, (uint8_t *)tag,
	        TAG_LEN, -1, 0))
		pkisn_put_der(out, name, ASN1_ITEM_rptr(X509_NAME));
	else
		out->failed = true;
	X509_NAME_free(name);
}

bool
hsm_role_tag_parse(pkisn_span value, hsm_key *key)
{
	pkisn_reader reader = {.rest = value};
	pkisn_role role;
	hsm_origin origin;

	pkisn_get(&reader, pkisn_span_find(value, PREFIX) + strlen(PREFIX));
	role = (pkisn_role)pkisn_get_uint(&reader, 1);
	origin = (hsm_origin)pkisn_get_uint(&reader, 1);
	if (pkisn_role_name(role) == NULL ||
	    (origin != HSM_ORIGIN_TOKEN && origin != HSM_ORIGIN_EXTRACTABLE &&
	        !hsm_origin_is_import(origin)))
		return false;
	key->signer.role = role;
	key->origin = origin;
	return true;
}

bool
hsm_role_tag_read(hsm_key *key, pkisn_error *err)
{
	pkisn_buf subject = {0};
	bool ok = hsm_read(key->token, key->handle, CKA_SUBJECT, &subject, err);

	if (ok && !hsm_role_tag_parse(pkisn_buf_span(&subject), key))
		hsm_role_tag_parse(pkisn_buf_span(&key->id), key);
	pkisn_buf_free(&subject);
	return ok;
}
