/*
 * Lists of spared ids: an RFC 6962 tree over the ids in ascending order. A list is stored and sent
 * in parts, each with the proof that it belongs to the root.
 */
#ifndef TREE_SPARED_H
#define TREE_SPARED_H

#include "revocation/message.h"
#include "tree/merkle.h"

#define PKISN_SPARED_PART_IDS 1024

/* Starts as {0}. */
typedef struct {
	pkisn_spared name;
	pkisn_hash *ids; /* as many as have been added */
	size_t count;
	pkisn_hash *part_roots;
	size_t part_count;
} pkisn_spared_list;

typedef struct {
	pkisn_spared name;
	size_t number;
	pkisn_span bytes, ids;
	pkisn_hash root;
} pkisn_spared_part;

/* To make a list: add 1 to PKISN_SPARED_MAX different ids in any order, and finish it. */
PKISN_CHECK bool pkisn_spared_add_id(pkisn_spared_list *list, const pkisn_hash *id,
    pkisn_error *err);
PKISN_CHECK bool pkisn_spared_finish(pkisn_spared_list *list, pkisn_error *err);

/* The list must be whole. */
void pkisn_put_spared_part(pkisn_buf *out, const pkisn_spared_list *list, size_t number);

/* Verifies that the ids are in order, and that they are this part of the list that it names. */
PKISN_CHECK bool pkisn_spared_part_parse(pkisn_span bytes, pkisn_spared_part *out,
    pkisn_error *err);

/* To read a list: add its parts in order. Adding makes the same check. */
PKISN_CHECK bool pkisn_spared_check_next(const pkisn_spared_list *list,
    const pkisn_spared_part *part, pkisn_error *err);
PKISN_CHECK bool pkisn_spared_add_part(pkisn_spared_list *list, const pkisn_spared_part *part,
    pkisn_error *err);

bool pkisn_spared_is_whole(const pkisn_spared_list *list);
bool pkisn_spared_has(const pkisn_spared_list *list, const pkisn_hash *id);

/* Appends the proof that a whole list has an id, which it must. */
void pkisn_put_spared_branch(pkisn_buf *out, const pkisn_spared_list *list, const pkisn_hash *id);

/* Whether one in a row of such branches shows that this list has this id. */
PKISN_CHECK bool pkisn_spared_branches_show(pkisn_span branches, const pkisn_spared *name,
    const pkisn_hash *id);

void pkisn_spared_free(pkisn_spared_list *list);

#endif
