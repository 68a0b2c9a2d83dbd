/* Fails each allocation in turn, ours and OpenSSL's, in the call that TLS clients make. */
#include "tests/support/sample.h"
#include "tests/unit/unit.h"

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

static void
never_valid(const sample *s, const pkisn_buf *staple, pkisn_reason reason)
{
	pkisn_span chain[] = {
	    pkisn_buf_span(&s->chain.at[0]->der), pkisn_buf_span(&s->chain.at[1]->der)};
	pkisn_verdict verdict;
	pkisn_error err;
	long at = 0;

	assert_int_equal(test_log_verify(&s->test_log, &s->chain, staple, T0 + 30, &err).reason,
	    reason);
	do {
		bool valid;

		struck = false;
		persistent = at % 2 == 1;
		countdown = at++ / 2;
		valid = pkisn_verify(s->test_log.verifier, chain, 2, pkisn_buf_span(staple),
		    "leaf.example", T0 + 30, &verdict, &err);
		countdown = -1;
		assert_false(valid);
	} while (struck);
	assert_int_equal(verdict.reason, reason);
	assert_true(at > 100);
}

TEST(no_lack_of_memory_makes_a_revoked_chain_valid)
{
	for (int ca = 0; ca < 2; ca++) {
		pkisn_buf staple = {0};
		pkisn_error err;
		sample s;

		sample_begin(&s);
		assert_works(ca
		        ? sample_revoke(&s, &s.ca, &s.revocation_key, PKISN_BY_REVOCATION_KEY, T0,
		              NULL, &err)
		        : sample_revoke(&s, &s.chain, &s.leaf_key, PKISN_BY_OWNER, 0, NULL, &err),
		    err);
		test_log_update(&s.test_log, 10);
		test_log_staple(&s.test_log, &s.commitment, true, true, &staple);
		never_valid(&s, &staple, ca ? PKISN_ISSUER_DISTRUSTED : PKISN_REVOKED);
		pkisn_buf_free(&staple);
		sample_end(&s);
	}
}

int
main(void)
{
	const struct CMUnitTest tests[] = {T(no_lack_of_memory_makes_a_revoked_chain_valid)};

	must(CRYPTO_set_mem_functions(counted_malloc, counted_realloc, plain_free) == 1);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
