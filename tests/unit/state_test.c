/* The state's queries, asked as code outside lib/state must ask them. */
#include "state/proposal.h"
#include "state/verdict.h"
#include "tests/support/sample.h"
#include "tests/unit/unit.h"

#define RENEWALS 40
#define FUTURE (T0 + 1000)

static pkisn_error err;

static pkisn_node_no
node_of(const sample *s, const pkisn_cert *cert)
{
	return pkisn_state_first_node(s->test_log.ledger.state, &cert->id);
}

static pkisn_path_verdict
verdict_on(const sample *s, const pkisn_cert *cert)
{
	return pkisn_verdict_on(pkisn_state_now(s->test_log.ledger.state), node_of(s, cert));
}

static pkisn_entry_effect
effect_of_cert(const sample *s, const pkisn_cert *cert)
{
	const pkisn_state *log = s->test_log.ledger.state;

	return pkisn_effect_of(log, pkisn_state_node(log, node_of(s, cert)).entry);
}

static pkisn_entry_effect
effect_of_revocation(const sample *s, uint32_t place)
{
	const pkisn_state *log = s->test_log.ledger.state;

	return pkisn_effect_of(log,
	    pkisn_state_revocation(log, (pkisn_revocation_no){place}).entry);
}

static void
revoke_renewal(sample *s, uint64_t serial, const int64_t *times, size_t count)
{
	pkisn_cert *chain[] = {cert_forge(&(cert_order){.name = "CA",
	                           .key = &s->ca_key,
	                           .ca = true,
	                           .issuer = s->ca.at[1],
	                           .issuer_key = &s->root_key,
	                           .not_before = T0,
	                           .not_after = T0 + SAMPLE_LIFE,
	                           .serial = serial}),
	    s->ca.at[1]};

	for (size_t i = 0; i < count; i++)
		assert_works(sample_revoke(s, &(pkisn_certs){chain, 2}, &s->test_log.vendor,
		                 PKISN_BY_VENDOR, times[i], NULL, &err),
		    err);
	pkisn_cert_free(chain[0]);
}

/* Each compromise of a renewal reaches the first certificate too, whose list fills up twice. */
TEST(the_earliest_of_more_compromises_than_a_list_holds_wins)
{
	int64_t earliest = INT64_MAX;
	pkisn_reached reached;
	rng dice = {1};
	sample s;

	sample_begin(&s);
	for (uint64_t serial = 1; serial <= RENEWALS; serial++) {
		int64_t from = FUTURE + (int64_t)rng_below(&dice, 1000);

		revoke_renewal(&s, 1000 + serial, (int64_t[]){from + 2, from, from + 3, from + 1},
		    4);
		earliest = from < earliest ? from : earliest;
		assert_int_equal(verdict_on(&s, s.ca.at[0]).limits.end, earliest);
	}
	pkisn_revocations_on(pkisn_state_now(s.test_log.ledger.state), node_of(&s, s.ca.at[0]),
	    &reached);
	assert_int_equal(reached.count, 1);
	assert_int_equal(reached.at[0].message->claim.from, earliest);
	assert_true(effect_of_revocation(&s, reached.numbers[0].n).changes);
	assert_false(effect_of_revocation(&s, 0).changes);
	assert_true(effect_of_revocation(&s, 0).counts);
	assert_int_equal(effect_of_revocation(&s, 0).open.count, 0);
	sample_end(&s);
}

TEST(a_proposed_cutoff_changes_what_later_entries_do_and_no_earlier_one)
{
	pkisn_cert *forged, *honest, *revoked;
	pkisn_proposal proposal;
	int64_t theft;
	sample s;

	sample_begin(&s);
	theft = s.test_log.next;
	honest = s.chain.at[0];
	revoked = s.other.at[0];
	forged = sample_leaf(&s, "forged.example", T0 + SAMPLE_LIFE);
	assert_works(test_log_submit(&s.test_log,
	                 &(pkisn_certs){(pkisn_cert *[]){forged, s.ca.at[0]}, 2}, NULL,
	                 &(pkisn_commitment){0}, &err) &&
	        sample_revoke(&s, &s.other, &s.ca_key, PKISN_BY_ISSUER, 0, NULL, &err),
	    err);
	assert_true(verdict_on(&s, forged).valid && effect_of_cert(&s, forged).counts);
	assert_false(verdict_on(&s, revoked).valid);
	assert_true(effect_of_revocation(&s, 0).counts && !effect_of_revocation(&s, 0).undone);

	assert_works(pkisn_state_propose(s.test_log.ledger.state, s.ca.at[0], theft,
	                 &(pkisn_spared_list){0}, &proposal, &err),
	    err);
	assert_int_equal(proposal.authority, PKISN_BY_REVOCATION_KEY);
	assert_true(proposal.effect.changes && proposal.effect.open.count == 0);
	assert_false(verdict_on(&s, forged).valid || effect_of_cert(&s, forged).counts);
	assert_true(pkisn_same(verdict_on(&s, forged).culprit, node_of(&s, forged)));
	assert_true(verdict_on(&s, honest).valid && effect_of_cert(&s, honest).counts);
	assert_true(verdict_on(&s, revoked).valid);
	assert_true(!effect_of_revocation(&s, 0).counts && effect_of_revocation(&s, 0).undone);
	assert_false(verdict_on(&s, s.ca.at[0]).valid);
	pkisn_cert_free(forged);
	sample_end(&s);
}

RUN(T(the_earliest_of_more_compromises_than_a_list_holds_wins),
    T(a_proposed_cutoff_changes_what_later_entries_do_and_no_earlier_one))
