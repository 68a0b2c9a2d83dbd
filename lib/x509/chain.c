#include "x509/chain.h"

#define CANDIDATES_SHOWN 8

static bool
holds(const pkisn_certs *certs, pkisn_span der)
{
	for (size_t i = 0; i < certs->count; i++)
		if (pkisn_span_equal(pkisn_buf_span(&certs->at[i]->der), der))
			return true;
	return false;
}

bool
pkisn_certs_add(pkisn_certs *certs, pkisn_cert *cert, pkisn_error *err)
{

	if (holds(certs, pkisn_buf_span(&cert->der)))
		return true;
	if (certs->count == PKISN_POOL_MAX)
		return pkisn_fail(err, PKISN_INPUT,
		    "more than %d certificates; give only the chain", PKISN_POOL_MAX);
	if (!pkisn_make_room(certs->at, certs->count, err))
		return false;
	certs->at[certs->count++] = pkisn_cert_ref(cert);
	return true;
}

bool
pkisn_certs_add_der(pkisn_certs *certs, pkisn_span der, pkisn_error *err)
{
	pkisn_cert *cert = NULL;
	bool ok = holds(certs, der) ||
	    (pkisn_cert_parse(der.data, der.len, &cert, err) && pkisn_certs_add(certs, cert, err));

	pkisn_cert_free(cert);
	return ok;
}

bool
pkisn_certs_add_all(pkisn_certs *certs, const pkisn_certs *more, pkisn_error *err)
{
	for (size_t i = 0; i < more->count; i++)
		if (!pkisn_certs_add(certs, more->at[i], err))
			return false;
	return true;
}

pkisn_cert *
pkisn_certs_find(const pkisn_certs *certs, const pkisn_hash *id)
{
	for (size_t i = 0; i < certs->count; i++)
		if (pkisn_hash_equal(&certs->at[i]->id, id))
			return certs->at[i];
	return NULL;
}

void
pkisn_certs_truncate(pkisn_certs *certs, size_t count)
{
	while (certs->count > count)
		pkisn_cert_free(certs->at[--certs->count]);
}

void
pkisn_certs_free(pkisn_certs *certs)
{
	pkisn_certs_truncate(certs, 0);
	OPENSSL_free(certs->at);
	certs->at = NULL;
}

/* A chain ends at a self-signed root, even where another CA has cross-signed the same key. */
static bool
is_parent(const pkisn_cert *parent, pkisn_cert *child)
{
	return pkisn_cert_issued(parent, child) && !pkisn_cert_self_signed(child);
}

/* Adds what stands above the members of a chain, from one of them on. */
static bool
extend(pkisn_certs *out, size_t child, const pkisn_certs *pool, pkisn_error *err)
{
	bool ok = true;

	for (; ok && child < out->count; child++) {
		for (size_t i = 0; ok && i < pool->count; i++)
			if (pkisn_certs_find(out, &pool->at[i]->id) == NULL &&
			    is_parent(pool->at[i], out->at[child]))
				ok = pkisn_certs_add(out, pool->at[i], err);
		if (out->count > PKISN_CHAIN_MAX)
			ok =
			    pkisn_fail(err, PKISN_INPUT, "more than %d certificates stand above %s",
			        PKISN_CHAIN_MAX - 1, pkisn_cert_name(out->at[0]).text);
	}
	return ok;
}

bool
pkisn_chain_build(pkisn_cert *target, const pkisn_certs *pool, pkisn_certs *out, pkisn_error *err)
{
	return pkisn_certs_add(out, target, err) && extend(out, 0, pool, err);
}

/*
 * This saves verifying each leaf's signature. The benchmark's "pkisn-submit's chains" take 6.5 s of
 * processor time with it, the log's included, and 8.3 s without.
 */
bool
pkisn_chain_build_to_send(pkisn_cert *target, const pkisn_certs *pool, pkisn_certs *out,
    pkisn_error *err)
{
	pkisn_cert *named = NULL;
	size_t count = 0;

	for (size_t i = 0; !target->ca && i < pool->count; i++) {
		if (pool->at[i]->ca && pkisn_cert_names_issuer(target, pool->at[i])) {
			named = pool->at[i];
			count++;
		}
	}
	if (count != 1)
		return pkisn_chain_build(target, pool, out, err);
	return pkisn_certs_add(out, target, err) && pkisn_certs_add(out, named, err) &&
	    extend(out, 1, pool, err);
}

static bool
issued_any(const pkisn_cert *cert, const pkisn_certs *pool)
{
	for (size_t i = 0; i < pool->count; i++)
		if (pool->at[i] != cert && is_parent(cert, pool->at[i]))
			return true;
	return false;
}

bool
pkisn_chain_tips(const pkisn_certs *pool, pkisn_certs *out, pkisn_error *err)
{
	for (size_t i = 0; i < pool->count; i++)
		if (pkisn_certs_find(out, &pool->at[i]->id) == NULL &&
		    !issued_any(pool->at[i], pool) && !pkisn_certs_add(out, pool->at[i], err))
			return false;
	return true;
}

bool
pkisn_chain_tip(const pkisn_certs *pool, const char *path, pkisn_cert **out, pkisn_error *err)
{
	pkisn_certs tips = {0}, leaves = {0};
	const pkisn_certs *candidates;
	bool ok = pkisn_chain_tips(pool, &tips, err);

	for (size_t i = 0; ok && i < tips.count; i++)
		ok = tips.at[i]->ca || pkisn_certs_add(&leaves, tips.at[i], err);
	candidates = leaves.count > 0 ? &leaves : tips.count > 0 ? &tips : pool;
	if (ok && candidates->count == 1) {
		*out = candidates->at[0];
	} else if (ok) {
		pkisn_chain_ambiguous(candidates, path, err);
		ok = false;
	}
	pkisn_certs_free(&leaves);
	pkisn_certs_free(&tips);
	return ok;
}

void
pkisn_chain_ambiguous(const pkisn_certs *candidates, const char *path, pkisn_error *err)
{
	pkisn_error_set(err, PKISN_INPUT,
	    "%s: any of %zu certificates could be meant; put the right one in a file of its own:",
	    path, candidates->count);
	for (size_t i = 0; i < candidates->count && i < CANDIDATES_SHOWN; i++)
		pkisn_error_add(err, "%s (serial %s)", pkisn_cert_site(candidates->at[i]).text,
		    pkisn_cert_serial(candidates->at[i]).text);
	if (candidates->count > CANDIDATES_SHOWN)
		pkisn_error_add(err, "and %zu more", candidates->count - CANDIDATES_SHOWN);
}
