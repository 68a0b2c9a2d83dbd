#include "tools/online/pkisn-impact/rows.h"
#include "tools/common/explain.h"

const char *
row_kind_name(row_kind kind)
{
	static const char *const names[] = {
	    "doubt", "unknown", "reissue", "undone", "partly_kept", "never_logged"};

	return names[kind];
}

size_t
rows_count(const pkisn_impact *impact, row_kind kind)
{
	size_t counts[] = {0, impact->by_match[PKISN_MATCH_UNKNOWN], impact->cutoff.reissue,
	    impact->cutoff.undone, impact->partly_kept, impact->never_logged};

	for (pkisn_doubt_kind doubt = 0; doubt < PKISN_DOUBT_FIRST_REVOKED; doubt++)
		counts[ROW_DOUBT] += impact->cutoff.doubts[doubt].count;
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
		const pkisn_leaf_outcome *leaf = &impact->outcomes[index];

		*out = (pkisn_signed_entry){.node = leaf->node,
		    .revocation = PKISN_NO_REVOCATION,
		    .registered =
		        pkisn_state_node(impact->ledger->state, leaf->node).registration.time};
		return kind == ROW_PARTLY ? leaf->partly : leaf->outcome == PKISN_OUTCOME_REISSUE;
	}
	*out = impact->entries[index];
	if (kind == ROW_DOUBT)
		return out->doubt < PKISN_DOUBT_FIRST_REVOKED &&
		    out->registered < impact->cutoff.from;
	return kind == ROW_UNKNOWN ? out->match == PKISN_MATCH_UNKNOWN : out->undone;
}

static const char *
known_as(row_kind kind, const pkisn_signed_entry *entry)
{
	static const char *const names[] = {"yes", "by_serial", "no", "no_records"};

	if (is_of_leaves(kind))
		return "";
	return kind == ROW_DOUBT || entry->match == PKISN_MATCH_DOUBTFUL
	    ? explain_doubt(entry->doubt, &(pkisn_doubt){0}).name
	    : names[entry->match];
}

static bool
visit_entry(const pkisn_impact *impact, row_kind kind, const pkisn_signed_entry *entry,
    row_visitor *visit, void *arg, pkisn_error *err)
{
	pkisn_buf bytes = {0};
	pkisn_parsed_entry item;
	bool ok = pkisn_ledger_read(impact->ledger,
	    pkisn_state_node(impact->ledger->state, entry->node).entry, &bytes, &item, err);

	if (ok)
		visit(arg,
		    &(row){kind,
		        !pkisn_is_none(entry->revocation) ? "revocation"
		            : item.cert->ca               ? "ca_certificate"
		                                          : "certificate",
		        known_as(kind, entry), entry->registered, item.cert->not_after,
		        pkisn_cert_site(item.cert).text, pkisn_cert_name(item.cert).text,
		        pkisn_cert_serial(item.cert).text, pkisn_hash_hex(&item.cert->id).text});
	pkisn_parsed_entry_free(&item);
	pkisn_buf_free(&bytes);
	return ok;
}

bool
rows_visit(const pkisn_impact *impact, row_kind kind, size_t limit, row_visitor *visit, void *arg,
    pkisn_error *err)
{
	size_t count = is_of_leaves(kind) ? impact->outcome_count : impact->entry_count;
	pkisn_signed_entry entry;

	if (kind == ROW_NEVER_LOGGED) {
		for (size_t i = 0; i < impact->unlogged_count && i < limit; i++) {
			const pkisn_unlogged *u = &impact->unlogged[i];

			visit(arg,
			    &(row){kind, u->what,
			        u->id[0] == '\0' && u->serial[0] != '\0' ? "by_serial" : "yes", 0,
			        u->not_after, u->site, u->subject, u->serial, u->id});
		}
		return true;
	}
	for (size_t i = 0; i < count && limit > 0; i++) {
		if (!find_row(impact, kind, i, &entry))
			continue;
		if (!visit_entry(impact, kind, &entry, visit, arg, err))
			return false;
		limit--;
	}
	return true;
}
