/* A folder of receipts, each named for its item's id and time. */
#ifndef PKISN_SUBMIT_RECEIPTS_H
#define PKISN_SUBMIT_RECEIPTS_H

#include "tree/commitment.h"

/* The caller sets the folder, which may be NULL, and the rest starts as {0}. */
typedef struct {
	const char *folder;
	pkisn_registration *at; /* those that were there at the start, by id */
	size_t count;
} receipts;

/* Makes the folder if need be, and lists it. */
PKISN_CHECK bool receipts_open(receipts *r, pkisn_error *err);
void receipts_close(receipts *r);

PKISN_CHECK bool receipts_keep(const receipts *r, const pkisn_commitment *commitment,
    pkisn_error *err);

/* The next receipt for this id that the log has signed. *at starts as 0. Damaged ones are passed
 * over. */
bool receipts_next(const receipts *r, const pkisn_hash *id, const pkisn_log_key *key, size_t *at,
    pkisn_commitment *out);

#endif
