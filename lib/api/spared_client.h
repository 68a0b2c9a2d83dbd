/* Sending a log the list that a revocation spares. */
#ifndef API_SPARED_CLIENT_H
#define API_SPARED_CLIENT_H

#include "api/client.h"
#include "tree/spared_file.h"

/* A log takes at most so many parts of a list in one request. */
#define PKISN_SUBMISSION_PARTS_MAX 16

/* The revocation and its chain vouch for the list, and are not logged yet. It may be sent again. */
PKISN_CHECK bool pkisn_api_post_spared(const pkisn_api_client *remote,
    const pkisn_revocation *revocation, const pkisn_certs *chain, const pkisn_spared_list *list,
    pkisn_error *err);

#endif
