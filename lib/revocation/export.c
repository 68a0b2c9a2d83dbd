#include "revocation/export.h"

typedef struct {
	pkisn_certs *pool;
	pkisn_export_visitor *visit;
	void *arg;
	size_t count;

	/* The revocation whose certificates are being read. */
	pkisn_revocation *revocation;
	pkisn_cert *target;
	pkisn_error problem;
	size_t strays;
} export_reader;

void
pkisn_put_export(pkisn_buf *out, const pkisn_revocation *revocation, pkisn_span target,
    pkisn_cert *const *above, size_t count)
{
	pkisn_put_pem(out, PKISN_REVOCATION_LABEL, pkisn_buf_span(&revocation->der));
	pkisn_put_cert_pem(out, target);
	for (size_t i = 0; i < count; i++)
		pkisn_put_cert_pem(out, pkisn_buf_span(&above[i]->der));
}

bool
pkisn_export_check_count(size_t revocations, pkisn_error *err)
{
	return revocations <= PKISN_BATCH_MAX ||
	    pkisn_fail(err, PKISN_INPUT, "more than %d revocations; split the file",
	        PKISN_BATCH_MAX);
}

static void
forget(export_reader *r)
{
	pkisn_revocation_free(r->revocation);
	pkisn_cert_free(r->target);
	r->revocation = NULL;
	r->target = NULL;
	r->strays = 0;
	r->problem.status = PKISN_OK;
}

static bool
build_chain(export_reader *r, pkisn_certs *chain)
{
	pkisn_cert *target;

	if (r->problem.status != PKISN_OK)
		return false;
	target =
	    r->target != NULL ? r->target : pkisn_certs_find(r->pool, &r->revocation->claim.target);
	if (target == NULL)
		return pkisn_fail(&r->problem, PKISN_REFUSED,
		    "the certificate that the revocation names does not come with it");
	return pkisn_chain_build(target, r->pool, chain, &r->problem);
}

static bool
flush(export_reader *r, pkisn_error *err)
{
	pkisn_certs chain = {0};
	pkisn_exported item = {.number = r->count, .chain = &chain, .strays = r->strays};
	bool ok;

	if (r->count == 0)
		return true;
	if (build_chain(r, &chain))
		item.revocation = r->revocation;
	else
		item.problem = &r->problem;
	ok = r->visit(r->arg, &item, err);
	pkisn_certs_free(&chain);
	forget(r);
	return ok;
}

static bool
take_cert(export_reader *r, pkisn_span der, pkisn_error *err)
{
	pkisn_cert *cert;
	bool ok;

	if (r->count == 0)
		return pkisn_certs_add_der(r->pool, der, err);
	if (!pkisn_cert_parse(der.data, der.len, &cert, &r->problem))
		return true; /* it spoils this revocation only */
	if (r->revocation != NULL && r->target == NULL &&
	    pkisn_hash_equal(&cert->id, &r->revocation->claim.target))
		r->target = pkisn_cert_ref(cert);
	if (!cert->ca && r->target != NULL && !pkisn_hash_equal(&cert->id, &r->target->id))
		r->strays += pkisn_certs_find(r->pool, &cert->id) == NULL;
	ok = !cert->ca || pkisn_certs_add(r->pool, cert, err);
	pkisn_cert_free(cert);
	return ok;
}

static bool
take_object(void *arg, const pkisn_object *object, pkisn_error *err)
{
	export_reader *r = arg;

	if (object->kind == PKISN_OBJECT_CERT)
		return take_cert(r, object->data, err);
	if (object->kind != PKISN_OBJECT_REVOCATION)
		return true;
	if (!flush(r, err))
		return false;
	if (!pkisn_export_check_count(++r->count, err))
		return false;
	if (!pkisn_revocation_parse(object->data.data, object->data.len, &r->revocation,
	        &r->problem))
		r->revocation = NULL;
	return true;
}

bool
pkisn_export_read(const pkisn_loader *loader, const char *path, pkisn_certs *pool,
    pkisn_export_visitor *visit, void *arg, size_t *count, pkisn_error *err)
{
	export_reader r = {.pool = pool, .visit = visit, .arg = arg};
	bool ok = pkisn_load_each(loader, path, PKISN_BATCH_FILE_MAX, take_object, &r, err) &&
	    (flush(&r, err) || pkisn_fail_in(err, "%s", path));

	forget(&r);
	*count = r.count;
	return ok;
}
