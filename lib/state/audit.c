#include "state/audit.h"
#include "base/time.h"
#include "revocation/history.h"
#include "state/revtree.h"
#include "state/rules_v1.h"
#include "state/tables.h"

#define refuse(...) pkisn_fail(err, PKISN_REFUSED, __VA_ARGS__)

typedef struct {
	pkisn_admission admission;
	const pkisn_state *state;
	const pkisn_entry_source *earlier;
	bool needs_all;
} audit;

static bool
follows_in_time(const pkisn_state *state, const pkisn_entry *entry)
{
	if (state->size == 0)
		return true;
	if (state->open)
		return entry->time == state->time; /* all entries of one update have its time */
	return entry->time > state->time;
}

static bool
check_place(const pkisn_state *state, const pkisn_entry *entry, bool last, pkisn_error *err)
{
	if (entry->type == PKISN_ENTRY_RULES ? entry->rules <= state->rules : state->size == 0)
		return refuse("a log begins with the version of its rules, and that can only rise");
	if (!follows_in_time(state, entry))
		return refuse("its time, %s, does not follow that of the entry before",
		    pkisn_time_format(entry->time).text);
	if (last && entry->type != PKISN_ENTRY_UPDATE)
		return refuse("it is the last under a checkpoint, but no update");
	return true;
}

static bool
audit_cert(audit *a, const pkisn_parsed_entry *item, pkisn_error *err)
{
	pkisn_node_no parent = pkisn_state_node_at(a->state, pkisn_entry_at(item->entry.link));
	pkisn_path path;

	if (item->entry.link == 0)
		return pkisn_admit_root(&a->admission, item->cert, err);
	if (pkisn_is_none(parent) || pkisn_state_cert(a->state, parent) == NULL)
		return refuse("its parent is no CA certificate of the log");
	if (!pkisn_is_none(pkisn_state_child(a->state, parent, &item->id)))
		return refuse("the certificate is there already");
	if ((path = pkisn_state_path(a->state, parent, NULL)).count == PKISN_PATH_MAX)
		return refuse("its path is too long");
	path.at[path.count++] = item->cert;
	if (a->state->rules == 1)
		return pkisn_path_check_v1(&path, err) &&
		    pkisn_v1_admit_cert(a->state, parent, item->cert, a->admission.time, err);
	if (!pkisn_path_check(&path, NULL, err))
		return false;
	a->needs_all = true;
	return pkisn_admit_cert(&a->admission, parent, item->cert, err);
}

static bool
audit_revocation_of(audit *a, pkisn_node_no node, pkisn_cert *leaf,
    const pkisn_revocation *revocation, pkisn_error *err)
{
	pkisn_path path = pkisn_state_path(a->state, node, leaf);

	a->needs_all |= revocation->claim.authority == PKISN_BY_VENDOR;
	if (!pkisn_revocation_verify_at(revocation, &path, path.count - 1,
	        pkisn_vendor_keys_last(&a->state->vendors), err))
		return false;
	a->needs_all = true;
	return a->state->rules == 1
	    ? pkisn_v1_admit_revocation(a->state, node, revocation, a->admission.time, err)
	    : pkisn_admit_revocation(&a->admission, node_row(a->state, node)->parent,
	          path.at[path.count - 1], revocation, err);
}

static bool
audit_revocation(audit *a, const pkisn_parsed_entry *item, pkisn_error *err)
{
	pkisn_node_no node = pkisn_state_node_at(a->state, pkisn_entry_at(item->entry.link));
	pkisn_parsed_entry leaf = {0};
	pkisn_buf bytes = {0};
	bool ok = true;

	if (pkisn_is_none(node))
		return refuse("its target is no certificate of the log");
	if (pkisn_state_cert(a->state, node) == NULL &&
	    (!a->earlier->get(a->earlier->arg, item->entry.link, &bytes, err) ||
	        !pkisn_parsed_entry_from_bytes(pkisn_buf_span(&bytes), &leaf, err) ||
	        leaf.cert == NULL))
		ok = pkisn_fail(err, PKISN_SYSTEM, "cannot read the revoked certificate back");
	ok = ok && audit_revocation_of(a, node, leaf.cert, item->revocation, err);
	pkisn_parsed_entry_free(&leaf);
	pkisn_buf_free(&bytes);
	return ok;
}

static bool
audit_other(const audit *a, const pkisn_parsed_entry *item, pkisn_error *err)
{
	const pkisn_key *vendor = pkisn_vendor_keys_last(&a->state->vendors);
	pkisn_tcrl_header header;

	if (a->state->rules == 1 && item->entry.type > PKISN_ENTRY_UPDATE)
		return refuse("the log's rules at that time have no entry of this kind");
	switch (item->entry.type) {
	case PKISN_ENTRY_RULES:
		return vendor == NULL || pkisn_hash_equal(&vendor->id, &item->vendor->id) ||
		    refuse("it names another key than the vendor's");
	case PKISN_ENTRY_TCRL:
		return pkisn_tcrl_header_parse(item->entry.data, &header, err) &&
		    pkisn_tcrl_header_verify(&header, vendor, err) &&
		    pkisn_admit_tcrl(&a->admission, &header, err);
	case PKISN_ENTRY_SPARED:
		return pkisn_admit_spared_part(&a->admission, &item->spared, err);
	case PKISN_ENTRY_VENDOR_KEY:
		return pkisn_replacement_verify(&item->replacement, err) &&
		    pkisn_admit_replacement(&a->admission, &item->replacement, err);
	default:
		return true;
	}
}

bool
pkisn_audit_admission(const pkisn_state *state, const pkisn_parsed_entry *item, bool last,
    const pkisn_entry_source *earlier, bool *needs_all, pkisn_error *err)
{
	/* Under version 1, what is missing could be the upgrade itself. */
	audit a = {{state, item->entry.time}, state, earlier, state->rules == 1};
	bool ok;

	*needs_all = false;
	if (!check_place(state, &item->entry, last, err))
		return false;
	if (item->entry.type == PKISN_ENTRY_CERT) {
		ok = audit_cert(&a, item, err);
	} else if (item->entry.type == PKISN_ENTRY_REVOCATION) {
		ok = audit_revocation(&a, item, err);
	} else {
		ok = audit_other(&a, item, err);
		a.needs_all = true;
	}
	*needs_all = a.needs_all;
	return ok;
}

bool
pkisn_audit_entry(pkisn_state *state, const pkisn_parsed_entry *item, bool last,
    const pkisn_entry_source *earlier, pkisn_error *err)
{
	const pkisn_update *claimed = &item->entry.update;
	pkisn_update own;

	if (!pkisn_audit_admission(state, item, last, earlier, &(bool){0}, err))
		return false;
	if (item->entry.type != PKISN_ENTRY_UPDATE)
		return true;
	own = pkisn_state_close(state, claimed->time);
	if (!pkisn_state_hash(state, &own.revtree, err))
		return false;
	return (pkisn_hash_equal(&own.revtree, &claimed->revtree) &&
	           own.revocations == claimed->revocations &&
	           own.ca_entries == claimed->ca_entries) ||
	    refuse("the update's RevTree root or counts are not those of the entries before it");
}

bool
pkisn_error_blames_entry(const pkisn_error *err)
{
	return err->status == PKISN_REFUSED || err->status == PKISN_INPUT;
}
