#include <string.h>

#include "api/spared_client.h"
#include "tools/common/process.h"
#include "tools/online/pkisn-submit/uploader.h"

static void
clear(upload *p)
{
	pkisn_buf_free(&p->file);
	pkisn_buf_free(&p->name);
	pkisn_request_free(&p->request);
	effect_free(&p->effect);
	p->error.status = PKISN_OK;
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
collect_commitment(uploader *c, upload *p, pkisn_error *err)
{
	pkisn_commitment commitment;

	pkisn_batcher_finish(&c->batcher, p->batch);
	if (!pkisn_http_client_finish(c->link.remote.client, &p->request, err) ||
	    !pkisn_api_read_commitment(&c->link.remote, &p->request, p->commitment.kind,
	        &commitment, err))
		return false;
	if (!is_for(&commitment, p))
		return pkisn_fail(err, PKISN_REFUSED,
		    "the log's commitment is not for what was sent");
	p->commitment = commitment;
	return receipts_keep(&c->receipts, &commitment, err);
}

/* A million uploads can wait for one update, so they wait packed. */
static void
pack(pkisn_buf *out, const upload *p)
{
	pkisn_put_vector(out, pkisn_buf_span(&p->file), 2);
	pkisn_put_vector(out, pkisn_buf_span(&p->name), 2);
	pkisn_put_uint(out, p->commitment.kind, 1);
	pkisn_put_uint(out, p->ca, 1);
	pkisn_put_uint(out, p->has_receipt, 1);
	pkisn_put_uint(out, p->skipped, 1);
	pkisn_put_uint(out, p->error.status, 1);
	if (upload_is_well(p))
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
	p->has_receipt = pkisn_get_uint(reader, 1) != 0;
	p->skipped = pkisn_get_uint(reader, 1) != 0;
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

	if (upload_is_well(p) && !p->has_receipt && !collect_commitment(c, p, &why))
		p->error = why;
	if (upload_is_well(p) && pkisn_commitment_due(&p->commitment) > c->last_due)
		c->last_due = pkisn_commitment_due(&p->commitment);
	hold = c->wait || c->held.len > 0 ||
	    (upload_is_well(p) && p->commitment.kind == PKISN_COMMITMENT_REVOCATION);
	if (hold)
		pack(&c->held, p);
	ok = hold ? pkisn_buf_ok(&c->held, err) : uploader_announce(c, p, err);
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
	p->ca = p->has_receipt = p->skipped = false;
	pkisn_put_text(&p->file, file);
	return p;
}

bool
uploader_reject(uploader *c, const char *file, const pkisn_error *why, pkisn_error *err)
{
	begin(c, file)->error = *why;
	return drain(c, UPLOADER_WINDOW - 1, end_sending, err);
}

bool
uploader_skip(uploader *c, const char *file, const pkisn_error *why, pkisn_error *err)
{
	upload *p = begin(c, file);

	p->error = *why;
	p->skipped = true;
	return drain(c, UPLOADER_WINDOW - 1, end_sending, err);
}

/* A chain that comes with a root means that root. */
static bool
find_receipt(const uploader *c, upload *p, const pkisn_certs *chain)
{
	bool has_root = false;
	pkisn_commitment kept;

	for (size_t at = 0;
	     receipts_next(&c->receipts, &p->chain[0], &c->link.remote.key, &at, &kept);) {
		for (size_t i = 0; i < chain->count; i++)
			has_root |= chain->at[i]->ca && pkisn_cert_self_signed(chain->at[i]);
		if (kept.kind == PKISN_COMMITMENT_CHAIN && is_for(&kept, p) &&
		    (!has_root || was_sent(p, &kept.path[0].id))) {
			p->commitment = kept;
			return true;
		}
	}
	return false;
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
	size_t keep = revocation != NULL && revocation->claim.ca ? 0
	    : revocation != NULL || c->batcher.unsupported       ? UPLOADER_REQUESTS - 1
	                                                         : UPLOADER_WINDOW - 1;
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
	if (revocation == NULL && (p->has_receipt = find_receipt(c, p, chain)))
		return drain(c, keep, end_sending, err);
	pkisn_api_request_entry(&p->request, revocation != NULL ? "/v1/revocations" : "/v1/chains",
	    revocation, chain);
	if (revocation == NULL) {
		pkisn_batcher_start(&c->batcher, &p->request, &p->batch);
		return drain(c, keep, end_sending, err);
	}
	pkisn_batcher_flush(&c->batcher);
	if (send_list(c, file, revocation, chain, &why))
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

	if (c->wait && upload_is_well(p) &&
	    !(p->commitment.kind == PKISN_COMMITMENT_VENDOR_KEY
	            ? log_link_await_replacement(&c->link, &p->commitment.subject, &why)
	            : log_link_await(&c->link, &p->commitment, &p->request, &proof, &why))) {
		p->error = why;
		pkisn_error_prefix(&p->error, "promised, but not proven");
	}
	ok = uploader_announce(c, p, err);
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
		if (upload_is_well(p))
			ask_ahead(c, p);
		ok = drain(c, UPLOADER_REQUESTS - 1, end_waiting, err);
	}
	return drain(c, 0, end_waiting, err) && ok;
}

bool
uploader_finish(uploader *c, bool ok)
{
	pkisn_error *err = &c->tool->error;

	ok = drain(c, 0, end_sending, err) && ok;
	progress_end(&c->progress);
	uploader_announce_wait(c);
	ok = wait_for_all(c, err) && ok;
	progress_end(&c->progress);
	pkisn_buf_free(&c->held);
	return ok && (c->failures == 0 || uploader_announce_failures(c));
}
