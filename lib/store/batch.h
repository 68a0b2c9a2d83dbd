/* Entries that wait in memory, one after another. */
#ifndef STORE_BATCH_H
#define STORE_BATCH_H

#include "store/store.h"

void pkisn_put_stored_entry(pkisn_buf *batch, const pkisn_stored_entry *stored);

/* Makes an array of views, numbered from the first on. Free it even after a failure. */
PKISN_CHECK bool pkisn_batch_split(const pkisn_buf *batch, uint64_t first,
    pkisn_stored_entry **entries, size_t *count, pkisn_error *err);

#endif
