#include <inttypes.h>
#include <string.h>

#include "api/spared_client.h"
#include "base/output.h"
#include "base/time.h"
#include "tools/common/process.h"
#include "tools/online/pkisn-submit/uploader.h"

static bool
has_no_error(const upload *p)
{
	return p->error.status == PKISN_OK;
}

static void
clear(upload *p)
{
	pkisn_buf_free(&p->file);
	pkisn_buf_free(&p->name);
	pkisn_request_free(&p->request);
	effect_free(&p->effect);
	p->error.status = PKISN_OK;
}

static void
report_failure(uploader *c, const upload *p, const pkisn_error *why)
{
	report *r = &c->tool->report;

	report_set(r, "error", json_string(why->message));
	report_number(r, "status", NULL, why->status);
	report_line(r, "%s: FAILED%s%s: %s", pkisn_buf_text(&p->file),
	    p->name.len > 0 ? " for " : "", pkisn_buf_text(&p->name), why->message);
	c->worst = why->status > c->worst ? why->status : c->worst;
	if (c->failures++ == 0)
		c->first_failure = *why;
}

/* A revocation that leaves a path valid is in the log, and has failed all the same. */
static void
report_logged(uploader *c, upload *p)
{
	const pkisn_registration *item = pkisn_commitment_registration(&p->commitment);
	report *r = &c->tool->report;
	pkisn_error why;

	report_hash(r, "id", NULL, &item->id);
	report_time(r, "registered", NULL, item->time);
	report_flag(r, "proven", c->wait);
	if (p->commitment.kind == PKISN_COMMITMENT_REVOCATION &&
	    !effect_read(&p->effect, &c->link, &item->id, &why))
		report_failure(c, p, &why);
	else
		report_line(r, "%s: the %s of %s %s %s", pkisn_buf_text(&p->file),
		    p->commitment.kind == PKISN_COMMITMENT_VENDOR_KEY
		        ? "replacement"
		        : pkisn_commitment_kind_name(p->commitment.kind),
		    pkisn_buf_text(&p->name),
		    c->wait ? "is in the log, proven, since" : "has the log's commitment for",
		    pkisn_time_format(item->time).text);
	if (p->commitment.kind == PKISN_COMMITMENT_REVOCATION)
		effect_report(&p->effect, r);
	else if (p->ca)
		effect_report_home(&c->link, &item->id, r);
}

static bool
announce(uploader *c, upload *p, pkisn_error *err)
{
	report *r = &c->tool->report;

	report_text(r, "file", NULL, "%s", pkisn_buf_text(&p->file));
	if (p->name.len > 0) {
		report_text(r, "type", NULL, "%s", pkisn_commitment_kind_name(p->commitment.kind));
		report_text(r, "subject", NULL, "%s", pkisn_buf_text(&p->name));
	}
	if (has_no_error(p))
		report_logged(c, p);
	else
		report_failure(c, p, &p->error);
	return report_emit(r, c->tool->json, err);
}

static bool
was_sent(const upload *p, const pkisn_hash *id)
{
	for (size_t i = 0; i < p->chain_count; i++)
		if (pkisn_hash_equal(&p->chain[i], id))
			return true;
	return false;
}

/* The log may supply a chain's root, and may know a revocation's target by another chain. */
static bool
is_for(const pkisn_commitment *commitment, const upload *p)
{
	if ((commitment->count > 0 &&
	        !pkisn_hash_equal(&commitment->path[commitment->count - 1].id, &p->chain[0])) ||
	    !pkisn_hash_equal(&pkisn_commitment_registration(commitment)->id,
	        &p->commitment.subject.id))
		return false;
	for (size_t i = 1; i < commitment->count; i++)
		if (commitment->path[i].time < commitment->path[i - 1].time ||
		    (commitment->kind == PKISN_COMMITMENT_CHAIN &&
		        !was_sent(p, &commitment->path[i].id)))
			return false;
	return true;
}

static bool
keep_receipt(const uploader *c, const upload *p, pkisn_error *err)
{
	const pkisn_registration *item = pkisn_commitment_registration(&p->commitment);
	char name[128];

	snprintf(name, sizeof(name), "%s-%" PRId64 ".receipt", pkisn_hash_hex(&item->id).text,
	    item->time);
	return c->receipt_folder == NULL ||
	    pkisn_file_write_pem(pkisn_file_in(c->receipt_folder, name).text,
	        PKISN_COMMITMENT_LABEL, &p->request.answer, PKISN_OUTPUT_REPLACE, err) ||
	    pkisn_fail_in(err, "the log took it, but its receipt is not kept");
}

static bool
collect_commitment(const uploader *c, upload *p, pkisn_error *err)
{
	pkisn_commitment commitment;

	if (!pkisn_http_client_finish(c->link.remote.client, &p->request, err) ||
	    !pkisn_api_read_commitment(&c->link.remote, &p->request, p->commitment.kind,
	        &commitment, err))
		return false;
	if (!is_for(&commitment, p))
		return pkisn_fail(err, PKISN_REFUSED,
		    "the log's commitment is not for what was sent");
	p->commitment = commitment;
	return keep_receipt(c, p, err);
}

/* A million uploads can wait for one update, so they wait packed. */
static void
pack(pkisn_buf *out, const upload *p)
{
	pkisn_put_vector(out, pkisn_buf_span(&p->file), 2);
	pkisn_put_vector(out, pkisn_buf_span(&p->name), 2);
	pkisn_put_uint(out, p->commitment.kind, 1);
	pkisn_put_uint(out, p->ca, 1);
	pkisn_put_uint(out, p->error.status, 1);
	if (has_no_error(p))
		pkisn_put_commitment(out, &p->commitment);
	else
		pkisn_put_vector(out, pkisn_span_of(p->error.message), 2);
}

static void
unpack(pkisn_reader *reader, upload *p)
{
	pkisn_span message;

	pkisn_put_span(&p->file, pkisn_get_vector(reader, 2));
	pkisn_put_span(&p->name, pkisn_get_vector(reader, 2));
	p->commitment.kind = (pkisn_commitment_kind)pkisn_get_uint(reader, 1);
	p->ca = pkisn_get_uint(reader, 1) != 0;
	if ((p->error.status = (pkisn_status)pkisn_get_uint(reader, 1)) == PKISN_OK) {
		pkisn_get_commitment(reader, &p->commitment);
		return;
	}
	message = pkisn_get_vector(reader, 2);
	snprintf(p->error.message, sizeof(p->error.message), "%.*s", (int)message.len,
	    message.data);
}

/* What a revocation does can depend on those that follow it, so it is reported when all are sent.
 */
static bool
end_sending(uploader *c, pkisn_error *err)
{
	upload *p = &c->window[c->ended++ % UPLOADER_WINDOW];
	pkisn_error why;
	bool ok, hold;

	if (has_no_error(p) && !collect_commitment(c, p, &why))
		p->error = why;
	hold = c->wait || c->held.len > 0 ||
	    (has_no_error(p) && p->commitment.kind == PKISN_COMMITMENT_REVOCATION);
	if (hold)
		pack(&c->held, p);
	ok = hold ? pkisn_buf_ok(&c->held, err) : announce(c, p, err);
	progress_show(&c->progress, "sent", c->ended, 0);
	clear(p);
	return ok;
}

static bool
drain(uploader *c, size_t keep, bool (*end)(uploader *, pkisn_error *), pkisn_error *err)
{
	bool ok = true;

	while (c->begun - c->ended > keep)
		ok = end(c, err) && ok;
	return ok;
}

static upload *
begin(uploader *c, const char *file)
{
	upload *p = &c->window[c->begun++ % UPLOADER_WINDOW];

	c->total++;
	p->ca = false;
	pkisn_put_text(&p->file, file);
	return p;
}

bool
uploader_reject(uploader *c, const char *file, const pkisn_error *why, pkisn_error *err)
{
	begin(c, file)->error = *why;
	return drain(c, UPLOADER_WINDOW - 1, end_sending, err);
}

/* The log takes a revocation only once it has the list that the revocation names. */
static bool
send_list(const uploader *c, const char *file, const pkisn_revocation *revocation,
    const pkisn_certs *chain, pkisn_error *err)
{
	pkisn_spared_list list = {0};
	bool ok = pkisn_spared_load(file, &revocation->terms.spared, &list, err) &&
	    pkisn_api_post_spared(&c->link.remote, revocation, chain, &list, err);

	pkisn_spared_free(&list);
	return ok;
}

bool
uploader_send(uploader *c, const char *file, const pkisn_revocation *revocation,
    const pkisn_certs *chain, pkisn_error *err)
{
	/*
	 * A CA's revocation changes what the log will take, so nothing may overtake it, nor it
	 * anything.
	 */
	size_t keep = revocation != NULL && revocation->claim.ca ? 0 : UPLOADER_WINDOW - 1;
	pkisn_error why;
	upload *p;

	if (!process_may_continue(err) || !drain(c, keep, end_sending, err))
		return false;
	p = begin(c, file);
	pkisn_put_text(&p->name, pkisn_cert_site(chain->at[0]).text);
	for (p->chain_count = 0; p->chain_count < chain->count; p->chain_count++)
		p->chain[p->chain_count] = chain->at[p->chain_count]->id;
	p->ca = chain->at[0]->ca;
	p->commitment.kind =
	    revocation != NULL ? PKISN_COMMITMENT_REVOCATION : PKISN_COMMITMENT_CHAIN;
	p->commitment.subject.id = revocation != NULL ? revocation->id : p->chain[0];
	pkisn_api_request_entry(&p->request, revocation != NULL ? "/v1/revocations" : "/v1/chains",
	    revocation, chain);
	if (revocation == NULL || send_list(c, file, revocation, chain, &why))
		pkisn_http_client_start(c->link.remote.client, &p->request);
	else
		p->error = why;
	return drain(c, keep, end_sending, err);
}

bool
uploader_send_replacement(uploader *c, const char *file, const pkisn_replacement *replacement,
    pkisn_error *err)
{
	upload *p;

	if (!process_may_continue(err) || !drain(c, 0, end_sending, err))
		return false;
	p = begin(c, file);
	pkisn_put_text(&p->name, "the vendor's key");
	p->commitment.kind = PKISN_COMMITMENT_VENDOR_KEY;
	p->commitment.subject.id = replacement->id;
	pkisn_api_request_replacement(&p->request, replacement->bytes);
	pkisn_http_client_start(c->link.remote.client, &p->request);
	return drain(c, 0, end_sending, err);
}

static bool
end_waiting(uploader *c, pkisn_error *err)
{
	upload *p = &c->window[c->ended++ % UPLOADER_WINDOW];
	pkisn_proof proof;
	pkisn_error why;
	bool ok;

	if (c->wait && has_no_error(p) &&
	    !(p->commitment.kind == PKISN_COMMITMENT_VENDOR_KEY
	            ? log_link_await_replacement(&c->link, &p->commitment.subject, &why)
	            : log_link_await(&c->link, &p->commitment, &p->request, &proof, &why))) {
		p->error = why;
		pkisn_error_prefix(&p->error, "promised, but not proven");
	}
	ok = announce(c, p, err);
	effect_finish(&p->effect, &c->link);
	progress_show(&c->progress, c->wait ? "proven" : "checked", c->ended, c->total);
	clear(p);
	return ok;
}

/* A thief may add paths for a CA while we wait, so its effect is asked for last. */
static void
ask_ahead(const uploader *c, upload *p)
{
	if (c->wait && p->commitment.count > 0) {
		pkisn_api_request_proof(&p->request, &p->commitment);
		pkisn_http_client_start(c->link.remote.client, &p->request);
	}
	if (p->commitment.kind == PKISN_COMMITMENT_REVOCATION && !p->ca)
		effect_start(&p->effect, &c->link, &p->commitment.subject.id);
}

static bool
wait_for_all(uploader *c, pkisn_error *err)
{
	pkisn_reader reader = {.rest = pkisn_buf_span(&c->held)};
	bool ok = !c->held.failed;

	c->begun = c->ended = 0;
	while (ok && reader.rest.len > 0) {
		upload *p = &c->window[c->begun++ % UPLOADER_WINDOW];

		unpack(&reader, p);
		if (has_no_error(p))
			ask_ahead(c, p);
		ok = drain(c, UPLOADER_WINDOW - 1, end_waiting, err);
	}
	return drain(c, 0, end_waiting, err) && ok;
}

bool
uploader_finish(uploader *c, bool ok)
{
	pkisn_error *err = &c->tool->error;

	ok = drain(c, 0, end_sending, err) && ok;
	progress_end(&c->progress);
	ok = wait_for_all(c, err) && ok;
	progress_end(&c->progress);
	pkisn_buf_free(&c->held);
	if (!ok || c->failures == 0)
		return ok;
	c->tool->error_reported = true;
	*err = c->first_failure;
	err->status = c->worst;
	return pkisn_fail_in(err, "%zu of %zu FAILED; running this again is safe. The first",
	    c->failures, c->total);
}
