#include <stdlib.h>

#include "tests/support/allocation.h"
#include "tests/support/pki.h"

static long countdown = -1;
static bool persistent, struck;

static bool
fails(void)
{
	if (countdown < 0 || (countdown > 0 && countdown--))
		return false;
	countdown = persistent ? 0 : -1;
	return struck = true;
}

static void *
counted_malloc(size_t size, const char *file, int line)
{
	(void)file, (void)line;
	return size == 0 || fails() ? NULL : malloc(size);
}

static void *
counted_realloc(void *old, size_t size, const char *file, int line)
{
	(void)file, (void)line;
	return fails() ? NULL : realloc(old, size);
}

static void
plain_free(void *memory, const char *file, int line)
{
	(void)file, (void)line;
	free(memory);
}

void
allocation_begin(void)
{
	must(CRYPTO_set_mem_functions(counted_malloc, counted_realloc, plain_free) == 1);
}

long
allocation_fail_each(void (*attempt)(void *arg), void *arg)
{
	long calls = 0;

	do {
		struck = false;
		persistent = calls % 2 == 1;
		countdown = calls++ / 2;
		attempt(arg);
		countdown = -1;
	} while (struck);
	return calls;
}
