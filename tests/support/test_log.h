/* A real ledger, driven by the log's own submission code, with a clock that the caller sets. */
#ifndef SUPPORT_TEST_LOG_H
#define SUPPORT_TEST_LOG_H

#include "log/placement.h"
#include "tests/support/pki.h"
#include "validate/algorithm1.h"

/* Must not be moved. */
typedef struct {
	keypair log_key, vendor;
	pkisn_ledger ledger;
	pkisn_cache cache;
	pkisn_verifier *verifier;
	int64_t next; /* the time of the next update */
	bool filters_tcrl;
} test_log;

/* In memory, and with its next update at T0. */
void test_log_begin(test_log *w);
void test_log_begin_with(test_log *w, const keypair *vendor);
void test_log_end(test_log *w);

/* The log and the verifier both trust it. */
void test_log_accept(test_log *w, pkisn_cert *root);

/* The chain starts with its target. The revocation may be NULL. */
bool test_log_submit(test_log *w, const pkisn_certs *chain, const pkisn_revocation *revocation,
    pkisn_commitment *out, pkisn_error *err);

/* The same for a revocation that names this list. */
bool test_log_submit_sparing(test_log *w, const pkisn_certs *chain,
    const pkisn_revocation *revocation, const pkisn_spared_list *list, pkisn_commitment *out,
    pkisn_error *err);

/* Makes the update that is due, and sets the next one some seconds later. */
void test_log_update(test_log *w, int64_t seconds);

/* Each replaces the buffer's contents. */
void test_log_proof(test_log *w, const pkisn_commitment *commitment, bool pending, pkisn_buf *out);
void test_log_staple(test_log *w, const pkisn_commitment *chain, bool with_proof, bool pending,
    pkisn_buf *out);
void test_log_tcrl(test_log *w, pkisn_buf *out);

pkisn_verdict test_log_verify(const test_log *w, const pkisn_certs *chain, const pkisn_buf *staple,
    int64_t now, pkisn_error *err);

#endif
