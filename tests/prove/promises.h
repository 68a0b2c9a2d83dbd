/* The promises of SECURITY.md, as assertions on one history. */
#ifndef PROVE_PROMISES_H
#define PROVE_PROMISES_H

#include "tests/prove/replay.h"

typedef struct {
	const history *history;
	const replay *replay;
	const verdict *verdicts;
	const verdict *earlier; /* before the last step */
	int earlier_count;
} outcome;

/* Prints the history and the promise, and ends the process, if one is broken. */
void promises_check(const outcome *o);

#endif
