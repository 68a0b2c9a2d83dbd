#include "log/write_routes.h"
#include "log/sequencer.h"

#define NOT_FOUND 404

static bool
answer(pkisn_log *log, pkisn_submission *s, bool enter, pkisn_exchange *x, pkisn_error *err)
{
	bool ok = pkisn_submission_read(s, x->body, &log->cache, &log->ledger.state,
	              &log->reads.lock, err) &&
	    (s->kind != PKISN_COMMITMENT_TCRL ||
	        pkisn_hash_equal(&s->tcrl.log, &log->ledger.key.id) ||
	        pkisn_fail(err, PKISN_REFUSED, "the TCRL is for another log")) &&
	    pkisn_log_submit(log, s, enter, err);

	if (ok && !s->only_spared)
		pkisn_put_commitment(&x->answer, &s->commitment);
	pkisn_submission_free(s);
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

static bool
get_tile(void *arg, pkisn_exchange *x, pkisn_error *err)
{
	const pkisn_log *log = arg;
	pkisn_tile tile;

	x->immutable = true;
	if (pkisn_tile_parse(x->path + 1, &tile) &&
	    pkisn_static_files_read(&log->files, tile, &x->answer, err))
		return true;
	x->status = NOT_FOUND;
	return pkisn_fail(err, PKISN_REFUSED, "there is no such tile");
}

const pkisn_route pkisn_write_routes[] = {
    {"POST", "/v1/chains", post_chain},
    {"POST", "/v1/revocations", post_revocation},
    {"POST", "/v1/spared", post_spared},
    {"POST", "/v1/vendor-key", post_vendor_key},
    {"POST", "/v1/tcrls", post_tcrl},
    {"POST", "/v1/lookup", post_lookup},
    {"GET", "/tile/", get_tile},
    {0},
};
