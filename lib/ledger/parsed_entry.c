#include "ledger/parsed_entry.h"
#include "base/time.h"
#include "validate/tcrl.h"

#define BRIEF_LEAF 0x80

static bool
parse_contents(pkisn_item *item, pkisn_error *err)
{
	pkisn_span data = item->entry.data;
	pkisn_tcrl_header header;

	switch (item->entry.type) {
	case PKISN_ENTRY_INITIAL:
		return pkisn_key_parse(data.data, data.len, &item->vendor, err);
	case PKISN_ENTRY_CERT:
		if (!pkisn_cert_parse(data.data, data.len, &item->cert, err))
			return false;
		item->id = item->cert->id;
		item->not_after = item->cert->not_after;
		return true;
	case PKISN_ENTRY_REVOCATION:
		if (!pkisn_revocation_parse(data.data, data.len, &item->revocation, err))
			return false;
		item->id = item->revocation->id;
		return true;
	case PKISN_ENTRY_TCRL:
		if (!pkisn_tcrl_header_parse(data, &header, err))
			return false;
		item->id = header.digest;
		return true;
	default:
		return true;
	}
}

bool
pkisn_item_parse(pkisn_span bytes, pkisn_item *out, pkisn_error *err)
{
	*out = (pkisn_item){0};
	return pkisn_entry_parse(bytes, &out->entry, err) && parse_contents(out, err);
}

bool
pkisn_item_is_leaf(const pkisn_item *item)
{
	return item->entry.type == PKISN_ENTRY_CERT && (item->cert == NULL || !item->cert->ca);
}

void
pkisn_put_brief(pkisn_buf *out, const pkisn_item *leaf)
{
	pkisn_put_uint(out, BRIEF_LEAF, 1);
	pkisn_put_time(out, leaf->entry.time);
	pkisn_put_uint(out, leaf->entry.link, 4);
	pkisn_put_hash(out, &leaf->id);
	pkisn_put_time(out, leaf->not_after);
}

bool
pkisn_item_parse_brief(pkisn_span bytes, pkisn_item *out, pkisn_error *err)
{
	pkisn_reader reader = {.rest = bytes};

	if (pkisn_get_uint(&reader, 1) != BRIEF_LEAF)
		return pkisn_item_parse(bytes, out, err);
	*out = (pkisn_item){.entry = {.type = PKISN_ENTRY_CERT, .time = pkisn_get_time(&reader)}};
	out->entry.link = pkisn_get_uint(&reader, 4);
	out->id = pkisn_get_hash(&reader);
	out->not_after = pkisn_get_time(&reader);
	return pkisn_reader_done(&reader) || pkisn_fail(err, PKISN_INPUT, "the entry is malformed");
}

bool
pkisn_brief_is_leaf(pkisn_span brief, int64_t *not_after)
{
	pkisn_error ignored;
	pkisn_item item;

	if (brief.len == 0 || brief.data[0] != BRIEF_LEAF ||
	    !pkisn_item_parse_brief(brief, &item, &ignored))
		return false;
	*not_after = item.not_after;
	return true;
}

pkisn_item
pkisn_item_of_cert(pkisn_cert *cert, uint64_t parent, int64_t time)
{
	return (pkisn_item){.entry = {.type = PKISN_ENTRY_CERT,
	                        .time = time,
	                        .link = parent,
	                        .data = pkisn_buf_span(&cert->der)},
	    .id = cert->id,
	    .not_after = cert->not_after,
	    .cert = pkisn_cert_ref(cert)};
}

void
pkisn_item_free(pkisn_item *item)
{
	pkisn_cert_free(item->cert);
	pkisn_revocation_free(item->revocation);
	pkisn_key_free(item->vendor);
	*item = (pkisn_item){0};
}
