#ifndef UNIT_UNIT_H
#define UNIT_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "tests/support/pki.h"

#define TEST(name) static void name(void **state __attribute__((unused)))
#define T(name) cmocka_unit_test(name)

#define RUN(...)                                                  \
	int main(void)                                            \
	{                                                         \
		const struct CMUnitTest tests[] = {__VA_ARGS__};  \
		return cmocka_run_group_tests(tests, NULL, NULL); \
	}

/* The call failed, in this way, and its message has these words. */
#define assert_fails(call, err, wanted, words)                                 \
	do {                                                                   \
		assert_false(call);                                            \
		if (strstr((err).message, words) == NULL)                      \
			fail_msg("\"%s\" lacks \"%s\"", (err).message, words); \
		assert_int_equal((err).status, wanted);                        \
	} while (0)

#define assert_works(call, err)                        \
	do {                                           \
		if (!(call))                           \
			fail_msg("%s", (err).message); \
	} while (0)

#endif
