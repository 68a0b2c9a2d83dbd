#include "log/placement.h"
#include "state/verdict.h"

static bool
place_chain(pkisn_submission *s, const pkisn_state *state, const pkisn_path *path)
{
	pkisn_node_path known = pkisn_state_follow(state, path);
	pkisn_entry_no entry;
	pkisn_node_no node;

	if (known.count < path->count)
		return false;
	/* The earliest wins, so that no one can change a commitment by adding another path. */
	node = known.at[known.count - 1];
	entry = pkisn_state_node(state, node).entry;
	if (s->needs == 0 || entry.n < s->needs) {
		s->commitment = pkisn_state_commitment(state, node);
		s->commitment.already_revoked =
		    pkisn_verdict_on(pkisn_state_now(state), node).already_revoked;
		s->needs = entry.n + UINT64_C(1);
	}
	return true;
}

/* These two give false if the log does not have it. */
static bool
place_revocation(pkisn_submission *s, const pkisn_state *state, const pkisn_hash *id)
{
	pkisn_logged_revocation logged;

	s->logged = pkisn_state_find_revocation(state, id);
	if (pkisn_is_none(s->logged))
		return false;
	logged = pkisn_state_revocation(state, s->logged);
	s->commitment = pkisn_state_commitment(state, pkisn_state_node_at(state, logged.link));
	s->commitment.kind = PKISN_COMMITMENT_REVOCATION;
	s->commitment.subject = (pkisn_registration){*id, logged.registered};
	s->needs = logged.entry.n + UINT64_C(1);
	return true;
}

static bool
place_entry(pkisn_submission *s, const pkisn_logged_entry *logged)
{
	if (logged == NULL)
		return false;
	s->commitment = (pkisn_commitment){.kind = s->kind, .subject = logged->registration};
	s->needs = logged->entry.n + UINT64_C(1);
	return true;
}

bool
pkisn_submission_find(pkisn_submission *s, const pkisn_state *state)
{
	switch (s->kind) {
	case PKISN_COMMITMENT_CHAIN:
		for (size_t i = 0; i < s->paths.count; i++)
			place_chain(s, state, &s->paths.at[i]);
		return s->needs > 0;
	case PKISN_COMMITMENT_REVOCATION:
		return place_revocation(s, state, &s->revocation->id);
	case PKISN_COMMITMENT_TCRL:
		return place_entry(s, pkisn_state_find_tcrl(state, &s->tcrl.digest));
	default:
		return place_entry(s, pkisn_state_find_replacement(state, &s->replacement.id));
	}
}

typedef struct {
	pkisn_submission *submission;
	pkisn_ledger *ledger;
	pkisn_admission admission;
} writer;

/* Frees the item. */
static bool
add(const writer *w, pkisn_parsed_entry item, pkisn_error *err)
{
	item.entry.time = w->admission.time;
	w->submission->broke_ledger = !pkisn_ledger_add(w->ledger, &item, err);
	pkisn_parsed_entry_free(&item);
	return !w->submission->broke_ledger;
}

static bool
admit_revocation(const writer *w, pkisn_node_no parent, pkisn_error *err)
{
	const pkisn_submission *s = w->submission;
	pkisn_revocation_no earlier;

	return s->revocation == NULL ||
	    (s->only_spared &&
	        pkisn_revocation_refusal(&w->admission, parent, s->target, s->revocation,
	            &earlier) == PKISN_LIST_MISSING) ||
	    pkisn_admit_revocation(&w->admission, parent, s->target, s->revocation, err);
}

static bool
enter_parts(const writer *w, pkisn_error *err)
{
	pkisn_submission *s = w->submission;
	const pkisn_state *state = w->admission.state;

	for (const pkisn_spared_part *part = s->parts; part < s->parts + s->part_count; part++) {
		const pkisn_spared_list *list = pkisn_state_list(state, &part->name);

		if ((list == NULL || part->number >= list->part_count) &&
		    (!pkisn_admit_spared_part(&w->admission, part, err) ||
		        !add(w,
		            (pkisn_parsed_entry){
		                .entry = {.type = PKISN_ENTRY_SPARED, .data = part->bytes},
		                .spared = *part},
		            err)))
			return false;
	}
	s->needs = pkisn_state_size(state);
	return true;
}

static bool
enter_revocation(const writer *w, pkisn_node_no node, pkisn_error *err)
{
	pkisn_submission *s = w->submission;
	const pkisn_state *state = w->admission.state;
	pkisn_revocation *revocation = s->revocation;
	pkisn_node target = pkisn_state_node(state, node);

	if (!admit_revocation(w, target.parent, err))
		return false;
	if (s->only_spared)
		return enter_parts(w, err);
	s->revocation = NULL;
	return add(w,
	           (pkisn_parsed_entry){.entry = {.type = PKISN_ENTRY_REVOCATION,
	                                    .link = target.entry.n,
	                                    .data = pkisn_buf_span(&revocation->der)},
	               .revocation = revocation},
	           err) &&
	    place_revocation(s, state, &revocation->id);
}

static bool
enter_path(const writer *w, const pkisn_path *path, pkisn_error *err)
{
	const pkisn_state *state = w->admission.state;
	pkisn_node_path known = pkisn_state_follow(state, path);
	pkisn_node_no node = known.at[known.count - 1];

	for (size_t i = known.count; i < path->count; i++) {
		if (!pkisn_admit_cert(&w->admission, node, path->at[i], err) ||
		    (i + 1 == path->count && !admit_revocation(w, node, err)) ||
		    !add(w,
		        pkisn_parsed_entry_from_cert(path->at[i],
		            pkisn_state_node(state, node).entry.n, w->admission.time),
		        err))
			return false;
		node = pkisn_state_child(state, node, &path->at[i]->id);
	}
	return w->submission->revocation != NULL ? enter_revocation(w, node, err)
	                                         : place_chain(w->submission, state, path);
}

/* A revocation may also go by any path that its target was registered with. The best is one where
 * it counts. */
static pkisn_node_no
find_known_node(const writer *w)
{
	const pkisn_submission *s = w->submission;
	const pkisn_state *state = w->admission.state;
	pkisn_node_no node = PKISN_NO_NODE, shown = PKISN_NO_NODE;

	while (pkisn_state_each_node(state, &s->target->id, &node)) {
		pkisn_path path = pkisn_state_path(state, node, s->target);

		if (!pkisn_path_shows(&path, path.count - 1, &s->revocation->claim))
			continue;
		if (pkisn_would_count(&w->admission, pkisn_state_node(state, node).parent,
		        s->target, s->revocation))
			return node;
		shown = node;
	}
	return shown;
}

static bool
enter_certs(const writer *w, pkisn_error *err)
{
	pkisn_submission *s = w->submission;
	pkisn_node_no node;

	for (size_t i = 0; i < s->paths.count; i++) {
		if (enter_path(w, &s->paths.at[i], err))
			return true;
		if (s->broke_ledger)
			return false;
		if (i == 0)
			s->refusal = *err;
	}
	node = s->revocation != NULL ? find_known_node(w) : PKISN_NO_NODE;
	if (!pkisn_is_none(node))
		return enter_revocation(w, node, err);
	if (s->refusal.status == PKISN_OK)
		return pkisn_fail(err, PKISN_REFUSED,
		    "the revocation of %s is signed by a CA that is not above it",
		    pkisn_cert_site(s->target).text);
	*err = s->refusal;
	return false;
}

static bool
enter_replacement(const writer *w, pkisn_error *err)
{
	pkisn_replacement replacement = w->submission->replacement;

	if (!pkisn_admit_replacement(&w->admission, &replacement, err))
		return false;
	w->submission->replacement.old_key = w->submission->replacement.new_key = NULL;
	return add(w,
	    (pkisn_parsed_entry){
	        .entry = {.type = PKISN_ENTRY_VENDOR_KEY, .data = replacement.bytes},
	        .id = replacement.id,
	        .replacement = replacement},
	    err);
}

static bool
enter_tcrl(const writer *w, pkisn_error *err)
{
	const pkisn_submission *s = w->submission;

	return (s->tcrl_signer == pkisn_vendor_keys_last(pkisn_state_vendors(w->admission.state)) ||
	           pkisn_fail(err, PKISN_REFUSED,
	               "the vendor's key that signed the TCRL has been replaced")) &&
	    pkisn_admit_tcrl(&w->admission, &s->tcrl, err) &&
	    add(w,
	        (pkisn_parsed_entry){.entry = {.type = PKISN_ENTRY_TCRL, .data = s->tcrl.bytes},
	            .id = s->tcrl.digest},
	        err);
}

bool
pkisn_submission_enter(pkisn_submission *s, pkisn_ledger *ledger, int64_t time, pkisn_error *err)
{
	writer w = {s, ledger, {ledger->state, time}};

	if (s->kind == PKISN_COMMITMENT_CHAIN || s->kind == PKISN_COMMITMENT_REVOCATION)
		return enter_certs(&w, err);
	return (s->kind == PKISN_COMMITMENT_TCRL ? enter_tcrl(&w, err)
	                                         : enter_replacement(&w, err)) &&
	    pkisn_submission_find(s, ledger->state);
}

bool
pkisn_submission_check_effect(const pkisn_submission *s, const pkisn_state *state, pkisn_error *err)
{
	pkisn_logged_revocation logged;

	if (s->kind != PKISN_COMMITMENT_REVOCATION || s->only_spared || s->paths.count == 0)
		return true;
	logged = pkisn_state_revocation(state, s->logged);
	for (const pkisn_path *path = s->paths.at; path < s->paths.at + s->paths.count; path++) {
		pkisn_node_path known = pkisn_state_follow(state, path);

		if (known.count + 1 < path->count)
			return true; /* the log does not have this chain's CAs, and cannot tell */
		if (pkisn_would_count(&(pkisn_admission){state, logged.registered},
		        path->count > 1 ? known.at[path->count - 2] : PKISN_NO_NODE, s->target,
		        logged.revocation))
			return true;
	}
	return pkisn_fail(err, PKISN_REFUSED,
	    "the revocation is in the log but does not count on this chain, since the CA that "
	    "signed it, or that issued its revocation key, is cut off; have another signer revoke "
	    "%s",
	    pkisn_cert_site(s->target).text);
}
