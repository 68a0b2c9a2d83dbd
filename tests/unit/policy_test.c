/* Witness policies, and the cosignatures that meet them. */
#include <sodium.h>

#include "base/text.h"
#include "tests/unit/unit.h"
#include "tree/witness_policy.h"

#define WITNESSES 5

static pkisn_error err;
static pkisn_log_key log_key, keys[WITNESSES];
static pkisn_log_tree tree = {&log_key, {7, {{1}}}};
static pkisn_cosignature cosignatures[WITNESSES];
static pkisn_buf preamble;

/* The witnesses are w0 to w4. */
static int
begin(void **state)
{
	(void)state;
	must(sodium_init() >= 0);
	for (int i = 0; i < WITNESSES; i++) {
		keypair pair = keypair_new("ED25519");

		must(pkisn_note_key_set(&log_key, PKISN_NOTE_BY_LOG, pkisn_span_of("log.example"),
		         pkisn_hash_span(&tree.tree.root)) &&
		    pkisn_note_key_set(&keys[i], PKISN_NOTE_BY_WITNESS,
		        pkisn_span_of("t\xc3\xa9moin.example"), pair.signer->key->bits));
		must_work(pkisn_cosign(&tree, T0, &keys[i], pair.signer, &cosignatures[i], &err),
		    &err);
		pkisn_put_format(&preamble, " witness\tw%d ", i);
		pkisn_put_log_key(&preamble, &keys[i]);
		pkisn_put_text(&preamble,
		    i % 2 == 0 ? " https://example/\r\n" : "\n\n # a comment\n");
		keypair_free(&pair);
	}
	return 0;
}

static int
end(void **state)
{
	(void)state;
	pkisn_buf_free(&preamble);
	return 0;
}

static bool
parse(const char *rest, pkisn_witness_policy **out)
{
	pkisn_buf text = {0};
	bool ok;

	pkisn_put_format(&text, "%s%s", pkisn_buf_text(&preamble), rest);
	ok = pkisn_witness_policy_parse(pkisn_buf_span(&text), &log_key, out, &err);
	pkisn_buf_free(&text);
	return ok;
}

/* Each cosignature of the set is there twice. */
static bool
is_enough(const pkisn_witness_policy *policy, const pkisn_log_tree *what, unsigned set)
{
	pkisn_buf list = {0};
	bool enough;

	for (unsigned i = 0; i < 2 * WITNESSES; i++)
		if (set >> i / 2 & 1)
			pkisn_put(&list, &cosignatures[i / 2], sizeof(pkisn_cosignature));
	enough = pkisn_witness_policy_check(policy, what, pkisn_buf_span(&list), NULL, &err);
	pkisn_buf_free(&list);
	return enough;
}

TEST(nested_groups_decide_for_every_set_of_witnesses)
{
	pkisn_witness_policy *policy = NULL;

	assert_works(parse("witness pq name+00000000+BgAA\ngroup x 2 w0 w1 w2\ngroup y any w3 "
	                   "pq\ngroup both all x y\nquorum both",
	                 &policy),
	    err);
	for (unsigned set = 0; set < 1U << WITNESSES; set++) {
		assert_int_equal(is_enough(policy, &tree, set),
		    __builtin_popcount(set & 7) >= 2 && (set & 8) != 0);
		assert_false(is_enough(policy, &(pkisn_log_tree){&log_key, {8, {{1}}}}, set));
	}
	pkisn_witness_policy_free(policy);
	assert_works(parse("quorum w0\n", &policy), err);
	assert_true(is_enough(policy, &tree, 1) && !is_enough(policy, &tree, 30));
	for (size_t i = 0; i < sizeof(pkisn_cosignature); i++) {
		cosignatures[0].bytes[i] ^= 1;
		assert_false(is_enough(policy, &tree, 1));
		cosignatures[0].bytes[i] ^= 1;
	}
	pkisn_witness_policy_free(policy);
	assert_works(parse("quorum none\n", &policy), err);
	assert_true(is_enough(policy, &tree, 0));
	pkisn_witness_policy_free(policy);
}

TEST(a_policy_that_could_count_a_witness_twice_or_not_at_all_is_refused)
{
	static const char *const bad[][2] = {{"", "no quorum"},
	    {"quorum w0\nquorum none", "already"}, {"quorum g\ngroup g any w0", "not defined"},
	    {"group g 2 w0 w0", "already"}, {"group g any w0\ngroup h any w0", "already"},
	    {"group g any g", "not defined"}, {"group g 0 w0", "a number"},
	    {"group g 2 w0", "a number"}, {"group g all", "a number"}, {"group g any", "a number"},
	    {"group w0 any w1", "taken"}, {"group none any w1", "reserved"},
	    {"quorum w0 w1", "too many"}, {"witness v 0123", "not a witness's"},
	    {"witness v name+00000000+BAAA", "not a witness's"}, {"Quorum none", "begins with"},
	    {"quorum\vnone", "control"}};
	pkisn_witness_policy *policy = NULL;
	pkisn_buf line = {0};
	pkisn_log_key twin;

	for (size_t i = 0; i < PKISN_COUNT(bad); i++)
		assert_fails(parse(bad[i][0], &policy), err, PKISN_INPUT, bad[i][1]);
	assert_fails(parse("log other+00000000+AQAA\nquorum none", &policy), err, PKISN_USAGE,
	    "other logs");
	assert_true(pkisn_note_key_set(&twin, PKISN_NOTE_BY_WITNESS, pkisn_span_of("twin"),
	    (pkisn_span){keys[0].public, sizeof(twin.public)}));
	pkisn_put_text(&line, "witness twin ");
	pkisn_put_log_key(&line, &twin);
	assert_fails(parse(pkisn_buf_text(&line), &policy), err, PKISN_INPUT, "same key as w0");
	pkisn_buf_free(&line);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {T(nested_groups_decide_for_every_set_of_witnesses),
	    T(a_policy_that_could_count_a_witness_twice_or_not_at_all_is_refused)};

	return cmocka_run_group_tests(tests, begin, end);
}
