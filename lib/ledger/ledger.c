#include <inttypes.h>

#include "ledger/ledger.h"
#include "state/apply.h"
#include "state/evaluation.h"
#include "state/lifetime.h"
#include "state/revtree.h"
#include "store/batch.h"
#include "store/sqlite.h"

static bool
collect_hash(void *arg, const pkisn_stored_entry *stored, pkisn_error *err)
{
	(void)err;
	((pkisn_hash *)arg)[stored->index % PKISN_TILE_WIDTH] = stored->hash;
	return true;
}

static bool
lower_node(void *arg, unsigned level, uint64_t index, pkisn_hash *out, pkisn_error *err)
{
	pkisn_hash leaves[PKISN_TILE_WIDTH];
	uint64_t first = index << level;

	if (!pkisn_store_scan(((pkisn_ledger *)arg)->store, first, (index + 1) << level, false,
	        collect_hash, leaves, err))
		return false;
	*out = pkisn_merkle_fold(leaves + first % PKISN_TILE_WIDTH, level);
	return true;
}

static bool
check_or_set_key(pkisn_ledger *ledger, const pkisn_log_key *given, pkisn_error *err)
{
	const char *path = pkisn_store_name(ledger->store);
	pkisn_buf text = {0};
	bool ok = pkisn_store_get(ledger->store, "log-key", &text, err);

	if (ok && text.len == 0 && given != NULL) {
		pkisn_put_log_key(&text, given);
		ok = pkisn_store_set(ledger->store, "log-key", &text, err);
	}
	ok = ok &&
	    (pkisn_log_key_parse(pkisn_buf_span(&text), &ledger->key, err) ||
	        pkisn_fail(err, PKISN_INPUT, "%s: holds no log", path)) &&
	    (given == NULL || pkisn_hash_equal(&given->id, &ledger->key.id) ||
	        pkisn_fail(err, PKISN_USAGE,
	            "%s: belongs to another log or key, %s; use another folder", path,
	            pkisn_buf_text(&text)));
	pkisn_buf_free(&text);
	return ok;
}

void
pkisn_ledger_init(pkisn_ledger *ledger)
{
	*ledger = (pkisn_ledger){
	    .tree.lower = {lower_node, ledger}, .queue_mutex = PTHREAD_MUTEX_INITIALIZER};
}

bool
pkisn_ledger_attach(pkisn_ledger *ledger, pkisn_store *store, const pkisn_log_key *key,
    pkisn_error *err)
{
	ledger->store = store;
	return pkisn_state_new(&ledger->state, err) && check_or_set_key(ledger, key, err);
}

bool
pkisn_ledger_borrow(pkisn_ledger *ledger, const pkisn_ledger *owner, pkisn_error *err)
{
	pkisn_ledger_init(ledger);
	ledger->key = owner->key;
	ledger->store = owner->store;
	ledger->borrows_store = true;
	return pkisn_state_new(&ledger->state, err);
}

bool
pkisn_ledger_open(pkisn_ledger *ledger, const char *path, pkisn_store_mode mode,
    const pkisn_log_key *key, pkisn_error *err)
{
	pkisn_store *store;

	pkisn_ledger_init(ledger);
	return pkisn_sqlite_open(path, mode, &store, err) &&
	    pkisn_ledger_attach(ledger, store, key, err);
}

void
pkisn_ledger_exchange(pkisn_ledger *a, pkisn_ledger *b)
{
	uint64_t saved = a->saved;

	PKISN_SWAP(a->state, b->state);
	PKISN_SWAP(a->tree, b->tree);
	PKISN_SWAP(a->tree.lower, b->tree.lower);
	PKISN_SWAP(a->queue, b->queue);
	PKISN_SWAP(a->saving, b->saving);
	PKISN_SWAP(a->appended, b->appended);
	a->saved = b->saved;
	b->saved = saved;
}

void
pkisn_ledger_clear(pkisn_ledger *ledger)
{
	pkisn_state_clear(ledger->state);
	pkisn_timetree_free(&ledger->tree);
	ledger->tree = (pkisn_timetree){.lower = {lower_node, ledger}};
	ledger->saved = 0;
}

void
pkisn_ledger_close(pkisn_ledger *ledger)
{
	if (!ledger->borrows_store)
		pkisn_store_close(ledger->store);
	pkisn_state_free(ledger->state);
	pkisn_timetree_free(&ledger->tree);
	pkisn_buf_free(&ledger->queue);
	pkisn_buf_free(&ledger->saving);
}

static bool
apply(pkisn_ledger *ledger, pkisn_parsed_entry *item, const pkisn_hash *hash, pkisn_error *err)
{
	return pkisn_state_apply(ledger->state, pkisn_state_size(ledger->state), item, err) &&
	    (item->entry.type == PKISN_ENTRY_UPDATE
	            ? pkisn_timetree_add_update(&ledger->tree, &item->entry.update, err)
	            : pkisn_timetree_add(&ledger->tree, 0, hash, err));
}

static bool
fail_in_stored(const pkisn_stored_entry *stored, pkisn_error *err)
{
	return pkisn_fail_in(err, "stored entry %" PRIu64, stored->index);
}

/* A start does not read a leaf's body. The checkpoint vouches for its hash, and the RevTree for its
 * summary. */
static bool
check_unless_leaf(const pkisn_stored_entry *stored, const pkisn_parsed_entry *item,
    pkisn_error *err)
{
	pkisn_hash hash;

	if (pkisn_parsed_entry_is_leaf(item))
		return true;
	hash = pkisn_merkle_leaf(stored->summary);
	return pkisn_hash_equal(&hash, &stored->hash) ||
	    pkisn_fail(err, PKISN_INPUT, "it does not match its own hash");
}

bool
pkisn_ledger_apply_stored(pkisn_ledger *ledger, const pkisn_stored_entry *stored, pkisn_error *err)
{
	pkisn_parsed_entry item;
	bool ok = pkisn_parsed_entry_from_summary(stored->summary, &item, err) &&
	    check_unless_leaf(stored, &item, err) && apply(ledger, &item, &stored->hash, err);

	pkisn_parsed_entry_free(&item);
	return ok || fail_in_stored(stored, err);
}

static bool
load_stored(void *ledger, const pkisn_stored_entry *stored, pkisn_error *err)
{
	return pkisn_ledger_apply_stored(ledger, stored, err);
}

bool
pkisn_ledger_load_until(pkisn_ledger *ledger, uint64_t size, pkisn_error *err)
{
	bool ok = pkisn_store_scan(ledger->store, pkisn_state_size(ledger->state), size, false,
	              load_stored, ledger, err) &&
	    pkisn_state_evaluate(ledger->state, err);

	ledger->saved = pkisn_state_size(ledger->state);
	return ok;
}

bool
pkisn_ledger_check_revtree(pkisn_ledger *ledger, pkisn_error *err)
{
	pkisn_hash root;

	return pkisn_state_preview(ledger->state, &root, err) &&
	    (pkisn_hash_equal(&root, &ledger->tree.signed_root.update.revtree) ||
	        pkisn_fail(err, PKISN_INPUT,
	            "the database is damaged: its entries do not give the RevTree of its last "
	            "update"));
}

bool
pkisn_ledger_load(pkisn_ledger *ledger, pkisn_error *err)
{
	return pkisn_ledger_load_until(ledger, PKISN_STORE_END, err) &&
	    pkisn_ledger_check_revtree(ledger, err) &&
	    pkisn_state_hash(ledger->state, &(pkisn_hash){0}, err);
}

static bool
matches_entry(const pkisn_stored_entry *stored, const pkisn_parsed_entry *item, pkisn_error *err)
{
	pkisn_hash hash = pkisn_merkle_leaf(pkisn_stored_entry_bytes(stored));
	pkisn_buf summary = {0};
	bool same;

	if (pkisn_parsed_entry_is_leaf(item))
		pkisn_put_summary(&summary, item);
	same = pkisn_hash_equal(&hash, &stored->hash) &&
	    (summary.len > 0 ? pkisn_span_equal(pkisn_buf_span(&summary), stored->summary)
	                     : stored->body.len == 0);
	pkisn_buf_free(&summary);
	return same || pkisn_fail(err, PKISN_REFUSED, "it does not match its own hash or summary");
}

bool
pkisn_stored_entry_check(void *unused, const pkisn_stored_entry *stored, pkisn_error *err)
{
	pkisn_parsed_entry item;
	bool ok = pkisn_parsed_entry_from_bytes(pkisn_stored_entry_bytes(stored), &item, err) &&
	    matches_entry(stored, &item, err);

	(void)unused;
	pkisn_parsed_entry_free(&item);
	return ok || fail_in_stored(stored, err);
}

static bool
audit_stored(void *arg, const pkisn_stored_entry *stored, pkisn_error *err)
{
	pkisn_ledger *ledger = arg;
	pkisn_entry_source earlier = pkisn_ledger_entries(ledger);
	pkisn_parsed_entry item;
	bool ok = pkisn_parsed_entry_from_bytes(pkisn_stored_entry_bytes(stored), &item, err) &&
	    matches_entry(stored, &item, err) &&
	    pkisn_audit_entry(ledger->state, &item, false, &earlier, err) &&
	    apply(ledger, &item, &stored->hash, err) && pkisn_state_evaluate(ledger->state, err);

	ledger->saved = pkisn_state_size(ledger->state);
	pkisn_parsed_entry_free(&item);
	if (!ok && pkisn_error_blames_entry(err))
		err->status = PKISN_REFUSED;
	return ok || fail_in_stored(stored, err);
}

bool
pkisn_ledger_audit(pkisn_ledger *ledger, pkisn_error *err)
{
	return pkisn_store_scan(ledger->store, 0, PKISN_STORE_END, true, audit_stored, ledger, err);
}

bool
pkisn_ledger_add(pkisn_ledger *ledger, pkisn_parsed_entry *item, pkisn_error *err)
{
	pkisn_buf bytes = {0}, summary = {0};
	pkisn_hash hash;
	bool ok;

	pkisn_put_entry(&bytes, &item->entry);
	if (pkisn_parsed_entry_is_leaf(item))
		pkisn_put_summary(&summary, item);
	hash = pkisn_merkle_leaf(pkisn_buf_span(&bytes));
	if ((ok = pkisn_buf_ok(&bytes, err) && pkisn_buf_ok(&summary, err) &&
	            apply(ledger, item, &hash, err) && pkisn_state_evaluate(ledger->state, err))) {
		pthread_mutex_lock(&ledger->queue_mutex);
		pkisn_put_stored_entry(&ledger->queue,
		    &(pkisn_stored_entry){.hash = hash,
		        .summary = pkisn_buf_span(summary.len > 0 ? &summary : &bytes),
		        .body = pkisn_buf_span(summary.len > 0 ? &bytes : &summary)});
		ok = pkisn_buf_ok(&ledger->queue, err);
		pthread_mutex_unlock(&ledger->queue_mutex);
	}
	pkisn_buf_free(&summary);
	pkisn_buf_free(&bytes);
	return ok;
}

bool
pkisn_ledger_update(pkisn_ledger *ledger, int64_t time, pkisn_error *err)
{
	pkisn_update update = pkisn_state_close(ledger->state, time);

	return pkisn_state_preview(ledger->state, &update.revtree, err) &&
	    pkisn_ledger_add(ledger, &(pkisn_parsed_entry){.entry = pkisn_entry_of_update(&update)},
	        err);
}

bool
pkisn_ledger_set_rules(pkisn_ledger *ledger, unsigned rules, const pkisn_key *vendor, int64_t time,
    pkisn_error *err)
{
	pkisn_parsed_entry item = {.entry = {.type = PKISN_ENTRY_RULES,
	                               .time = time,
	                               .rules = rules,
	                               .data = pkisn_buf_span(&vendor->spki)}};
	bool ok = pkisn_key_parse(vendor->spki.data, vendor->spki.len, &item.vendor, err) &&
	    pkisn_ledger_add(ledger, &item, err);

	pkisn_parsed_entry_free(&item);
	return ok;
}

/* What is appended is not appended again, which would keep the lease of a node that cannot go on.
 */
static bool
save_batch(pkisn_ledger *ledger, pkisn_error *err)
{
	pkisn_stored_entry *entries = NULL;
	size_t count = 0;
	bool ok = pkisn_batch_split(&ledger->saving, ledger->saved, &entries, &count, err);

	if (ok && count > 0) {
		ledger->appended =
		    ledger->appended || pkisn_store_append(ledger->store, entries, count, err);
		ok = ledger->appended &&
		    (ledger->on_stored == NULL ||
		        ledger->on_stored(ledger->on_stored_arg, &entries[count - 1], err));
	}
	if (ok) {
		ledger->saved += count;
		ledger->appended = false;
		pkisn_buf_free(&ledger->saving);
	}
	OPENSSL_free(entries);
	return ok;
}

bool
pkisn_ledger_save(pkisn_ledger *ledger, pkisn_error *err)
{
	if (!save_batch(ledger, err))
		return false;
	pthread_mutex_lock(&ledger->queue_mutex);
	ledger->saving = ledger->queue;
	ledger->queue = (pkisn_buf){0};
	pthread_mutex_unlock(&ledger->queue_mutex);
	return save_batch(ledger, err);
}

pkisn_span
pkisn_stored_entry_bytes(const pkisn_stored_entry *stored)
{
	return stored->body.len > 0 ? stored->body : stored->summary;
}

static bool
copy_entry(void *arg, const pkisn_stored_entry *stored, pkisn_error *err)
{
	pkisn_put_span(arg, pkisn_stored_entry_bytes(stored));
	return pkisn_buf_ok(arg, err);
}

static bool
get_entry(void *arg, uint64_t index, pkisn_buf *out, pkisn_error *err)
{
	pkisn_ledger *ledger = arg;

	return (index < ledger->saved || pkisn_ledger_save(ledger, err)) &&
	    pkisn_store_scan(ledger->store, index, index + 1, true, copy_entry, out, err);
}

pkisn_entry_source
pkisn_ledger_entries(pkisn_ledger *ledger)
{
	return (pkisn_entry_source){get_entry, ledger};
}

bool
pkisn_ledger_read(pkisn_ledger *ledger, pkisn_entry_no entry, pkisn_buf *bytes,
    pkisn_parsed_entry *out, pkisn_error *err)
{
	*out = (pkisn_parsed_entry){0};
	return get_entry(ledger, entry.n, bytes, err) &&
	    pkisn_parsed_entry_from_bytes(pkisn_buf_span(bytes), out, err);
}
