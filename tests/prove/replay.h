/*
 * A history put through the log's own state, admission and rules. Only signatures and trees are
 * left out.
 */
#ifndef PROVE_REPLAY_H
#define PROVE_REPLAY_H

#include "state/state.h"
#include "tests/prove/history.h"

/* Of a leaf. For a CA, it is the verdict on a leaf that no list spares, were it logged now. */
typedef enum {
	ABSENT,
	INVALID,
	VALID
} verdict;

typedef struct {
	pkisn_state *state;
	int count;
	/* What became of each entry of the history. For one that was left out, both are none. */
	pkisn_node_no nodes[HISTORY_MAX];
	pkisn_revocation_no revocations[HISTORY_MAX];
} replay;

/* Leaves out the entries that are marked, if there are marks, and what then has no parent or
 * target. */
void replay_begin(replay *r, const history *h, const bool *left_out);
void replay_end(replay *r);

/* Tries the action, and adds what the log admits. If that is nothing, all is as it was. */
bool replay_step(replay *r, history *h, const action *a);

void replay_verdicts(const replay *r, const history *h, verdict *out);

/* clients.c: the verdict of a client with a proof, of a released one, and of one with a TCRL. */
verdict replay_by_proof(const replay *r, pkisn_node_no leaf, bool *is_released_form);
verdict replay_by_released_rules(const replay *r, pkisn_node_no leaf);
void replay_by_tcrl(const replay *r, const history *h, verdict *out);

#endif
