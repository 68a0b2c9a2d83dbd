#include <string.h>

#include "base/time.h"
#include "validate/seen_roots.h"

#define SEEN_ROOTS_VERSION 1

void
pkisn_seen_roots_remove(pkisn_seen_roots *seen, size_t index)
{
	seen->count--;
	memmove(seen->roots + index, seen->roots + index + 1,
	    (seen->count - index) * sizeof(pkisn_signed_root));
}

bool
pkisn_seen_roots_add(pkisn_seen_roots *seen, const pkisn_signed_root *signed_root, pkisn_error *err)
{
	for (size_t i = 0; i < seen->count; i++)
		if (pkisn_hash_equal(&seen->roots[i].checkpoint.tree.root,
		        &signed_root->checkpoint.tree.root))
			return true;
	if (seen->count == PKISN_SEEN_ROOTS_MAX)
		pkisn_seen_roots_remove(seen, 0);
	if (!pkisn_make_room(seen->roots, seen->count, err))
		return false;
	seen->roots[seen->count++] = *signed_root;
	return true;
}

bool
pkisn_seen_roots_parse(pkisn_span bytes, const pkisn_log_key *key, pkisn_seen_roots *out,
    pkisn_error *err)
{
	pkisn_reader reader = {.rest = bytes};
	pkisn_hash key_id;

	pkisn_expect(&reader, SEEN_ROOTS_VERSION);
	key_id = pkisn_get_hash(&reader);
	*out = (pkisn_seen_roots){.tcrl_time = pkisn_get_time(&reader)};
	if (!reader.failed && !pkisn_hash_equal(&key_id, &key->id))
		return pkisn_fail(err, PKISN_INPUT, "holds the roots of another log than %s",
		    key->name);
	while (!reader.failed && reader.rest.len > 0) {
		pkisn_signed_root signed_root;

		pkisn_get_signed_root(&reader, &signed_root);
		if (!pkisn_seen_roots_add(out, &signed_root, err))
			return false;
	}
	return !reader.failed ||
	    pkisn_fail(err, PKISN_INPUT, "the remembered roots are damaged, or of a later version");
}

void
pkisn_put_seen_roots(pkisn_buf *out, const pkisn_seen_roots *seen, const pkisn_log_key *key)
{
	pkisn_put_uint(out, SEEN_ROOTS_VERSION, 1);
	pkisn_put_hash(out, &key->id);
	pkisn_put_time(out, seen->tcrl_time);
	for (size_t i = 0; i < seen->count; i++)
		pkisn_put_signed_root(out, &seen->roots[i]);
}

void
pkisn_seen_roots_free(pkisn_seen_roots *seen)
{
	OPENSSL_free(seen->roots);
}
