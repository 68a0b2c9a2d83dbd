/*
 * The structure of a state. Only lib/state and the snapshot may include this, directly or through
 * another header. "make lint" checks that.
 */
#ifndef STATE_TABLES_H
#define STATE_TABLES_H

#include "revocation/rules.h"
#include "state/state.h"

/* Of the revocation keys that one issuer gives one CA key, so many reach its other certificates. */
#define PKISN_GRANTS_MAX 16

typedef struct {
	uint32_t n;
} pkisn_grant_no;

#define PKISN_NO_GRANT ((pkisn_grant_no){PKISN_NONE})

typedef struct {
	pkisn_registration registration;
	int64_t not_after;
	uint32_t entry : 31;
	uint32_t has_revocations : 1; /* which saves looking for the many that have none */
	pkisn_node_no parent;
	pkisn_ca_no ca;
	pkisn_node_no same; /* another node of this certificate */
} pkisn_node_row;

/* What a node has besides, if it is a CA's. */
typedef struct {
	pkisn_cert *cert;
	pkisn_trie children, previewed_children;
	pkisn_node_no node;
	pkisn_ca_no parent;
	pkisn_key_no key;
	pkisn_ca_no next_with_key;
	pkisn_grant_no grant;          /* that it is the first to make */
	int64_t last_expiry;           /* of itself and all below it */
	pkisn_node_no *revoked_leaves; /* those of its children that have revocations */
	size_t revoked_leaf_count;
} pkisn_ca_row;

typedef struct {
	pkisn_ca_no first, last;
	pkisn_entry_no root_entry; /* where it was first accepted as a root */
	bool has_revocations;
} pkisn_key_row;

/* A grant is the first certificate in which one issuer gave one CA key one revocation key. */
typedef struct {
	pkisn_ca_no ca;
	pkisn_key_no issuer; /* none for an accepted root */
	bool surplus;        /* beyond PKISN_GRANTS_MAX */
} pkisn_grant_row;

/* A member of type pkisn_pass holds the last pass of state/evaluation.c in which it was true. */
typedef uint64_t pkisn_pass;

typedef struct {
	pkisn_limits limits;
	bool legitimate; /* no CA above had ended when it was registered */
	pkisn_pass evaluated;
	pkisn_pass changed; /* its limits changed, or those of a CA above it */
} pkisn_ca_status;

typedef struct {
	pkisn_ca_no home;
	pkisn_limits at_home; /* below the issuers of its home, whatever path that was logged on */
	pkisn_pass at_home_changed;
	pkisn_pass revoked;            /* it had a new revocation */
	pkisn_pass revoked_everywhere; /* which may reach every path */
	pkisn_pass signed_some;        /* it signed a new revocation, or gave the key that did */
} pkisn_key_status;

struct pkisn_evaluation {
	const pkisn_state *state;
	pkisn_state_counts counts;
	pkisn_ca_status *cas;
	pkisn_key_status *keys;
	pkisn_pass pass;
};

/* Each array is in the order of the log. Some members point back here, so it never moves. */
struct pkisn_state {
	uint64_t size;
	int64_t time; /* of the last entry */
	bool open;    /* entries await an update */
	unsigned rules;
	pkisn_entry_no rules_entry;
	int64_t rules_since;

	pkisn_node_row *nodes;
	pkisn_ca_row *cas;
	pkisn_key_row *keys;
	pkisn_grant_row *grants;
	pkisn_logged_revocation *revocations;
	pkisn_logged_entry *tcrls;
	pkisn_spared_list *lists;
	pkisn_ca_no *encodings;     /* the first CA with each key id */
	pkisn_entry_no *ca_entries; /* those that today's rules have an update count */
	size_t node_count, ca_count, key_count, grant_count, revocation_count, ca_revocation_count,
	    tcrl_count, list_count, ca_entry_count;

	/* See state/index.h. */
	struct {
		pkisn_hash_index nodes, keys, encodings, lists;
		pkisn_hash_index grants_by_issuer, grants_by_revocation_key;
		pkisn_hash_index revocations, revocations_by_target, revocations_by_key;
	} index;

	/* These never move, so they can be read without a lock. */
	pkisn_cert *roots[PKISN_POOL_MAX];
	atomic_size_t root_count;
	pkisn_vendor_keys vendors;

	/* The entry that brought each of the vendor's keys but the first, and their bytes. */
	pkisn_logged_entry replacements[PKISN_VENDOR_KEYS_MAX];
	pkisn_buf replacement_bytes;

	pkisn_evaluation current; /* for admission; whoever applies entries keeps it up to date */
	pkisn_evaluation hashed;  /* what is in the RevTree */
	pkisn_state_counts due;   /* what belongs in it */
	pkisn_forest forest;
	pkisn_trie top;

	/* While the forest's journal is undone, the RevTree of a preview. Otherwise left over. */
	pkisn_evaluation previewed;
	pkisn_trie previewed_top;
};

/* Each array is indexed through one of these, which takes only its own kind of number. */

static inline pkisn_node_row *
node_row(const pkisn_state *state, pkisn_node_no node)
{
	return &state->nodes[node.n];
}

static inline pkisn_ca_row *
ca_row(const pkisn_state *state, pkisn_ca_no ca)
{
	return &state->cas[ca.n];
}

static inline pkisn_key_row *
key_row(const pkisn_state *state, pkisn_key_no key)
{
	return &state->keys[key.n];
}

static inline pkisn_grant_row *
grant_row(const pkisn_state *state, pkisn_grant_no grant)
{
	return &state->grants[grant.n];
}

static inline pkisn_logged_revocation *
revocation_row(const pkisn_state *state, pkisn_revocation_no revocation)
{
	return &state->revocations[revocation.n];
}

static inline pkisn_ca_status *
ca_status(const pkisn_evaluation *as_of, pkisn_ca_no ca)
{
	return &as_of->cas[ca.n];
}

static inline pkisn_key_status *
key_status(const pkisn_evaluation *as_of, pkisn_key_no key)
{
	return &as_of->keys[key.n];
}

/* The node must be a CA's. */
static inline pkisn_ca_status *
status_at(const pkisn_evaluation *as_of, pkisn_node_no node)
{
	return ca_status(as_of, node_row(as_of->state, node)->ca);
}

/* The key that signed a CA's certificate. None for a root. */
static inline pkisn_key_no
issuer_key(const pkisn_state *state, pkisn_ca_no ca)
{
	pkisn_ca_no parent = ca_row(state, ca)->parent;

	return pkisn_is_none(parent) ? PKISN_NO_KEY : ca_row(state, parent)->key;
}

#endif
