/* Proving that a log holds a replacement of the vendor's key. */
#ifndef API_REPLACEMENT_CLIENT_H
#define API_REPLACEMENT_CLIENT_H

#include "api/client.h"

/* The tree must be verified, and from after the promised time. */
PKISN_CHECK bool pkisn_api_prove_replacement(const pkisn_api_client *remote, const pkisn_tree *tree,
    const pkisn_registration *promised, pkisn_error *err);

#endif
