/*
 * Which of a log's revocations reach a certificate on one path, and whether their signers were in
 * good standing. revocation/rules.h then says what they do. It is pure. The work for one
 * certificate does not grow with what others have logged, since only the keys on its own path are
 * looked up.
 */
#ifndef STATE_REACH_H
#define STATE_REACH_H

#include "state/state.h"

/* A state as one of its evaluations has it. */
typedef struct {
	const pkisn_state *state;
	const pkisn_evaluation *as_of;
} pkisn_reach;

/* With all that has been applied, pending entries too. */
pkisn_reach pkisn_reach_now(const pkisn_state *state);

/* Those that name the certificate, and those of other certificates that matter, in the log's order.
 */
typedef struct {
	pkisn_path_revocation at[PKISN_NODE_REVOCATIONS_MAX];
	size_t count;
	pkisn_limits limits;
	bool some_overruled; /* perhaps one that is no longer listed */
} pkisn_reached;

/* The revocation "wanted", unless that is PKISN_NONE, is listed if it reaches, though it may not
 * matter. */
void pkisn_reach_node(const pkisn_reach *reach, uint32_t node, uint32_t wanted, pkisn_reached *out);

/* The same for a leaf that need not be registered under this parent. */
void pkisn_reach_leaf(const pkisn_reach *reach, uint32_t parent, const pkisn_hash *id,
    int64_t not_after, pkisn_reached *out);

bool pkisn_reach_is_revoked_leaf(const pkisn_reach *reach, uint32_t node);

/* The same, counting only revocations that were registered before the leaf was on this path. */
bool pkisn_reach_was_already_revoked(const pkisn_reach *reach, uint32_t node);

/* NULL if it is not listed. */
const pkisn_path_revocation *pkisn_reached_find(const pkisn_reached *reached, uint32_t number);

const pkisn_ca_status *pkisn_reach_status(const pkisn_reach *reach, uint32_t node);

/* Whether a certificate that is registered below a node at this time is legitimate. */
bool pkisn_reach_may_register(const pkisn_reach *reach, uint32_t parent, const pkisn_hash *id,
    int64_t time);

typedef enum {
	PKISN_SIGNER_UNTRUSTED,
	PKISN_SIGNER_TRUSTED,
	PKISN_SIGNER_SPARED /* cut off, but this revocation is spared */
} pkisn_signer_standing;

/* Of a revocation that names a certificate below this parent, which is PKISN_NONE for a root. */
pkisn_signer_standing pkisn_reach_signer(const pkisn_reach *reach, uint32_t parent,
    const pkisn_cert *target, const pkisn_revocation *revocation, int64_t registered);

/*
 * A key's home is its first certificate whose issuer was then in good standing at its own home. The
 * paths on which they were logged do not matter, since a stranger can choose those.
 */
bool pkisn_reach_may_be_home(const pkisn_reach *reach, uint32_t ca);
pkisn_limits pkisn_reach_standing(const pkisn_reach *reach, uint32_t key);

/* The node of that home or, for a key that is accepted as a root, of that root; or PKISN_NONE. */
uint32_t pkisn_reach_home(const pkisn_reach *reach, uint32_t key);

/* Whether a compromise by this CA's revocation key would now reach every path. */
bool pkisn_reach_is_key_wide(const pkisn_reach *reach, uint32_t ca);

/* Replaces a history with that of a node's path, or with an empty one for PKISN_NONE. */
void pkisn_reach_history(const pkisn_reach *reach, uint32_t node, pkisn_history *out);

#endif
