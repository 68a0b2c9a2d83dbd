/* A signed root with its date: a checkpoint, and the proof that an update is its last entry. */
#ifndef TREE_SIGNED_ROOT_H
#define TREE_SIGNED_ROOT_H

#include "tree/checkpoint.h"
#include "tree/entry.h"

typedef struct {
	pkisn_frontier before; /* the tree without that last entry */
	pkisn_update update;
	pkisn_checkpoint checkpoint;
} pkisn_signed_root;

/* Works out the checkpoint's tree from the rest. Only the signature then says that it is true. */
void pkisn_signed_root_complete(pkisn_signed_root *signed_root);

/* Inside a proof, the RevTree's root is left out: the proof leads to it. */
void pkisn_put_partial_root(pkisn_buf *out, const pkisn_signed_root *signed_root);
void pkisn_get_partial_root(pkisn_reader *reader, pkisn_signed_root *out);

void pkisn_put_signed_root(pkisn_buf *out, const pkisn_signed_root *signed_root);

/* Completes the signed root, but does not verify it. */
void pkisn_get_signed_root(pkisn_reader *reader, pkisn_signed_root *out);

/* Whether sizes and times alone show that one log cannot have had both. */
bool pkisn_signed_roots_conflict(const pkisn_signed_root *a, const pkisn_signed_root *b);

#endif
