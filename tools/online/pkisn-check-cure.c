/* Sees a cure as a client does: the thief's work must be refused, and an honest site accepted. */
#include <string.h>

#include "base/time.h"
#include "tools/online/common/breach.h"
#include "tools/online/common/log_link.h"
#include "validate/algorithm1.h"

#define HONEST_TRIED_MAX 20

static const tool_manual manual = {
    .name = "pkisn-check-cure",
    .usage = "--log URL --log-key VKEY --vendor-key PUB --dir MONITOR_DIR\n                        "
             "--ca CERT --known PATH",
    .summary = "Fetch fresh proofs, and judge them as a client does. Every entry that the "
               "CA's\nrecords lack must be refused, and an honest site must be accepted.",
    .example = "pkisn-check-cure --config pkisn.conf",
};

typedef struct {
	tool tool;
	log_link link;
	breach breach;
	const char *vendor_path;

	pkisn_verifier *verifier;
	size_t refused, in_force;
} job;

/* One path of the log, and a client's verdict on it. Starts as {0}, and must not be moved. */
typedef struct {
	pkisn_buf entry, staple;
	pkisn_parsed_entry last;
	pkisn_validation validation;
	pkisn_error why;
} visit;

static bool
fetch_staple(const job *j, const pkisn_certs *chain, pkisn_buf *out, pkisn_error *err)
{
	const pkisn_api_client *log = &j->link.remote;
	pkisn_staple staple = {.has_ids = true, .has_proof = true};
	pkisn_request request = {0};
	bool ok;

	pkisn_api_request_entry(&request, "/v1/lookup", NULL, chain);
	ok = pkisn_http_client_call(log->client, &request, err) &&
	    pkisn_api_read_commitment(log, &request, PKISN_COMMITMENT_CHAIN, &staple.commitment,
	        err) &&
	    pkisn_api_get_proof(log, &staple.commitment, &request, &staple.proof, err);
	if (ok)
		pkisn_put_staple(out, &staple);
	pkisn_request_free(&request);
	return ok && pkisn_buf_ok(out, err);
}

/* Fails unless the verdict is about the chain. A stale proof, say, shows nothing. */
static bool
judge(job *j, pkisn_node_no node, visit *v, pkisn_error *err)
{
	const pkisn_state *state = j->breach.ledger.state;
	pkisn_path path;
	bool ok = pkisn_ledger_read(&j->breach.ledger, pkisn_state_node(state, node).entry,
	    &v->entry, &v->last, err);

	path = pkisn_state_path(state, node, v->last.cert);
	for (size_t i = path.count; ok && i-- > 0;)
		ok = pkisn_certs_add(&v->validation.pool, path.at[i], err);
	pkisn_certs_free(&j->verifier->roots);
	if (!ok || !pkisn_certs_add(&j->verifier->roots, path.at[0], err) ||
	    !fetch_staple(j, &v->validation.pool, &v->staple, err))
		return false;
	if (pkisn_validation_run(&v->validation, j->verifier, pkisn_buf_span(&v->staple), NULL,
	        pkisn_time_now(), &v->why) ||
	    v->validation.verdict.reason >= PKISN_REVOKED)
		return true;
	*err = v->why;
	return pkisn_fail_in(err, "nothing can be told of %s", pkisn_cert_site(v->last.cert).text);
}

static void
visit_free(visit *v)
{
	pkisn_validation_free(&v->validation);
	pkisn_parsed_entry_free(&v->last);
	pkisn_buf_free(&v->staple);
	pkisn_buf_free(&v->entry);
}

static void
report_visit(report *r, const char *key, const visit *v, const char *what, const char *result)
{
	report_append(r, key,
	    json_pack("{s:s,s:s,s:s,s:s,s:s}", "type", what, "site",
	        pkisn_cert_site(v->last.cert).text, "id", pkisn_hash_hex(&v->last.id).text, "code",
	        pkisn_reason_code(v->validation.verdict.reason), "result", result));
	report_line(r, "  %-16s the %s %s %s", result, what,
	    strcmp(what, "revocation") == 0 ? "of" : "for", pkisn_cert_site(v->last.cert).text);
}

/* A certificate that is not valid yet will be. */
static bool
has_effect(const job *j, const pkisn_signed_entry *entry, const visit *v)
{
	const pkisn_history *history = &v->validation.history;
	const pkisn_history_level *last = &history->levels[history->count - 1];

	if (pkisn_is_none(entry->revocation))
		return v->validation.verdict.reason == PKISN_VALID ||
		    v->validation.verdict.reason == PKISN_NOT_YET_VALID ||
		    (last->cert->ca && v->validation.verdict.reason != PKISN_ISSUER_DISTRUSTED &&
		        last->limits.end > history->periods[history->count - 1].registered);
	for (const pkisn_path_revocation *r = last->revocations;
	     r < last->revocations + last->count; r++)
		if (pkisn_hash_equal(&r->message->id,
		        &pkisn_state_revocation(j->breach.ledger.state, entry->revocation)
		             .revocation->id))
			return r->effect == PKISN_DECIDES || r->effect == PKISN_REDUNDANT;
	return false;
}

static bool
check_unknown(job *j, const pkisn_signed_entry *entry, pkisn_error *err)
{
	const pkisn_state *state = j->breach.ledger.state;
	bool is_cert = pkisn_is_none(entry->revocation), ok = true;
	pkisn_hash id = pkisn_state_node(state, entry->node).registration.id;
	pkisn_node_no at = PKISN_NO_NODE;

	while (ok && pkisn_state_each_node(state, &id, &at)) {
		visit v = {0};

		if ((ok = judge(j, at, &v, err))) {
			bool bad = has_effect(j, entry, &v);

			++*(bad ? &j->in_force : &j->refused);
			report_visit(&j->tool.report, "unknown", &v,
			    is_cert ? "certificate" : "revocation",
			    bad           ? (is_cert ? "STILL VALID" : "STILL IN FORCE")
			        : is_cert ? "refused"
			                  : "undone");
		}
		visit_free(&v);
	}
	return ok;
}

static bool
is_honest_site(const pkisn_impact *impact, const pkisn_signed_entry *entry)
{
	pkisn_node node = pkisn_state_node(impact->ledger->state, entry->node);

	if (!pkisn_is_none(entry->revocation) || entry->match > PKISN_MATCH_KNOWN_BY_SERIAL)
		return false;
	if (node.not_after <= pkisn_time_now())
		return false;
	if (pkisn_is_none(node.ca) && node.has_revocations)
		return false;
	return entry->registered < impact->suggestion->registered;
}

/* The latest from before the theft are the first that too early a time would lose. */
static bool
check_honest(job *j, bool *found, pkisn_error *err)
{
	const pkisn_impact *impact = &j->breach.impact;
	bool ok = true, accepted = false;
	size_t tried = 0,
	       before =
	           impact->suggestion != NULL ? (size_t)(impact->suggestion - impact->entries) : 0;

	while (ok && !accepted && tried < HONEST_TRIED_MAX && before > 0) {
		const pkisn_signed_entry *e = &impact->entries[--before];
		visit v = {0};

		if (!is_honest_site(impact, e))
			continue;
		tried++;
		if ((ok = judge(j, e->node, &v, err))) {
			accepted = v.validation.verdict.reason == PKISN_VALID;
			report_visit(&j->tool.report, "honest", &v, "certificate",
			    accepted ? "accepted" : "REFUSED");
		}
		visit_free(&v);
	}
	if (tried == 0)
		report_note(&j->tool.report,
		    "The CA has no live certificate from before the theft to try.");
	*found = accepted || tried == 0;
	return ok;
}

static bool
check(job *j, report *r, pkisn_error *err)
{
	const pkisn_impact *impact = &j->breach.impact;
	bool honest_accepted;

	if (impact->suggestion == NULL)
		return pkisn_fail(err, PKISN_REFUSED,
		    "the records have all that the key has logged, so there is no forgery to try");
	report_line(r, "Unknown to %s:", pkisn_cert_name(impact->ca).text);
	for (const pkisn_signed_entry *e = impact->suggestion;
	     e < impact->entries + impact->entry_count; e++)
		if (e->match == PKISN_MATCH_UNKNOWN && !check_unknown(j, e, err))
			return false;
	report_line(r, "The CA's own, from before the theft:");
	if (!check_honest(j, &honest_accepted, err))
		return false;
	report_flag(r, "cured", j->in_force == 0 && honest_accepted);
	if (j->in_force > 0)
		return pkisn_fail(err, PKISN_REFUSED,
		    "NOT CURED: %zu of %zu unknown entries and paths still count", j->in_force,
		    j->in_force + j->refused);
	if (!honest_accepted)
		return pkisn_fail(err, PKISN_REFUSED,
		    "the thief's work is refused, but so is the CA's own from before the theft");
	report_say(r, "CURED: clients refuse every entry that the CA's records lack.");
	return true;
}

static bool
make_verifier(job *j, pkisn_error *err)
{
	pkisn_key *vendor = NULL;

	return pkisn_load_public_key(NULL, j->vendor_path, &vendor, err) &&
	    pkisn_verifier_make(&j->link.remote.key, vendor, &j->verifier, err);
}

int
main(int argc, char **argv)
{
	job j = {0};
	tool *t = &j.tool;
	const tool_option options[] = {
	    {"vendor-key", "PUB", "the software vendor's public key", .text = &j.vendor_path,
	        .required = true},
	    {0},
	};
	bool ok;

	log_link_init(&j.link);
	breach_init(&j.breach);
	ok = tool_begin(t, &manual,
	         (const tool_option *[]){j.link.options, options, j.breach.options, NULL}, argc,
	         argv) &&
	    (j.breach.known.count > 0 || tool_misuse(t, "--known is missing")) &&
	    log_link_open(&j.link, t) && make_verifier(&j, &t->error) &&
	    breach_open(&j.breach, &t->error) && check(&j, &t->report, &t->error);
	pkisn_verifier_free(j.verifier);
	breach_close(&j.breach);
	log_link_close(&j.link);
	return tool_end(t, ok);
}
