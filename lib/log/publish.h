/* Making an update the one that is served. Until then, readers get the root before it. Only the
 * sequencer calls these, and nothing may be added to the ledger meanwhile. */
#ifndef LOG_PUBLISH_H
#define LOG_PUBLISH_H

#include "log/log.h"

/* That the static files can be written. */
PKISN_CHECK bool pkisn_log_check_disk(const pkisn_log *log, pkisn_error *err);

/* Tries what an update needs: the disk, the stored entries and the key. */
PKISN_CHECK bool pkisn_log_check_ready(pkisn_log *log, pkisn_error *err);

/* That the entries give the RevTree of the last update, where that was read and not made here. */
PKISN_CHECK bool pkisn_log_check_revtree(pkisn_log *log, pkisn_error *err);

/* Saves, signs and publishes the last update, as far as that has not been done. */
PKISN_CHECK bool pkisn_log_finish_update(pkisn_log *log, pkisn_error *err);

/* Publishes a note that was signed before, here or on another node, if it is the last update's. */
PKISN_CHECK bool pkisn_log_adopt_checkpoint(pkisn_log *log, const pkisn_buf *note,
    pkisn_error *err);

/* The same for the note that has a quorum, if it is of a tree that is published. */
PKISN_CHECK bool pkisn_log_adopt_cosigned(pkisn_log *log, const pkisn_buf *note, pkisn_error *err);

#endif
