/*
 * A batch is counted, and then read twice: once to check every leaf before the confirmation, and
 * once to sign. Between the two only hashes are kept, and the second reading must match them.
 */
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/output.h"
#include "tools/common/process.h"
#include "tools/common/prompt.h"
#include "tools/offline/sk-revoke-leaf/batch.h"
#include "tools/offline/sk-revoke-leaf/batch_signer.h"
#include "x509/cert_fields.h"

#define AUTHORIZATIONS_MAX 16
#define EXAMPLES 5

#define RECORD_OVERHEAD 384 /* the claim and the armour of both blocks, generously */

typedef struct {
	pkisn_hash id, fingerprint;
	uint32_t position;
	uint8_t authorization;
	bool skip; /* a CA, or a leaf that came before */
} item;

typedef struct {
	revoker *revoker;
	bool skip_others;
	pkisn_object_visitor *visit;
	progress progress;

	item *items;
	size_t counted, item_count, leaves, cas, repeats, others;
	uint64_t size;
	pkisn_authorization authorizations[AUTHORIZATIONS_MAX];
	size_t authorization_count;
	pkisn_certs holders, above, examples;

	size_t position, done;
	batch_signer *batch_signer;
} batch;

/* One key has few authorizations: as owner and as issuer, and for each way that it is encoded. */
static bool
keep_authorization(batch *b, const pkisn_authorization *authorization, const pkisn_certs *chain,
    item *it, pkisn_error *err)
{
	for (it->authorization = 0; it->authorization < b->authorization_count; it->authorization++)
		if (b->authorizations[it->authorization].authority == authorization->authority &&
		    pkisn_hash_equal(&b->authorizations[it->authorization].key->id,
		        &authorization->key->id))
			return true;
	if (b->authorization_count == AUTHORIZATIONS_MAX)
		return pkisn_fail(err, PKISN_INPUT, "the key appears in more than %d encodings",
		    AUTHORIZATIONS_MAX);
	b->authorizations[b->authorization_count++] = *authorization;
	return pkisn_certs_add_all(&b->holders, chain, err);
}

static bool
check_leaf(batch *b, pkisn_cert *leaf, item *it, pkisn_error *err)
{
	const revoker *r = b->revoker;
	const pkisn_signer *signer = r->ceremony.keys.signer;
	pkisn_certs chain = {0};
	pkisn_authorization authorization;
	bool ok = pkisn_policy_check_target(leaf, false, err) &&
	    pkisn_chain_build(leaf, &r->pool, &chain, err) &&
	    pkisn_policy_authorize(&chain, signer, r->vendor, &authorization, err) &&
	    keep_authorization(b, &authorization, &chain, it, err) &&
	    pkisn_certs_add_all(&b->above, &(pkisn_certs){chain.at + 1, chain.count - 1}, err) &&
	    (b->examples.count == EXAMPLES || pkisn_certs_add(&b->examples, leaf, err));

	b->size += (leaf->der.len + (size_t)EVP_PKEY_get_size(signer->key->pkey)) * 11 / 8 +
	    RECORD_OVERHEAD;
	pkisn_certs_free(&chain);
	return ok;
}

static bool
check_cert(batch *b, pkisn_span der, pkisn_error *err)
{
	item *it;
	pkisn_cert *cert;
	bool ok;

	if (!pkisn_make_room(b->items, b->item_count, err) ||
	    !pkisn_cert_parse(der.data, der.len, &cert, err))
		return false;
	it = &b->items[b->item_count];
	*it =
	    (item){cert->id, pkisn_cert_fingerprint(cert), (uint32_t)b->item_count++, 0, cert->ca};
	*(cert->ca ? &b->cas : &b->leaves) += 1;
	ok = cert->ca || check_leaf(b, cert, it, err);
	pkisn_cert_free(cert);
	return ok;
}

static bool
check_size(size_t leaves, size_t cas, pkisn_error *err)
{
	return (leaves <= PKISN_BATCH_MAX && cas <= 4 * (size_t)PKISN_BATCH_MAX) ||
	    pkisn_fail(err, PKISN_INPUT, "more than %d leaves; split the batch", PKISN_BATCH_MAX);
}

/* Counting takes seconds where checking takes minutes. */
static bool
count_object(void *arg, const pkisn_object *object, pkisn_error *err)
{
	batch *b = arg;
	pkisn_cert_fields fields;

	b->counted += object->kind == PKISN_OBJECT_CERT &&
	    pkisn_cert_fields_of(object->data, &fields) && pkisn_cert_fields_are_leaf(&fields);
	progress_show(&b->progress, "counted", b->counted, 0);
	return process_may_continue(err) && check_size(b->counted, 0, err);
}

static bool
check_object(void *arg, const pkisn_object *object, pkisn_error *err)
{
	batch *b = arg;

	if (object->kind == PKISN_OBJECT_UNKNOWN && object->label[0] == '\0' && !b->skip_others)
		return pkisn_fail(err, PKISN_INPUT,
		    "is not a certificate, or is cut short; take it out, or give "
		    "--skip-other-files");
	if (object->kind != PKISN_OBJECT_CERT) {
		b->others++;
		return true;
	}
	progress_show(&b->progress, "checked", b->leaves, 0);
	return process_may_continue(err) && check_cert(b, object->data, err) &&
	    check_size(b->leaves, b->cas, err);
}

static bool
read_file(void *arg, const char *path, pkisn_error *err)
{
	batch *b = arg;
	pkisn_loader loader = b->revoker->ceremony.keys.loader;
	struct stat st;

	loader.seen = NULL; /* the batch is recorded as a whole */
	if (b->skip_others && stat(path, &st) == 0 && st.st_size == 0) {
		b->others += b->visit == check_object;
		return true;
	}
	return pkisn_load_each(&loader, path, PKISN_BATCH_FILE_MAX, b->visit, b, err);
}

static bool
read_all(batch *b, const char *path, pkisn_object_visitor *visit, pkisn_error *err)
{
	bool ok;

	b->visit = visit;
	ok = pkisn_file_walk(path, read_file, b, err);
	progress_end(&b->progress);
	return ok;
}

static int
by_position(const void *a, const void *b)
{
	uint32_t x = ((const item *)a)->position, y = ((const item *)b)->position;

	return (x > y) - (x < y);
}

static int
by_id(const void *a, const void *b)
{
	int order = pkisn_hash_compare(a, b);

	return order != 0 ? order : by_position(a, b);
}

/* Marks repeats, and hashes the leaves' ids in ascending order: a name for the whole batch. */
static pkisn_hash
hash_batch(batch *b)
{
	pkisn_hasher hasher = {0};

	qsort(b->items, b->item_count, sizeof(item), by_id);
	for (size_t i = 0; i < b->item_count; i++) {
		item *it = &b->items[i];

		if (!it->skip && i > 0 && pkisn_hash_equal(&it->id, &it[-1].id)) {
			it->skip = true;
			b->repeats++;
			b->leaves--;
		}
		if (!it->skip)
			pkisn_hasher_add(&hasher, pkisn_hash_span(&it->id));
	}
	qsort(b->items, b->item_count, sizeof(item), by_position);
	return pkisn_hasher_finish(&hasher);
}

static void
show_plan(const batch *b, const char *path, const pkisn_hash *digest)
{
	revoker *r = b->revoker;
	report *out = &r->ceremony.tool.report;

	report_line(out, "Revoke %zu certificate%s:", b->leaves, b->leaves == 1 ? "" : "s");
	report_number(out, "count", NULL, b->leaves);
	report_text(out, "batch", "From", "%s", path);
	for (size_t i = 0; i < b->examples.count; i++)
		report_text(out, NULL, i == 0 ? "Beginning with" : "", "%s (serial %s)",
		    pkisn_cert_site(b->examples.at[i]).text,
		    pkisn_cert_serial(b->examples.at[i]).text);
	report_spoken(out, "batch_digest", "Batch digest", digest);
	report_text(out, "reason", "Reason", "%s", pkisn_crl_reason_name(r->crl_reason));
	for (size_t i = 0; i < b->authorization_count; i++)
		report_text(out, NULL, "Signed by", "%s",
		    b->authorizations[i].authority == PKISN_BY_ISSUER
		        ? pkisn_cert_name(b->authorizations[i].holder).text
		        : pkisn_authority_phrase(b->authorizations[i].authority));
	report_hash(out, "signer", "Signer's key id", &b->authorizations[0].key->id);
	keyring_report(&r->ceremony.keys, r->key);
	report_text(out, "out", "Output", "%s", r->out);
	if (b->above.count == 0)
		report_note(out,
		    "No issuer's certificate was given. Unless the log knows the leaves already, "
		    "it will need that: add it with --chain.");
	if (b->cas + b->repeats + b->others > 0)
		report_note(out,
		    "Passed over: %zu CA certificates, which are NOT revoked; %zu repeats; and %zu "
		    "things that are not certificates.",
		    b->cas, b->repeats, b->others);
	report_say(out,
	    "Clients that check PKISN will refuse every one of them. Once a log has them, this "
	    "cannot be undone.");
}

static bool
sign_item(batch *b, const item *it, pkisn_span der, pkisn_error *err)
{
	const pkisn_authorization *authorization = &b->authorizations[it->authorization];
	pkisn_claim claim = {.target = it->id,
	    .authority = authorization->authority,
	    .signer = authorization->key->id,
	    .reason = b->revoker->crl_reason};
	if (!batch_signer_add(b->batch_signer, &claim, authorization->key, der, err))
		return false;
	progress_show(&b->progress, "signed", ++b->done, b->leaves);
	return true;
}

static bool
changed(pkisn_error *err)
{
	return pkisn_fail(err, PKISN_INPUT,
	    "the batch changed after it was checked; nothing was written");
}

static bool
sign_object(void *arg, const pkisn_object *object, pkisn_error *err)
{
	batch *b = arg;
	pkisn_hash fingerprint;
	const item *it;

	if (object->kind != PKISN_OBJECT_CERT)
		return true;
	fingerprint = pkisn_sha256(object->data);
	if (b->position == b->item_count ||
	    !pkisn_hash_equal(&(it = &b->items[b->position++])->fingerprint, &fingerprint))
		return changed(err);
	return it->skip || (process_may_continue(err) && sign_item(b, it, object->data, err));
}

static bool
sign_all(batch *b, const char *path, pkisn_error *err)
{
	revoker *r = b->revoker;
	pkisn_hash digest;

	if (!batch_signer_open(r->out, &r->ceremony.keys, &b->above, &b->batch_signer, err) ||
	    !read_all(b, path, sign_object, err) ||
	    !(b->position == b->item_count || changed(err)) ||
	    !batch_signer_commit(b->batch_signer, &digest, err))
		return false;
	ceremony_note_output(&r->ceremony, r->out, &digest);
	report_say(&r->ceremony.tool.report, "Wrote %s.", r->out);
	revoker_advise_submission(r);
	return true;
}

bool
batch_revoke(revoker *r, const char *path, bool skip_others)
{
	batch b = {.revoker = r, .skip_others = skip_others};
	ceremony *c = &r->ceremony;
	pkisn_error *err = &c->tool.error;
	pkisn_hash digest;
	bool ok = revoker_open_key(r) && read_all(&b, path, count_object, err) &&
	    read_all(&b, path, check_object, err) &&
	    (b.leaves > 0 ||
	        pkisn_fail(err, b.cas > 0 ? PKISN_REFUSED : PKISN_INPUT,
	            "%s: holds no leaf certificate%s", path,
	            b.cas > 0 ? "; CAs are revoked with rk-revoke" : ""));

	if (ok)
		digest = hash_batch(&b);
	if ((ok = ok && ceremony_reserve(c, r->out, b.size)))
		show_plan(&b, path, &digest);
	ok = ok && ceremony_confirm(c, "revoke") && (c->dry_run || sign_all(&b, path, err));
	batch_signer_close(b.batch_signer);
	pkisn_certs_free(&b.examples);
	pkisn_certs_free(&b.above);
	pkisn_certs_free(&b.holders);
	OPENSSL_free(b.items);
	return ok;
}
