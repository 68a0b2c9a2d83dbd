/*
 * What a log's entries add up to, in memory. Nothing in lib/state touches a file or a clock.
 *
 * This header tells what was logged, and no more. Never work a verdict out from it: ask
 * state/verdict.h about a path, and state/effect.h about an entry.
 */
#ifndef STATE_STATE_H
#define STATE_STATE_H

#include "state/numbers.h"
#include "state/parsed_entry.h"
#include "tree/proof.h"

typedef struct pkisn_state pkisn_state;

/* The rules' results for a state, as far as it had come at some moment. */
typedef struct pkisn_evaluation pkisn_evaluation;

/* With all that has been applied, pending entries too. It follows the state as that grows. */
const pkisn_evaluation *pkisn_state_now(const pkisn_state *state);

/* How far a log had come at some moment. */
typedef struct {
	int64_t time;
	unsigned rules;
	size_t nodes, cas, keys, revocations;
} pkisn_state_counts;

pkisn_state_counts pkisn_state_counts_now(const pkisn_state *state);
pkisn_state_counts pkisn_state_counts_at(const pkisn_state *state, int64_t time);

/* Of what is in the RevTree. */
pkisn_state_counts pkisn_state_counts_hashed(const pkisn_state *state);

/* How many entries it has, and the time of the last. */
uint64_t pkisn_state_size(const pkisn_state *state);
int64_t pkisn_state_time(const pkisn_state *state);

/* Whether entries await an update, and the time of the last update. */
bool pkisn_state_is_open(const pkisn_state *state);
int64_t pkisn_state_update_time(const pkisn_state *state);

/* The version of the rules that the log has reached, and the entry that says so. */
unsigned pkisn_state_rules(const pkisn_state *state);
pkisn_entry_no pkisn_state_rules_entry(const pkisn_state *state);

/* An update's second count, were it made now. */
size_t pkisn_state_counted(const pkisn_state *state);

/* The i'th of the entries that today's rules have an update count, or none. */
pkisn_entry_no pkisn_state_counted_entry(const pkisn_state *state, size_t i);

/* These two need no lock. The list of accepted roots is not to be changed or freed. */
const pkisn_vendor_keys *pkisn_state_vendors(const pkisn_state *state);
pkisn_certs pkisn_state_roots(const pkisn_state *state);

/* Certificates */

typedef struct {
	pkisn_registration registration;
	int64_t not_after;
	int64_t last_expiry; /* of itself and all below it */
	pkisn_entry_no entry;
	pkisn_node_no parent; /* none for a root */
	pkisn_key_no issuer;  /* the parent's key */
	pkisn_ca_no ca;       /* none for a leaf */
	pkisn_key_no key;     /* none for a leaf */
	bool has_revocations; /* that name its certificate, whether or not they count */
} pkisn_node;

pkisn_node pkisn_state_node(const pkisn_state *state, pkisn_node_no node);

/* NULL for a leaf, of which the state keeps no certificate. */
pkisn_cert *pkisn_state_cert(const pkisn_state *state, pkisn_node_no node);

/* None for a leaf, and for no node. */
pkisn_key_no pkisn_state_key_at(const pkisn_state *state, pkisn_node_no node);

/* Each of these gives none if there is no such node. A root is the child of no node. */
pkisn_node_no pkisn_state_node_at(const pkisn_state *state, pkisn_entry_no entry);
pkisn_node_no pkisn_state_child(const pkisn_state *state, pkisn_node_no parent,
    const pkisn_hash *id);
pkisn_node_no pkisn_state_first_node(const pkisn_state *state, const pkisn_hash *id);

/*
 * Goes through a certificate's nodes. Start with *at as none; the result is false at the end. The
 * first node comes first, and there is no other order.
 */
bool pkisn_state_each_node(const pkisn_state *state, const pkisn_hash *id, pkisn_node_no *at);

/* The nodes from a root down to one node. */
typedef struct {
	pkisn_node_no at[PKISN_PATH_MAX];
	size_t count;
} pkisn_node_path;

/* Empty for no node. */
pkisn_node_path pkisn_state_node_path(const pkisn_state *state, pkisn_node_no node);

/* As much of a path as is registered. */
pkisn_node_path pkisn_state_follow(const pkisn_state *state, const pkisn_path *path);

/* A node's path, where the caller supplies a leaf. */
pkisn_path pkisn_state_path(const pkisn_state *state, pkisn_node_no node, pkisn_cert *leaf);

/* An unsigned commitment to a node's chain. */
pkisn_commitment pkisn_state_commitment(const pkisn_state *state, pkisn_node_no node);

/* CAs and their keys */

typedef struct {
	pkisn_cert *cert;
	pkisn_node_no node;
	pkisn_ca_no parent; /* none for a root */
	pkisn_key_no key;
} pkisn_ca;

pkisn_ca pkisn_state_ca(const pkisn_state *state, pkisn_ca_no ca);

/* A key's identity is one hash for all its encodings. Its id is the hash of one encoding. */
const pkisn_hash *pkisn_state_key_identity(const pkisn_state *state, pkisn_key_no key);
pkisn_key_no pkisn_state_find_key(const pkisn_state *state, const pkisn_hash *identity);
pkisn_ca_no pkisn_state_find_ca_by_key_id(const pkisn_state *state, const pkisn_hash *id);

/* The node at which a key was first logged. */
pkisn_node_no pkisn_state_first_with_key(const pkisn_state *state, pkisn_key_no key);

/* Goes through the CAs that have a key, in the order of the log. Start with *at as none. */
bool pkisn_state_each_ca(const pkisn_state *state, pkisn_key_no key, pkisn_ca_no *at);

/* Revocations */

typedef struct {
	pkisn_revocation *revocation;
	int64_t registered;
	pkisn_entry_no entry;
	pkisn_entry_no link; /* the node of its target that it was logged with */
	pkisn_key_no issuer; /* the CA's key that signed it; none for other signers */
	pkisn_key_no key;    /* of its target; none for a leaf */
} pkisn_logged_revocation;

pkisn_logged_revocation pkisn_state_revocation(const pkisn_state *state,
    pkisn_revocation_no revocation);

/* Each of these gives none if there is no such revocation. */
pkisn_revocation_no pkisn_state_revocation_at(const pkisn_state *state, pkisn_entry_no entry);
pkisn_revocation_no pkisn_state_find_revocation(const pkisn_state *state, const pkisn_hash *id);

/* Any one of a signer's revocations of a certificate. The key matters only for an issuer. */
pkisn_revocation_no pkisn_state_find_revocation_by(const pkisn_state *state,
    const pkisn_hash *target, pkisn_authority authority, pkisn_key_no issuer);

/* The CA's key that a claim names as its signer. None for other signers, and for an unknown key. */
pkisn_key_no pkisn_state_issuer_of(const pkisn_state *state, const pkisn_claim *claim);

/* Lists of spared ids */

size_t pkisn_state_list_count(const pkisn_state *state);
pkisn_list_no pkisn_state_find_list(const pkisn_state *state, const pkisn_spared *name);

/* As much of a list as is logged, or NULL. It is good until the next entry is applied. */
const pkisn_spared_list *pkisn_state_list(const pkisn_state *state, const pkisn_spared *name);

/* All of them, for the rules. */
pkisn_spared_source pkisn_state_spared(const pkisn_state *state);

/* TCRLs, and replacements of the vendor's key */

typedef struct {
	pkisn_registration registration;
	pkisn_entry_no entry;
} pkisn_logged_entry;

/* Each gives NULL if there is none. A result is good until the next entry is applied. */
const pkisn_logged_entry *pkisn_state_tcrl(const pkisn_state *state, size_t i);
const pkisn_logged_entry *pkisn_state_find_tcrl(const pkisn_state *state, const pkisn_hash *digest);
const pkisn_logged_entry *pkisn_state_find_replacement(const pkisn_state *state,
    const pkisn_hash *id);

/* The one that brought the i'th key of pkisn_state_vendors(). The first key has none. */
const pkisn_logged_entry *pkisn_state_replacement(const pkisn_state *state, size_t i);

/* Those that were registered by then, as pkisn_vendor_keys_read() takes them. */
pkisn_span pkisn_state_replacements_until(const pkisn_state *state, int64_t time);

#endif
