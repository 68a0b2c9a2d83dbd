#include "ledger/submission.h"
#include "x509/object.h"

typedef struct {
	pkisn_submission *submission;
	pkisn_cache *cache;
	size_t objects;
} reading;

static bool
take_object(void *arg, const pkisn_object *object, pkisn_error *err)
{
	reading *r = arg;
	pkisn_submission *s = r->submission;

	if (r->objects++ > PKISN_CHAIN_MAX)
		return pkisn_fail(err, PKISN_INPUT, "holds more than %d certificates",
		    PKISN_CHAIN_MAX);
	if (object->kind == PKISN_OBJECT_CERT)
		return pkisn_cache_add(r->cache, object->data, &s->pool, err);
	if (object->kind == PKISN_OBJECT_REVOCATION && s->kind == PKISN_COMMITMENT_REVOCATION &&
	    s->revocation == NULL)
		return pkisn_revocation_parse(object->data.data, object->data.len, &s->revocation,
		    err);
	return pkisn_fail(err, PKISN_INPUT, "holds %s, which does not belong there",
	    pkisn_object_describe(object->kind));
}

static bool
find_target(pkisn_submission *s, pkisn_error *err)
{
	if (s->kind == PKISN_COMMITMENT_CHAIN)
		return pkisn_chain_tip(&s->pool, "the request", &s->target, err);
	if (s->revocation == NULL)
		return pkisn_fail(err, PKISN_INPUT, "the request holds no revocation");
	s->target = pkisn_certs_find(&s->pool, &s->revocation->claim.target);
	return s->target != NULL ||
	    pkisn_fail(err, PKISN_REFUSED,
	        "the certificate that the revocation names does not come with it");
}

static bool
has_own_root(const pkisn_submission *s, const pkisn_path *path)
{
	return pkisn_certs_find(&s->pool, &path->at[0]->id) != NULL;
}

static void
note_refusal(pkisn_submission *s, const pkisn_error *why)
{
	if (s->refusal.status == PKISN_OK)
		s->refusal = *why;
}

static bool
authorizes(const pkisn_submission *s, const pkisn_path *path, const pkisn_state *state,
    pkisn_error *why)
{
	return s->revocation == NULL ||
	    pkisn_revocation_verify_at(s->revocation, path, path->count - 1, state->vendor, why);
}

/* Whoever sends an accepted root along with a chain means that root. */
static void
find_paths(pkisn_submission *s, const pkisn_state *state)
{
	pkisn_certs roots = pkisn_state_roots(state);
	pkisn_paths all;
	pkisn_error why;

	if (!pkisn_paths_find(s->target, &s->pool, &roots, &all, &why))
		note_refusal(s, &why);
	for (size_t i = 0; i < all.count; i++) {
		if (s->kind == PKISN_COMMITMENT_CHAIN && has_own_root(s, &all.at[0]) &&
		    !has_own_root(s, &all.at[i]))
			break;
		if (pkisn_path_check(&all.at[i], NULL, &why) &&
		    authorizes(s, &all.at[i], state, &why))
			s->paths.at[s->paths.count++] = all.at[i];
		else
			note_refusal(s, &why);
	}
	if (s->paths.count > 0)
		s->refusal.status = PKISN_OK;
}

bool
pkisn_submission_read(pkisn_submission *s, pkisn_span body, pkisn_cache *cache,
    const pkisn_state *state, pkisn_error *err)
{
	reading r = {s, cache, 0};
	pkisn_input in;
	bool ok;

	if (s->kind == PKISN_COMMITMENT_TCRL)
		return pkisn_tcrl_header_parse(body, &s->tcrl, err) &&
		    pkisn_tcrl_header_verify(&s->tcrl, state->vendor, err);
	ok = pkisn_input_from(&in, "the request", body, err) &&
	    pkisn_objects_scan(&in, take_object, &r, err) && find_target(s, err);
	pkisn_input_close(&in);
	if (ok)
		find_paths(s, state);
	return ok;
}

/* A revocation may also go by any path that its target was registered with. */
static bool
next_known_path(pkisn_submission *s, const pkisn_state *state, uint32_t *node, pkisn_path *out)
{
	pkisn_error why;

	while (s->revocation != NULL &&
	    (*node = pkisn_state_next_node(state, &s->target->id, *node)) != PKISN_NONE) {
		*out = pkisn_state_path(state, *node, s->target);
		if (authorizes(s, out, state, &why))
			return true;
		if (s->paths.count == 0)
			s->refusal = why;
	}
	return false;
}

static bool
place_chain(pkisn_submission *s, const pkisn_state *state, const pkisn_path *path)
{
	pkisn_node_path known = pkisn_state_follow(state, path);

	if (known.count < path->count)
		return false;
	/* The earliest wins, so that no one can change a commitment by adding another path. */
	if (s->needs == 0 || state->nodes[known.at[known.count - 1]].entry < s->needs) {
		s->commitment = pkisn_state_commitment(state, known.at[known.count - 1]);
		s->needs = state->nodes[known.at[known.count - 1]].entry + UINT64_C(1);
	}
	return true;
}

static void
place_revocation(pkisn_submission *s, const pkisn_state *state,
    const pkisn_logged_revocation *logged)
{
	s->commitment = pkisn_state_commitment(state, pkisn_state_node_at(state, logged->link));
	s->commitment.kind = PKISN_COMMITMENT_REVOCATION;
	s->commitment.subject = (pkisn_registration){logged->revocation->id, logged->registered};
	s->needs = logged->entry + UINT64_C(1);
	s->logged = (uint32_t)(logged - state->revocations);
}

bool
pkisn_submission_find(pkisn_submission *s, const pkisn_state *state)
{
	uint32_t at, node = PKISN_NONE;

	switch (s->kind) {
	case PKISN_COMMITMENT_CHAIN:
		for (size_t i = 0; i < s->paths.count; i++)
			place_chain(s, state, &s->paths.at[i]);
		return s->needs > 0;
	case PKISN_COMMITMENT_REVOCATION:
		/* The id leaves the signature out, and a bad one earns no commitment. */
		if ((at = pkisn_state_revocation(state, s->revocation)) == PKISN_NONE ||
		    (s->paths.count == 0 && !next_known_path(s, state, &node, &s->path)))
			return false;
		place_revocation(s, state, &state->revocations[at]);
		return true;
	default:
		if ((at = pkisn_state_tcrl(state, &s->tcrl.digest)) == PKISN_NONE)
			return false;
		s->commitment = (pkisn_commitment){
		    .kind = PKISN_COMMITMENT_TCRL, .subject = state->tcrls[at].registration};
		s->needs = state->tcrls[at].entry + UINT64_C(1);
		return true;
	}
}

static bool
admits(pkisn_submission *s, pkisn_admission *a, bool first)
{
	pkisn_error why;

	if (s->revocation != NULL ? pkisn_admit_revocation(a, &s->path, s->revocation, &why)
	                          : pkisn_admit_path(a, &s->path, &why))
		return true;
	if (first)
		s->refusal = why;
	return false;
}

bool
pkisn_submission_admit(pkisn_submission *s, const pkisn_state *state, int64_t time,
    pkisn_error *err)
{
	pkisn_admission a = {.state = state, .time = time};

	if (s->kind == PKISN_COMMITMENT_TCRL)
		return pkisn_admit_tcrl(&a, &s->tcrl, err);
	for (size_t i = 0; i < s->paths.count; i++) {
		s->path = s->paths.at[i];
		if (admits(s, &a, i == 0))
			return true;
	}
	for (uint32_t node = PKISN_NONE; next_known_path(s, state, &node, &s->path);)
		if (admits(s, &a, s->paths.count == 0))
			return true;
	*err = s->refusal;
	return false;
}

/* Gives the entry of the path's last certificate. */
static bool
enter_path(const pkisn_path *path, pkisn_ledger *ledger, int64_t time, uint64_t *link,
    pkisn_error *err)
{
	pkisn_node_path known = pkisn_state_follow(&ledger->state, path);
	bool ok = true;

	*link = ledger->state.nodes[known.at[known.count - 1]].entry;
	for (size_t i = known.count; ok && i < path->count; i++) {
		pkisn_parsed_entry item = pkisn_parsed_entry_from_cert(path->at[i], *link, time);

		*link = ledger->state.size;
		ok = pkisn_ledger_add(ledger, &item, err);
		pkisn_parsed_entry_free(&item);
	}
	return ok;
}

bool
pkisn_submission_enter(pkisn_submission *s, pkisn_ledger *ledger, int64_t time, pkisn_error *err)
{
	const pkisn_state *state = &ledger->state;
	pkisn_parsed_entry item = {
	    .entry = {.type = PKISN_ENTRY_TCRL, .time = time, .data = s->tcrl.bytes},
	    .id = s->tcrl.digest};
	bool ok;

	if (s->kind == PKISN_COMMITMENT_TCRL)
		return pkisn_ledger_add(ledger, &item, err) && pkisn_submission_find(s, state);
	if (!enter_path(&s->path, ledger, time, &item.entry.link, err))
		return false;
	if (s->kind == PKISN_COMMITMENT_CHAIN)
		return place_chain(s, state, &s->path);
	item.entry.type = PKISN_ENTRY_REVOCATION;
	item.entry.data = pkisn_buf_span(&s->revocation->der);
	item.revocation = s->revocation;
	s->revocation = NULL;
	if ((ok = pkisn_ledger_add(ledger, &item, err)))
		place_revocation(s, state, &state->revocations[state->revocation_count - 1]);
	pkisn_parsed_entry_free(&item);
	return ok;
}

bool
pkisn_submission_check_effect(const pkisn_submission *s, const pkisn_state *state, pkisn_error *err)
{
	const pkisn_logged_revocation *logged;

	if (s->kind != PKISN_COMMITMENT_REVOCATION || s->paths.count == 0)
		return true;
	logged = &state->revocations[s->logged];
	for (size_t i = 0; i < s->paths.count; i++)
		if (pkisn_revocation_would_count(&(pkisn_admission){.state = state,
		                                     .time = logged->registered},
		        &s->paths.at[i], logged->revocation))
			return true;
	return pkisn_fail(err, PKISN_REFUSED,
	    "the revocation is in the log but does not count on this chain, since the CA that "
	    "signed it is revoked or has expired; have another signer revoke %s",
	    pkisn_cert_site(s->target).text);
}

void
pkisn_submission_free(pkisn_submission *s)
{
	pkisn_revocation_free(s->revocation);
	pkisn_certs_free(&s->pool);
}
