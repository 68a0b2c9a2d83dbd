#include "base/text.h"
#include "base/time.h"
#include "ceremony/words.h"
#include "tests/unit/unit.h"

#define NOON 1772366400

TEST(times_in_every_spelling)
{
	static const char *const spellings[] = {"2026-03-01T12:00:00Z", "2026-03-01t12:00:00z",
	    "2026-03-01 12:00:00Z", "2026-03-01T13:00:00+01:00", "2026-03-01T06:30:00-05:30",
	    "2026-03-02T01:00:00+13:00", "2026-03-01 13:00:00 +0100", "2026-03-01 12:00:00 UTC",
	    "2026-03-01T12:00:00 GMT", "2026-03-01T12:00:00.999999999999Z", "2026-03-01T12:00Z",
	    "Mar  1 12:00:00 2026 GMT", "Mar 1 12:00:00 2026 GMT", "@1772366400",
	    " @1772366400\r\n", "now"};
	pkisn_error err;

	setenv("TZ", "Pacific/Chatham", 1);
	for (size_t i = 0; i < PKISN_COUNT(spellings); i++) {
		int64_t time = 0;

		assert_works(pkisn_time_parse(spellings[i], NOON, &time, &err), err);
		assert_int_equal(time, NOON);
	}
	assert_string_equal(pkisn_time_format(NOON).text, "2026-03-01T12:00:00Z");
}

TEST(doubtful_times_are_refused_with_a_spelling)
{
	static const char *const cases[][2] = {
	    {"2026-03-01T12:00:00", "write 2026-03-01T12:00:00Z"},
	    {"2026-03-01 12:00:00 CET", "\"CET\" is not understood"},
	    {"2026-03-01 12:00:00 UTC+1", "not understood"},
	    {"2026-03-01T12:00:00+25:00", "not understood"},
	    {"2026-03-01", "write 2026-03-01T00:00:00Z"},
	    {"03/04/2026", "ambiguous"},
	    {"2026-02-29T00:00:00Z", "no such day"},
	    {"2026-03-01T24:00:00Z", "no such day"},
	    {"2026-03-01T12:00:61Z", "no such day"},
	    {"2026-13-01T12:00:00Z", "no such day"},
	    {"1969-12-31T23:59:59Z", "outside"},
	    {"@1772366400000", "milliseconds"},
	    {"@-1", "Unix seconds"},
	    {"1772366400", "not a time"},
	    {"nowhere", "not a time"},
	    {"", "not a time"},
	};
	pkisn_error err;
	int64_t time;

	for (size_t i = 0; i < PKISN_COUNT(cases); i++)
		assert_fails(pkisn_time_parse(cases[i][0], NOON, &time, &err), err, PKISN_USAGE,
		    cases[i][1]);
}

TEST(a_formatted_time_reads_back)
{
	rng d = {1};
	pkisn_error err;

	for (int i = 0; i < 2000; i++) {
		int64_t time = (int64_t)rng_below(&d, PKISN_TIME_MAX + 1), again = -1;

		assert_works(pkisn_time_parse(pkisn_time_format(time).text, 0, &again, &err), err);
		assert_int_equal(again, time);
	}
}

TEST(text_stays_text)
{
	static const char *const cases[][2] = {
	    {"Zürich 東京 <b>", "Zürich 東京 <b>"},
	    {"a\x1b[2J\n\x7f", "a\\x1b[2J\\x0a\\x7f"},
	    {"\xe2\x80\xae!\xe2\x80\xac\xc2\x9b", "\\u202e!\\u202c\\u009b"},
	    {"\xc0\xaf\xed\xa0\x80\xe2\x82", "\\xc0\\xaf\\xed\\xa0\\x80\\xe2\\x82"},
	    {"pkcs1:?pin-value=1234: no such file", "pkcs1:?pin-value=(hidden): no such file"},
	};
	char out[128];

	for (size_t i = 0; i < PKISN_COUNT(cases); i++) {
		for (size_t j = 0; j < 2; j++) {
			pkisn_text_escape(out, sizeof(out), pkisn_span_of(cases[i][j]));
			assert_string_equal(out, cases[i][1]);
		}
	}
	pkisn_text_escape(out, 3, pkisn_span_of("aü"));
	assert_string_equal(out, "a");
}

TEST(utf16_is_decoded_across_chunks)
{
	static const uint8_t raw[] = {0xfc, 0, 0x3d, 0xd8, 0x11, 0xdd};
	pkisn_buf out = {0};

	assert_int_equal(pkisn_text_decode(&out, (pkisn_span){raw, 5}, PKISN_UTF16LE), 2);
	assert_int_equal(pkisn_text_decode(&out, (pkisn_span){raw + 2, 4}, PKISN_UTF16LE), 4);
	assert_string_equal(pkisn_buf_text(&out), "ü🔑");
	pkisn_buf_free(&out);
}

TEST(base64_is_canonical)
{
	static const char *const bad[] = {
	    "QQ=", "QR==", "Q=Q=", "QQ==QQ==", "Q Q==", "QQ\xff=", "===="};
	pkisn_buf out = {0};

	for (size_t i = 0; i < PKISN_COUNT(bad); i++)
		assert_false(pkisn_base64_decode(&out, pkisn_span_of(bad[i]), false));
	assert_true(pkisn_base64_decode(&out, pkisn_span_of(" QU\r\nI= "), true));
	assert_string_equal(pkisn_buf_text(&out), "AB");
	pkisn_buf_free(&out);
}

TEST(readers_and_buffers_fail_for_good)
{
	pkisn_reader reader = {.rest = pkisn_span_of("\x05xy")};
	pkisn_buf buf = {0};
	pkisn_error err;

	assert_int_equal(pkisn_get_vector(&reader, 1).len, 0);
	assert_int_equal(pkisn_get_uint(&reader, 1), 0);
	assert_false(pkisn_reader_done(&reader));
	pkisn_put_uint(&buf, 256, 1);
	pkisn_put_text(&buf, "x");
	assert_fails(pkisn_buf_ok(&buf, &err), err, PKISN_SYSTEM, "too much");
	pkisn_buf_free(&buf);
	assert_null(pkisn_buf_extend(&buf, PKISN_BUF_MAX + 1));
}

TEST(words_follow_the_pgp_list)
{
	pkisn_hash hash = {{0xe5, 0x82, 0x94, 0xf2}}, again;
	pkisn_buf words = {0};
	pkisn_error err;

	pkisn_put_words(&words, &hash, 0, PKISN_HASH_LEN);
	assert_true(pkisn_span_starts(pkisn_buf_span(&words),
	    "topmost Istanbul Pluto vagabond aardvark adroitness"));
	assert_works(pkisn_words_parse(pkisn_buf_text(&words), &again, &err), err);
	assert_true(pkisn_hash_equal(&hash, &again));
	assert_fails(pkisn_words_parse("topmost pluto", &again, &err), err, PKISN_USAGE,
	    "word 2, \"pluto\", is out of step");
	assert_fails(pkisn_words_parse("topmost istambul", &again, &err), err, PKISN_USAGE,
	    "not in the PGP word list");
	assert_fails(pkisn_words_parse("topmost", &again, &err), err, PKISN_USAGE, "exactly 32");
	assert_fails(pkisn_words_parse("ZULU YUCATÁN zulu yucatan Zulu Yucatán", &again, &err), err,
	    PKISN_USAGE, "exactly 32");
	pkisn_buf_free(&words);
}

RUN(T(times_in_every_spelling), T(doubtful_times_are_refused_with_a_spelling),
    T(a_formatted_time_reads_back), T(text_stays_text), T(utf16_is_decoded_across_chunks),
    T(base64_is_canonical), T(readers_and_buffers_fail_for_good), T(words_follow_the_pgp_list))
