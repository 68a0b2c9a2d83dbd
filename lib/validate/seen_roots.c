#include <string.h>

#include "base/time.h"
#include "validate/seen_roots.h"

#define DIARY_VERSION 1

void
pkisn_diary_remove(pkisn_diary *diary, size_t index)
{
	diary->count--;
	memmove(diary->roots + index, diary->roots + index + 1,
	    (diary->count - index) * sizeof(pkisn_signed_root));
}

bool
pkisn_diary_add(pkisn_diary *diary, const pkisn_signed_root *signed_root, pkisn_error *err)
{
	for (size_t i = 0; i < diary->count; i++)
		if (pkisn_hash_equal(&diary->roots[i].checkpoint.tree.root,
		        &signed_root->checkpoint.tree.root))
			return true;
	if (diary->count == PKISN_DIARY_MAX)
		pkisn_diary_remove(diary, 0);
	if (!pkisn_make_room(diary->roots, diary->count, err))
		return false;
	diary->roots[diary->count++] = *signed_root;
	return true;
}

bool
pkisn_diary_parse(pkisn_span bytes, const pkisn_log_key *key, pkisn_diary *out, pkisn_error *err)
{
	pkisn_reader reader = {.rest = bytes};
	pkisn_hash key_id;

	pkisn_expect(&reader, DIARY_VERSION);
	key_id = pkisn_get_hash(&reader);
	*out = (pkisn_diary){.tcrl_time = pkisn_get_time(&reader)};
	if (!reader.failed && !pkisn_hash_equal(&key_id, &key->id))
		return pkisn_fail(err, PKISN_INPUT, "holds the roots of another log than %s",
		    key->name);
	while (!reader.failed && reader.rest.len > 0) {
		pkisn_signed_root signed_root;

		pkisn_get_signed_root(&reader, &signed_root);
		if (!pkisn_diary_add(out, &signed_root, err))
			return false;
	}
	return !reader.failed ||
	    pkisn_fail(err, PKISN_INPUT, "the remembered roots are damaged, or of a later version");
}

void
pkisn_put_diary(pkisn_buf *out, const pkisn_diary *diary, const pkisn_log_key *key)
{
	pkisn_put_uint(out, DIARY_VERSION, 1);
	pkisn_put_hash(out, &key->id);
	pkisn_put_time(out, diary->tcrl_time);
	for (size_t i = 0; i < diary->count; i++)
		pkisn_put_signed_root(out, &diary->roots[i]);
}

void
pkisn_diary_free(pkisn_diary *diary)
{
	OPENSSL_free(diary->roots);
}
