/* Fails each allocation in turn, ours and OpenSSL's, in the call that TLS clients make. */
#include "tests/support/allocation.h"
#include "tests/support/sample.h"
#include "tests/unit/unit.h"

typedef struct {
	const sample *sample;
	const pkisn_buf *staple;
	pkisn_verdict verdict;
} attempt;

static void
verify_each_way(void *arg)
{
	attempt *a = arg;
	const sample *s = a->sample;
	pkisn_span chain[] = {
	    pkisn_buf_span(&s->chain.at[0]->der), pkisn_buf_span(&s->chain.at[1]->der)};
	pkisn_span staple = pkisn_buf_span(a->staple);
	pkisn_verifier *verifier = s->test_log.verifier;
	pkisn_error err;

	assert_false(pkisn_verify_client(verifier, chain, 2, staple, T0 + 30, &a->verdict, &err) ||
	    pkisn_verify(verifier, chain, 2, staple, "leaf.example", T0 + 30, &a->verdict, &err));
}

static void
never_valid(const sample *s, const pkisn_buf *staple, pkisn_reason reason)
{
	attempt a = {s, staple, {0}};

	verify_each_way(&a);
	assert_true(allocation_fail_each(verify_each_way, &a) > 100);
	assert_int_equal(a.verdict.reason, reason);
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

	allocation_begin();
	return cmocka_run_group_tests(tests, NULL, NULL);
}
