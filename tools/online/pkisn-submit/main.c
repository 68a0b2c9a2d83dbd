/* Takes chains and revocation files to a log. */
#include <string.h>

#include "base/time.h"
#include "revocation/export.h"
#include "revocation/vendor_key.h"
#include "tools/common/passphrase.h"
#include "tools/online/pkisn-submit/uploader.h"
#include "x509/cache.h"

static const tool_manual manual = {
    .name = "pkisn-submit",
    .usage = "--log URL --log-key VKEY [--chain FILE] [--receipt-dir DIR] [--wait]\n               "
             "     FILE_OR_FOLDER...",
    .summary = "Register chains and revocations with a log, and check its commitments.",
    .example = "pkisn-submit --log https://log.example --log-key log.vkey --wait ca.rev",
    .operands = true,
};

/* A file's first reading keeps its CAs and this many leaves. One with more is read again. */
#define LEAVES_KEPT 64

typedef struct {
	uploader *uploader;
	const pkisn_loader *loader;
	pkisn_cache *cache;
	const pkisn_certs *cas; /* from --chain */
	const char *path;
	pkisn_certs pool;
	size_t leaves, revoked_leaves, revocations, objects;
	pkisn_buf replacement;
	bool stopped; /* by the uploader, and not by the file */
} reading;

static bool
count_object(void *arg, const pkisn_object *object, pkisn_error *err)
{
	reading *r = arg;
	size_t before = r->pool.count;

	if (strcmp(object->label, PKISN_REPLACEMENT_LABEL) == 0) {
		pkisn_put_span(&r->replacement, object->data);
		return pkisn_buf_ok(&r->replacement, err);
	}
	if (strcmp(object->label, PKISN_SPARED_LABEL) == 0 && r->revocations > 0)
		return true;
	/* It could be a damaged revocation, whose target would then go in as a mere chain. */
	if (object->kind == PKISN_OBJECT_UNKNOWN && object->label[0] != '\0' &&
	    strstr(object->label, "PARAMETERS") == NULL)
		return pkisn_fail(err, PKISN_INPUT,
		    "holds a PEM block that is neither a certificate nor a revocation");
	r->revocations += object->kind == PKISN_OBJECT_REVOCATION;
	r->objects += object->kind != PKISN_OBJECT_UNKNOWN;
	if (object->kind != PKISN_OBJECT_CERT || r->revocations > 0)
		return pkisn_export_check_count(r->revocations, err);
	if (!(r->leaves < LEAVES_KEPT ? pkisn_cache_add : pkisn_cache_add_to_send)(r->cache,
	        object->data, &r->pool, err))
		return false;
	if (r->pool.count > before && !r->pool.at[before]->ca && ++r->leaves > LEAVES_KEPT)
		pkisn_certs_truncate(&r->pool, before);
	return true;
}

/* With --chain, the files are a CA's stock. What has expired there is no failure. */
static bool
is_stock(const reading *r)
{
	return r->cas->count > 0;
}

static bool
send_chain(reading *r, pkisn_cert *tip, pkisn_error *err)
{
	pkisn_certs chain = {0};
	pkisn_error why;

	if (is_stock(r) && tip->not_after < pkisn_time_now()) {
		pkisn_error_set(&why, PKISN_REFUSED, "%s has expired", pkisn_cert_site(tip).text);
		r->stopped = !uploader_skip(r->uploader, r->path, &why, err);
	} else if (pkisn_chain_build_to_send(tip, &r->pool, &chain, &why)) {
		r->stopped = !uploader_send(r->uploader, r->path, NULL, &chain, err);
	} else {
		r->stopped = !uploader_reject(r->uploader, r->path, &why, err);
	}
	pkisn_certs_free(&chain);
	return !r->stopped;
}

static bool
pass_over(reading *r, pkisn_error *err)
{
	pkisn_error why;

	if (!is_stock(r) || r->objects == 0)
		return pkisn_fail(err, PKISN_INPUT, "%s: holds no certificate and no revocation",
		    r->path);
	pkisn_error_set(&why, PKISN_INPUT, "it holds only keys, requests or CRLs");
	r->stopped = !uploader_skip(r->uploader, r->path, &why, err);
	return !r->stopped;
}

static bool
send_if_leaf(void *arg, const pkisn_object *object, pkisn_error *err)
{
	reading *r = arg;
	pkisn_certs one = {0};
	bool ok = object->kind != PKISN_OBJECT_CERT ||
	    (pkisn_cache_add_to_send(r->cache, object->data, &one, err) &&
	        (one.at[0]->ca || send_chain(r, one.at[0], err)));

	pkisn_certs_free(&one);
	return ok;
}

/* Each leaf of a file is an item. If it has none, each CA that issued none of the others is. */
static bool
send_chains(reading *r, pkisn_error *err)
{
	pkisn_certs tips = {0};
	bool ok;

	if (r->leaves > LEAVES_KEPT)
		return pkisn_certs_add_all(&r->pool, r->cas, err) &&
		    pkisn_load_each(r->loader, r->path, PKISN_BATCH_FILE_MAX, send_if_leaf, r, err);
	if (r->pool.count == 0)
		return pass_over(r, err);
	ok = pkisn_chain_tips(&r->pool, &tips, err) &&
	    (tips.count > 0 || pkisn_certs_add(&tips, r->pool.at[0], err)) &&
	    pkisn_certs_add_all(&r->pool, r->cas, err);
	for (size_t i = 0; ok && i < tips.count; i++)
		ok = (tips.at[i]->ca && r->leaves > 0) || send_chain(r, tips.at[i], err);
	pkisn_certs_free(&tips);
	return ok;
}

static bool
send_revocation(void *arg, const pkisn_exported *item, pkisn_error *err)
{
	reading *r = arg;

	r->leaves += item->strays;
	r->revoked_leaves += item->revocation != NULL && !item->chain->at[0]->ca &&
	    pkisn_certs_find(&r->pool, &item->chain->at[0]->id) != NULL;
	r->stopped = item->revocation != NULL
	    ? !uploader_send(r->uploader, r->path, item->revocation, item->chain, err)
	    : !uploader_reject(r->uploader, r->path, item->problem, err);
	return !r->stopped;
}

static bool
send_revocations(reading *r, pkisn_error *err)
{
	size_t count;

	return pkisn_certs_add_all(&r->pool, r->cas, err) &&
	    pkisn_export_read(r->loader, r->path, &r->pool, send_revocation, r, &count, err) &&
	    (count == r->revocations ||
	        pkisn_fail(err, PKISN_INPUT, "%s: changed while it was read", r->path)) &&
	    (r->leaves <= r->revoked_leaves ||
	        pkisn_fail(err, PKISN_INPUT,
	            "%s: also holds leaves that no revocation names, which were not sent; give "
	            "chains a file of their own",
	            r->path));
}

static bool
send_replacement(reading *r, pkisn_error *err)
{
	pkisn_replacement replacement = {0};
	bool ok = ((r->revocations == 0 && r->pool.count == 0) ||
	              pkisn_fail(err, PKISN_INPUT,
	                  "a replacement of the vendor's key needs a file of its own")) &&
	    pkisn_replacement_parse(pkisn_buf_span(&r->replacement), &replacement, err);

	r->stopped = ok && !uploader_send_replacement(r->uploader, r->path, &replacement, err);
	pkisn_replacement_free(&replacement);
	return ok ? !r->stopped : pkisn_fail_in(err, "%s", r->path);
}

/* A file that cannot be read is one failed item, and the rest go on. */
static bool
send_file(void *arg, const char *path, pkisn_error *err)
{
	reading *walk = arg,
	        r = {.uploader = walk->uploader,
	            .loader = walk->loader,
	            .cache = walk->cache,
	            .cas = walk->cas,
	            .path = path};
	bool ok = pkisn_load_each(r.loader, path, PKISN_BATCH_FILE_MAX, count_object, &r, err) &&
	    (r.replacement.len > 0      ? send_replacement(&r, err)
	            : r.revocations > 0 ? send_revocations(&r, err)
	                                : send_chains(&r, err));

	pkisn_buf_free(&r.replacement);
	pkisn_certs_free(&r.pool);
	walk->stopped = r.stopped || (!ok && !uploader_reject(r.uploader, path, err, err));
	return !walk->stopped;
}

static bool
send_all(uploader *c, const pkisn_loader *loader, const pkisn_strings *paths,
    const pkisn_certs *cas, pkisn_error *err)
{
	pkisn_cache cache;
	reading walk = {.uploader = c, .loader = loader, .cache = &cache, .cas = cas};

	c->batcher.client = c->link.remote.client;
	pkisn_cache_init(&cache);
	for (size_t i = 0; i < paths->count && !walk.stopped; i++)
		if (!pkisn_file_walk(paths->at[i], send_file, &walk, err) && !walk.stopped)
			walk.stopped = !uploader_reject(c, paths->at[i], err, err);
	pkisn_cache_free(&cache);
	return !walk.stopped &&
	    (c->total > 0 || is_stock(&walk) ||
	        pkisn_fail(err, PKISN_INPUT, "there are no files in %s", paths->at[0]));
}

static bool
load_cas(const pkisn_loader *loader, const pkisn_strings *paths, pkisn_certs *out, pkisn_error *err)
{
	for (size_t i = 0; i < paths->count; i++) {
		if (!pkisn_load_certs(loader, paths->at[i], out, err))
			return false;
		for (size_t at = 0; at < out->count; at++)
			if (!out->at[at]->ca)
				return pkisn_fail(err, PKISN_INPUT,
				    "%s: holds a leaf, but --chain is for the CAs above the files",
				    paths->at[i]);
	}
	return true;
}

int
main(int argc, char **argv)
{
	static uploader c;
	pkisn_strings chain_paths = {0};
	pkisn_certs cas = {0};
	passphrase pass = {0};
	tool t = {0};
	const tool_option options[] = {
	    {"chain", "FILE", "the CAs above files that lack them (repeatable)",
	        .list = &chain_paths},
	    {"receipt-dir", "DIR", "keep the log's commitments here, and send no chain twice",
	        .text = &c.receipts.folder},
	    {"wait", NULL, "return only once each is proven to be in the log", .flag = &c.wait},
	    PASSPHRASE_OPTION(&pass),
	    {0},
	};
	bool ok;

	c.tool = &t;
	log_link_init(&c.link);
	ok = tool_begin(&t, &manual, (const tool_option *[]){c.link.options, options, NULL}, argc,
	         argv) &&
	    (t.operands.count > 0 || tool_misuse(&t, "name the files to submit")) &&
	    log_link_open(&c.link, &t) &&
	    load_cas(PASSPHRASE_LOADER(&pass), &chain_paths, &cas, &t.error) &&
	    receipts_open(&c.receipts, &t.error) &&
	    uploader_finish(&c,
	        send_all(&c, PASSPHRASE_LOADER(&pass), &t.operands, &cas, &t.error));
	passphrase_free(&pass);
	receipts_close(&c.receipts);
	pkisn_certs_free(&cas);
	log_link_close(&c.link);
	return tool_end(&t, ok);
}
