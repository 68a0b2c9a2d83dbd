/* A light monitor's verdict on a chain. */
#ifndef MONITOR_LIGHT_VERDICT_H
#define MONITOR_LIGHT_VERDICT_H

#include "monitor/light_file.h"
#include "validate/algorithm1.h"

/* Whether the copy has the hash of these very bytes, as the last of this path. */
bool pkisn_light_has_leaf(const pkisn_light *light, const pkisn_path *path,
    const pkisn_commitment *chain);

/* pkisn_state_validate(), on the CAs and the revocations in the copy. It fails while one
 * of the leaf's is abridged. */
PKISN_CHECK bool pkisn_light_validate(const pkisn_light *light, pkisn_validation *validation,
    const pkisn_commitment *chain, bool leaf_confirmed, int64_t now, pkisn_error *err);

#endif
