/*
 * A second reading of the records, for the CA's own work that came after the cut-off or was never
 * logged. Only a whole certificate or a signed revocation can be spared, never a serial.
 */
#include <string.h>

#include "base/parallel.h"
#include "impact/impact.h"

#define BATCH 1024

/* A whole record that the log does not have. These are parsed on all processors. */
typedef struct {
	pkisn_record_kind kind;
	pkisn_hash id;
	pkisn_buf der;
	pkisn_cert *cert;
	bool own, failed;
} candidate;

typedef struct {
	pkisn_impact *impact;
	const pkisn_state *state;
	const pkisn_records *records;
	int64_t from;
	bool spare;
	size_t list_max, file;
	candidate batch[BATCH];
	size_t count;
} search;

static bool
spare(const search *s, const pkisn_hash *id, pkisn_error *err)
{
	return !s->spare || pkisn_spared_add_id(&s->impact->spared, id, err);
}

static bool
has_room(const search *s)
{
	return s->impact->unlogged_count < s->list_max;
}

static bool
list(const search *s, const char *what, const char *const texts[4], int64_t not_after,
    pkisn_error *err)
{
	pkisn_impact *impact = s->impact;
	pkisn_unlogged row = {.what = what, .not_after = not_after};
	char **fields[] = {&row.site, &row.subject, &row.serial, &row.id}, *at;
	size_t size = 0;

	impact->never_logged++;
	if (!has_room(s))
		return true;
	for (size_t i = 0; i < PKISN_COUNT(fields); i++)
		size += strlen(texts[i]) + 1;
	if (!pkisn_make_room(impact->unlogged, impact->unlogged_count, err) ||
	    (at = OPENSSL_malloc(size)) == NULL)
		return pkisn_fail_memory(err);
	for (size_t i = 0; i < PKISN_COUNT(fields); i++)
		at = stpcpy(*fields[i] = at, texts[i]) + 1;
	impact->unlogged[impact->unlogged_count++] = row;
	return true;
}

static void
check_candidate(void *arg, size_t index)
{
	search *s = arg;
	candidate *c = &s->batch[index];
	const pkisn_cert *ca = s->impact->ca;
	pkisn_error why = {.status = PKISN_OK};
	pkisn_revocation *revocation = NULL;

	if (c->kind == PKISN_RECORD_CERT)
		c->own = pkisn_cert_parse(c->der.data, c->der.len, &c->cert, &why) &&
		    !(c->cert->ca && pkisn_cert_same_key(c->cert, ca)) &&
		    pkisn_cert_issued(ca, c->cert);
	else
		c->own = pkisn_revocation_parse(c->der.data, c->der.len, &revocation, &why) &&
		    pkisn_same(pkisn_state_issuer_of(s->state, &revocation->claim),
		        s->impact->key) &&
		    pkisn_signed_holds(ca->key, &revocation->parts);
	pkisn_revocation_free(revocation);
	c->failed = c->der.failed || why.status == PKISN_SYSTEM;
}

static bool
list_candidate(const search *s, const candidate *c, pkisn_error *err)
{
	pkisn_hex id = pkisn_hash_hex(&c->id);

	if (c->cert == NULL || !has_room(s))
		return list(s, "revocation", (const char *[]){"", "", "", id.text}, 0, err);
	return list(s, c->cert->ca ? "ca_certificate" : "certificate",
	    (const char *[]){pkisn_cert_site(c->cert).text, pkisn_cert_name(c->cert).text,
	        pkisn_cert_serial(c->cert).text, id.text},
	    c->cert->not_after, err);
}

static bool
finish_batch(search *s, pkisn_error *err)
{
	bool ok = true;

	pkisn_parallel(s->count, check_candidate, s);
	for (candidate *c = s->batch; c < s->batch + s->count; c++) {
		ok = ok && (!c->failed || pkisn_fail_memory(err)) &&
		    (!c->own || (spare(s, &c->id, err) && list_candidate(s, c, err)));
		pkisn_cert_free(c->cert);
		pkisn_buf_free(&c->der);
	}
	s->count = 0;
	return ok;
}

/* What is only counted, and neither listed nor spared, is not worth a signature check. */
static bool
add_candidate(search *s, const pkisn_ca_record *record, const pkisn_hash *id, pkisn_error *err)
{
	if (!s->spare && !has_room(s) && record->kind == PKISN_RECORD_CERT) {
		s->impact->never_logged++;
		return true;
	}
	s->batch[s->count] = (candidate){.kind = record->kind, .id = *id};
	pkisn_put_span(&s->batch[s->count++].der, record->bytes);
	return s->count < BATCH || finish_batch(s, err);
}

/* A record that the first reading did not see, or that an earlier file had too, gives NULL. */
static const pkisn_record_key *
visit_once(const search *s, pkisn_record_key_kind kind, pkisn_span value)
{
	pkisn_record_hash hash = pkisn_record_hash_of(value);
	pkisn_record_key *key = pkisn_records_find(s->records, kind, &hash);

	if (key == NULL || key->visited)
		return NULL;
	key->visited = true;
	return key;
}

/* When a certificate was last registered below the key, or -1. */
static int64_t
last_registered(const search *s, const pkisn_hash *id)
{
	pkisn_node_no at = PKISN_NO_NODE;
	int64_t last = -1;

	while (pkisn_state_each_node(s->state, id, &at)) {
		pkisn_node node = pkisn_state_node(s->state, at);

		if (pkisn_same(node.issuer, s->impact->key) && node.registration.time > last)
			last = node.registration.time;
	}
	return last;
}

/* Sparing must not make valid what the CA has revoked by other means. */
static bool
take_cert(search *s, const pkisn_ca_record *record, const pkisn_hash *id, pkisn_error *err)
{
	int64_t last = last_registered(s, id), not_after;
	pkisn_cert_fields fields;
	pkisn_serial serial;

	if ((last >= 0 && last < s->from) || !pkisn_cert_fields_of(record->bytes, &fields))
		return true;
	serial = pkisn_records_serial(s->records, &fields);
	if (pkisn_records_have_id(s->records, PKISN_KEY_REVOKED_ID, id) ||
	    pkisn_records_match(s->records, PKISN_KEY_REVOKED_SERIAL, &serial) != NULL)
		return true;
	if (last >= 0)
		return spare(s, id, err);
	return pkisn_cert_fields_are_precertificate(&fields) ||
	    !pkisn_asn1_time_parse(fields.not_after, &not_after) ||
	    not_after < pkisn_state_time(s->state) || add_candidate(s, record, id, err);
}

static bool
take_revocation(search *s, const pkisn_ca_record *record, const pkisn_hash *id, pkisn_error *err)
{
	pkisn_revocation_no number = pkisn_state_find_revocation(s->state, id);
	pkisn_logged_revocation logged;

	if (pkisn_is_none(number))
		return add_candidate(s, record, id, err);
	logged = pkisn_state_revocation(s->state, number);
	if (!pkisn_same(logged.issuer, s->impact->key) || logged.registered < s->from)
		return true;
	return spare(s, id, err);
}

static bool
is_logged_fingerprint(const search *s, const pkisn_record_hash *hash)
{
	const pkisn_record_key *key = pkisn_records_find(s->records, PKISN_KEY_FINGERPRINT, hash);

	return key != NULL && key->logged;
}

/* A fingerprint is counted only where nothing else would count the same certificate. */
static bool
take_row(const search *s, const pkisn_ca_record *record, pkisn_error *err)
{
	bool is_serial = record->kind == PKISN_RECORD_SERIAL;
	pkisn_serial serial = {pkisn_record_hash_of(record->bytes), record->details, false};
	const pkisn_record_key *key;
	pkisn_buf text = {0};
	bool ok;

	if (is_serial ? !pkisn_records_use(s->records, s->file, record->decimal)
	              : s->records->by_kind[PKISN_KEY_ID] > 0 ||
	            pkisn_records_find(s->records, PKISN_KEY_SERIAL, &serial.hash) != NULL)
		return true;
	key = visit_once(s, is_serial ? PKISN_KEY_SERIAL : PKISN_KEY_FINGERPRINT, record->bytes);
	if (key == NULL || key->logged || is_logged_fingerprint(s, &serial.hash) ||
	    (record->not_after != 0 && record->not_after < pkisn_state_time(s->state)) ||
	    pkisn_records_match(s->records, PKISN_KEY_TAKEN_SERIAL, &serial) != NULL ||
	    pkisn_records_match(s->records, PKISN_KEY_REVOKED_SERIAL, &serial) != NULL)
		return true;
	pkisn_put_hex(&text, has_room(s) ? record->bytes : pkisn_span_of(""));
	ok = pkisn_buf_ok(&text, err) &&
	    list(s, "certificate",
	        (const char *[]){"", is_serial ? "" : pkisn_buf_text(&text),
	            is_serial ? pkisn_buf_text(&text) : "", ""},
	        record->not_after, err);
	pkisn_buf_free(&text);
	return ok;
}

static bool
take_record(void *arg, const pkisn_ca_record *record, pkisn_error *err)
{
	search *s = arg;
	pkisn_hash id;

	if (s->file >= s->records->file_count || record->kind > PKISN_RECORD_SERIAL)
		return true;
	if (record->kind >= PKISN_RECORD_FINGERPRINT)
		return take_row(s, record, err);
	return !pkisn_cert_der_id(record->bytes, &id) ||
	    visit_once(s, PKISN_KEY_ID, pkisn_hash_span(&id)) == NULL ||
	    (record->kind == PKISN_RECORD_CERT ? take_cert : take_revocation)(s, record, &id, err);
}

/* The CA may still be adding files, so one that the first reading lacked takes no number. */
static bool
end_file(void *arg, const pkisn_record_file *file, pkisn_error *err)
{
	search *s = arg;

	(void)err;
	s->file += s->file < s->records->file_count &&
	    strcmp(file->name, s->records->files[s->file].account.name) == 0;
	return true;
}

bool
pkisn_impact_find_spared(pkisn_impact *impact, int64_t from, bool to_spare, size_t list_max,
    pkisn_error *err)
{
	search s = {.impact = impact,
	    .state = impact->ledger->state,
	    .records = impact->records,
	    .from = from,
	    .spare = to_spare,
	    .list_max = list_max};
	pkisn_records_reader reader = {
	    .ca = impact->ca, .take = take_record, .end_file = end_file, .arg = &s};
	pkisn_error ignored;
	bool ok = true;

	for (size_t i = 0; ok && s.records != NULL && i < s.records->path_count; i++)
		ok = pkisn_records_reader_walk(&reader, s.records->paths[i], err);
	return finish_batch(&s, ok ? err : &ignored) && ok &&
	    (impact->spared.count == 0 || pkisn_spared_finish(&impact->spared, err));
}
