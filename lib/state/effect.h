/*
 * What a logged certificate or revocation still does. To ask what it would do after one more
 * revocation, add that first with state/proposal.h.
 */
#ifndef STATE_EFFECT_H
#define STATE_EFFECT_H

#include "state/state.h"

#define PKISN_EFFECT_PATHS_MAX 10

typedef struct {
	pkisn_node_no at[PKISN_EFFECT_PATHS_MAX]; /* the first few */
	size_t count;                             /* all */
} pkisn_effect_nodes;

void pkisn_effect_nodes_add(pkisn_effect_nodes *nodes, pkisn_node_no node);

typedef struct {
	/*
	 * A certificate is legitimate on some path below the key that signed it. A revocation
	 * counts on some path of the certificate that it names.
	 */
	bool counts;

	/* The rest is about a revocation. */
	bool undone;  /* on some path of that certificate it does not count */
	bool changes; /* it is the one that decides on some path, or sets another aside */

	/* Nodes of its target or its key that it leaves open. With none, it is in force. */
	pkisn_effect_nodes open;
	pkisn_revocation_no earlier;     /* one that does its work already */
	pkisn_revocation_no not_sparing; /* one that cuts off what this one spares */
} pkisn_entry_effect;

/* With all that is logged, pending entries too. An entry of another kind does nothing. */
pkisn_entry_effect pkisn_effect_of(const pkisn_state *state, pkisn_entry_no entry);

/* The CAs below which a revoked leaf could still be registered, and be valid there. */
pkisn_effect_nodes pkisn_possible_parents(const pkisn_state *state, pkisn_revocation_no revocation);

#endif
