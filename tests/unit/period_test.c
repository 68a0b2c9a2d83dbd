#include <pkisn/period.h>

#include "tests/unit/unit.h"

enum {
	ROOT,
	SUB,
	LEAF,
	DEPTH
};

typedef struct {
	pkisn_period path[DEPTH];
	pkisn_period_revocation revocations[DEPTH][8];
} timeline;

/* The root is registered at 10, the sub-CA at 20 and the leaf when asked. All expire at 1000. */
static void
begin(timeline *s, int64_t leaf_registered)
{
	for (size_t i = 0; i < DEPTH; i++)
		s->path[i] = (pkisn_period){.ca = i != LEAF,
		    .not_after = 1000,
		    .registered = i == LEAF ? leaf_registered : 10 * (int64_t)(i + 1),
		    .revocations = s->revocations[i]};
}

static pkisn_period_revocation *
revoke_at(timeline *s, size_t target, pkisn_authority authority, size_t signer, int64_t from,
    int64_t registered)
{
	pkisn_period_revocation *r = &s->revocations[target][s->path[target].revocation_count++];

	*r = (pkisn_period_revocation){.authority = authority,
	    .registered = registered,
	    .from = from,
	    .signers = 1U << signer};
	return r;
}

static pkisn_judgement
judge(timeline *s, int64_t now)
{
	pkisn_periods_compute(s->path, DEPTH);
	return pkisn_periods_judge(s->path, DEPTH, now);
}

TEST(periods_are_half_open)
{
	timeline s;

	begin(&s, 30);
	assert_int_equal(judge(&s, 29).standing, PKISN_STANDING_PREMATURE);
	assert_int_equal(judge(&s, 30).standing, PKISN_STANDING_VALID);
	assert_int_equal(judge(&s, 1000).standing, PKISN_STANDING_VALID);
	assert_int_equal(judge(&s, 1001).standing, PKISN_STANDING_EXPIRED);
	s.path[SUB].not_before = 500;
	assert_int_equal(judge(&s, 499).standing, PKISN_STANDING_PREMATURE);
	assert_int_equal(judge(&s, 499).culprit, SUB);
}

TEST(what_was_logged_before_the_theft_stays_valid)
{
	timeline s;

	begin(&s, 99);
	revoke_at(&s, SUB, PKISN_BY_REVOCATION_KEY, 0, 100, 200);
	assert_int_equal(judge(&s, 300).standing, PKISN_STANDING_VALID);
	assert_true(judge(&s, 300).reissue);
	s.path[LEAF].registered = 100;
	assert_int_equal(judge(&s, 300).standing, PKISN_STANDING_ILLEGITIMATE);
}

/* The paper's timelines figure, and the extreme case of its security analysis. */
TEST(a_thiefs_revocation_of_a_sub_ca_is_undone)
{
	timeline s;
	pkisn_period_revocation *thiefs;

	begin(&s, 30);
	thiefs = revoke_at(&s, SUB, PKISN_BY_ISSUER, ROOT, 0, 100);
	assert_int_equal(judge(&s, 150).standing, PKISN_STANDING_ILLEGITIMATE);
	revoke_at(&s, ROOT, PKISN_BY_REVOCATION_KEY, 0, 100, 200);
	assert_int_equal(judge(&s, 300).standing, PKISN_STANDING_VALID);
	assert_int_equal(thiefs->effect, PKISN_OUT_OF_PERIOD);
}

TEST(only_the_thiefs_revocations_of_leaves_are_undone)
{
	timeline s;

	begin(&s, 30);
	revoke_at(&s, SUB, PKISN_BY_REVOCATION_KEY, 0, 100, 200);
	revoke_at(&s, LEAF, PKISN_BY_ISSUER, SUB, 0, 100);
	assert_int_equal(judge(&s, 300).standing, PKISN_STANDING_VALID);
	s.revocations[LEAF][0].registered = 99;
	assert_int_equal(judge(&s, 300).standing, PKISN_STANDING_REVOKED);
	s.revocations[LEAF][0].registered = 100;
	revoke_at(&s, LEAF, PKISN_BY_ISSUER, ROOT, 0, 400);
	assert_int_equal(judge(&s, 300).standing, PKISN_STANDING_REVOKED);
}

TEST(the_earliest_time_wins_whoever_signs)
{
	timeline s;
	pkisn_period_revocation *parents, *own;

	begin(&s, 30);
	parents = revoke_at(&s, SUB, PKISN_BY_ISSUER, ROOT, 25, 150);
	own = revoke_at(&s, SUB, PKISN_BY_REVOCATION_KEY, 0, 100, 200);
	revoke_at(&s, SUB, PKISN_BY_VENDOR, 0, 120, 250);
	assert_int_equal(judge(&s, 300).standing, PKISN_STANDING_ILLEGITIMATE);
	assert_int_equal(s.path[SUB].end, 25);
	assert_int_equal(parents->effect, PKISN_DECIDES);
	assert_int_equal(own->effect, PKISN_REDUNDANT);
}

TEST(a_future_date_does_not_shield_a_rogue_ca)
{
	timeline s;

	begin(&s, 120);
	revoke_at(&s, SUB, PKISN_BY_REVOCATION_KEY, 0, 999, 100);
	revoke_at(&s, SUB, PKISN_BY_ISSUER, ROOT, 50, 200);
	assert_int_equal(judge(&s, 300).standing, PKISN_STANDING_ILLEGITIMATE);
	assert_int_equal(s.path[SUB].end, 50);
}

TEST(a_later_cross_certificate_does_not_shed_a_revocation)
{
	timeline s;

	begin(&s, 30);
	revoke_at(&s, LEAF, PKISN_BY_ISSUER, SUB, 0, 15);
	assert_int_equal(judge(&s, 300).standing, PKISN_STANDING_REVOKED);
}

TEST(an_expired_ca_leaves_its_work_standing)
{
	timeline s;

	begin(&s, 30);
	s.path[SUB].not_after = 30;
	assert_int_equal(judge(&s, 300).standing, PKISN_STANDING_VALID);
	assert_true(judge(&s, 300).reissue);
	s.path[SUB].not_after = 29;
	assert_int_equal(judge(&s, 300).standing, PKISN_STANDING_ILLEGITIMATE);
}

static void
random_timeline(timeline *s, rng *d)
{
	begin(s, 20 + (int64_t)rng_below(d, 40));
	for (size_t i = 0; i < DEPTH; i++) {
		for (uint64_t n = rng_below(d, 4); n > 0; n--) {
			pkisn_authority authority =
			    (pkisn_authority)rng_below(d, i == ROOT ? 2 : 3);

			if (i == LEAF && authority == PKISN_BY_REVOCATION_KEY)
				authority = PKISN_BY_OWNER;
			revoke_at(s, i, authority, i > 0 ? rng_below(d, i) : 0,
			    (int64_t)rng_below(d, 120), 20 + (int64_t)rng_below(d, 100));
		}
	}
}

/* Whether one moment lies in the period, asked of each revocation. */
static bool
model_allows(const timeline *s, size_t index, int64_t moment)
{
	const pkisn_period *cert = &s->path[index];

	for (const pkisn_period_revocation *r = cert->revocations;
	     r < cert->revocations + cert->revocation_count; r++)
		if (moment >= r->from &&
		    (r->authority != PKISN_BY_ISSUER || model_allows(s, ROOT, r->registered)))
			return false;
	return moment <= cert->not_after;
}

TEST(random_stories_agree_with_a_model_in_any_order)
{
	rng d = {2};
	int valid = 0;

	for (int round = 0; round < 5000; round++) {
		pkisn_standing standing;
		timeline s;

		random_timeline(&s, &d);
		standing = judge(&s, 200).standing;
		valid += standing == PKISN_STANDING_VALID;
		for (size_t i = ROOT; i <= SUB; i++) {
			pkisn_period_revocation first = s.revocations[i][0];
			int64_t end = s.path[i].end;

			assert_true(end == 0 || model_allows(&s, i, end - 1));
			assert_false(model_allows(&s, i, end));
			if (s.path[i].revocation_count < 2)
				continue;
			s.revocations[i][0] = s.revocations[i][1];
			s.revocations[i][1] = first;
			assert_int_equal(judge(&s, 200).standing, standing);
			assert_int_equal(s.path[i].end, end);
		}
	}
	assert_in_range(valid, 500, 4500);
}

TEST(nothing_that_a_thief_does_after_the_cut_off_matters)
{
	rng d = {3};

	for (int round = 0; round < 5000; round++) {
		size_t stolen = rng_below(&d, 2);
		pkisn_standing before;
		timeline s;

		random_timeline(&s, &d);
		revoke_at(&s, stolen, PKISN_BY_REVOCATION_KEY, 0, (int64_t)rng_below(&d, 120), 130);
		before = judge(&s, 200).standing;
		revoke_at(&s, stolen + 1 + rng_below(&d, LEAF - stolen), PKISN_BY_ISSUER, stolen,
		    (int64_t)rng_below(&d, 120), s.path[stolen].end + (int64_t)rng_below(&d, 20));
		assert_int_equal(judge(&s, 200).standing, before);
	}
}

RUN(T(periods_are_half_open), T(what_was_logged_before_the_theft_stays_valid),
    T(a_thiefs_revocation_of_a_sub_ca_is_undone),
    T(only_the_thiefs_revocations_of_leaves_are_undone), T(the_earliest_time_wins_whoever_signs),
    T(a_future_date_does_not_shield_a_rogue_ca),
    T(a_later_cross_certificate_does_not_shed_a_revocation),
    T(an_expired_ca_leaves_its_work_standing), T(random_stories_agree_with_a_model_in_any_order),
    T(nothing_that_a_thief_does_after_the_cut_off_matters))
