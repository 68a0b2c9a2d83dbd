#include "tree/entry.h"
#include "base/time.h"
#include "tree/merkle.h"

static bool
is_linked(pkisn_entry_type type)
{
	return type == PKISN_ENTRY_CERT || type == PKISN_ENTRY_REVOCATION;
}

void
pkisn_put_entry(pkisn_buf *out, const pkisn_entry *entry)
{
	pkisn_put_uint(out, entry->type, 1);
	pkisn_put_time(out, entry->time);
	if (entry->type == PKISN_ENTRY_RULES)
		pkisn_put_uint(out, entry->rules, 1);
	if (is_linked(entry->type))
		pkisn_put_uint(out, entry->link, 8);
	if (entry->type != PKISN_ENTRY_UPDATE) {
		pkisn_put_span(out, entry->data);
		return;
	}
	pkisn_put_hash(out, &entry->update.revtree);
	pkisn_put_uint(out, entry->update.revocations, 4);
	pkisn_put_uint(out, entry->update.ca_entries, 4);
}

bool
pkisn_entry_parse(pkisn_span bytes, pkisn_entry *out, pkisn_error *err)
{
	pkisn_reader reader = {.rest = bytes};
	uint64_t type = pkisn_get_uint(&reader, 1);

	*out = (pkisn_entry){.type = (pkisn_entry_type)type, .time = pkisn_get_time(&reader)};
	if (type == PKISN_ENTRY_RULES)
		out->rules = (unsigned)pkisn_get_uint(&reader, 1);
	/* Not the status of a malformed entry: a monitor must not report a newer log as
	 * misbehaving. */
	if (out->rules > PKISN_RULES)
		return pkisn_fail(err, PKISN_USAGE, "this log needs a later PKISN");
	if (is_linked(out->type))
		out->link = pkisn_get_uint(&reader, 8);
	if (type == PKISN_ENTRY_UPDATE) {
		out->update.time = out->time;
		out->update.revtree = pkisn_get_hash(&reader);
		out->update.revocations = (uint32_t)pkisn_get_uint(&reader, 4);
		out->update.ca_entries = (uint32_t)pkisn_get_uint(&reader, 4);
	} else {
		out->data = pkisn_get(&reader, reader.rest.len);
	}
	return (type <= PKISN_ENTRY_VENDOR_KEY && (type != PKISN_ENTRY_RULES || out->rules > 0) &&
	           pkisn_reader_done(&reader)) ||
	    pkisn_fail(err, PKISN_INPUT, "the entry is malformed");
}

pkisn_hash
pkisn_entry_hash(const pkisn_entry *entry)
{
	pkisn_hash hash = {{0}};
	pkisn_buf bytes = {0};

	pkisn_put_entry(&bytes, entry);
	if (!bytes.failed)
		hash = pkisn_merkle_leaf(pkisn_buf_span(&bytes));
	pkisn_buf_free(&bytes);
	return hash;
}

pkisn_entry
pkisn_entry_of_update(const pkisn_update *update)
{
	return (pkisn_entry){.type = PKISN_ENTRY_UPDATE, .time = update->time, .update = *update};
}
