/* What a client remembers: signed roots that no monitor has confirmed yet, and its newest TCRL. */
#ifndef VALIDATE_SEEN_ROOTS_H
#define VALIDATE_SEEN_ROOTS_H

#include "tree/signed_root.h"

#define PKISN_SEEN_ROOTS_LABEL "PKISN ROOTS"
#define PKISN_SEEN_ROOTS_MAX 1000 /* roots; the one that was seen first makes way */

/* Starts as {0}. */
typedef struct {
	int64_t tcrl_time;
	pkisn_signed_root *roots;
	size_t count;
} pkisn_seen_roots;

/* The roots are not verified again. Free them even after a failure. */
PKISN_CHECK bool pkisn_seen_roots_parse(pkisn_span bytes, const pkisn_log_key *key,
    pkisn_seen_roots *out, pkisn_error *err);
void pkisn_put_seen_roots(pkisn_buf *out, const pkisn_seen_roots *seen, const pkisn_log_key *key);

/* Adds a verified root, unless it is there. */
PKISN_CHECK bool pkisn_seen_roots_add(pkisn_seen_roots *seen, const pkisn_signed_root *signed_root,
    pkisn_error *err);
void pkisn_seen_roots_remove(pkisn_seen_roots *seen, size_t index);
void pkisn_seen_roots_free(pkisn_seen_roots *seen);

#endif
