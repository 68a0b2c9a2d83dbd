#include "log/placement.h"

static bool
place_chain(pkisn_submission *s, const pkisn_state *state, const pkisn_path *path)
{
	pkisn_node_path known = pkisn_state_follow(state, path);
	pkisn_reach reach = pkisn_reach_now(state);
	uint32_t node;

	if (known.count < path->count)
		return false;
	/* The earliest wins, so that no one can change a commitment by adding another path. */
	node = known.at[known.count - 1];
	if (s->needs == 0 || state->nodes[node].entry < s->needs) {
		s->commitment = pkisn_state_commitment(state, node);
		s->commitment.already_revoked = pkisn_reach_was_already_revoked(&reach, node);
		s->needs = state->nodes[node].entry + UINT64_C(1);
	}
	return true;
}

static bool
place_revocation(pkisn_submission *s, const pkisn_state *state, uint32_t number)
{
	const pkisn_logged_revocation *logged = &state->revocations[number];

	s->commitment = pkisn_state_commitment(state, pkisn_state_node_at(state, logged->link));
	s->commitment.kind = PKISN_COMMITMENT_REVOCATION;
	s->commitment.subject = (pkisn_registration){logged->revocation->id, logged->registered};
	s->needs = logged->entry + UINT64_C(1);
	s->logged = number;
	return true;
}

static bool
place_entry(pkisn_submission *s, const pkisn_logged_entry *logged)
{
	s->commitment = (pkisn_commitment){.kind = s->kind, .subject = logged->registration};
	s->needs = logged->entry + UINT64_C(1);
	return true;
}

bool
pkisn_submission_find(pkisn_submission *s, const pkisn_state *state)
{
	const pkisn_logged_entry *replacement;
	uint32_t at;

	switch (s->kind) {
	case PKISN_COMMITMENT_CHAIN:
		for (size_t i = 0; i < s->paths.count; i++)
			place_chain(s, state, &s->paths.at[i]);
		return s->needs > 0;
	case PKISN_COMMITMENT_REVOCATION:
		at = pkisn_state_revocation(state, &s->revocation->id);
		return at != PKISN_NONE && place_revocation(s, state, at);
	case PKISN_COMMITMENT_TCRL:
		at = pkisn_state_tcrl(state, &s->tcrl.digest);
		return at != PKISN_NONE && place_entry(s, &state->tcrls[at]);
	default:
		replacement = pkisn_state_replacement(state, &s->replacement.id);
		return replacement != NULL && place_entry(s, replacement);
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
admit_revocation(const writer *w, uint32_t parent, pkisn_error *err)
{
	const pkisn_submission *s = w->submission;
	uint32_t earlier;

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
		uint32_t list = pkisn_state_list(state, &part->name);

		if ((list == PKISN_NONE || part->number >= state->lists[list].part_count) &&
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
enter_revocation(const writer *w, uint32_t node, pkisn_error *err)
{
	pkisn_submission *s = w->submission;
	const pkisn_state *state = w->admission.state;
	pkisn_revocation *revocation = s->revocation;

	if (!admit_revocation(w, state->nodes[node].parent, err))
		return false;
	if (s->only_spared)
		return enter_parts(w, err);
	s->revocation = NULL;
	return add(w,
	           (pkisn_parsed_entry){.entry = {.type = PKISN_ENTRY_REVOCATION,
	                                    .link = state->nodes[node].entry,
	                                    .data = pkisn_buf_span(&revocation->der)},
	               .revocation = revocation},
	           err) &&
	    place_revocation(s, state, (uint32_t)state->revocation_count - 1);
}

static bool
enter_path(const writer *w, const pkisn_path *path, pkisn_error *err)
{
	const pkisn_state *state = w->admission.state;
	pkisn_node_path known = pkisn_state_follow(state, path);
	uint32_t node = known.at[known.count - 1];

	for (size_t i = known.count; i < path->count; i++) {
		if (!pkisn_admit_cert(&w->admission, node, path->at[i], err) ||
		    (i + 1 == path->count && !admit_revocation(w, node, err)) ||
		    !add(w,
		        pkisn_parsed_entry_from_cert(path->at[i], state->nodes[node].entry,
		            w->admission.time),
		        err))
			return false;
		node = (uint32_t)state->node_count - 1;
	}
	return w->submission->revocation != NULL ? enter_revocation(w, node, err)
	                                         : place_chain(w->submission, state, path);
}

/* A revocation may also go by any path that its target was registered with. The best is one where
 * it counts. */
static uint32_t
find_known_node(const writer *w)
{
	const pkisn_submission *s = w->submission;
	const pkisn_state *state = w->admission.state;
	pkisn_reach reach = pkisn_reach_now(state);
	uint32_t shown = PKISN_NONE;

	for (uint32_t node = PKISN_NONE;
	     (node = pkisn_state_next_node(state, &s->target->id, node)) != PKISN_NONE;) {
		pkisn_path path = pkisn_state_path(state, node, s->target);

		if (!pkisn_path_shows(&path, path.count - 1, &s->revocation->claim))
			continue;
		if (pkisn_reach_signer(&reach, state->nodes[node].parent, s->target, s->revocation,
		        w->admission.time) != PKISN_SIGNER_UNTRUSTED)
			return node;
		shown = node;
	}
	return shown;
}

static bool
enter_certs(const writer *w, pkisn_error *err)
{
	pkisn_submission *s = w->submission;
	uint32_t node;

	for (size_t i = 0; i < s->paths.count; i++) {
		if (enter_path(w, &s->paths.at[i], err))
			return true;
		if (s->broke_ledger)
			return false;
		if (i == 0)
			s->refusal = *err;
	}
	if (s->revocation != NULL && (node = find_known_node(w)) != PKISN_NONE)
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
	pkisn_reach reach = pkisn_reach_now(state);
	const pkisn_logged_revocation *logged;

	if (s->kind != PKISN_COMMITMENT_REVOCATION || s->only_spared || s->paths.count == 0)
		return true;
	logged = &state->revocations[s->logged];
	for (const pkisn_path *path = s->paths.at; path < s->paths.at + s->paths.count; path++) {
		pkisn_node_path known = pkisn_state_follow(state, path);

		if (known.count + 1 < path->count ||
		    pkisn_reach_signer(&reach,
		        path->count > 1 ? known.at[path->count - 2] : PKISN_NONE, s->target,
		        logged->revocation, logged->registered) != PKISN_SIGNER_UNTRUSTED)
			return true;
	}
	return pkisn_fail(err, PKISN_REFUSED,
	    "the revocation is in the log but does not count on this chain, since the CA that "
	    "signed it, or that issued its revocation key, is cut off; have another signer revoke "
	    "%s",
	    pkisn_cert_site(s->target).text);
}
