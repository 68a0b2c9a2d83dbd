/* A ledger as of one signed root, in a form that loads much faster than its entries. It comes in
 * parts, so that writing it needs neither a copy of the state nor its lock for long. */
#ifndef LEDGER_SNAPSHOT_H
#define LEDGER_SNAPSHOT_H

#include "ledger/ledger.h"

typedef bool pkisn_part_writer(void *arg, const pkisn_buf *part, pkisn_error *err);

/* The lock guards the ledger and *root, which is that of its RevTree. *size is what was written. */
PKISN_CHECK bool pkisn_snapshot_write(const pkisn_ledger *ledger, const pkisn_signed_root *root,
    pthread_rwlock_t *lock, pkisn_part_writer *write, void *arg, uint64_t *size, pkisn_error *err);

/* Replaces the buffer's contents. */
typedef bool pkisn_part_reader(void *arg, pkisn_buf *part, pkisn_error *err);

/*
 * Fills an empty ledger, from parts that are known to be the log's own. Both trees are hashed
 * again, and must give a signed root that the store has among its first "limit" entries.
 */
PKISN_CHECK bool pkisn_snapshot_read(pkisn_ledger *ledger, uint64_t limit, pkisn_part_reader *read,
    void *arg, pkisn_error *err);

#endif
