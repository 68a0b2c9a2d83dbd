/*
 * Finds the elements of an array by a hash that they hold. It grows by one bucket at a time
 * (linear hashing), so no insertion ever costs time in proportion to its size.
 */
#ifndef BASE_HASH_INDEX_H
#define BASE_HASH_INDEX_H

#include "base/hash.h"

#define PKISN_NONE UINT32_MAX

/* Starts as {0}. */
typedef struct {
	struct {
		uint32_t first;      /* of this bucket */
		uint32_t code, next; /* of this element */
	} * at;
	uint32_t count;
	uint8_t secret[16];
} pkisn_hash_index;

/* Adds the next element. They are numbered from 0. */
PKISN_CHECK bool pkisn_hash_index_add(pkisn_hash_index *index, const pkisn_hash *hash,
    pkisn_error *err);

/* Fills an empty index with so many elements, faster than adding each would. */
PKISN_CHECK bool pkisn_hash_index_fill(pkisn_hash_index *index, uint32_t count,
    pkisn_hash (*hash_of)(const void *arg, uint32_t element), const void *arg, pkisn_error *err);

/* The elements that may hold a hash, in no order, and then PKISN_NONE. The caller compares. */
uint32_t pkisn_hash_index_first(const pkisn_hash_index *index, const pkisn_hash *hash);
uint32_t pkisn_hash_index_next(const pkisn_hash_index *index, uint32_t element);

void pkisn_hash_index_free(pkisn_hash_index *index);

#endif
