#include <inttypes.h>

#include "api/cosigned_client.h"
#include "base/time.h"

#define POLL_MS 100
#define NOT_FOUND 404

/* Keeps the note if it has a quorum, and is the largest so far. */
static bool
consider(const pkisn_log_key *log, const pkisn_witness_policy *policy, pkisn_buf *note,
    pkisn_cosigned *best, pkisn_error *err)
{
	pkisn_buf all = {0}, valid = {0};
	pkisn_checkpoint checkpoint;
	bool ok;

	if (!pkisn_checkpoint_open(pkisn_buf_span(note), log, &checkpoint, err)) {
		err->status = PKISN_SYSTEM;
		return pkisn_fail_in(err, "the checkpoint that was sent");
	}
	pkisn_put_cosignatures_of(&all, pkisn_note_signatures(pkisn_buf_span(note)));
	if (checkpoint.tree.size > best->checkpoint.tree.size &&
	    pkisn_witness_policy_check(policy, &(pkisn_log_tree){log, checkpoint.tree},
	        pkisn_buf_span(&all), &valid, &best->lack)) {
		best->checkpoint = checkpoint;
		PKISN_SWAP(best->note, *note);
		PKISN_SWAP(best->cosignatures, valid);
	}
	ok = pkisn_buf_ok(&all, err) && pkisn_buf_ok(&best->cosignatures, err);
	pkisn_buf_free(&all);
	pkisn_buf_free(&valid);
	return ok;
}

static bool
try_route(const pkisn_api_client *remote, const pkisn_witness_policy *policy, const char *route,
    pkisn_cosigned *best, pkisn_error *err)
{
	pkisn_request request = {.limit = PKISN_NOTE_MAX};
	bool ok;

	pkisn_put_text(&request.path, route);
	ok = pkisn_http_client_call(remote->client, &request, err)
	    ? consider(&remote->key, policy, &request.answer, best, err)
	    : request.status == NOT_FOUND;
	pkisn_request_free(&request);
	return ok;
}

/* The log's own policy may ask for more than ours, so its latest checkpoint is looked at too. */
bool
pkisn_api_await_cosigned(const pkisn_api_client *remote, const pkisn_witness_policy *policy,
    uint64_t size, int64_t seconds, pkisn_cosigned *out, pkisn_error *err)
{
	int64_t until_ms = pkisn_time_steady_ms() + seconds * 1000;

	pkisn_error_set(&out->lack, PKISN_REFUSED, "the root of %" PRIu64 " entries has no quorum",
	    size);
	while (try_route(remote, policy, "/cosigned", out, err) &&
	    (out->checkpoint.tree.size >= size ||
	        try_route(remote, policy, "/checkpoint", out, err))) {
		if (out->checkpoint.tree.size >= size || pkisn_time_steady_ms() >= until_ms)
			return true;
		pkisn_sleep_ms(POLL_MS);
	}
	return false;
}

void
pkisn_cosigned_free(pkisn_cosigned *cosigned)
{
	pkisn_buf_free(&cosigned->note);
	pkisn_buf_free(&cosigned->cosignatures);
}
