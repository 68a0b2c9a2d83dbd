/* Replacing the vendor's key: a statement that the old key and the new one both sign. */
#ifndef REVOCATION_VENDOR_KEY_H
#define REVOCATION_VENDOR_KEY_H

#include <stdatomic.h>

#include "x509/signer.h"

#define PKISN_REPLACEMENT_LABEL "PKISN VENDOR KEY"
#define PKISN_VENDOR_KEYS_MAX 16

/* Owns its keys. The spans are views into the bytes that were parsed. */
typedef struct {
	pkisn_key *old_key, *new_key;
	pkisn_hash id; /* of the signed part */
	pkisn_span bytes;
	pkisn_signed by_old, by_new;
} pkisn_replacement;

/* To make one: fill an empty buffer with the statement, then append both signatures of it, the old
 * key's first. */
void pkisn_put_replacement_statement(pkisn_buf *out, const pkisn_key *old_key,
    const pkisn_key *new_key);

/* No signature is looked at. Free it even after a failure. */
PKISN_CHECK bool pkisn_replacement_parse(pkisn_span bytes, pkisn_replacement *out,
    pkisn_error *err);
PKISN_CHECK bool pkisn_replacement_verify(const pkisn_replacement *replacement, pkisn_error *err);
void pkisn_replacement_free(pkisn_replacement *replacement);

/* All the keys that a vendor has had, in order. Starts as {0}. One thread may add while others
 * read. */
typedef struct {
	pkisn_key *at[PKISN_VENDOR_KEYS_MAX];
	atomic_size_t count;
} pkisn_vendor_keys;

/* Takes over the key if it succeeds. */
PKISN_CHECK bool pkisn_vendor_keys_add(pkisn_vendor_keys *keys, pkisn_key **key, pkisn_error *err);

/* Verifies the replacement of the last key, and takes its keys. */
PKISN_CHECK bool pkisn_vendor_keys_follow(pkisn_vendor_keys *keys, pkisn_replacement *next,
    pkisn_error *err);

/* Fills an empty set from a row of replacements, each a vector with a length of two bytes, and
 * verifies them. */
PKISN_CHECK bool pkisn_vendor_keys_read(pkisn_span replacements, pkisn_vendor_keys *out,
    pkisn_error *err);

/* Both give NULL if there is none. */
const pkisn_key *pkisn_vendor_keys_find(const pkisn_vendor_keys *keys, const pkisn_hash *id);
const pkisn_key *pkisn_vendor_keys_last(const pkisn_vendor_keys *keys);

void pkisn_vendor_keys_free(pkisn_vendor_keys *keys);

#endif
