#include <string.h>

#include <openssl/crypto.h>
#include <sodium.h>

#include "base/hash_index.h"

/* Keyed, or a CA could grind certificates into one bucket. */
static uint32_t
code_of(const pkisn_hash_index *index, const pkisn_hash *hash)
{
	uint8_t bytes[crypto_shorthash_BYTES];
	uint32_t code;

	crypto_shorthash(bytes, hash->bytes, sizeof(hash->bytes), index->secret);
	memcpy(&code, bytes, sizeof(code));
	return code;
}

static uint32_t
top_bit(uint32_t value)
{
	return UINT32_C(1) << (31 - __builtin_clz(value));
}

/*
 * There are as many buckets as elements. One that does not exist yet is still part of its parent.
 */
static uint32_t
bucket_of(const pkisn_hash_index *index, uint32_t code)
{
	uint32_t bucket = code & (2 * top_bit(index->count) - 1);

	return bucket < index->count ? bucket : bucket - top_bit(index->count);
}

static void
place(pkisn_hash_index *index, uint32_t element)
{
	uint32_t *first = &index->at[bucket_of(index, index->at[element].code)].first;

	index->at[element].next = *first;
	*first = element;
}

bool
pkisn_hash_index_add(pkisn_hash_index *index, const pkisn_hash *hash, pkisn_error *err)
{
	uint32_t element = index->count, moving = PKISN_NONE;

	if (!pkisn_make_room(index->at, element, err))
		return false;
	if (element == 0) {
		randombytes_buf(index->secret, sizeof(index->secret));
	} else {
		moving = index->at[element - top_bit(element)].first;
		index->at[element - top_bit(element)].first = PKISN_NONE;
	}
	index->at[element].first = PKISN_NONE;
	index->at[element].code = code_of(index, hash);
	index->at[element].next = moving;
	index->count++;
	for (uint32_t next; element != PKISN_NONE; element = next) {
		next = index->at[element].next;
		place(index, element);
	}
	return true;
}

/*
 * No bucket has to be split. The benchmark's "from start to serving" takes 4.1 s of user time with
 * this, and 5.6 s if each element is added.
 */
bool
pkisn_hash_index_fill(pkisn_hash_index *index, uint32_t count,
    pkisn_hash (*hash_of)(const void *arg, uint32_t element), const void *arg, pkisn_error *err)
{
	randombytes_buf(index->secret, sizeof(index->secret));
	for (; index->count < count; index->count++) {
		pkisn_hash hash = hash_of(arg, index->count);

		if (!pkisn_make_room(index->at, index->count, err))
			return false;
		index->at[index->count].first = PKISN_NONE;
		index->at[index->count].code = code_of(index, &hash);
	}
	for (uint32_t element = 0; element < count; element++)
		place(index, element);
	return true;
}

static uint32_t
skip_others(const pkisn_hash_index *index, uint32_t element, uint32_t code)
{
	while (element != PKISN_NONE && index->at[element].code != code)
		element = index->at[element].next;
	return element;
}

uint32_t
pkisn_hash_index_first(const pkisn_hash_index *index, const pkisn_hash *hash)
{
	uint32_t code;

	if (index->count == 0)
		return PKISN_NONE;
	code = code_of(index, hash);
	return skip_others(index, index->at[bucket_of(index, code)].first, code);
}

uint32_t
pkisn_hash_index_next(const pkisn_hash_index *index, uint32_t element)
{
	return skip_others(index, index->at[element].next, index->at[element].code);
}

void
pkisn_hash_index_free(pkisn_hash_index *index)
{
	OPENSSL_free(index->at);
}
