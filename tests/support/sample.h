/* A log with one root, one CA and two leaves, which are registered at T0 + 10. */
#ifndef SUPPORT_SAMPLE_H
#define SUPPORT_SAMPLE_H

#include "tests/support/test_log.h"

#define SAMPLE_LIFE (30 * INT64_C(86400))

/* Must not be moved. */
typedef struct {
	test_log test_log;
	keypair root_key, ca_key, revocation_key, leaf_key;
	pkisn_certs chain, other, ca; /* each from its own certificate up to the root */
	pkisn_commitment commitment, other_commitment;
} sample;

/* The next update is then at T0 + 20. */
void sample_begin(sample *s);
void sample_end(sample *s);

pkisn_cert *sample_leaf(const sample *s, const char *name, int64_t not_after);

/* Submits a revocation of the chain's first certificate. */
bool sample_revoke(sample *s, const pkisn_certs *chain, const keypair *key,
    pkisn_authority authority, int64_t from, pkisn_commitment *out, pkisn_error *err);

#endif
