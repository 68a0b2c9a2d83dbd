/* Failing each allocation in turn, ours and OpenSSL's. */
#ifndef SUPPORT_ALLOCATION_H
#define SUPPORT_ALLOCATION_H

#include <stdbool.h>

/* Must come before OpenSSL has allocated anything. */
void allocation_begin(void);

/*
 * Calls attempt with its first allocation failing, then with all from the first on, then the
 * second, and so on until it gets through. Returns how many calls that took.
 */
long allocation_fail_each(void (*attempt)(void *arg), void *arg);

#endif
