/* Sends items to a log, many at once, and reports on each in the order that they were given. */
#ifndef PKISN_SUBMIT_UPLOADER_H
#define PKISN_SUBMIT_UPLOADER_H

#include "api/batch_client.h"
#include "revocation/vendor_key.h"
#include "tools/common/prompt.h"
#include "tools/online/pkisn-submit/effect.h"
#include "tools/online/pkisn-submit/receipts.h"

#define UPLOADER_WINDOW 256  /* items under way, */
#define UPLOADER_REQUESTS 64 /* or so many if each has a request of its own */

typedef struct {
	pkisn_buf file, name;
	pkisn_error error;           /* PKISN_OK while all is well */
	pkisn_commitment commitment; /* at first: the kind, and the item's id as the subject */
	pkisn_hash chain[PKISN_CHAIN_MAX]; /* the ids that were sent, the target's first */
	size_t chain_count;
	bool ca;          /* the first of those */
	bool has_receipt; /* so it was not sent */
	bool skipped;     /* the error says why, and is no failure */
	pkisn_request request;
	struct pkisn_batch *batch; /* that carries it, or NULL */
	effect_query effect;
} upload;

/* The caller sets the first four and the batcher's client, and the rest starts as {0}. */
typedef struct {
	tool *tool;
	log_link link;
	receipts receipts;
	bool wait;

	upload window[UPLOADER_WINDOW];
	pkisn_batcher batcher;
	size_t begun, ended;
	pkisn_buf held; /* uploads that have their commitments, and wait until all are sent */
	progress progress;
	int64_t last_due;
	size_t total, failures, repeats;
	pkisn_status worst;
	pkisn_error last_failure;
} uploader;

/*
 * These fail only if the report cannot be written, or on an interrupt. The revocation may be NULL.
 */
PKISN_CHECK bool uploader_send(uploader *c, const char *file, const pkisn_revocation *revocation,
    const pkisn_certs *chain, pkisn_error *err);
PKISN_CHECK bool uploader_send_replacement(uploader *c, const char *file,
    const pkisn_replacement *replacement, pkisn_error *err);
PKISN_CHECK bool uploader_reject(uploader *c, const char *file, const pkisn_error *why,
    pkisn_error *err);

PKISN_CHECK bool uploader_skip(uploader *c, const char *file, const pkisn_error *why,
    pkisn_error *err);

/* Sees everything through, even after a failure, and frees it. Fails if any item did. */
PKISN_CHECK bool uploader_finish(uploader *c, bool ok);

/* announce.c. The last sets the program's error, and is false. */
bool upload_is_well(const upload *p);
PKISN_CHECK bool uploader_announce(uploader *c, upload *p, pkisn_error *err);
void uploader_announce_wait(const uploader *c);
PKISN_CHECK bool uploader_announce_failures(const uploader *c);

#endif
