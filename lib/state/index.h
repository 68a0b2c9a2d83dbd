/*
 * A state's hash indexes: what each files a thing under, and how it is found again. Revocations are
 * filed under their signer too, so a stranger cannot make the search for them longer: promise 6.
 * The same holds for grants by their issuer. Only pkisn_each_grant_of() looks at every issuer.
 */
#ifndef STATE_INDEX_H
#define STATE_INDEX_H

#include "state/tables.h"

/* Who signed a revocation: the vendor, the certificate's holder, or one CA key. */
typedef struct {
	uint32_t n;
} pkisn_revoker;

#define PKISN_REVOKER_VENDOR ((pkisn_revoker){PKISN_NONE - 1})
#define PKISN_REVOKER_SELF ((pkisn_revoker){PKISN_NONE - 2}) /* an owner, or a revocation key */

pkisn_revoker pkisn_revoker_issuer(pkisn_key_no key);
pkisn_revoker pkisn_revoker_of(const pkisn_state *state, const pkisn_claim *claim);

/* Each files the last row of its array. After a failure the state can only be freed. */
PKISN_CHECK bool pkisn_index_last_node(pkisn_state *state, bool is_first, pkisn_error *err);
PKISN_CHECK bool pkisn_index_last_key(pkisn_state *state, pkisn_error *err);
PKISN_CHECK bool pkisn_index_last_grant(pkisn_state *state, pkisn_error *err);
PKISN_CHECK bool pkisn_index_last_revocation(pkisn_state *state, pkisn_error *err);
PKISN_CHECK bool pkisn_index_last_list(pkisn_state *state, pkisn_error *err);

/* Files a CA under its key id, unless an earlier CA has that id. */
PKISN_CHECK bool pkisn_index_key_id(pkisn_state *state, pkisn_ca_no ca, pkisn_error *err);

/* Files all nodes at once, for a state that a snapshot has filled. */
PKISN_CHECK bool pkisn_index_all_nodes(pkisn_state *state, pkisn_error *err);

/* The rest go through what they name, in no order. Start with *at as none. False at the end. */

/* A signer's revocations that name a certificate. */
bool pkisn_each_naming(const pkisn_state *state, const pkisn_hash *target, pkisn_revoker signer,
    pkisn_revocation_no *at);

/* A signer's compromises of a key, and its overrules. The id matters only for a revocation key. */
bool pkisn_each_about_key(const pkisn_state *state, pkisn_key_no key, pkisn_revoker signer,
    const pkisn_hash *revocation_key, pkisn_revocation_no *at);

/* The grants to a key from one issuer, or from accepted roots for no issuer. None is surplus. */
bool pkisn_each_grant_by(const pkisn_state *state, pkisn_key_no key, pkisn_key_no issuer,
    pkisn_grant_no *at);

/* The grants to a key of one revocation key, from any issuer. */
bool pkisn_each_grant_of(const pkisn_state *state, pkisn_key_no key,
    const pkisn_hash *revocation_key, pkisn_grant_no *at);

/* Whether a revocation key has signed its one compromise or overrule of this key. */
bool pkisn_is_spent(const pkisn_state *state, pkisn_key_no key, const pkisn_hash *revocation_key);

#endif
