#include "tools/online/common/logged_chain.h"

#define NOT_FOUND 404

static bool
ask_log(logged_chain *s, const pkisn_api_client *log, pkisn_error *err)
{
	pkisn_request request = {0};
	bool ok;

	pkisn_api_request_entry(&request, "/v1/lookup", NULL, &s->validation.pool);
	ok = pkisn_http_client_call(log->client, &request, err) &&
	    pkisn_api_read_commitment(log, &request, PKISN_COMMITMENT_CHAIN, &s->staple.commitment,
	        err);
	if (!ok && request.status == NOT_FOUND)
		pkisn_error_add(err,
		    "a mirror has no commitments; give the chain's receipt or an old staple");
	s->staple.has_ids = true;
	pkisn_request_free(&request);
	return ok;
}

static bool
bind_path(logged_chain *s, const pkisn_log_key *key)
{
	pkisn_error ignored;
	pkisn_paths paths;

	if (!pkisn_paths_find(s->validation.pool.at[0], &s->validation.pool, &s->roots, &paths,
	        &ignored))
		return false;
	for (size_t i = 0; i < paths.count; i++) {
		s->validation.path = paths.at[i];
		if (pkisn_staple_bind(&s->staple, &s->validation.path, key))
			return true;
	}
	return false;
}

/* The log's list of roots needs no trust: its commitment names the one that it meant. */
static bool
find_root(logged_chain *s, const pkisn_api_client *log, pkisn_error *err)
{
	for (size_t i = 0; i < s->validation.pool.count; i++)
		if (pkisn_cert_self_signed(s->validation.pool.at[i]) &&
		    !pkisn_certs_add(&s->roots, s->validation.pool.at[i], err))
			return false;
	if (bind_path(s, &log->key))
		return true;
	pkisn_certs_free(&s->roots);
	return pkisn_api_get_roots(log, &s->roots, err) &&
	    (bind_path(s, &log->key) ||
	        pkisn_fail(err, PKISN_REFUSED, "the commitment is not one by %s for this chain",
	            log->key.name));
}

bool
logged_chain_find(logged_chain *s, const pkisn_api_client *log, const char *chain,
    const char *staple, pkisn_error *err)
{
	return pkisn_load_chain(s->loader, chain, &s->validation.pool, err) &&
	    (staple != NULL ? pkisn_staple_load(staple, &s->bytes, err) &&
	                (pkisn_staple_parse(pkisn_buf_span(&s->bytes), &s->staple, err) ||
	                    pkisn_fail_in(err, "%s", staple))
	                    : ask_log(s, log, err)) &&
	    find_root(s, log, err);
}

void
logged_chain_free(logged_chain *s)
{
	pkisn_validation_free(&s->validation);
	pkisn_certs_free(&s->roots);
	pkisn_buf_free(&s->bytes);
}
