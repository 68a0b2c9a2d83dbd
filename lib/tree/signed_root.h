/* A signed root with its date: a checkpoint, and the proof that an update is its last entry. */
#ifndef TREE_SIGNED_ROOT_H
#define TREE_SIGNED_ROOT_H

#include "tree/checkpoint.h"
#include "tree/entry.h"

typedef struct {
	pkisn_frontier before; /* the tree without that last entry */
	pkisn_update update;
	pkisn_checkpoint checkpoint;
} pkisn_head;

/* Works out the checkpoint's tree from the rest. Only the signature then says that it is true. */
void pkisn_head_complete(pkisn_head *head);

/* Inside a proof, the RevTree's root is left out: the proof leads to it. */
void pkisn_put_bare_head(pkisn_buf *out, const pkisn_head *head);
void pkisn_get_bare_head(pkisn_reader *reader, pkisn_head *out);

void pkisn_put_head(pkisn_buf *out, const pkisn_head *head);

/* Completes the head, but does not verify it. */
void pkisn_get_head(pkisn_reader *reader, pkisn_head *out);

/* Whether sizes and times alone show that one log cannot have had both. */
bool pkisn_heads_conflict(const pkisn_head *a, const pkisn_head *b);

#endif
