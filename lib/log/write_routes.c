#include "log/write_routes.h"
#include "api/batch.h"
#include "log/batch_route.h"
#include "log/submit.h"

#define NOT_FOUND 404

static bool
answer(pkisn_log *log, pkisn_submission *s, bool enter, pkisn_exchange *x, pkisn_error *err)
{
	bool ok;

	if (enter && !pkisn_log_check_writer(log, err))
		return false;
	pthread_rwlock_rdlock(&log->submissions);
	ok = pkisn_submission_read(s, x->body, &log->cache, log->ledger.state, &log->reads.lock,
	         err) &&
	    (s->kind != PKISN_COMMITMENT_TCRL ||
	        pkisn_hash_equal(&s->tcrl.log, &log->ledger.key.id) ||
	        pkisn_fail(err, PKISN_REFUSED, "the TCRL is for another log")) &&
	    (enter ? pkisn_log_submit : pkisn_log_look_up)(log, s, err);
	if (ok && !s->only_spared)
		pkisn_put_commitment(&x->answer, &s->commitment);
	pkisn_submission_free(s);
	pthread_rwlock_unlock(&log->submissions);
	return ok;
}

static bool
post_chain(void *log, pkisn_exchange *x, pkisn_error *err)
{
	return answer(log, &(pkisn_submission){.kind = PKISN_COMMITMENT_CHAIN}, true, x, err);
}

static bool
post_lookup(void *log, pkisn_exchange *x, pkisn_error *err)
{
	return answer(log, &(pkisn_submission){.kind = PKISN_COMMITMENT_CHAIN}, false, x, err);
}

static bool
post_revocation(void *log, pkisn_exchange *x, pkisn_error *err)
{
	return answer(log, &(pkisn_submission){.kind = PKISN_COMMITMENT_REVOCATION}, true, x, err);
}

static bool
post_spared(void *log, pkisn_exchange *x, pkisn_error *err)
{
	return answer(log,
	    &(pkisn_submission){.kind = PKISN_COMMITMENT_REVOCATION, .only_spared = true}, true, x,
	    err);
}

static bool
post_tcrl(void *log, pkisn_exchange *x, pkisn_error *err)
{
	return answer(log, &(pkisn_submission){.kind = PKISN_COMMITMENT_TCRL}, true, x, err);
}

static bool
post_vendor_key(void *log, pkisn_exchange *x, pkisn_error *err)
{
	return answer(log, &(pkisn_submission){.kind = PKISN_COMMITMENT_VENDOR_KEY}, true, x, err);
}

/* A node that was away has no partial tiles for the checkpoints that it missed. */
static bool
cut_from_wider(pkisn_log *log, pkisn_tile tile, pkisn_buf *out, pkisn_error *err)
{
	pkisn_reader reader = {0};
	pkisn_tile wider;

	pthread_rwlock_rdlock(&log->reads.lock);
	wider = pkisn_tile_of(tile.level, tile.index, log->files.size);
	pthread_rwlock_unlock(&log->reads.lock);
	if (wider.width <= tile.width || wider.width == PKISN_TILE_WIDTH ||
	    !pkisn_static_files_read(&log->files, wider, out, err))
		return false;
	reader.rest = pkisn_buf_span(out);
	for (unsigned i = 0; i < tile.width; i++)
		pkisn_get(&reader,
		    tile.level == PKISN_TILE_ENTRIES ? pkisn_get_uint(&reader, 2)
		                                     : sizeof(pkisn_hash));
	pkisn_buf_truncate(out, out->len - reader.rest.len);
	return !reader.failed;
}

static bool
get_tile(void *arg, pkisn_exchange *x, pkisn_error *err)
{
	pkisn_log *log = arg;
	pkisn_tile tile;

	x->immutable = true;
	if (pkisn_tile_parse(x->path + 1, &tile) &&
	    (pkisn_static_files_read(&log->files, tile, &x->answer, err) ||
	        cut_from_wider(log, tile, &x->answer, err)))
		return true;
	x->status = NOT_FOUND;
	return pkisn_fail(err, PKISN_REFUSED, "there is no such tile");
}

const pkisn_route pkisn_write_routes[] = {
    {"POST", "/v1/chains", post_chain},
    {"POST", PKISN_BATCH_ROUTE, pkisn_log_post_batch},
    {"POST", "/v1/revocations", post_revocation},
    {"POST", "/v1/spared", post_spared},
    {"POST", "/v1/vendor-key", post_vendor_key},
    {"POST", "/v1/tcrls", post_tcrl},
    {"POST", "/v1/lookup", post_lookup},
    {"GET", "/tile/", get_tile},
    {0},
};
