/* Replays the fuzzers' corpus. The targets hold their own assertions. */
#include <sodium.h>

#include "base/input.h"
#include "base/output.h"
#include "tests/fuzz/targets.h"
#include "tests/unit/unit.h"

typedef struct {
	const fuzz_target *target;
	size_t count;
} replay;

static bool
replay_file(void *arg, const char *path, pkisn_error *err)
{
	pkisn_buf input = {0};
	replay *r = arg;
	bool ok = pkisn_file_read_bytes(path, PKISN_FILE_MAX, &input, err);

	if (ok)
		r->target->run(pkisn_buf_span(&input));
	r->count++;
	pkisn_buf_free(&input);
	return ok;
}

static void
replay_all(const fuzz_target *target)
{
	pkisn_error err;

	assert_true(sodium_init() >= 0);
	for (; target->name != NULL; target++) {
		replay r = {target, 0};

		assert_works(pkisn_file_walk(pkisn_file_in(golden("../fuzz/corpus"), target->name)
		                                 .text,
		                 replay_file, &r, &err),
		    err);
		assert_true(r.count > 0);
	}
}

TEST(the_offline_parsers_take_their_corpus)
{
	replay_all(offline_targets);
	replay_all(token_targets);
	replay_all(issuing_targets);
}

TEST(the_online_parsers_take_their_corpus)
{
	replay_all(online_targets);
	replay_all(log_targets);
	replay_all(folder_targets);
	replay_all(http_targets);
}

RUN(T(the_offline_parsers_take_their_corpus), T(the_online_parsers_take_their_corpus))
