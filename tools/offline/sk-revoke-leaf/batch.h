#ifndef SK_REVOKE_LEAF_BATCH_H
#define SK_REVOKE_LEAF_BATCH_H

#include "tools/offline/common/revoker.h"

/* Revokes every leaf in a folder or a bundle, or none. */
PKISN_CHECK bool batch_revoke(revoker *r, const char *path, bool skip_others);

#endif
