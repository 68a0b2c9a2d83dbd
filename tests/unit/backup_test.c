#include <sodium.h>

#include "ceremony/backup.h"
#include "tests/unit/unit.h"

#define TOTAL 5

typedef struct {
	pkisn_share shares[TOTAL];
	EVP_PKEY *key;
} backup_set;

static backup_set
backup_set_new(const char *algorithm)
{
	pkisn_backup backup = {.threshold = 3,
	    .total = TOTAL,
	    .role = PKISN_ROLE_CA,
	    .algorithm = pkisn_algorithm_named(algorithm)};
	pkisn_error err;
	backup_set k;

	must_work(pkisn_backup_create(&backup, k.shares, &k.key, &err), &err);
	return k;
}

static void
backup_set_free(backup_set *k)
{
	for (size_t i = 0; i < TOTAL; i++)
		pkisn_share_free(&k->shares[i]);
	EVP_PKEY_free(k->key);
}

TEST(every_quorum_and_no_smaller_set_restores)
{
	static const char *const algorithms[] = {"ed25519", "p256", "p384", "rsa3072"};

	for (size_t a = 0; a < PKISN_COUNT(algorithms); a++) {
		backup_set k = backup_set_new(algorithms[a]);
		EVP_PKEY_CTX *ctx = EVP_PKEY_CTX_new(k.key, NULL);

		assert_int_equal(EVP_PKEY_check(ctx), 1);
		for (unsigned set = 1; set < 1U << TOTAL; set++) {
			pkisn_share chosen[TOTAL];
			EVP_PKEY *key = NULL;
			size_t count = 0;
			pkisn_error err;

			for (size_t i = 0; i < TOTAL; i++)
				if (set >> i & 1)
					chosen[count++] = k.shares[i];
			assert_int_equal(pkisn_backup_restore(chosen, count, &key, &err),
			    count >= 3);
			assert_true(count >= 3 ? EVP_PKEY_eq(key, k.key) == 1
			                       : strstr(err.message, "too few") != NULL);
			EVP_PKEY_free(key);
		}
		EVP_PKEY_CTX_free(ctx);
		backup_set_free(&k);
	}
}

TEST(altered_shares_never_give_a_key)
{
	backup_set k = backup_set_new("ed25519");
	pkisn_error err;
	EVP_PKEY *key;

	for (size_t i = 0; i < k.shares[1].body.len; i++) {
		k.shares[1].body.data[i] ^= 1;
		assert_fails(pkisn_backup_restore(k.shares, 3, &key, &err), err, PKISN_REFUSED,
		    "altered");
		k.shares[1].body.data[i] ^= 1;
	}
	for (size_t i = 0; i < TOTAL; i++)
		k.shares[i].backup.role = PKISN_ROLE_VENDOR;
	assert_fails(pkisn_backup_restore(k.shares, 3, &key, &err), err, PKISN_REFUSED, "altered");
	backup_set_free(&k);
}

static void
expect_typo(const pkisn_buf *page, size_t line)
{
	pkisn_share share;
	pkisn_error err;
	char words[40];

	snprintf(words, sizeof(words), "line %02zu has a typo", line);
	assert_fails(pkisn_share_parse(pkisn_buf_span(page), &share, &err), err, PKISN_INPUT,
	    words);
	pkisn_share_free(&share);
}

/* A line's check has 16 bits, so this share is fixed: a random one would slip by now and then. */
TEST(every_wrong_dropped_or_doubled_digit_is_located)
{
	pkisn_share share = {
	    .backup = {3, 5, PKISN_ROLE_REVOCATION, pkisn_algorithm_named("ed25519"), {1}, {{2}}},
	    .number = 2};
	pkisn_buf page = {0}, typed = {0};
	size_t line = 0;
	rng d = {4};

	for (int i = 0; i < 80; i++)
		pkisn_put_uint(&share.body, rng_below(&d, 256), 1);
	pkisn_put_share(&page, &share, "01: a label", T0);
	for (size_t at = pkisn_span_find(pkisn_buf_span(&page), "\n01:"); at + 1 < page.len; at++) {
		if (page.data[at] == '\n') {
			line++;
			at += strlen("01:");
		} else if (page.data[at] != ' ') {
			for (size_t copies = 0; copies < 3; copies++) {
				pkisn_buf_truncate(&typed, 0);
				pkisn_put(&typed, page.data, at);
				for (size_t i = 0; i < copies; i++)
					pkisn_put_uint(&typed,
					    copies == 2                ? page.data[at]
					        : page.data[at] == '7' ? '9'
					                               : '7',
					    1);
				pkisn_put_text(&typed, (char *)page.data + at + 1);
				expect_typo(&typed, line);
			}
		}
	}
	assert_int_equal(line, 7);
	pkisn_buf_free(&typed);
	pkisn_buf_free(&page);
	pkisn_share_free(&share);
}

RUN(T(every_quorum_and_no_smaller_set_restores), T(altered_shares_never_give_a_key),
    T(every_wrong_dropped_or_doubled_digit_is_located))
