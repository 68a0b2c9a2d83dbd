#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "base/parallel.h"

#define THREADS_MAX 16
#define SHARE_MIN 8 /* fewer pieces are not worth a thread */

typedef struct {
	void (*work)(void *arg, size_t index);
	void *arg;
	size_t count;
	atomic_size_t taken;
} job;

static void *
take_pieces(void *arg)
{
	job *j = arg;

	for (size_t i; (i = j->taken++) < j->count;)
		j->work(j->arg, i);
	return NULL;
}

static void
run(job *j, size_t worthwhile_threads)
{
	pthread_t threads[THREADS_MAX];
	size_t wanted = 1, started = 0;
	cpu_set_t allowed;

	if (sched_getaffinity(0, sizeof(allowed), &allowed) == 0)
		wanted = (size_t)CPU_COUNT(&allowed);
	while (started + 1 < wanted && started + 1 < worthwhile_threads && started < THREADS_MAX &&
	    pthread_create(&threads[started], NULL, take_pieces, j) == 0)
		started++;
	take_pieces(j);
	while (started > 0)
		pthread_join(threads[--started], NULL);
}

void
pkisn_parallel(size_t count, void (*work)(void *arg, size_t index), void *arg)
{
	run(&(job){work, arg, count, 0}, count / SHARE_MIN);
}

void
pkisn_parallel_pair(void (*work)(void *arg, size_t index), void *arg)
{
	run(&(job){work, arg, 2, 0}, 2);
}
