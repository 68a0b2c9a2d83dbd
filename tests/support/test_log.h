/* A real ledger, driven by the log's own submission code, with a clock that the caller sets. */
#ifndef SUPPORT_TEST_LOG_H
#define SUPPORT_TEST_LOG_H

#include "ledger/submission.h"
#include "tests/support/pki.h"
#include "validate/algorithm1.h"

/* Must not be moved. */
typedef struct {
	keypair log_key, vendor;
	pkisn_ledger ledger;
	pkisn_cache cache;
	pkisn_verifier *verifier;
	int64_t next; /* the time of the next update */
} world;

/* In memory, and with its next update at T0. */
void world_begin(world *w);
void world_end(world *w);

/* The log and the verifier both trust it. */
void world_accept(world *w, pkisn_cert *root);

/* The chain starts with its target. The revocation may be NULL. */
bool world_submit(world *w, const pkisn_certs *chain, const pkisn_revocation *revocation,
    pkisn_commitment *out, pkisn_error *err);

/* Makes the update that is due, and sets the next one some seconds later. */
void world_update(world *w, int64_t seconds);

/* Each replaces the buffer's contents. */
void world_proof(world *w, const pkisn_commitment *commitment, bool pending, pkisn_buf *out);
void world_staple(world *w, const pkisn_commitment *chain, bool with_proof, bool pending,
    pkisn_buf *out);
void world_tcrl(world *w, pkisn_buf *out);

pkisn_verdict world_verify(const world *w, const pkisn_certs *chain, const pkisn_buf *staple,
    int64_t now, pkisn_error *err);

#endif
