/* A witness's signature on a checkpoint: C2SP tlog-cosignature, with Ed25519. */
#ifndef TREE_COSIGNATURE_H
#define TREE_COSIGNATURE_H

#include "tree/checkpoint.h"

/* The key's id, the time and the signature, as a note has them. A list is these, one after another.
 */
typedef struct {
	uint8_t bytes[PKISN_KEY_ID_LEN + 8 + sizeof(pkisn_signature)];
} pkisn_cosignature;

/* What is cosigned. */
typedef struct {
	const pkisn_log_key *log;
	pkisn_tree tree;
} pkisn_log_tree;

PKISN_CHECK bool pkisn_cosign(const pkisn_log_tree *what, int64_t time,
    const pkisn_log_key *witness, pkisn_signer *signer, pkisn_cosignature *out, pkisn_error *err);

/* Finds in a list the first that has the witness's id. False if there is none, or it does not
 * verify. */
PKISN_CHECK bool pkisn_cosignature_find(pkisn_span list, const pkisn_log_tree *what,
    const pkisn_log_key *witness, pkisn_cosignature *out);

/* Appends the list of those lines of signatures that have this form. Nothing is verified. */
void pkisn_put_cosignatures_of(pkisn_buf *out, pkisn_span lines);

#endif
