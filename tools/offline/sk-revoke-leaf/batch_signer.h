/* Signs a stream of claims, and writes them in order to one exported file. */
#ifndef SK_REVOKE_LEAF_BATCH_SIGNER_H
#define SK_REVOKE_LEAF_BATCH_SIGNER_H

#include "revocation/export.h"
#include "tools/common/keyring.h"

typedef struct batch_signer batch_signer;

/* The CAs follow the first leaf. Close it even after a failure. */
PKISN_CHECK bool batch_signer_open(const char *path, const keyring *keys, const pkisn_certs *cas,
    batch_signer **out, pkisn_error *err);

/* The key is the signer's, as its certificate has it. A failure may be an earlier claim's. */
PKISN_CHECK bool batch_signer_add(batch_signer *p, const pkisn_claim *claim, const pkisn_key *key,
    pkisn_span target, pkisn_error *err);

/* Gives the whole file's hash. Without this, nothing is left behind. */
PKISN_CHECK bool batch_signer_commit(batch_signer *p, pkisn_hash *digest, pkisn_error *err);
void batch_signer_close(batch_signer *p);

#endif
