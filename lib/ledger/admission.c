#include "ledger/admission.h"
#include "base/time.h"

#define refuse(...) pkisn_fail(err, PKISN_REFUSED, __VA_ARGS__)

/* Per target and signer, so that a thief cannot bloat a proof. */
#define CA_REVOCATIONS_MAX 4

bool
pkisn_admit_root(const pkisn_admission *a, pkisn_cert *root, pkisn_error *err)
{
	if (!root->ca || !pkisn_cert_self_signed(root))
		return refuse("%s is not a self-signed CA certificate, so it cannot be a root",
		    pkisn_cert_name(root).text);
	return pkisn_state_child(a->state, PKISN_NONE, &root->id) == PKISN_NONE ||
	    refuse("the root %s is there already", pkisn_cert_name(root).text);
}

/* As it would be with the rest of the path registered now. */
static size_t
history_if_registered(const pkisn_admission *a, const pkisn_path *path, pkisn_history *out)
{
	pkisn_node_path known = pkisn_state_follow(a->state, path);

	out->count = 0;
	for (size_t i = 0; i < path->count; i++) {
		pkisn_history_add_cert(out, path->at[i],
		    i < known.count ? a->state->nodes[known.at[i]].registration.time : a->time);
		pkisn_state_add_to_history(a->state, &path->at[i]->id, PKISN_TIME_MAX, out);
	}
	return known.count;
}

/* A monitor sees the new CAs of a path one at a time, so each must pass as a path's end too. */
static bool
check_new_certs(const pkisn_admission *a, const pkisn_path *path, size_t known, pkisn_error *err)
{
	for (pkisn_path part = *path; part.count > known; part.count--) {
		const pkisn_cert *cert = part.at[part.count - 1];

		if (cert->not_after < a->time)
			return refuse("%s expired at %s", pkisn_cert_site(cert).text,
			    pkisn_time_format(cert->not_after).text);
		if (part.count < path->count && !pkisn_path_check(&part, NULL, err))
			return false;
	}
	return true;
}

bool
pkisn_admit_path(pkisn_admission *a, const pkisn_path *path, pkisn_error *err)
{
	pkisn_history history;
	size_t known = history_if_registered(a, path, &history);
	pkisn_judgement judgement;

	if (known == 0)
		return refuse("%s is not an accepted root", pkisn_cert_name(path->at[0]).text);
	if (known == path->count)
		return true;
	if (!check_new_certs(a, path, known, err))
		return false;
	judgement = pkisn_history_judge(&history, a->time);
	if ((a->by_periods = judgement.standing == PKISN_STANDING_ILLEGITIMATE))
		pkisn_history_explain(&history, judgement, err);
	return !a->by_periods;
}

static bool
check_quota(const pkisn_state *state, const pkisn_revocation *revocation, pkisn_error *err)
{
	const pkisn_claim *claim = &revocation->claim;
	bool once = !claim->ca || claim->authority == PKISN_BY_REVOCATION_KEY;
	size_t count = 0;

	for (uint32_t at = PKISN_NONE;
	     (at = pkisn_state_next_revocation(state, &claim->target, at)) != PKISN_NONE;) {
		const pkisn_logged_revocation *earlier = &state->revocations[at];

		if (pkisn_hash_equal(&earlier->revocation->id, &revocation->id))
			return refuse("the revocation is there already");
		if (!pkisn_hash_equal(&earlier->revocation->claim.signer, &claim->signer))
			continue;
		if (once && claim->ca)
			return refuse("a revocation key works once, and the log already has this "
			              "one's revocation from %s",
			    pkisn_time_format(earlier->revocation->claim.from).text);
		if (once)
			return refuse("this key has already revoked the certificate, with another "
			              "message, registered at %s",
			    pkisn_time_format(earlier->registered).text);
		count++;
	}
	return count < CA_REVOCATIONS_MAX ||
	    refuse("the log takes at most %d revocations of one CA by one signer",
	        CA_REVOCATIONS_MAX);
}

bool
pkisn_revocation_would_count(const pkisn_admission *a, const pkisn_path *path,
    const pkisn_revocation *revocation)
{
	size_t last = path->count - 1;
	pkisn_history history;

	history_if_registered(a, path, &history);
	if (!pkisn_history_add_revocation(&history, last, revocation, a->time))
		return false;
	pkisn_periods_compute(history.periods, history.count);
	return history.revocations[last][history.periods[last].revocation_count - 1].effect !=
	    PKISN_OUT_OF_PERIOD;
}

bool
pkisn_admit_revocation(pkisn_admission *a, const pkisn_path *path,
    const pkisn_revocation *revocation, pkisn_error *err)
{
	if (!check_quota(a->state, revocation, err) || !pkisn_admit_path(a, path, err))
		return false;
	a->by_periods = !pkisn_revocation_would_count(a, path, revocation);
	return !a->by_periods ||
	    refuse("the revocation would not count, since the CA that signed it is revoked or has "
	           "expired; have another signer revoke %s",
	        pkisn_cert_site(path->at[path->count - 1]).text);
}

bool
pkisn_admit_tcrl(const pkisn_admission *a, const pkisn_tcrl_header *header, pkisn_error *err)
{
	if (!pkisn_tcrl_header_verify(header, a->state->vendor, err))
		return false;
	if (header->time >= a->time)
		return refuse("the TCRL speaks of %s, which the log has not reached",
		    pkisn_time_format(header->time).text);
	return pkisn_state_tcrl(a->state, &header->digest) == PKISN_NONE ||
	    refuse("the TCRL is there already");
}

static bool
check_place(const pkisn_state *state, const pkisn_entry *entry, bool last, pkisn_error *err)
{
	if ((state->size == 0) != (entry->type == PKISN_ENTRY_INITIAL))
		return refuse("a log has one initial entry, and it comes first");
	if (state->size > 0 &&
	    (state->open ? entry->time != state->time : entry->time <= state->time))
		return refuse("its time, %s, does not follow that of the entry before",
		    pkisn_time_format(entry->time).text);
	return !last || entry->type == PKISN_ENTRY_UPDATE ||
	    refuse("it is the last under a checkpoint, but no update");
}

static bool
admit_cert_entry(pkisn_admission *a, const pkisn_parsed_entry *item, pkisn_error *err)
{
	uint32_t parent = pkisn_state_node_at(a->state, item->entry.link);
	pkisn_path path;

	if (item->entry.link == 0)
		return pkisn_admit_root(a, item->cert, err);
	if (parent == PKISN_NONE || pkisn_state_cert(a->state, parent) == NULL)
		return refuse("its parent is no CA certificate of the log");
	if (pkisn_state_child(a->state, parent, &item->id) != PKISN_NONE)
		return refuse("the certificate is there already");
	if ((path = pkisn_state_path(a->state, parent, NULL)).count == PKISN_PATH_MAX)
		return refuse("its path is too long");
	path.at[path.count++] = item->cert;
	return pkisn_path_check(&path, NULL, err) && pkisn_admit_path(a, &path, err);
}

static bool
admit_revocation_entry(pkisn_admission *a, const pkisn_parsed_entry *item,
    const pkisn_entry_source *earlier, pkisn_error *err)
{
	uint32_t node = pkisn_state_node_at(a->state, item->entry.link);
	pkisn_parsed_entry leaf = {0};
	pkisn_buf bytes = {0};
	bool ok = true;

	if (node == PKISN_NONE)
		return refuse("its target is no certificate of the log");
	if (pkisn_state_cert(a->state, node) == NULL &&
	    (!earlier->get(earlier->arg, item->entry.link, &bytes, err) ||
	        !pkisn_parsed_entry_from_bytes(pkisn_buf_span(&bytes), &leaf, err) ||
	        leaf.cert == NULL))
		ok = pkisn_fail(err, PKISN_SYSTEM, "cannot read the revoked certificate back");
	if (ok) {
		pkisn_path path = pkisn_state_path(a->state, node, leaf.cert);

		ok = pkisn_revocation_verify_at(item->revocation, &path, path.count - 1,
		         a->state->vendor, err) &&
		    pkisn_admit_revocation(a, &path, item->revocation, err);
	}
	pkisn_parsed_entry_free(&leaf);
	pkisn_buf_free(&bytes);
	return ok;
}

bool
pkisn_admit_entry(pkisn_admission *a, const pkisn_parsed_entry *item, bool last,
    const pkisn_entry_source *earlier, pkisn_error *err)
{
	pkisn_tcrl_header header;

	a->time = item->entry.time;
	if (!check_place(a->state, &item->entry, last, err))
		return false;
	switch (item->entry.type) {
	case PKISN_ENTRY_CERT:
		return admit_cert_entry(a, item, err);
	case PKISN_ENTRY_REVOCATION:
		return admit_revocation_entry(a, item, earlier, err);
	case PKISN_ENTRY_TCRL:
		return pkisn_tcrl_header_parse(item->entry.data, &header, err) &&
		    pkisn_admit_tcrl(a, &header, err);
	default:
		return true;
	}
}

bool
pkisn_audit_entry(pkisn_state *state, const pkisn_parsed_entry *item, bool last,
    const pkisn_entry_source *earlier, pkisn_error *err)
{
	const pkisn_update *claimed = &item->entry.update;
	pkisn_update own;

	if (!pkisn_admit_entry(&(pkisn_admission){.state = state}, item, last, earlier, err))
		return false;
	if (item->entry.type != PKISN_ENTRY_UPDATE)
		return true;
	if (!pkisn_state_close(state, claimed->time, &own, err))
		return false;
	return (pkisn_hash_equal(&own.revtree, &claimed->revtree) &&
	           own.revocations == claimed->revocations &&
	           own.ca_revocations == claimed->ca_revocations) ||
	    refuse("the update's RevTree root or counts are not those of the entries before it");
}

bool
pkisn_error_blames_entry(const pkisn_error *err)
{
	return err->status == PKISN_REFUSED || err->status == PKISN_INPUT;
}
