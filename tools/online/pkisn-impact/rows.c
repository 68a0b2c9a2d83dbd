#include <string.h>

#include "base/time.h"
#include "tools/online/pkisn-impact/rows.h"

const char *
row_kind_name(row_kind kind)
{
	static const char *const names[] = {"unknown", "reissue", "undone", "partly_kept"};

	return names[kind];
}

size_t
rows_count(const pkisn_impact *impact, row_kind kind)
{
	const size_t counts[] = {impact->by_match[PKISN_MATCH_UNKNOWN], impact->cutoff.reissue,
	    impact->cutoff.undone, impact->partly_kept};

	return counts[kind];
}

static bool
is_of_leaves(row_kind kind)
{
	return kind == ROW_REISSUE || kind == ROW_PARTLY;
}

/* Whether the index'th outcome or entry makes a row of this kind. */
static bool
find_row(const pkisn_impact *impact, row_kind kind, size_t index, pkisn_signed_entry *out)
{
	if (is_of_leaves(kind)) {
		uint32_t node = impact->outcomes[index].node;

		*out = (pkisn_signed_entry){.node = node,
		    .revocation = PKISN_NONE,
		    .registered = impact->ledger->state.nodes[node].registration.time};
		return kind == ROW_PARTLY
		    ? impact->outcomes[index].partly
		    : impact->outcomes[index].outcome == PKISN_OUTCOME_REISSUE;
	}
	*out = impact->entries[index];
	return kind == ROW_UNKNOWN ? out->match == PKISN_MATCH_UNKNOWN : out->undone;
}

bool
rows_visit(const pkisn_impact *impact, row_kind kind, size_t limit, row_visitor *visit, void *arg,
    pkisn_error *err)
{
	static const char *const known[] = {"yes", "by_serial", "no", "no_records"};
	size_t count = is_of_leaves(kind) ? impact->outcome_count : impact->entry_count;
	bool ok = true;

	for (size_t i = 0; ok && i < count && limit > 0; i++) {
		pkisn_buf bytes = {0};
		pkisn_parsed_entry item;
		pkisn_signed_entry signed_entry;

		if (!find_row(impact, kind, i, &signed_entry))
			continue;
		limit--;
		if ((ok = pkisn_ledger_read(impact->ledger,
		         impact->ledger->state.nodes[signed_entry.node].entry, &bytes, &item, err)))
			visit(arg,
			    &(row){kind,
			        signed_entry.revocation != PKISN_NONE ? "revocation"
			            : item.cert->ca                   ? "ca_certificate"
			                                              : "certificate",
			        is_of_leaves(kind) ? "" : known[signed_entry.match],
			        signed_entry.registered, item.cert});
		pkisn_parsed_entry_free(&item);
		pkisn_buf_free(&bytes);
	}
	return ok;
}

/* A thief chooses these names. An apostrophe keeps a spreadsheet from running one as a formula. */
static void
put_cell(pkisn_buf *out, const char *text, const char *after)
{
	pkisn_put_text(out,
	    strchr("=+-@", text[strspn(text, " ")]) != NULL && text[0] != '\0' ? "\"'" : "\"");
	for (; *text != '\0'; text++)
		pkisn_put_format(out, *text == '"' ? "%c\"" : "%c", *text);
	pkisn_put_format(out, "\"%s", after);
}

static void
put_row(void *out, const row *r)
{
	pkisn_put_format(out, "%s,%s,%s,%s,", row_kind_name(r->kind), r->what, r->known,
	    pkisn_time_format(r->registered).text);
	put_cell(out, pkisn_cert_site(r->cert).text, ",");
	put_cell(out, pkisn_cert_name(r->cert).text, ",");
	put_cell(out, pkisn_cert_serial(r->cert).text, ",");
	pkisn_put_format(out, "%s,%s\r\n", pkisn_time_format(r->cert->not_after).text,
	    pkisn_hash_hex(&r->cert->id).text);
}

bool
put_csv(pkisn_buf *out, const pkisn_impact *impact, pkisn_error *err)
{
	pkisn_put_text(out, "list,type,known,registered,site,subject,serial,not_after,id\r\n");
	for (row_kind kind = 0; kind < ROW_KINDS; kind++)
		if (!rows_visit(impact, kind, SIZE_MAX, put_row, out, err))
			return false;
	return pkisn_buf_ok(out, err);
}
