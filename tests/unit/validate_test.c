/* Staples and TCRLs that are not what they should be. */
#include "base/time.h"
#include "tests/support/sample.h"
#include "tests/unit/unit.h"

static pkisn_error err;

static pkisn_reason
judge(const sample *s, const pkisn_buf *staple, int64_t now)
{
	return test_log_verify(&s->test_log, &s->chain, staple, now, &err).reason;
}

static void
flip_every_byte(const sample *s, pkisn_buf *staple, pkisn_reason whole)
{
	rng d = {6};

	assert_int_equal(judge(s, staple, T0 + 30), whole);
	for (size_t i = 0; i < staple->len; i++) {
		uint8_t bit = (uint8_t)(1 << rng_below(&d, 8));

		staple->data[i] ^= bit;
		assert_int_not_equal(judge(s, staple, T0 + 30), PKISN_VALID);
		staple->data[i] ^= bit;
	}
	pkisn_put_text(staple, "x");
	assert_int_equal(judge(s, staple, T0 + 30), PKISN_BAD_STAPLE);
}

TEST(an_altered_staple_is_never_valid)
{
	pkisn_buf staple = {0};
	sample s;

	sample_begin(&s);
	test_log_staple(&s.test_log, &s.commitment, true, true, &staple);
	flip_every_byte(&s, &staple, PKISN_VALID);
	assert_works(sample_revoke(&s, &s.chain, &s.leaf_key, PKISN_BY_OWNER, 0, NULL, &err), err);
	test_log_staple(&s.test_log, &s.commitment, true, true, &staple);
	flip_every_byte(&s, &staple, PKISN_REVOKED); /* pending */
	test_log_update(&s.test_log, 10);
	test_log_staple(&s.test_log, &s.commitment, true, true, &staple);
	flip_every_byte(&s, &staple, PKISN_REVOKED);
	pkisn_buf_free(&staple);
	sample_end(&s);
}

TEST(a_staple_stripped_of_a_revocation_fails)
{
	pkisn_buf staple = {0}, stripped = {0};
	pkisn_staple parsed;
	pkisn_span list;
	sample s;

	sample_begin(&s);
	assert_works(sample_revoke(&s, &s.chain, &s.ca_key, PKISN_BY_ISSUER, 0, NULL, &err), err);
	test_log_update(&s.test_log, 10);
	test_log_staple(&s.test_log, &s.commitment, true, true, &staple);
	assert_works(pkisn_staple_parse(pkisn_buf_span(&staple), &parsed, &err), err);
	list = parsed.proof.levels[2].revocations;
	pkisn_put(&stripped, staple.data, (size_t)(list.data - staple.data) - 3);
	pkisn_put_uint(&stripped, 0, 3);
	pkisn_put(&stripped, list.data + list.len, staple.len - stripped.len - list.len);
	assert_int_equal(judge(&s, &stripped, T0 + 30), PKISN_BAD_STAPLE);
	assert_non_null(strstr(err.message, "does not lead to a root"));
	pkisn_buf_free(&stripped);
	pkisn_buf_free(&staple);
	sample_end(&s);
}

TEST(a_staple_must_be_fresh_and_this_chains)
{
	pkisn_buf staple = {0}, proof = {0};
	sample s;

	sample_begin(&s);
	assert_int_equal(judge(&s, &staple, T0 + 30), PKISN_NO_STAPLE);
	test_log_staple(&s.test_log, &s.other_commitment, true, true, &staple);
	assert_int_equal(judge(&s, &staple, T0 + 30), PKISN_BAD_STAPLE);
	test_log_proof(&s.test_log, &s.other_commitment, true, &proof);
	pkisn_buf_free(&staple);
	pkisn_put_staple(&staple,
	    &(pkisn_staple){.commitment = s.commitment,
	        .has_proof = true,
	        .proof.bytes = pkisn_buf_span(&proof)});
	assert_int_equal(judge(&s, &staple, T0 + 30), PKISN_BAD_STAPLE);
	test_log_update(&s.test_log, 1000);
	test_log_update(&s.test_log, 10); /* at T0 + 1020 */
	test_log_staple(&s.test_log, &s.commitment, true, true, &staple);
	assert_int_equal(judge(&s, &staple, T0 + 719), PKISN_STALE);
	assert_int_equal(judge(&s, &staple, T0 + 720), PKISN_VALID);
	assert_int_equal(judge(&s, &staple, T0 + 1020 + PKISN_DAY), PKISN_VALID);
	assert_int_equal(judge(&s, &staple, T0 + 1021 + PKISN_DAY), PKISN_STALE);
	pkisn_buf_free(&proof);
	pkisn_buf_free(&staple);
	sample_end(&s);
}

TEST(a_flipped_ecdsa_signature_does_not_escape_a_revocation)
{
	pkisn_buf staple = {0};
	pkisn_commitment again;
	pkisn_cert *twin;
	sample s;

	sample_begin(&s);
	assert_works(sample_revoke(&s, &s.chain, &s.leaf_key, PKISN_BY_OWNER, 0, NULL, &err), err);
	test_log_update(&s.test_log, 10);
	twin = cert_twin(s.chain.at[0]);
	pkisn_cert_free(s.chain.at[0]);
	s.chain.at[0] = twin;
	assert_works(test_log_submit(&s.test_log, &s.chain, NULL, &again, &err), err);
	assert_int_equal(pkisn_commitment_due(&again), T0 + 10);
	test_log_staple(&s.test_log, &again, true, true, &staple);
	assert_int_equal(judge(&s, &staple, T0 + 30), PKISN_REVOKED);
	pkisn_buf_free(&staple);
	sample_end(&s);
}

TEST(a_listed_revocation_that_does_not_verify_spoils_the_staple)
{
	pkisn_parsed_entry item = {
	    .entry = {.type = PKISN_ENTRY_REVOCATION, .time = T0 + 20, .link = 4}};
	pkisn_buf staple = {0};
	sample s;

	sample_begin(&s);
	item.revocation = revocation_forge(s.chain.at[0], &s.test_log.log_key, PKISN_BY_VENDOR, 0);
	item.entry.data = pkisn_buf_span(&item.revocation->der);
	assert_works(pkisn_ledger_add(&s.test_log.ledger, &item, &err), err);
	test_log_update(&s.test_log, 10);
	test_log_staple(&s.test_log, &s.commitment, true, true, &staple);
	assert_non_null(memmem(staple.data, staple.len, item.entry.data.data, item.entry.data.len));
	assert_int_equal(judge(&s, &staple, T0 + 30), PKISN_BAD_STAPLE);
	pkisn_buf_free(&staple);
	sample_end(&s);
}

TEST(a_pending_revocation_cannot_make_a_chain_valid)
{
	pkisn_buf staple = {0};
	sample s;

	sample_begin(&s);
	assert_works(sample_revoke(&s, &s.chain, &s.ca_key, PKISN_BY_ISSUER, 0, NULL, &err), err);
	test_log_update(&s.test_log, 10);
	assert_works(sample_revoke(&s, &s.ca, &s.revocation_key, PKISN_BY_REVOCATION_KEY, T0 + 20,
	                 NULL, &err),
	    err);
	test_log_staple(&s.test_log, &s.commitment, true, true, &staple);
	assert_int_equal(judge(&s, &staple, T0 + 30), PKISN_REVOKED);
	test_log_update(&s.test_log, 10);
	test_log_staple(&s.test_log, &s.commitment, true, true, &staple);
	assert_true(test_log_verify(&s.test_log, &s.chain, &staple, T0 + 30, &err).reissue);
	pkisn_buf_free(&staple);
	sample_end(&s);
}

TEST(the_log_limits_what_one_signer_can_add)
{
	sample s;

	sample_begin(&s);
	for (int64_t i = 0; i < 4; i++)
		assert_works(sample_revoke(&s, &s.ca, &s.root_key, PKISN_BY_ISSUER, T0 + 900 - i,
		                 NULL, &err),
		    err);
	assert_fails(sample_revoke(&s, &s.ca, &s.root_key, PKISN_BY_ISSUER, T0, NULL, &err), err,
	    PKISN_REFUSED, "at most 4");
	assert_works(sample_revoke(&s, &s.ca, &s.revocation_key, PKISN_BY_REVOCATION_KEY, T0 + 15,
	                 NULL, &err),
	    err);
	assert_fails(sample_revoke(&s, &s.ca, &s.revocation_key, PKISN_BY_REVOCATION_KEY, T0, NULL,
	                 &err),
	    err, PKISN_REFUSED, "works once");
	assert_fails(sample_revoke(&s, &s.chain, &s.ca_key, PKISN_BY_ISSUER, 0, NULL, &err), err,
	    PKISN_REFUSED, "would not count");
	sample_end(&s);
}

static bool
takes(sample *s, const pkisn_buf *tcrl)
{
	return pkisn_verifier_set_tcrl(s->test_log.verifier, pkisn_buf_span(tcrl), &err);
}

TEST(a_tcrl_must_be_whole_logged_fresh_and_the_newest)
{
	pkisn_buf old = {0}, new = {0}, unlogged = {0}, staple = {0};
	pkisn_tcrl a, b;
	sample s;

	sample_begin(&s);
	test_log_tcrl(&s.test_log, &old);
	assert_works(sample_revoke(&s, &s.other, &s.leaf_key, PKISN_BY_OWNER, 0, NULL, &err), err);
	test_log_update(&s.test_log, 10);
	test_log_tcrl(&s.test_log, &new);
	for (size_t i = 0; i < new.len; i++) {
		new.data[i] ^= 1;
		assert_false(takes(&s, &new));
		new.data[i] ^= 1;
	}
	assert_true(pkisn_tcrl_parse(pkisn_buf_span(&old), &a, &err) &&
	    pkisn_tcrl_parse(pkisn_buf_span(&new), &b, &err));
	b.commitment = a.commitment;
	pkisn_put_tcrl(&unlogged, &b);
	assert_fails(takes(&s, &unlogged), err, PKISN_REFUSED, "unlogged");
	assert_works(takes(&s, &new), err);
	assert_fails(takes(&s, &old), err, PKISN_REFUSED, "older");
	test_log_staple(&s.test_log, &s.commitment, false, false, &staple);
	assert_int_equal(judge(&s, &staple, T0 + 20 + PKISN_DAY), PKISN_VALID);
	assert_int_equal(judge(&s, &staple, T0 + 21 + PKISN_DAY), PKISN_STALE);
	pkisn_buf_free(&staple);
	pkisn_buf_free(&unlogged);
	pkisn_buf_free(&new);
	pkisn_buf_free(&old);
	sample_end(&s);
}

TEST(a_tcrl_lets_go_of_what_has_expired)
{
	pkisn_buf file = {0};
	pkisn_tcrl tcrl;
	sample s;

	sample_begin(&s);
	assert_works(sample_revoke(&s, &s.chain, &s.leaf_key, PKISN_BY_OWNER, 0, NULL, &err), err);
	s.test_log.next = T0 + SAMPLE_LIFE;
	for (size_t hashes = 2; hashes-- > 0;) {
		test_log_update(&s.test_log, 1);
		test_log_tcrl(&s.test_log, &file);
		assert_works(pkisn_tcrl_parse(pkisn_buf_span(&file), &tcrl, &err), err);
		assert_int_equal(tcrl.hashes.len, hashes * PKISN_TCRL_HASH_LEN);
	}
	pkisn_buf_free(&file);
	sample_end(&s);
}

RUN(T(an_altered_staple_is_never_valid), T(a_staple_stripped_of_a_revocation_fails),
    T(a_staple_must_be_fresh_and_this_chains),
    T(a_flipped_ecdsa_signature_does_not_escape_a_revocation),
    T(a_listed_revocation_that_does_not_verify_spoils_the_staple),
    T(a_pending_revocation_cannot_make_a_chain_valid), T(the_log_limits_what_one_signer_can_add),
    T(a_tcrl_must_be_whole_logged_fresh_and_the_newest), T(a_tcrl_lets_go_of_what_has_expired))
