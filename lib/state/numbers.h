/*
 * A state numbers each kind of thing from 0, in the order of the log. Each kind has a type of its
 * own, so that the compiler refuses a CA's number where a node's is meant.
 */
#ifndef STATE_NUMBERS_H
#define STATE_NUMBERS_H

#include "base/hash_index.h"

#define PKISN_ENTRIES_MAX 2000000000

/* An entry of any kind. Its number is its index in the TimeTree. */
typedef struct {
	uint32_t n;
} pkisn_entry_no;

/* One certificate under one parent, and so one path. */
typedef struct {
	uint32_t n;
} pkisn_node_no;

/* A node whose certificate is a CA's. */
typedef struct {
	uint32_t n;
} pkisn_ca_no;

/* A CA's key, however many certificates carry it and however they encode it. */
typedef struct {
	uint32_t n;
} pkisn_key_no;

typedef struct {
	uint32_t n;
} pkisn_revocation_no;

/* A list of the ids that a compromise spares. */
typedef struct {
	uint32_t n;
} pkisn_list_no;

/* Each of these is greater than any real number. */
#define PKISN_NO_ENTRY ((pkisn_entry_no){PKISN_NONE})
#define PKISN_NO_NODE ((pkisn_node_no){PKISN_NONE})
#define PKISN_NO_CA ((pkisn_ca_no){PKISN_NONE})
#define PKISN_NO_KEY ((pkisn_key_no){PKISN_NONE})
#define PKISN_NO_REVOCATION ((pkisn_revocation_no){PKISN_NONE})
#define PKISN_NO_LIST ((pkisn_list_no){PKISN_NONE})

#define pkisn_is_none(number) ((number).n == PKISN_NONE)

/* These compile only for two numbers of one kind, since the arms of ?: must have one type. */
#define pkisn_same(a, b) ((void)sizeof(true ? (a) : (b)), (a).n == (b).n)
#define pkisn_before(a, b) ((void)sizeof(true ? (a) : (b)), (a).n < (b).n)

/* For an index that was read from somewhere, and may be too large for any log. */
static inline pkisn_entry_no
pkisn_entry_at(uint64_t index)
{
	if (index >= PKISN_ENTRIES_MAX)
		return PKISN_NO_ENTRY;
	return (pkisn_entry_no){(uint32_t)index};
}

#endif
