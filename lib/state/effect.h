/*
 * What one logged revocation does: whether it is in force on every logged path, and whether it
 * changes anything.
 */
#ifndef STATE_EFFECT_H
#define STATE_EFFECT_H

#include "state/reach.h"

#define PKISN_EFFECT_PATHS_MAX 10

typedef struct {
	uint32_t at[PKISN_EFFECT_PATHS_MAX]; /* the first few */
	size_t count;                        /* all */
} pkisn_effect_nodes;

void pkisn_effect_nodes_add(pkisn_effect_nodes *nodes, uint32_t node);

typedef struct {
	/* Nodes of its target, or of its key, that it leaves as they were. */
	pkisn_effect_nodes open;
	pkisn_effect_nodes parents; /* below which a leaf could still be registered, and be valid */
	bool changes;
	uint32_t earlier;     /* a revocation that does its work already, or PKISN_NONE */
	uint32_t not_sparing; /* one that cuts off what this one spares, or PKISN_NONE */
} pkisn_revocation_effect;

/* With all that is logged, pending entries too. It is in force if no node is open. */
pkisn_revocation_effect pkisn_effect_of(const pkisn_state *state, uint32_t revocation);

#endif
