/*
 * Evidence of an invalid entry: replay what comes with it, and see admission refuse it. The care is
 * all in making sure that no entry that was left out could have excused it.
 */
#include <stdlib.h>

#include "evidence/entry_evidence.h"
#include "state/apply.h"
#include "state/audit.h"
#include "state/evaluation.h"
#include "state/lifetime.h"
#include "state/revtree.h"

typedef struct {
	uint64_t index;
	pkisn_span bytes;
} quoted;

typedef struct {
	pkisn_checkpoint checkpoint;
	uint64_t invalid_index;
	quoted *entries;
	size_t count;
	pkisn_state *state;
} excerpt;

static int
by_index(const void *a, const void *b)
{
	uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;

	return (x > y) - (x < y);
}

static const quoted *
find(const excerpt *e, uint64_t index)
{
	return e->count > 0 ? bsearch(&index, e->entries, e->count, sizeof(quoted), by_index)
	                    : NULL;
}

static bool
get_entry(void *arg, uint64_t index, pkisn_buf *out, pkisn_error *err)
{
	const quoted *entry = find(arg, index);

	if (entry != NULL)
		pkisn_put_span(out, entry->bytes);
	return pkisn_buf_ok(out, err);
}

static bool
read_entries(pkisn_reader *reader, bool whole, excerpt *e, pkisn_error *err)
{
	pkisn_hashes consistency = {0}, inclusion;
	pkisn_frontier prefix = {0};
	bool authentic = true;

	if (whole)
		pkisn_get_hashes(reader, &consistency);
	while (reader->rest.len > 0 && !reader->failed) {
		quoted entry = {e->count, pkisn_get_vector(reader, 2)};
		pkisn_hash hash = pkisn_merkle_leaf(entry.bytes);

		pkisn_frontier_add(&prefix, 0, &hash);
		if (!whole) {
			entry.index = pkisn_get_uint(reader, 8);
			pkisn_get_hashes(reader, &inclusion);
			authentic = authentic &&
			    pkisn_merkle_includes(&e->checkpoint.tree, entry.index, &hash,
			        &inclusion);
		}
		reader->failed |= e->count > 0 && entry.index <= e->entries[e->count - 1].index;
		if (!pkisn_make_room(e->entries, e->count, err))
			return false;
		e->entries[e->count++] = entry;
	}
	if (reader->failed)
		return pkisn_fail_bad_evidence(err);
	if (whole)
		authentic = pkisn_merkle_extends(&e->checkpoint.tree,
		    &(pkisn_tree){prefix.size, pkisn_frontier_root(&prefix)}, &consistency);
	return authentic ||
	    pkisn_fail_unproven(err, "its entries are not those under the checkpoint");
}

/* The initial entry, the one before the invalid entry, and all that the invalid entry links to. */
static bool
has_context(const excerpt *e)
{
	const quoted *at = find(e, e->invalid_index);
	pkisn_error ignored;
	pkisn_entry entry;

	if (find(e, 0) == NULL || (e->invalid_index > 0 && find(e, e->invalid_index - 1) == NULL))
		return false;
	while (at != NULL && pkisn_entry_parse(at->bytes, &entry, &ignored) &&
	    entry.link < at->index)
		at = find(e, entry.link);
	return at != NULL;
}

/*
 * Whether an update after the invalid entry counts no more than is quoted before it. An upgrade
 * adds the roots to that count, so it cannot be left out either.
 */
static bool
has_all_counted(const excerpt *e)
{
	size_t counts[PKISN_RULES + 1] = {0};
	bool complete = false;
	unsigned rules = 1;

	for (size_t i = 0; i < e->count && !complete; i++) {
		pkisn_error ignored;
		pkisn_parsed_entry item;

		if (pkisn_parsed_entry_from_bytes(e->entries[i].bytes, &item, &ignored)) {
			rules = item.entry.rules > rules ? item.entry.rules : rules;
			for (unsigned version = 1; version <= PKISN_RULES; version++)
				counts[version] += pkisn_parsed_entry_is_counted(&item, version);
			complete = item.entry.type == PKISN_ENTRY_UPDATE &&
			    e->entries[i].index > e->invalid_index &&
			    item.entry.update.ca_entries <= counts[rules];
		}
		pkisn_parsed_entry_free(&item);
	}
	return complete;
}

static bool
apply_all(excerpt *e, bool certs, pkisn_error *err)
{
	bool ok = true;

	for (const quoted *at = e->entries; ok && at->index < e->invalid_index; at++) {
		pkisn_parsed_entry item;

		/* A certificate that is quoted only for its time may come without its parent. */
		ok = pkisn_parsed_entry_from_bytes(at->bytes, &item, err) &&
		    ((item.entry.type == PKISN_ENTRY_CERT) != certs ||
		        pkisn_state_apply(e->state, at->index, &item, err) ||
		        err->status == PKISN_INPUT);
		pkisn_state_set_last(e->state, at->index, &item.entry);
		pkisn_parsed_entry_free(&item);
	}
	return ok;
}

/* Certificates come first, since a revocation may be quoted with a later node of its target or its
 * signer. */
static bool
replay(excerpt *e, pkisn_error *err)
{
	return apply_all(e, true, err) && apply_all(e, false, err) &&
	    pkisn_state_evaluate(e->state, err) &&
	    (e->invalid_index == 0 || pkisn_state_vendors(e->state)->count > 0 ||
	        pkisn_fail_bad_evidence(err));
}

static bool
check_invalid(excerpt *e, bool whole, pkisn_error *why, pkisn_error *err)
{
	bool last = e->invalid_index + 1 == e->checkpoint.tree.size, admitted, needs_all = false;
	pkisn_entry_source earlier = {get_entry, e};
	pkisn_parsed_entry item;

	admitted = pkisn_parsed_entry_from_bytes(find(e, e->invalid_index)->bytes, &item, why) &&
	    (whole ? pkisn_audit_entry(e->state, &item, last, &earlier, why)
	           : pkisn_audit_admission(e->state, &item, last, &earlier, &needs_all, why));
	pkisn_parsed_entry_free(&item);
	if (admitted)
		return pkisn_fail_unproven(err, "the entry is valid");
	if (!pkisn_error_blames_entry(why)) {
		*err = *why;
		return false;
	}
	return !needs_all || has_all_counted(e) ||
	    pkisn_fail_unproven(err, "it leaves out revocations that could excuse the entry");
}

bool
pkisn_entry_evidence_verify(pkisn_reader *reader, bool whole, const pkisn_log_key *key,
    pkisn_finding *out, pkisn_error *err)
{
	excerpt e = {.checkpoint = pkisn_get_checkpoint(reader)};
	bool ok;

	e.invalid_index = pkisn_get_uint(reader, 8);
	ok = pkisn_state_new(&e.state, err) && read_entries(reader, whole, &e, err) &&
	    (pkisn_checkpoint_holds(&e.checkpoint, key) ||
	        pkisn_fail_unproven(err, PKISN_NOT_SIGNED)) &&
	    (has_context(&e) ||
	        pkisn_fail_unproven(err,
	            "it leaves out entries that the invalid one depends on")) &&
	    replay(&e, err) && check_invalid(&e, whole, &out->account, err);
	if (ok)
		pkisn_finding_of_invalid_entry(out, e.invalid_index);
	pkisn_state_free(e.state);
	OPENSSL_free(e.entries);
	return ok;
}
