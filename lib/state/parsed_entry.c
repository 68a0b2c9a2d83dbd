#include "state/parsed_entry.h"
#include "base/time.h"
#include "tcrl/tcrl.h"

#define SUMMARY_LEAF 0x80

static bool
parse_contents(pkisn_parsed_entry *item, pkisn_error *err)
{
	pkisn_span data = item->entry.data;
	pkisn_tcrl_header header;

	switch (item->entry.type) {
	case PKISN_ENTRY_RULES:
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
	case PKISN_ENTRY_SPARED:
		return pkisn_spared_part_parse(data, &item->spared, err);
	case PKISN_ENTRY_VENDOR_KEY:
		if (!pkisn_replacement_parse(data, &item->replacement, err))
			return false;
		item->id = item->replacement.id;
		return true;
	default:
		return true;
	}
}

bool
pkisn_parsed_entry_from_bytes(pkisn_span bytes, pkisn_parsed_entry *out, pkisn_error *err)
{
	*out = (pkisn_parsed_entry){0};
	return pkisn_entry_parse(bytes, &out->entry, err) && parse_contents(out, err);
}

bool
pkisn_parsed_entry_is_leaf(const pkisn_parsed_entry *item)
{
	return item->entry.type == PKISN_ENTRY_CERT && (item->cert == NULL || !item->cert->ca);
}

bool
pkisn_parsed_entry_is_counted(const pkisn_parsed_entry *item, unsigned rules)
{
	if (item->entry.type == PKISN_ENTRY_REVOCATION)
		return item->revocation->claim.ca;
	return rules > 1 && item->entry.type != PKISN_ENTRY_TCRL &&
	    item->entry.type != PKISN_ENTRY_UPDATE && !pkisn_parsed_entry_is_leaf(item);
}

void
pkisn_put_summary(pkisn_buf *out, const pkisn_parsed_entry *leaf)
{
	pkisn_put_uint(out, SUMMARY_LEAF, 1);
	pkisn_put_time(out, leaf->entry.time);
	pkisn_put_uint(out, leaf->entry.link, 4);
	pkisn_put_hash(out, &leaf->id);
	pkisn_put_time(out, leaf->not_after);
}

bool
pkisn_parsed_entry_from_summary(pkisn_span bytes, pkisn_parsed_entry *out, pkisn_error *err)
{
	pkisn_reader reader = {.rest = bytes};

	if (pkisn_get_uint(&reader, 1) != SUMMARY_LEAF)
		return pkisn_parsed_entry_from_bytes(bytes, out, err);
	*out = (pkisn_parsed_entry){
	    .entry = {.type = PKISN_ENTRY_CERT, .time = pkisn_get_time(&reader)}};
	out->entry.link = pkisn_get_uint(&reader, 4);
	out->id = pkisn_get_hash(&reader);
	out->not_after = pkisn_get_time(&reader);
	return pkisn_reader_done(&reader) || pkisn_fail(err, PKISN_INPUT, "the entry is malformed");
}

bool
pkisn_summary_is_leaf(pkisn_span summary, int64_t *not_after)
{
	pkisn_error ignored;
	pkisn_parsed_entry item;

	if (summary.len == 0 || summary.data[0] != SUMMARY_LEAF ||
	    !pkisn_parsed_entry_from_summary(summary, &item, &ignored))
		return false;
	*not_after = item.not_after;
	return true;
}

pkisn_parsed_entry
pkisn_parsed_entry_from_cert(pkisn_cert *cert, uint64_t parent, int64_t time)
{
	return (pkisn_parsed_entry){.entry = {.type = PKISN_ENTRY_CERT,
	                                .time = time,
	                                .link = parent,
	                                .data = pkisn_buf_span(&cert->der)},
	    .id = cert->id,
	    .not_after = cert->not_after,
	    .cert = pkisn_cert_ref(cert)};
}

void
pkisn_parsed_entry_free(pkisn_parsed_entry *item)
{
	pkisn_cert_free(item->cert);
	pkisn_revocation_free(item->revocation);
	pkisn_key_free(item->vendor);
	pkisn_replacement_free(&item->replacement);
	*item = (pkisn_parsed_entry){0};
}
