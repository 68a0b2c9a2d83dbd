/* All of a log's revocations as one file for pkisn-submit, to take them to another log. */
#ifndef EXPORT_REVOCATIONS_H
#define EXPORT_REVOCATIONS_H

#include "ledger/ledger.h"

/* In the order of the log, but for those of leaves that had expired by its last update. */
PKISN_CHECK bool pkisn_revocations_export(pkisn_ledger *ledger, pkisn_buf *out, size_t *count,
    pkisn_error *err);

#endif
