/* A world with one root, one CA and two leaves, which are registered at T0 + 10. */
#ifndef SUPPORT_SAMPLE_H
#define SUPPORT_SAMPLE_H

#include "tests/support/test_log.h"

#define SCENE_LIFE (30 * INT64_C(86400))

/* Must not be moved. */
typedef struct {
	world world;
	keypair root_key, ca_key, revocation_key, leaf_key;
	pkisn_certs chain, other, ca; /* each from its own certificate up to the root */
	pkisn_commitment commitment, other_commitment;
} scene;

/* The next update is then at T0 + 20. */
void scene_begin(scene *s);
void scene_end(scene *s);

pkisn_cert *scene_leaf(const scene *s, const char *name, int64_t not_after);

/* Submits a revocation of the chain's first certificate. */
bool scene_revoke(scene *s, const pkisn_certs *chain, const keypair *key, pkisn_authority authority,
    int64_t from, pkisn_commitment *out, pkisn_error *err);

#endif
