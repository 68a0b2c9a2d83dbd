#include <string.h>

#include "input/object.h"
#include "log/submission.h"
#include "state/verdict.h"

typedef struct {
	pkisn_submission *submission;
	pkisn_cache *cache;
	size_t objects;

	/* What the state says. */
	size_t known[PKISN_PATHS_MAX]; /* how much of each path is registered */
	bool ended[PKISN_PATHS_MAX];   /* a CA in that part has expired or is revoked */
	pkisn_cert *signer; /* any certificate with the key that an issuer's revocation names */
} reading;

static bool
take_object(void *arg, const pkisn_object *object, pkisn_error *err)
{
	reading *r = arg;
	pkisn_submission *s = r->submission;

	if (s->only_spared && strcmp(object->label, PKISN_SPARED_LABEL) == 0) {
		pkisn_put_vector(&s->spared, object->data, 2);
		return (++s->part_count <= PKISN_SUBMISSION_PARTS_MAX && !s->spared.failed) ||
		    pkisn_fail(err, PKISN_INPUT,
		        "holds more than %d parts of a list, or too large a one",
		        PKISN_SUBMISSION_PARTS_MAX);
	}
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

/* Whoever sends an accepted root along with a chain means that root. */
static void
find_paths(pkisn_submission *s, const pkisn_state *state)
{
	pkisn_certs roots = pkisn_state_roots(state);
	pkisn_paths all;
	pkisn_error why;

	if (!pkisn_paths_find(s->target, &s->pool, &roots, &all, &why)) {
		if (s->target->ca && pkisn_cert_self_signed(s->target))
			pkisn_error_set(&why, PKISN_REFUSED,
			    "%s is not an accepted root; the log's operator accepts one with "
			    "pkisn-log add-roots",
			    pkisn_cert_name(s->target).text);
		note_refusal(s, &why);
	}
	for (size_t i = 0; i < all.count; i++) {
		if (s->kind == PKISN_COMMITMENT_CHAIN && has_own_root(s, &all.at[0]) &&
		    !has_own_root(s, &all.at[i]))
			break;
		if (!pkisn_path_check(&all.at[i], NULL, &why))
			note_refusal(s, &why);
		else if (s->revocation == NULL ||
		    pkisn_path_shows(&all.at[i], all.at[i].count - 1, &s->revocation->claim))
			s->paths.at[s->paths.count++] = all.at[i];
	}
}

static void
look_up(reading *r, const pkisn_state *state)
{
	const pkisn_submission *s = r->submission;
	const pkisn_evaluation *now = pkisn_state_now(state);
	pkisn_ca_no ca;

	for (size_t i = 0; i < s->paths.count; i++) {
		pkisn_node_path known = pkisn_state_follow(state, &s->paths.at[i]);

		r->known[i] = known.count;
		for (size_t level = 0; level < known.count && level + 1 < s->paths.at[i].count;
		     level++)
			r->ended[i] |= pkisn_verdict_on(now, known.at[level]).limits.end <=
			    pkisn_state_time(state);
	}
	if (s->revocation == NULL || s->revocation->claim.authority != PKISN_BY_ISSUER)
		return;
	ca = pkisn_state_find_ca_by_key_id(state, &s->revocation->claim.signer);
	if (!pkisn_is_none(ca))
		r->signer = pkisn_state_ca(state, ca).cert;
}

/* A monitor sees the new CAs of a path one at a time, so each must pass as a path's end too. */
static bool
check_new_cas(const pkisn_path *path, size_t known, pkisn_error *why)
{
	for (pkisn_path part = *path; --part.count > known;)
		if (!pkisn_path_check(&part, NULL, why))
			return false;
	return true;
}

/*
 * A CA that is registered again below a root's new certificate gets a new time. So a path on which
 * the log knows the CAs comes first, unless one of them has ended.
 */
static void
order_paths(const reading *r)
{
	pkisn_submission *s = r->submission;
	size_t ranks[PKISN_PATHS_MAX], count = s->paths.count;
	pkisn_error why;

	s->paths.count = 0;
	for (size_t i = 0; i < count; i++) {
		pkisn_path path = s->paths.at[i];
		size_t at = s->paths.count,
		       rank = path.count - r->known[i] + (r->ended[i] ? PKISN_PATH_MAX : 0);

		if (!check_new_cas(&path, r->known[i], &why)) {
			note_refusal(s, &why);
			continue;
		}
		for (; at > 0 && ranks[at - 1] > rank; at--) {
			s->paths.at[at] = s->paths.at[at - 1];
			ranks[at] = ranks[at - 1];
		}
		s->paths.at[at] = path;
		ranks[at] = rank;
		s->paths.count++;
	}
	if (s->paths.count > 0)
		s->refusal.status = PKISN_OK;
}

/* Whether an issuer stands above the target is settled later, for each path. */
static bool
verify_revocation(const reading *r, const pkisn_state *state, pkisn_error *err)
{
	const pkisn_submission *s = r->submission;
	const pkisn_key *vendor =
	    pkisn_vendor_keys_find(pkisn_state_vendors(state), &s->revocation->claim.signer);

	if (vendor == NULL)
		vendor = pkisn_vendor_keys_last(pkisn_state_vendors(state));
	if (s->paths.count > 0)
		return pkisn_revocation_verify_at(s->revocation, &s->paths.at[0],
		    s->paths.at[0].count - 1, vendor, err);
	if (r->signer == NULL && s->revocation->claim.authority == PKISN_BY_ISSUER &&
	    s->refusal.status != PKISN_OK) {
		*err = s->refusal;
		return false;
	}
	return pkisn_revocation_verify(s->revocation, (pkisn_cert *[]){s->target, r->signer},
	    r->signer != NULL ? 2 : 1, vendor, err);
}

static bool
verify_parts(pkisn_submission *s, pkisn_error *err)
{
	pkisn_reader reader = {.rest = pkisn_buf_span(&s->spared)};

	for (size_t i = 0; i < s->part_count; i++) {
		if (!pkisn_spared_part_parse(pkisn_get_vector(&reader, 2), &s->parts[i], err))
			return false;
		if (!pkisn_spared_equal(&s->parts[i].name, &s->revocation->terms.spared))
			return pkisn_fail(err, PKISN_REFUSED,
			    "the spared ids are not those that the revocation names");
	}
	return true;
}

static bool
read_certs(reading *r, pkisn_span body, const pkisn_state *state, pthread_rwlock_t *lock,
    pkisn_error *err)
{
	pkisn_submission *s = r->submission;
	pkisn_input in;
	bool ok = pkisn_input_from(&in, "the request", body, err) &&
	    pkisn_objects_scan(&in, take_object, r, err) && find_target(s, err);

	pkisn_input_close(&in);
	if (!ok)
		return false;
	find_paths(s, state);
	if (lock != NULL)
		pthread_rwlock_rdlock(lock);
	look_up(r, state);
	if (lock != NULL)
		pthread_rwlock_unlock(lock);
	order_paths(r);
	return s->revocation == NULL || (verify_revocation(r, state, err) && verify_parts(s, err));
}

bool
pkisn_submission_read(pkisn_submission *s, pkisn_span body, pkisn_cache *cache,
    const pkisn_state *state, pthread_rwlock_t *lock, pkisn_error *err)
{
	switch (s->kind) {
	case PKISN_COMMITMENT_TCRL:
		s->tcrl_signer = pkisn_vendor_keys_last(pkisn_state_vendors(state));
		return pkisn_tcrl_header_parse(body, &s->tcrl, err) &&
		    pkisn_tcrl_header_verify(&s->tcrl, s->tcrl_signer, err);
	case PKISN_COMMITMENT_VENDOR_KEY:
		return pkisn_replacement_parse(body, &s->replacement, err) &&
		    pkisn_replacement_verify(&s->replacement, err);
	default:
		return read_certs(&(reading){.submission = s, .cache = cache}, body, state, lock,
		    err);
	}
}

void
pkisn_submission_free(pkisn_submission *s)
{
	pkisn_replacement_free(&s->replacement);
	pkisn_revocation_free(s->revocation);
	pkisn_buf_free(&s->spared);
	pkisn_certs_free(&s->pool);
}
