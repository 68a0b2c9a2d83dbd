#include "base/hash.h"
#include "tcrl/filter.h"
#include "tests/unit/unit.h"

#define KEYS 100000

static pkisn_error err;
static pkisn_hash keys[KEYS];
static uint8_t roles[KEYS];

/* Of so many keys, a seeded choice of so many in a thousand are members. One in ten is unused. */
static pkisn_filter_input
make_input(size_t count, uint64_t per_thousand)
{
	rng dice = {count + per_thousand + 1};

	for (size_t i = 0; i < count; i++) {
		uint8_t number[8];

		pkisn_encode_uint(number, (uint64_t)i << 32 | count << 10 | per_thousand,
		    sizeof(number));
		keys[i] = pkisn_sha256((pkisn_span){number, sizeof(number)});
		roles[i] = rng_below(&dice, 1000) < per_thousand ? PKISN_FILTER_MEMBER
		                                                 : PKISN_FILTER_OTHER;
		if (i % 10 == 9)
			roles[i] = PKISN_FILTER_UNUSED;
	}
	return (pkisn_filter_input){keys, roles, count};
}

/* Returns the filter's size. */
static size_t
check_exact(pkisn_filter_input input)
{
	pkisn_reader reader = {0};
	pkisn_buf bytes = {0};
	pkisn_filter filter;
	size_t size;

	assert_works(pkisn_filter_build(&input, &bytes, &err), err);
	reader.rest = pkisn_buf_span(&bytes);
	pkisn_get_filter(&reader, &filter);
	assert_true(pkisn_reader_done(&reader));
	for (size_t i = 0; i < input.count; i++)
		if (roles[i] != PKISN_FILTER_UNUSED)
			assert_int_equal(pkisn_filter_has(&filter, &keys[i]),
			    roles[i] == PKISN_FILTER_MEMBER);
	size = bytes.len;
	pkisn_buf_free(&bytes);
	return size;
}

TEST(it_is_exact_at_every_size_and_share)
{
	static const size_t counts[] = {0, 1, 2, 70, 71, 72, 1137, 1138, 1139, 5000};
	static const uint64_t shares[] = {0, 1, 80, 333, 500, 990, 1000};

	for (size_t i = 0; i < PKISN_COUNT(counts); i++)
		for (size_t j = 0; j < PKISN_COUNT(shares); j++)
			check_exact(make_input(counts[i], shares[j]));
}

/* With 8% members, a key has an entropy of 0.402 bits. */
TEST(it_is_within_a_sixth_of_the_entropy)
{
	size_t bound = KEYS * 9 / 10 * 402 / 8000;

	assert_in_range(check_exact(make_input(KEYS, 80)), bound, bound * 7 / 6);
}

/* A monitor of any later version must build a logged list's bytes again. */
TEST(its_bytes_never_change)
{
	pkisn_filter_input input = make_input(20000, 80);
	pkisn_buf bytes = {0};
	pkisn_hash digest;

	assert_works(pkisn_filter_build(&input, &bytes, &err), err);
	digest = pkisn_sha256(pkisn_buf_span(&bytes));
	assert_string_equal(pkisn_hash_hex(&digest).text,
	    "37a2af5caa5bf67bbb11c41dcd3420e0cb1277e5f36d1a9d4f3cfd1d4803245a");
	pkisn_buf_free(&bytes);
}

TEST(a_key_with_two_roles_is_an_error)
{
	pkisn_filter_input input = make_input(100, 0);
	pkisn_buf bytes = {0};

	keys[1] = keys[0];
	roles[1] = PKISN_FILTER_MEMBER;
	assert_fails(pkisn_filter_build(&input, &bytes, &err), err, PKISN_INPUT, "two values");
	pkisn_buf_free(&bytes);
}

/* The copy has no spare byte, so that a sanitizer sees any read beyond it. */
static bool
reads_and_answers(pkisn_span bytes)
{
	uint8_t *copy = OPENSSL_malloc(bytes.len);
	pkisn_reader reader = {.rest = {memcpy(copy, bytes.data, bytes.len), bytes.len}};
	pkisn_filter filter;
	bool whole;

	pkisn_get_filter(&reader, &filter);
	whole = pkisn_reader_done(&reader);
	for (size_t i = 0; whole && i < 200; i++)
		pkisn_filter_has(&filter, &keys[i]);
	OPENSSL_free(copy);
	return whole;
}

TEST(a_damaged_filter_is_refused_or_stays_within_its_bytes)
{
	pkisn_filter_input input = make_input(6000, 100);
	pkisn_buf bytes = {0};
	size_t refused = 0;

	assert_works(pkisn_filter_build(&input, &bytes, &err), err);
	for (size_t at = 0; at < bytes.len; at++) {
		assert_false(reads_and_answers((pkisn_span){bytes.data, at + (at == 0)}));
		bytes.data[at] ^= 0x81;
		refused += !reads_and_answers(pkisn_buf_span(&bytes));
		bytes.data[at] ^= 0x81;
	}
	assert_in_range(refused, 2 * (1 + 4 + 4 + 4), 40);
	pkisn_buf_free(&bytes);
}

RUN(T(it_is_exact_at_every_size_and_share), T(it_is_within_a_sixth_of_the_entropy),
    T(its_bytes_never_change), T(a_key_with_two_roles_is_an_error),
    T(a_damaged_filter_is_refused_or_stays_within_its_bytes))
