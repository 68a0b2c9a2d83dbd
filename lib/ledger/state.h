/* What a log's entries add up to, in memory. Nothing here touches a file or a clock. */
#ifndef LEDGER_STATE_H
#define LEDGER_STATE_H

#include "base/hash_index.h"
#include "ledger/parsed_entry.h"
#include "tree/proof.h"

#define PKISN_ENTRIES_MAX 2000000000

/* One certificate under one parent. */
typedef struct {
	pkisn_registration registration;
	int64_t not_after;
	uint32_t entry;
	uint32_t parent; /* a node, or PKISN_NONE */
	uint32_t ca;     /* its place among the CAs, or PKISN_NONE */
	bool
	    has_revocations; /* by some revocation, which saves looking for the many that are not */
} pkisn_node;

typedef struct {
	pkisn_cert *cert;
	pkisn_trie children;
} pkisn_ca;

typedef struct {
	pkisn_revocation *revocation;
	int64_t registered;
	uint32_t entry, link;
} pkisn_logged_revocation;

typedef struct {
	pkisn_registration registration;
	uint32_t entry;
} pkisn_logged_tcrl;

/* How far the arrays reached at some update. */
typedef struct {
	int64_t time;
	size_t nodes, revocations;
} pkisn_state_counts;

/* Each array is in the order of the log. A state must not be moved. */
typedef struct {
	uint64_t size;
	int64_t time; /* of the last entry */
	bool open;    /* entries await an update */
	pkisn_key *vendor;

	pkisn_node *nodes;
	pkisn_ca *cas;
	pkisn_logged_revocation *revocations;
	pkisn_logged_tcrl *tcrls;
	size_t node_count, ca_count, revocation_count, ca_revocation_count, tcrl_count;
	pkisn_hash_index by_id, by_target;

	/* These never move, so they can be read without a lock. */
	pkisn_cert *roots[PKISN_POOL_MAX];
	atomic_size_t root_count;

	pkisn_state_counts due, hashed; /* what belongs in the RevTree, and what is in it */
	pkisn_forest forest;
	pkisn_trie top;
} pkisn_state;

void pkisn_state_init(pkisn_state *state);
void pkisn_state_free(pkisn_state *state);

/*
 * Adds an entry that was admitted, and takes its revocation or key. Indexes rise, but an excerpt
 * may skip some. After a lack of memory the state can only be freed.
 */
PKISN_CHECK bool pkisn_state_apply(pkisn_state *state, uint64_t index, pkisn_parsed_entry *item,
    pkisn_error *err);

/* The accepted roots, as a list that is not to be changed or freed. */
pkisn_certs pkisn_state_roots(const pkisn_state *state);

/* Each gives a number in its array, or PKISN_NONE. */
uint32_t pkisn_state_node_at(const pkisn_state *state, uint64_t entry);
uint32_t pkisn_state_child(const pkisn_state *state, uint32_t parent, const pkisn_hash *id);
uint32_t pkisn_state_revocation(const pkisn_state *state, const pkisn_revocation *revocation);
uint32_t pkisn_state_tcrl(const pkisn_state *state, const pkisn_hash *digest);

/* These go through a certificate's nodes, and its revocations, from and until PKISN_NONE. */
uint32_t pkisn_state_next_node(const pkisn_state *state, const pkisn_hash *id, uint32_t after);
uint32_t pkisn_state_next_revocation(const pkisn_state *state, const pkisn_hash *target,
    uint32_t after);

/* NULL for a leaf. */
pkisn_cert *pkisn_state_cert(const pkisn_state *state, uint32_t node);

/* The nodes from a root down to one node. */
typedef struct {
	uint32_t at[PKISN_PATH_MAX];
	size_t count;
} pkisn_node_path;

pkisn_node_path pkisn_state_node_path(const pkisn_state *state, uint32_t node);

/* As much of a path as is registered. */
pkisn_node_path pkisn_state_follow(const pkisn_state *state, const pkisn_path *path);

/* A node's path, where the caller supplies a leaf. */
pkisn_path pkisn_state_path(const pkisn_state *state, uint32_t node, pkisn_cert *leaf);

/* An unsigned commitment to a node's chain. */
pkisn_commitment pkisn_state_commitment(const pkisn_state *state, uint32_t node);

/* Adds to a history's last level what was registered for that certificate up to a time. */
void pkisn_state_add_to_history(const pkisn_state *state, const pkisn_hash *id, int64_t until,
    pkisn_history *history);

/* Replaces a history with that of a node. */
void pkisn_state_history(const pkisn_state *state, uint32_t node, int64_t until,
    pkisn_history *out);

/* state_revtree.c: brings the RevTree up to the last update, and gives its root. */
PKISN_CHECK bool pkisn_state_hash(pkisn_state *state, pkisn_hash *out, pkisn_error *err);

/* The update that closes the entries so far. It must be the next thing applied. */
PKISN_CHECK bool pkisn_state_close(pkisn_state *state, int64_t time, pkisn_update *out,
    pkisn_error *err);

/* A path to look for, by its keys in the RevTree. */
typedef struct {
	pkisn_hash keys[PKISN_PATH_MAX];
	size_t count;
} pkisn_query;

pkisn_query pkisn_query_of(const pkisn_commitment *commitment);

/*
 * Appends the proof under the signed root of the last update. With a signer, it has those pending
 * revocations too that are among the first "durable" entries.
 */
PKISN_CHECK bool pkisn_state_prove(const pkisn_state *state, const pkisn_signed_root *signed_root,
    const pkisn_query *query, pkisn_signer *signer, uint64_t durable, pkisn_buf *out,
    pkisn_error *err);

#endif
