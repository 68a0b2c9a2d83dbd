/*
 * prove [STEPS]: checks the promises after each step of every history of up to that many steps,
 * from each start. A step counts only if the log admits something of it.
 */
#include <stdio.h>
#include <stdlib.h>

#include "base/parallel.h"
#include "tests/prove/promises.h"

#define DEFAULT_STEPS 2

typedef struct {
	int steps;
	atomic_ullong histories, verdicts;
} search;

/* Tries the actions from "first" up to "end" as the next step, and all of them after that. */
static void
explore(search *s, history *h, const verdict *earlier, size_t first, size_t end)
{
	history_mark mark = h->at;
	verdict verdicts[HISTORY_MAX];
	replay r;

	replay_begin(&r, h, NULL);
	for (size_t i = first; i < end; i++) {
		if (!replay_step(&r, h, &world_actions[i]))
			continue;
		replay_verdicts(&r, h, verdicts);
		if (h->at.steps == s->steps) {
			promises_check(&(outcome){h, &r, verdicts, earlier, mark.count});
			s->histories++;
			s->verdicts += pkisn_state_counts_now(r.state).nodes;
		} else {
			explore(s, h, verdicts, 0, world_action_count);
		}
		h->at = mark;
		replay_end(&r);
		replay_begin(&r, h, NULL);
	}
	replay_end(&r);
}

static void
explore_first_step(void *s, size_t index)
{
	verdict verdicts[HISTORY_MAX];
	history h;
	replay r;

	history_start(&h, (start)(STARTS - 1 - index / world_action_count));
	replay_begin(&r, &h, NULL);
	replay_verdicts(&r, &h, verdicts);
	replay_end(&r);
	explore(s, &h, verdicts, index % world_action_count, index % world_action_count + 1);
}

/* Short histories come first, so that a failure is shown with as few steps as it takes. */
int
main(int argc, char **argv)
{
	long steps = argc > 1 ? strtol(argv[1], NULL, 10) : DEFAULT_STEPS;
	search s = {0};

	must(steps > 0 && steps <= WORLD_STEPS_MAX);
	world_begin();
	printf("1..1\n");
	for (s.steps = 1; s.steps <= steps; s.steps++)
		pkisn_parallel(STARTS * world_action_count, explore_first_step, &s);
	printf("ok 1 - the promises hold in all %llu histories of up to %ld steps, with %llu "
	       "verdicts\n",
	    s.histories, steps, s.verdicts);
	world_end();
	return 0;
}
