/*
 * The CA keys above a certificate, and whether each was trusted for what it signed. A key is
 * trusted for an entry that was registered before all its cut-offs, or that they spare.
 */
#ifndef STATE_ISSUERS_H
#define STATE_ISSUERS_H

#include "state/tables.h"

/* A CA's key, with the limits that it has on one path or at its home. */
typedef struct {
	pkisn_key_no key;
	const pkisn_limits *limits;
} pkisn_issuer;

/* Who stands in for the issuer of an accepted root. It has no key, and is always trusted. */
#define PKISN_LOG_OPERATOR ((pkisn_issuer){PKISN_NO_KEY, NULL})

/* From the root down. */
typedef struct {
	pkisn_issuer at[PKISN_PATH_MAX];
	size_t count;
	size_t empowered; /* so many of the first have power over the certificate */
} pkisn_issuers;

/* Of a certificate below this parent. The key is the certificate's own, or none for a leaf. */
pkisn_issuers pkisn_issuers_on_path(const pkisn_evaluation *as_of, pkisn_node_no parent,
    pkisn_key_no key);

/* The issuer of a key's home, the issuer of that one's home, and so on. */
pkisn_issuers pkisn_issuers_at_home(const pkisn_evaluation *as_of, pkisn_key_no key);

/* The key that signed a CA's certificate, with its limits at its own home. */
pkisn_issuer pkisn_issuer_at_home(const pkisn_evaluation *as_of, pkisn_ca_no ca);

/* Whether the log has accepted a root with this key. */
bool pkisn_is_root_key(const pkisn_evaluation *as_of, pkisn_key_no key);

/* A key's home, if an issuer certified it there. None for the key of an accepted root. */
pkisn_ca_no pkisn_certified_home(const pkisn_evaluation *as_of, pkisn_key_no key);

/* For a certificate or a revocation with this id. */
bool pkisn_is_trusted_for(const pkisn_state *state, const pkisn_issuer *issuer,
    const pkisn_hash *id, int64_t registered);

/* Whether this issuer signed a node's certificate, and is trusted for it. */
bool pkisn_certified_in_time(const pkisn_state *state, const pkisn_issuer *issuer,
    pkisn_node_no node);

/* Whether a revocation key that this issuer granted counts for a revocation of one certificate. */
bool pkisn_grant_counts(const pkisn_evaluation *as_of, pkisn_grant_no grant,
    const pkisn_issuer *issuer, const pkisn_hash *named);

/* Whether the revocation key in a certificate counts on that certificate's own path. */
bool pkisn_own_grant_counts(const pkisn_state *state, const pkisn_issuers *above,
    const pkisn_hash *id, int64_t registered);

/* Whether a certificate is legitimate if it is registered below this CA at that time. */
bool pkisn_is_legitimate_below(const pkisn_evaluation *as_of, pkisn_ca_no parent,
    const pkisn_registration *cert);

#endif
