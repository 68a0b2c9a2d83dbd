/* Proof that a log misbehaved, which anyone can check offline with its public key. */
#ifndef EVIDENCE_EVIDENCE_H
#define EVIDENCE_EVIDENCE_H

#include "evidence/finding.h"
#include "tree/proof.h"

#define PKISN_EVIDENCE_LABEL "PKISN EVIDENCE"
#define PKISN_EVIDENCE_MAX (11 << 20) /* what fits a file, as PEM */

typedef enum {
	PKISN_EVIDENCE_COMMITMENT = 1, /* a commitment, and a later proof that lacks it */
	PKISN_EVIDENCE_ROOTS = 2,      /* two dated roots that conflict */
	PKISN_EVIDENCE_FORK = 3,    /* two checkpoints, and the larger's root at the other's size */
	PKISN_EVIDENCE_EXCERPT = 4, /* an entry, and as much of the log as shows it invalid */
	PKISN_EVIDENCE_PREFIX = 5   /* the whole log up to an invalid entry */
} pkisn_evidence_form;

void pkisn_put_commitment_evidence(pkisn_buf *out, const pkisn_commitment *commitment,
    const pkisn_proof *proof);
void pkisn_put_roots_evidence(pkisn_buf *out, const pkisn_signed_root *a,
    const pkisn_signed_root *b);
void pkisn_put_fork_evidence(pkisn_buf *out, const pkisn_checkpoint *smaller,
    const pkisn_checkpoint *larger, const pkisn_hash *root, const pkisn_hashes *consistency);

/*
 * The start of the last two forms. Entries follow in order. Only a prefix needs its consistency
 * proof.
 */
void pkisn_put_entry_evidence(pkisn_buf *out, pkisn_evidence_form form,
    const pkisn_checkpoint *checkpoint, uint64_t invalid_index, const pkisn_hashes *consistency);

/*
 * An entry of an excerpt comes with its index and inclusion proof, and one of a prefix with none.
 */
void pkisn_put_evidence_entry(pkisn_buf *out, pkisn_span entry, uint64_t index,
    const pkisn_hashes *inclusion);

/* Succeeds only if the evidence proves misbehaviour. */
PKISN_CHECK bool pkisn_evidence_verify(pkisn_span evidence, const pkisn_log_key *key,
    pkisn_finding *out, pkisn_error *err);

/* Verifies it, and writes it into a folder, which is made if need be, under a name of its own. */
PKISN_CHECK bool pkisn_evidence_file(const pkisn_buf *evidence, const pkisn_log_key *key,
    const char *folder, pkisn_finding *out, pkisn_error *err);

#endif
