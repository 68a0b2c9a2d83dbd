/* Deltas between TCRLs. A delta needs no signature: what it makes must match the signed header. */
#include "base/time.h"
#include "tcrl/tcrl.h"

static bool
check_order(const pkisn_tcrl *base, const pkisn_tcrl *later, pkisn_error *err)
{
	if (base->delta)
		return pkisn_fail(err, PKISN_INPUT,
		    "the base is a delta, but a whole TCRL is needed");
	if (!pkisn_hash_equal(&base->header.log, &later->header.log))
		return pkisn_fail(err, PKISN_REFUSED, "the two TCRLs are for different logs");
	if (later->header.time > base->header.time ||
	    pkisn_hash_equal(&base->header.digest, &later->header.digest))
		return true;
	return pkisn_fail(err, PKISN_REFUSED,
	    "the TCRL of %s is older than the one at hand, of %s, or no newer",
	    pkisn_time_format(later->header.time).text, pkisn_time_format(base->header.time).text);
}

/* Which list's next hash comes first, where an exhausted list comes last. */
static int
next_of(const pkisn_reader *a, const pkisn_reader *b)
{
	if (a->rest.len == 0 || b->rest.len == 0)
		return a->rest.len == 0 ? 1 : -1;
	return pkisn_tcrl_hash_compare(a->rest.data, b->rest.data);
}

static void
put_changes(pkisn_buf *out, const pkisn_tcrl *base, const pkisn_tcrl *list)
{
	bool same_cas = pkisn_span_equal(base->cas, list->cas);
	pkisn_reader old = {.rest = base->hashes}, new = {.rest = list->hashes};
	pkisn_buf removed = {0}, added = {0};

	while (old.rest.len + new.rest.len > 0) {
		int order = next_of(&old, &new);

		if (order < 0)
			pkisn_put_uint(&removed,
			    (base->hashes.len - old.rest.len) / PKISN_TCRL_HASH_LEN, 4);
		if (order > 0)
			pkisn_put(&added, new.rest.data, PKISN_TCRL_HASH_LEN);
		pkisn_get(&old, order <= 0 ? PKISN_TCRL_HASH_LEN : 0);
		pkisn_get(&new, order >= 0 ? PKISN_TCRL_HASH_LEN : 0);
	}
	pkisn_put_hash(out, &base->header.digest);
	pkisn_put_uint(out, !same_cas, 1);
	if (!same_cas)
		pkisn_put_vector(out, list->cas, 4);
	pkisn_put_vector(out, pkisn_buf_span(&removed), 4);
	pkisn_put_vector(out, pkisn_buf_span(&added), 4);
	out->failed |= removed.failed || added.failed;
	pkisn_buf_free(&removed);
	pkisn_buf_free(&added);
}

static void
put_layers(pkisn_buf *out, const pkisn_tcrl *list, size_t from, size_t to)
{
	for (size_t i = from; i < to; i++)
		pkisn_put_vector(out, list->layers[i].bytes, 4);
}

static void
put_changed_layers(pkisn_buf *out, const pkisn_tcrl *base, const pkisn_tcrl *list)
{
	size_t kept = 0;

	while (kept < base->layer_count && kept < list->layer_count &&
	    pkisn_span_equal(base->layers[kept].bytes, list->layers[kept].bytes))
		kept++;
	pkisn_put_uint(out, kept, 1);
	put_layers(out, list, kept, list->layer_count);
}

static bool
put_with_body(pkisn_buf *out, const pkisn_tcrl *model, bool delta, pkisn_buf *body,
    pkisn_error *err)
{
	pkisn_tcrl tcrl = {.header = model->header,
	    .commitment = model->commitment,
	    .delta = delta,
	    .body = pkisn_buf_span(body)};
	bool ok;

	pkisn_put_tcrl(out, &tcrl);
	ok = pkisn_buf_ok(body, err) && pkisn_buf_ok(out, err);
	pkisn_buf_free(body);
	return ok;
}

bool
pkisn_tcrl_subtract(const pkisn_tcrl *base, const pkisn_tcrl *list, pkisn_buf *out,
    pkisn_error *err)
{
	pkisn_buf changes = {0};

	if (list->delta)
		return pkisn_fail(err, PKISN_INPUT, "a delta is made from two whole TCRLs");
	if (!check_order(base, list, err))
		return false;
	put_changes(&changes, base, list);
	if (list->header.encoding == PKISN_TCRL_FILTERED)
		put_changed_layers(&changes, base, list);
	return put_with_body(out, list, true, &changes, err);
}

static bool
put_merged(pkisn_buf *out, pkisn_span base, pkisn_reader removed, pkisn_reader added)
{
	pkisn_reader old = {.rest = base};

	if (added.rest.len % PKISN_TCRL_HASH_LEN != 0)
		return false;
	while (old.rest.len + added.rest.len > 0) {
		pkisn_reader ahead = removed;

		if (next_of(&old, &added) > 0) {
			pkisn_put_span(out, pkisn_get(&added, PKISN_TCRL_HASH_LEN));
		} else if (pkisn_get_uint(&ahead, 4) ==
		        (base.len - old.rest.len) / PKISN_TCRL_HASH_LEN &&
		    !ahead.failed) {
			pkisn_get(&old, PKISN_TCRL_HASH_LEN);
			removed = ahead;
		} else {
			pkisn_put_span(out, pkisn_get(&old, PKISN_TCRL_HASH_LEN));
		}
	}
	return pkisn_reader_done(&removed);
}

static bool
put_changed_body(pkisn_buf *out, const pkisn_tcrl *base, const pkisn_tcrl *delta, pkisn_error *err)
{
	pkisn_reader reader = {.rest = delta->body}, removed = {0}, added = {0};
	pkisn_hash built_on = pkisn_get_hash(&reader);
	uint64_t new_cas = pkisn_get_uint(&reader, 1);
	pkisn_span cas = new_cas ? pkisn_get_vector(&reader, 4) : base->cas;
	pkisn_span new_layers = {0};
	pkisn_buf hashes = {0};
	size_t kept = 0;
	bool ok;

	removed.rest = pkisn_get_vector(&reader, 4);
	added.rest = pkisn_get_vector(&reader, 4);
	if (delta->header.encoding == PKISN_TCRL_FILTERED) {
		kept = (size_t)pkisn_get_uint(&reader, 1);
		new_layers = pkisn_get(&reader, reader.rest.len);
	}
	if (!reader.failed && !pkisn_hash_equal(&built_on, &base->header.digest))
		return pkisn_fail(err, PKISN_REFUSED,
		    "the delta is built on another base; fetch the whole TCRL");
	ok = (pkisn_reader_done(&reader) && new_cas <= 1 && kept <= base->layer_count &&
	         put_merged(&hashes, base->hashes, removed, added)) ||
	    pkisn_fail(err, PKISN_INPUT, "the delta is damaged");
	pkisn_put_tcrl_body(out, cas, pkisn_buf_span(&hashes));
	put_layers(out, base, 0, ok ? kept : 0);
	pkisn_put_span(out, new_layers);
	out->failed |= hashes.failed;
	pkisn_buf_free(&hashes);
	return ok;
}

bool
pkisn_tcrl_apply(const pkisn_tcrl *base, const pkisn_tcrl *update, pkisn_buf *out, pkisn_error *err)
{
	bool again = pkisn_hash_equal(&base->header.digest, &update->header.digest);
	pkisn_buf body = {0};
	pkisn_tcrl result;

	if (!check_order(base, update, err))
		return false;
	if (again || !update->delta) {
		pkisn_put_span(&body, again ? base->body : update->body);
	} else if (!put_changed_body(&body, base, update, err)) {
		pkisn_buf_free(&body);
		return false;
	}
	return put_with_body(out, update, false, &body, err) &&
	    pkisn_tcrl_parse(pkisn_buf_span(out), &result, err);
}
