#include <sys/param.h>

#include "api/batch.h"
#include "log/batch_route.h"
#include "log/submit.h"

/* Of a chain that was entered, or else refused. */
typedef struct {
	pkisn_commitment commitment;
	pkisn_buf refusal; /* empty unless it was refused */
} outcome;

typedef struct {
	outcome *at;
	size_t count;
	uint64_t needs; /* so many entries on disk */
} batch;

/* Only a failure of the log's own fails the whole batch. */
static bool
enter_chain(pkisn_log *log, pkisn_span chain, batch *b, pkisn_error *err)
{
	pkisn_submission s = {.kind = PKISN_COMMITMENT_CHAIN};
	outcome *out;
	bool entered;

	if (b->count == PKISN_BATCH_CHAINS_MAX)
		return pkisn_fail(err, PKISN_INPUT, "a batch has at most %d chains",
		    PKISN_BATCH_CHAINS_MAX);
	if (!pkisn_make_room(b->at, b->count, err))
		return false;
	entered = pkisn_submission_read(&s, chain, &log->cache, log->ledger.state, &log->reads.lock,
	              err) &&
	    pkisn_log_enter(log, &s, err);
	out = &b->at[b->count++];
	*out = (outcome){.commitment = s.commitment};
	if (entered)
		b->needs = MAX(b->needs, s.needs);
	else
		pkisn_put_text(&out->refusal, err->message);
	pkisn_submission_free(&s);
	return entered || (err->status != PKISN_SYSTEM && pkisn_buf_ok(&out->refusal, err));
}

static bool
put_answer(pkisn_buf *out, outcome *one, pkisn_signer *signer, pkisn_error *err)
{
	bool refused = one->refusal.len > 0,
	     ok = refused || pkisn_commitment_sign(&one->commitment, signer, err);
	pkisn_buf bytes = {0};

	if (!refused)
		pkisn_put_commitment(&bytes, &one->commitment);
	pkisn_put_batch_answer(out,
	    &(pkisn_batch_answer){refused, pkisn_buf_span(refused ? &one->refusal : &bytes)});
	ok = ok && pkisn_buf_ok(&bytes, err);
	pkisn_buf_free(&bytes);
	return ok;
}

bool
pkisn_log_post_batch(void *arg, pkisn_exchange *x, pkisn_error *err)
{
	pkisn_reader body = {.rest = x->body};
	pkisn_log *log = arg;
	bool ok = true;
	batch b = {0};

	if (!pkisn_log_check_writer(log, err))
		return false;
	pthread_rwlock_rdlock(&log->submissions);
	for (pkisn_span chain; ok && pkisn_next_batch_chain(&body, &chain);)
		ok = enter_chain(log, chain, &b, err);
	ok = ok && (!body.failed || pkisn_fail(err, PKISN_INPUT, "the batch is cut short")) &&
	    pkisn_log_await_saved(log, b.needs, err);
	pthread_rwlock_unlock(&log->submissions);
	for (size_t i = 0; i < b.count; i++) {
		ok = ok && put_answer(&x->answer, &b.at[i], log->reads.signer, err);
		pkisn_buf_free(&b.at[i].refusal);
	}
	OPENSSL_free(b.at);
	return ok;
}
