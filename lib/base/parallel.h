/* Spreading independent pieces of work over the processors. */
#ifndef BASE_PARALLEL_H
#define BASE_PARALLEL_H

#include <stddef.h>

/* Calls work for each index below count, and waits. If no thread starts, the caller does it all. */
void pkisn_parallel(size_t count, void (*work)(void *arg, size_t index), void *arg);

/* The same on up to so many threads, for pieces that wait for the disk. */
void pkisn_parallel_on(size_t wanted, size_t count, void (*work)(void *arg, size_t index),
    void *arg);

#endif
