/* What a log's entries add up to, in memory. Nothing here touches a file or a clock. */
#ifndef STATE_STATE_H
#define STATE_STATE_H

#include "base/hash_index.h"
#include "state/parsed_entry.h"
#include "tree/proof.h"

#define PKISN_ENTRIES_MAX 2000000000

/* A revocation's signer is one of these, or the number of an issuer's key. */
#define PKISN_SIGNER_VENDOR (PKISN_NONE - 1)
#define PKISN_SIGNER_SELF (PKISN_NONE - 2) /* a leaf's owner, or a CA's revocation key */

/* Of the revocation keys that one issuer gives one CA key, so many reach its other certificates. */
#define PKISN_GRANTS_MAX 16

/* One certificate under one parent. */
typedef struct {
	pkisn_registration registration;
	int64_t not_after;
	uint32_t entry : 31;
	uint32_t has_revocations : 1; /* which saves looking for the many that have none */
	uint32_t parent;              /* a node, or PKISN_NONE */
	uint32_t ca;                  /* its place among the CAs, or PKISN_NONE */
	uint32_t same;                /* another node of this certificate, or PKISN_NONE */
} pkisn_node;

/* What a node has besides, if it is a CA's. */
typedef struct {
	pkisn_cert *cert;
	pkisn_trie children, previewed_children;
	uint32_t node, parent; /* the parent is a CA too, or PKISN_NONE */
	uint32_t key, next_with_key;
	uint32_t grant;           /* that it is the first to make, or PKISN_NONE */
	int64_t last_expiry;      /* of itself and all below it */
	uint32_t *revoked_leaves; /* those of its children that have revocations */
	size_t revoked_leaf_count;
} pkisn_ca;

/* A CA's key, however many certificates carry it and however they encode it. */
typedef struct {
	uint32_t first, last; /* CAs */
	uint32_t root_entry;  /* where it was first accepted as a root, or PKISN_NONE */
	bool has_revocations;
} pkisn_ca_key;

/* The first certificate in which one issuer gave one CA key this revocation key. */
typedef struct {
	uint32_t ca;
	uint32_t issuer; /* a key, or PKISN_NONE for an accepted root */
	bool surplus;    /* beyond PKISN_GRANTS_MAX */
} pkisn_grant;

typedef struct {
	pkisn_revocation *revocation;
	int64_t registered;
	uint32_t entry, link;
	uint32_t signer;
	uint32_t key; /* of its target, or PKISN_NONE for a leaf */
} pkisn_logged_revocation;

/* A TCRL, or a replacement of the vendor's key. */
typedef struct {
	pkisn_registration registration;
	uint32_t entry;
} pkisn_logged_entry;

/* How far the log had come at some moment. */
typedef struct {
	int64_t time;
	unsigned rules;
	size_t nodes, cas, revocations;
} pkisn_state_counts;

typedef struct {
	pkisn_limits limits;
	bool legitimate;             /* no CA above had ended when it was registered */
	uint64_t evaluated, changed; /* the last pass in which it was */
} pkisn_ca_status;

typedef struct {
	uint32_t home;         /* a CA, or PKISN_NONE */
	pkisn_limits standing; /* below the issuers of its home, whatever path that was logged on */
	/* The last pass in which it had new revocations, some of them key-wide; and signed some. */
	uint64_t revoked, revoked_everywhere, signed_some;
	uint64_t standing_changed;
} pkisn_key_status;

/* The rules' results for every CA, as of some counts. Starts as {0}; see state/evaluation.h. */
typedef struct {
	pkisn_state_counts counts;
	pkisn_ca_status *cas;
	pkisn_key_status *keys;
	size_t key_count;
	uint64_t pass;
} pkisn_evaluation;

/* Each array is in the order of the log. The forest points back here, so it lives on the heap. */
typedef struct {
	uint64_t size;
	int64_t time; /* of the last entry */
	bool open;    /* entries await an update */
	unsigned rules;
	uint32_t rules_entry;
	int64_t rules_since;

	pkisn_node *nodes;
	pkisn_ca *cas;
	pkisn_ca_key *keys;
	pkisn_grant *grants;
	pkisn_logged_revocation *revocations;
	pkisn_logged_entry *tcrls;
	pkisn_spared_list *lists;
	uint32_t *encodings;  /* the first CA with each key id */
	uint32_t *ca_entries; /* those that today's rules have an update count */
	size_t node_count, ca_count, key_count, grant_count, revocation_count, ca_revocation_count,
	    tcrl_count, list_count, ca_entry_count;
	struct {
		pkisn_hash_index nodes, keys, encodings, lists;
		pkisn_hash_index grants_by_issuer, grants_by_revocation_key;
		pkisn_hash_index revocations, revocations_by_target, revocations_by_key;
	} index;

	/* These never move, so they can be read without a lock. */
	pkisn_cert *roots[PKISN_POOL_MAX];
	atomic_size_t root_count;
	pkisn_vendor_keys vendors;

	pkisn_logged_entry
	    replacements[PKISN_VENDOR_KEYS_MAX]; /* that brought each vendor key but the first */
	pkisn_buf replacement_bytes;             /* as pkisn_vendor_keys_read() takes them */

	pkisn_evaluation current; /* for admission; whoever applies entries keeps it up to date */
	pkisn_evaluation hashed;  /* what is in the RevTree */
	pkisn_state_counts due;   /* what belongs in it */
	pkisn_forest forest;
	pkisn_trie top;

	/* While the forest's journal is undone, the RevTree of a preview. Otherwise left over. */
	pkisn_evaluation previewed;
	pkisn_trie previewed_top;
} pkisn_state;

/* How many entries it has, and the time of the last. */
uint64_t pkisn_state_size(const pkisn_state *state);
int64_t pkisn_state_time(const pkisn_state *state);

/* Whether entries await an update, and the time of the last update. */
bool pkisn_state_is_open(const pkisn_state *state);
int64_t pkisn_state_update_time(const pkisn_state *state);

/* The version of the rules that the log has reached. */
unsigned pkisn_state_rules(const pkisn_state *state);

const pkisn_vendor_keys *pkisn_state_vendors(const pkisn_state *state);

/* The accepted roots, as a list that is not to be changed or freed. */
pkisn_certs pkisn_state_roots(const pkisn_state *state);

/* An update's second count, were it made now. */
size_t pkisn_state_counted(const pkisn_state *state);

pkisn_state_counts pkisn_state_counts_now(const pkisn_state *state);
pkisn_state_counts pkisn_state_counts_at(const pkisn_state *state, int64_t time);

/* Each gives a number in its array, or PKISN_NONE. */
uint32_t pkisn_state_node_at(const pkisn_state *state, uint64_t entry);
uint32_t pkisn_state_child(const pkisn_state *state, uint32_t parent, const pkisn_hash *id);
uint32_t pkisn_state_revocation(const pkisn_state *state, const pkisn_hash *id);
uint32_t pkisn_state_tcrl(const pkisn_state *state, const pkisn_hash *digest);
uint32_t pkisn_state_key(const pkisn_state *state, const pkisn_hash *identity);
uint32_t pkisn_state_ca_with_key_id(const pkisn_state *state, const pkisn_hash *id);
uint32_t pkisn_state_list(const pkisn_state *state, const pkisn_spared *name);

/* NULL if there is none. */
const pkisn_logged_entry *pkisn_state_replacement(const pkisn_state *state, const pkisn_hash *id);

/* PKISN_NONE for an issuer whose key the log does not know. */
uint32_t pkisn_state_signer(const pkisn_state *state, const pkisn_claim *claim);

/*
 * These go through what they name from and until PKISN_NONE. Only the first node of a certificate
 * comes first; there is no other order. Each is as long as one signer can make it, and no longer.
 */
uint32_t pkisn_state_next_node(const pkisn_state *state, const pkisn_hash *id, uint32_t after);
uint32_t pkisn_state_next_by_target(const pkisn_state *state, const pkisn_hash *target,
    uint32_t signer, uint32_t after);

/* The compromises of a key, and what overrules. The revocation key's id is for PKISN_SIGNER_SELF.
 */
uint32_t pkisn_state_next_by_key(const pkisn_state *state, uint32_t key, uint32_t signer,
    const pkisn_hash *revocation_key, uint32_t after);
uint32_t pkisn_state_next_grant_by(const pkisn_state *state, uint32_t key, uint32_t issuer,
    uint32_t after);
uint32_t pkisn_state_next_grant_of(const pkisn_state *state, uint32_t key,
    const pkisn_hash *revocation_key, uint32_t after);

/* What the indexes file things under. */
pkisn_hash pkisn_hash_with_number(const pkisn_hash *hash, uint32_t number);
pkisn_hash pkisn_state_issuer_scope(const pkisn_state *state, uint32_t key, uint32_t issuer);
pkisn_hash pkisn_state_key_scope(const pkisn_state *state, uint32_t key, uint32_t signer,
    const pkisn_hash *revocation_key);

/* NULL for a leaf. */
pkisn_cert *pkisn_state_cert(const pkisn_state *state, uint32_t node);

/* PKISN_NONE for a leaf, and for PKISN_NONE. */
uint32_t pkisn_state_key_at(const pkisn_state *state, uint32_t node);

/* The nodes from a root down to one node. */
typedef struct {
	uint32_t at[PKISN_PATH_MAX];
	size_t count;
} pkisn_node_path;

/* Empty for PKISN_NONE. */
pkisn_node_path pkisn_state_node_path(const pkisn_state *state, uint32_t node);

/* As much of a path as is registered. */
pkisn_node_path pkisn_state_follow(const pkisn_state *state, const pkisn_path *path);

/* A node's path, where the caller supplies a leaf. */
pkisn_path pkisn_state_path(const pkisn_state *state, uint32_t node, pkisn_cert *leaf);

/* An unsigned commitment to a node's chain. */
pkisn_commitment pkisn_state_commitment(const pkisn_state *state, uint32_t node);

/* The log's lists, for the rules. */
pkisn_spared_source pkisn_state_spared(const pkisn_state *state);

#endif
