#include <stdlib.h>
#include <string.h>

#include "tcrl/cas.h"

static int
by_target(const void *a, const void *b)
{
	const pkisn_tcrl_revocation *x = a, *y = b;
	int order = pkisn_hash_compare(&x->claim.target, &y->claim.target);

	return order != 0
	    ? order
	    : (x->listed.der.data > y->listed.der.data) - (x->listed.der.data < y->listed.der.data);
}

bool
pkisn_tcrl_cas_read(const pkisn_tcrl *tcrl, pkisn_tcrl_cas *out, pkisn_error *err)
{
	pkisn_reader list = {.rest = tcrl->ca_revocations};

	for (pkisn_listed_revocation listed; pkisn_next_listed(&list, false, &listed);) {
		pkisn_revocation *revocation;

		if (!pkisn_make_room(out->at, out->count, err) ||
		    !pkisn_revocation_parse(listed.der.data, listed.der.len, &revocation, err))
			return false;
		out->at[out->count++] = (pkisn_tcrl_revocation){revocation->claim, listed};
		pkisn_revocation_free(revocation);
	}
	if (out->count > 0 && tcrl->header.encoding == PKISN_TCRL_BY_CERT)
		qsort(out->at, out->count, sizeof(*out->at), by_target);
	return true;
}

void
pkisn_tcrl_cas_free(pkisn_tcrl_cas *cas)
{
	OPENSSL_free(cas->at);
	*cas = (pkisn_tcrl_cas){0};
}

/* The first of some sorted elements whose bytes from an offset on are not below the wanted ones. */
static size_t
lower_bound(const void *all, size_t count, size_t size, size_t offset, pkisn_span wanted)
{
	size_t low = 0;

	while (low < count) {
		size_t middle = low + (count - low) / 2;

		if (memcmp((const uint8_t *)all + middle * size + offset, wanted.data, wanted.len) <
		    0)
			low = middle + 1;
		else
			count = middle;
	}
	return low;
}

static bool
visit_by_cert(const pkisn_tcrl_cas *cas, const pkisn_path *path, const pkisn_hash *id, size_t level,
    pkisn_listed_visitor *visit, void *arg, pkisn_error *err)
{
	size_t at = lower_bound(cas->at, cas->count, sizeof(*cas->at),
	    offsetof(pkisn_tcrl_revocation, claim.target), pkisn_hash_span(id));

	for (; at < cas->count && pkisn_hash_equal(&cas->at[at].claim.target, id); at++) {
		pkisn_listed_revocation listed = cas->at[at].listed;

		listed.level = level;
		if ((cas->at[at].claim.authority != PKISN_BY_ISSUER ||
		        pkisn_path_shows(path, level, &cas->at[at].claim)) &&
		    !visit(arg, &listed, err))
			return false;
	}
	return true;
}

bool
pkisn_tcrl_cas_visit(const pkisn_tcrl *tcrl, const pkisn_tcrl_cas *cas, const pkisn_path *path,
    const pkisn_commitment *chain, size_t level, pkisn_listed_visitor *visit, void *arg,
    pkisn_error *err)
{
	pkisn_tcrl_hash hash = pkisn_tcrl_hash_of_path(chain->path, level + 1);
	pkisn_span wanted = {hash.bytes, sizeof(hash)};
	pkisn_reader reaches = {.rest = tcrl->ca_reaches};

	if (tcrl->header.encoding == PKISN_TCRL_BY_CERT)
		return visit_by_cert(cas, path, &chain->path[level].id, level, visit, arg, err);
	pkisn_get(&reaches,
	    PKISN_TCRL_REACH_LEN *
	        lower_bound(reaches.rest.data, reaches.rest.len / PKISN_TCRL_REACH_LEN,
	            PKISN_TCRL_REACH_LEN, 0, wanted));
	while (pkisn_span_equal(pkisn_get(&reaches, wanted.len), wanted)) {
		uint64_t number = pkisn_get_uint(&reaches, 4), counts = pkisn_get_uint(&reaches, 1);
		pkisn_listed_revocation listed;

		if (number >= cas->count || counts > 1)
			return pkisn_fail(err, PKISN_INPUT, "the TCRL is damaged");
		listed = cas->at[number].listed;
		listed.level = level;
		listed.status = counts ? PKISN_LISTED_COUNTS : PKISN_LISTED_VOID;
		if (!visit(arg, &listed, err))
			return false;
	}
	return true;
}
