/* Fails each allocation in turn, ours and OpenSSL's, in the calls of libpkisn that judge. */
#include "base/output.h"
#include "tests/fuzz/targets.h"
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

	assert_false(pkisn_verify_chain(verifier, chain, 2, staple, T0 + 30, &a->verdict, &err));
	assert_int_not_equal(a->verdict.reason, PKISN_VALID);
	assert_false(pkisn_verify_client(verifier, chain, 2, staple, T0 + 30, &a->verdict, &err));
	assert_int_not_equal(a->verdict.reason, PKISN_VALID);
	assert_false(pkisn_verify(verifier, chain, 2, staple, "leaf.example", T0 + 30, &a->verdict,
	    &err));
	assert_int_not_equal(a->verdict.reason, PKISN_VALID);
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

/* A client from its start, with nothing cached. */
typedef struct {
	sample sample;
	pkisn_buf log_key, staple, tcrl, policy;
	pkisn_verdict verdict;
} client;

static void
start_and_verify(void *arg)
{
	client *c = arg;
	pkisn_cert *const *certs = c->sample.chain.at;
	pkisn_span chain[] = {pkisn_buf_span(&certs[0]->der), pkisn_buf_span(&certs[1]->der)};
	pkisn_verifier *verifier = NULL;
	pkisn_error err;

	assert_false(pkisn_verifier_new(pkisn_buf_text(&c->log_key),
	                 pkisn_buf_span(&c->sample.test_log.verifier->vendor->spki), &verifier,
	                 &err) &&
	    pkisn_verifier_add_root(verifier, pkisn_buf_span(&certs[2]->der), &err) &&
	    (c->tcrl.len == 0 ||
	        pkisn_verifier_set_tcrl(verifier, pkisn_buf_span(&c->tcrl), &err)) &&
	    (c->policy.len == 0 ||
	        pkisn_verifier_set_witness_policy(verifier, pkisn_buf_span(&c->policy), &err)) &&
	    pkisn_verify(verifier, chain, 2, pkisn_buf_span(&c->staple), "leaf.example", T0 + 30,
	        &c->verdict, &err));
	pkisn_verifier_free(verifier);
}

static void
client_begin(client *c)
{
	*c = (client){0};
	sample_begin(&c->sample);
	pkisn_put_log_key(&c->log_key, &c->sample.test_log.ledger.key);
	test_log_staple(&c->sample.test_log, &c->sample.commitment, true, false, &c->staple);
}

static void
client_never_accepts(client *c, pkisn_reason reason)
{
	start_and_verify(c);
	assert_true(allocation_fail_each(start_and_verify, c) > 100);
	assert_int_equal(c->verdict.reason, reason);
	pkisn_buf_free(&c->log_key);
	pkisn_buf_free(&c->staple);
	pkisn_buf_free(&c->tcrl);
	pkisn_buf_free(&c->policy);
	sample_end(&c->sample);
}

/* The staple is older than the revocation, so only the TCRL stands in the way. */
TEST(no_lack_of_memory_loses_a_tcrl)
{
	pkisn_error err;
	client c;

	client_begin(&c);
	assert_works(sample_revoke(&c.sample, &c.sample.ca, &c.sample.revocation_key,
	                 PKISN_BY_REVOCATION_KEY, T0, NULL, &err),
	    err);
	test_log_update(&c.sample.test_log, 10);
	test_log_tcrl(&c.sample.test_log, &c.tcrl);
	client_never_accepts(&c, PKISN_ISSUER_DISTRUSTED);
}

TEST(no_lack_of_memory_loses_a_filter)
{
	pkisn_error err;
	client c;

	client_begin(&c);
	assert_works(sample_revoke(&c.sample, &c.sample.chain, &c.sample.leaf_key, PKISN_BY_OWNER,
	                 0, NULL, &err),
	    err);
	test_log_update(&c.sample.test_log, 10);
	c.sample.test_log.filters_tcrl = true;
	test_log_tcrl(&c.sample.test_log, &c.tcrl);
	client_never_accepts(&c, PKISN_REVOKED);
}

TEST(no_lack_of_memory_loses_a_witness_policy)
{
	client c;

	client_begin(&c);
	pkisn_put_format(&c.policy,
	    "log %s\nwitness ann "
	    "ann.example+0ea0cbad+BHNDiPJ/ct5q75n6y0kexOl9NFIQnz/eUHkDyxwqxQ3W\n"
	    "quorum ann\n",
	    pkisn_buf_text(&c.log_key));
	client_never_accepts(&c, PKISN_NO_QUORUM);
}

typedef struct {
	pkisn_filename log_key, vendor_key, roots;
	pkisn_certs chain;
	pkisn_buf staple;
	int64_t now;
	pkisn_verdict verdict;
} stored_client;

static void
load_and_verify(void *arg)
{
	stored_client *c = arg;
	pkisn_span chain[] = {
	    pkisn_buf_span(&c->chain.at[0]->der), pkisn_buf_span(&c->chain.at[1]->der)};
	pkisn_verifier *verifier = NULL;
	pkisn_error err;

	assert_false(pkisn_verifier_load(c->log_key.text, c->vendor_key.text, c->roots.text,
	                 &verifier, &err) &&
	    pkisn_verify_chain(verifier, chain, 2, pkisn_buf_span(&c->staple), c->now, &c->verdict,
	        &err));
	pkisn_verifier_free(verifier);
}

static pkisn_filename
stored(const char *name)
{
	return pkisn_file_in(golden("rules-2"), name);
}

TEST(no_lack_of_memory_in_loading_files_lets_a_forgery_pass)
{
	stored_client c = {.log_key = stored("log/log.vkey"),
	    .vendor_key = stored("vendor.pub"),
	    .roots = stored("root.pem")};
	pkisn_staple staple = {0};
	pkisn_error err;

	assert_works(pkisn_load_chain(NULL, stored("forged.chain").text, &c.chain, &err) &&
	        pkisn_staple_load(stored("forged.staple").text, &c.staple, &err) &&
	        pkisn_staple_parse(pkisn_buf_span(&c.staple), &staple, &err),
	    err);
	c.now = staple.proof.signed_root.update.time;
	load_and_verify(&c);
	assert_true(allocation_fail_each(load_and_verify, &c) > 100);
	assert_int_equal(c.verdict.reason, PKISN_ISSUER_DISTRUSTED);
	pkisn_buf_free(&c.staple);
	pkisn_certs_free(&c.chain);
}

static void
parses_whole_or_not_at_all(void *arg)
{
	const pkisn_cert *known = arg;
	pkisn_cert *cert;
	pkisn_error err;

	if (!pkisn_cert_parse(known->der.data, known->der.len, &cert, &err))
		return;
	assert_true(cert->ca);
	assert_non_null(cert->key->pkey);
	assert_memory_equal(&cert->key_identity, &known->key_identity, sizeof(pkisn_hash));
	assert_non_null(pkisn_cert_revocation_key(cert));
	assert_memory_equal(&cert->revocation_key->id, &known->revocation_key->id,
	    sizeof(pkisn_hash));
	pkisn_cert_free(cert);
}

TEST(no_lack_of_memory_takes_a_ca_for_a_leaf_or_loses_its_revocation_key)
{
	sample s;

	sample_begin(&s);
	assert_true(allocation_fail_each(parses_whole_or_not_at_all, s.ca.at[0]) > 100);
	sample_end(&s);
}

typedef struct {
	const pkisn_certs *chain;
	pkisn_revocation *revocation;
	pkisn_error err;
} forgery;

static void
never_verifies(void *arg)
{
	forgery *f = arg;
	pkisn_revocation *revocation = NULL;

	assert_false(pkisn_revocation_parse(f->revocation->der.data, f->revocation->der.len,
	                 &revocation, &f->err) &&
	    pkisn_revocation_verify(revocation, f->chain->at, f->chain->count, NULL, &f->err));
	pkisn_revocation_free(revocation);
}

static void
always_refused(const pkisn_certs *chain, pkisn_revocation *revocation, const char *words)
{
	forgery f = {.chain = chain, .revocation = revocation};

	assert_true(allocation_fail_each(never_verifies, &f) > 20);
	assert_non_null(strstr(f.err.message, words));
	pkisn_revocation_free(f.revocation);
}

static pkisn_revocation *
damaged(pkisn_revocation *revocation)
{
	revocation->der.data[revocation->der.len - 2] ^= 1;
	return revocation;
}

TEST(no_lack_of_memory_lets_a_forged_revocation_verify)
{
	pkisn_certs twice = {0};
	pkisn_cert *rollover;
	pkisn_error err;
	sample s;

	sample_begin(&s);
	always_refused(&s.ca,
	    damaged(revocation_forge(s.ca.at[0], &s.revocation_key, PKISN_BY_REVOCATION_KEY, T0)),
	    "does not verify");
	always_refused(&s.chain,
	    damaged(revocation_forge(s.chain.at[0], &s.ca_key, PKISN_BY_ISSUER, 0)),
	    "does not verify");
	always_refused(&s.ca, revocation_forge(s.ca.at[0], &s.leaf_key, PKISN_BY_ISSUER, T0),
	    "not known");

	rollover = cert_forge(&(cert_order){.name = "Rollover",
	    .key = &s.ca_key,
	    .ca = true,
	    .issuer = s.ca.at[0],
	    .issuer_key = &s.ca_key,
	    .not_before = T0,
	    .not_after = T0 + SAMPLE_LIFE});
	assert_works(pkisn_certs_add(&twice, rollover, &err) &&
	        pkisn_certs_add_all(&twice, &s.ca, &err),
	    err);
	always_refused(&twice, revocation_forge(rollover, &s.ca_key, PKISN_BY_ISSUER, T0), "own");
	pkisn_cert_free(rollover);
	pkisn_certs_free(&twice);
	sample_end(&s);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {T(no_lack_of_memory_makes_a_revoked_chain_valid),
	    T(no_lack_of_memory_loses_a_tcrl), T(no_lack_of_memory_loses_a_filter),
	    T(no_lack_of_memory_loses_a_witness_policy),
	    T(no_lack_of_memory_in_loading_files_lets_a_forgery_pass),
	    T(no_lack_of_memory_takes_a_ca_for_a_leaf_or_loses_its_revocation_key),
	    T(no_lack_of_memory_lets_a_forged_revocation_verify)};

	allocation_begin();
	return cmocka_run_group_tests(tests, NULL, NULL);
}
