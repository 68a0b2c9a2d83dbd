/*
 * What a cut-off should spare: the CA's own work that came after it, or was never logged. Only a
 * whole certificate or a signed revocation in the records shows that, never a serial.
 */
#include "base/parallel.h"
#include "impact/impact.h"

#define BATCH 1024

/* A record that the log does not have. Its signature is checked on all processors. */
typedef struct {
	pkisn_object_kind kind;
	pkisn_hash id;
	pkisn_buf der;
	bool own, failed;
} candidate;

typedef struct {
	pkisn_impact *impact;
	const pkisn_state *state;
	int64_t from;
	bool spare;
	candidate batch[BATCH];
	size_t count;
} search;

static bool
add(const search *s, const pkisn_hash *id, pkisn_error *err)
{
	return !s->spare || pkisn_spared_add_id(&s->impact->spared, id, err);
}

/* Sparing must not make valid what the CA has revoked by other means. */
static bool
is_revoked_on_record(const search *s, pkisn_span der, const pkisn_hash *id)
{
	pkisn_hash serial = pkisn_serial_of(der);

	return pkisn_set_has(&s->impact->records->revoked_ids, id) ||
	    pkisn_set_has(&s->impact->records->revoked_serials, &serial);
}

static bool
is_own_cert(const search *s, pkisn_span der, pkisn_error *why)
{
	const pkisn_cert *ca = s->impact->ca;
	pkisn_cert *cert = NULL;
	bool own = pkisn_cert_parse(der.data, der.len, &cert, why) &&
	    cert->not_after >= s->state->time && !cert->precertificate &&
	    !(cert->ca && pkisn_hash_equal(&cert->key_identity, &ca->key_identity)) &&
	    pkisn_cert_issued(ca, cert);

	pkisn_cert_free(cert);
	return own;
}

static bool
is_own_revocation(const search *s, pkisn_span der, pkisn_error *why)
{
	pkisn_revocation *revocation = NULL;
	bool own = pkisn_revocation_parse(der.data, der.len, &revocation, why) &&
	    pkisn_state_signer(s->state, &revocation->claim) == s->impact->key &&
	    pkisn_signed_holds(s->impact->ca->key, &revocation->parts);

	pkisn_revocation_free(revocation);
	return own;
}

static void
check_candidate(void *arg, size_t index)
{
	search *s = arg;
	candidate *c = &s->batch[index];
	pkisn_error why = {.status = PKISN_OK};

	c->own = (c->kind == PKISN_OBJECT_CERT ? is_own_cert : is_own_revocation)(s,
	    pkisn_buf_span(&c->der), &why);
	c->failed = c->der.failed || why.status == PKISN_SYSTEM;
}

static bool
finish_batch(search *s, pkisn_error *err)
{
	bool ok = true;

	pkisn_parallel(s->count, check_candidate, s);
	for (candidate *c = s->batch; c < s->batch + s->count; c++) {
		s->impact->never_logged += c->own;
		ok = ok && (!c->failed || pkisn_fail_memory(err)) &&
		    (!c->own || add(s, &c->id, err));
		pkisn_buf_free(&c->der);
	}
	s->count = 0;
	return ok;
}

/* When the key's signature on it was last registered, on any path; or -1. */
static int64_t
last_registered(const search *s, const pkisn_object *object, const pkisn_hash *id)
{
	uint32_t at = PKISN_NONE;
	int64_t last = -1;

	if (object->kind == PKISN_OBJECT_REVOCATION) {
		at = pkisn_state_revocation(s->state, id);
		return at != PKISN_NONE && s->state->revocations[at].signer == s->impact->key
		    ? s->state->revocations[at].registered
		    : -1;
	}
	while ((at = pkisn_state_next_node(s->state, id, at)) != PKISN_NONE)
		if (pkisn_impact_is_child(s->impact, at) &&
		    s->state->nodes[at].registration.time > last)
			last = s->state->nodes[at].registration.time;
	return last;
}

static bool
take_record(void *arg, const pkisn_object *object, const pkisn_hash *id, pkisn_error *err)
{
	search *s = arg;
	int64_t registered = last_registered(s, object, id);

	if (object->kind == PKISN_OBJECT_CERT && is_revoked_on_record(s, object->data, id))
		return true;
	if (registered >= 0)
		return registered < s->from || add(s, id, err);
	s->batch[s->count] = (candidate){.kind = object->kind, .id = *id};
	pkisn_put_span(&s->batch[s->count++].der, object->data);
	return s->count < BATCH || finish_batch(s, err);
}

bool
pkisn_impact_find_spared(pkisn_impact *impact, int64_t from, bool spare, pkisn_error *err)
{
	search s = {
	    .impact = impact, .state = &impact->ledger->state, .from = from, .spare = spare};
	pkisn_error ignored;
	bool ok =
	    impact->records == NULL || pkisn_records_visit(impact->records, take_record, &s, err);

	return finish_batch(&s, ok ? err : &ignored) && ok &&
	    (impact->spared.count == 0 || pkisn_spared_finish(&impact->spared, err));
}
