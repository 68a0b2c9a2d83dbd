/* Proofs that a path is in the RevTree, with all its revocations, or that it is not. */
#ifndef TREE_PROOF_H
#define TREE_PROOF_H

#include "revocation/history.h"
#include "tree/commitment.h"
#include "tree/revtree.h"
#include "tree/signed_root.h"

#define PKISN_PROOF_MAX (4 << 20)

typedef enum {
	PKISN_PRESENT_CHILDLESS = 0,
	PKISN_PRESENT = 1, /* then the hash of its children */
	PKISN_ABSENT_FROM_EMPTY = 2,
	PKISN_ABSENT = 3 /* then the branch, and the trie leaf that is there instead */
} pkisn_ending;

/* Whether a listed revocation counts. A client of 0.1 reads only the first. */
typedef enum {
	PKISN_LISTED_BY_PATH = 0, /* the path alone tells */
	PKISN_LISTED_VOID = 0x80,
	PKISN_LISTED_COUNTS = 0x81
} pkisn_listed_status;

/* A revocation as a proof lists it. */
typedef struct {
	pkisn_listed_status status;
	int64_t registered;
	pkisn_span der;
	size_t level;              /* if it is pending, */
	pkisn_signature signature; /* with its commitment's signature */
} pkisn_listed_revocation;

#define PKISN_LISTED_HEADER_LEN 10

/* What stands before the DER in a list. */
pkisn_span pkisn_listed_header(const pkisn_listed_revocation *listed,
    uint8_t out[PKISN_LISTED_HEADER_LEN]);
void pkisn_put_listed(pkisn_buf *out, const pkisn_listed_revocation *listed, bool pending);

/* Takes the next from a list, if there is one. */
PKISN_CHECK bool pkisn_next_listed(pkisn_reader *list, bool pending, pkisn_listed_revocation *out);

/* What a trie leaf holds for a list. */
pkisn_hash pkisn_listed_hash(pkisn_span list);

/* Its spans are views into the bytes that were parsed. */
typedef struct {
	pkisn_span bytes;
	pkisn_signed_root signed_root;
	size_t found; /* how many certificates of the path are there */
	struct {
		pkisn_branch branch;
		pkisn_span revocations;
	} levels[PKISN_PATH_MAX];
	pkisn_ending ending;
	pkisn_branch last_branch;
	pkisn_trie_leaf last;
	pkisn_span pending;
	pkisn_span spared_branches, vendor_replacements; /* only in version 2 */
} pkisn_proof;

PKISN_CHECK bool pkisn_proof_parse(pkisn_span bytes, pkisn_proof *out, pkisn_error *err);
bool pkisn_proof_present(const pkisn_proof *proof);

/* Completes the signed root as it must be if the proof is about this commitment's path. */
PKISN_CHECK bool pkisn_proof_follow(pkisn_proof *proof, const pkisn_commitment *commitment,
    pkisn_error *err);

/* The same, and verifies the signed root. Pending revocations are not looked at. */
PKISN_CHECK bool pkisn_proof_verify(pkisn_proof *proof, const pkisn_commitment *commitment,
    const pkisn_log_key *key, pkisn_error *err);

typedef enum {
	PKISN_COMMITMENT_KEPT,
	PKISN_COMMITMENT_NOT_DUE,
	PKISN_COMMITMENT_BROKEN
} pkisn_commitment_status;

/* What a verified proof says about a commitment for a chain or a revocation. */
pkisn_commitment_status pkisn_proof_commitment_status(const pkisn_proof *proof,
    const pkisn_commitment *commitment);

/* The commitment that a pending revocation on this path comes with. */
pkisn_commitment pkisn_pending_commitment(const pkisn_registration *path,
    const pkisn_listed_revocation *listed);

#endif
