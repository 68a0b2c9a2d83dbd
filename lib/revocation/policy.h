/* Who may revoke what. Pure. A chain here is a target, then the certificates above it. */
#ifndef REVOCATION_POLICY_H
#define REVOCATION_POLICY_H

#include "revocation/message.h"
#include "x509/chain.h"

/* A key's right to revoke one certificate. */
typedef struct {
	pkisn_authority authority;
	const pkisn_key *key;     /* as the certificate that confers the right has it */
	const pkisn_cert *holder; /* that certificate; NULL for the vendor */
} pkisn_authorization;

/* Works out the authority from the key, or says why it has none. */
PKISN_CHECK bool pkisn_policy_authorize(const pkisn_certs *chain, const pkisn_signer *signer,
    bool vendor, pkisn_authorization *out, pkisn_error *err);

/* Checks what can be checked without a key: the target and the format. */
PKISN_CHECK bool pkisn_policy_check_target(const pkisn_cert *target, bool ca, pkisn_error *err);

pkisn_claim pkisn_policy_claim(const pkisn_cert *target, const pkisn_authorization *authorization,
    int crl_reason, int64_t from);

/*
 * Picks from a file the CA, or the leaf, that is to be revoked: the one that issued none of the
 * others, or else the one that the key fits. The pool holds all that may stand above it.
 */
PKISN_CHECK bool pkisn_policy_pick(const pkisn_certs *file, const char *path,
    const pkisn_certs *pool, const pkisn_signer *signer, bool ca, pkisn_cert **out,
    pkisn_error *err);

#endif
