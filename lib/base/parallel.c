#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/param.h>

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

void
pkisn_parallel_on(size_t wanted, size_t count, void (*work)(void *arg, size_t index), void *arg)
{
	job j = {work, arg, count, 0};
	pthread_t threads[THREADS_MAX];
	size_t started = 0;

	while (started + 1 < MIN(wanted, count) && started < THREADS_MAX &&
	    pthread_create(&threads[started], NULL, take_pieces, &j) == 0)
		started++;
	take_pieces(&j);
	while (started > 0)
		pthread_join(threads[--started], NULL);
}

void
pkisn_parallel(size_t count, void (*work)(void *arg, size_t index), void *arg)
{
	size_t processors = 1;
	cpu_set_t allowed;

	if (sched_getaffinity(0, sizeof(allowed), &allowed) == 0)
		processors = (size_t)CPU_COUNT(&allowed);
	pkisn_parallel_on(MIN(processors, count / SHARE_MIN), count, work, arg);
}
