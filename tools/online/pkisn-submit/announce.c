/* The line for each item, and the last word. */
#include <string.h>

#include "base/time.h"
#include "tools/online/pkisn-submit/uploader.h"

bool
upload_is_well(const upload *p)
{
	return p->error.status == PKISN_OK;
}

/* A log that is down fails every item alike, and once is enough to say so. */
static void
report_failure(uploader *c, const upload *p, const pkisn_error *why)
{
	bool repeats =
	    why->status == PKISN_SYSTEM && strcmp(why->message, c->last_failure.message) == 0;
	report *r = &c->tool->report;

	report_set(r, "error", json_string(why->message));
	report_number(r, "status", NULL, why->status);
	if (!repeats)
		report_line(r, "%s: FAILED%s%s: %s", pkisn_buf_text(&p->file),
		    p->name.len > 0 ? " for " : "", pkisn_buf_text(&p->name), why->message);
	c->worst = why->status > c->worst ? why->status : c->worst;
	c->last_failure = *why;
	c->repeats += repeats;
	c->failures++;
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
	report_flag(r, "sent", !p->has_receipt);
	if (p->commitment.kind == PKISN_COMMITMENT_REVOCATION &&
	    !effect_read(&p->effect, &c->link, &item->id, &why))
		report_failure(c, p, &why);
	else
		report_line(r, "%s: the %s of %s %s %s", pkisn_buf_text(&p->file),
		    p->commitment.kind == PKISN_COMMITMENT_VENDOR_KEY
		        ? "replacement"
		        : pkisn_commitment_kind_name(p->commitment.kind),
		    pkisn_buf_text(&p->name),
		    c->wait              ? "is in the log, proven, since"
		        : p->has_receipt ? "has the log's commitment already, for"
		                         : "has the log's commitment for",
		    pkisn_time_format(item->time).text);
	if (p->commitment.kind == PKISN_COMMITMENT_REVOCATION)
		effect_report(&p->effect, r);
	else if (p->ca && !p->has_receipt)
		effect_report_home(&c->link, &item->id, r);
}

bool
uploader_announce(uploader *c, upload *p, pkisn_error *err)
{
	report *r = &c->tool->report;

	report_text(r, "file", NULL, "%s", pkisn_buf_text(&p->file));
	if (p->name.len > 0) {
		report_text(r, "type", NULL, "%s", pkisn_commitment_kind_name(p->commitment.kind));
		report_text(r, "subject", NULL, "%s", pkisn_buf_text(&p->name));
	}
	if (p->skipped) {
		report_text(r, "skipped", NULL, "%s", p->error.message);
		report_line(r, "%s: skipped: %s", pkisn_buf_text(&p->file), p->error.message);
	} else if (upload_is_well(p)) {
		report_logged(c, p);
	} else {
		report_failure(c, p, &p->error);
	}
	return report_emit(r, c->tool->json, err);
}

void
uploader_announce_wait(const uploader *c)
{
	int64_t left = c->last_due - pkisn_time_now();

	if (c->wait && left > 0)
		fprintf(stderr, "%s: waiting %s for the log's update of %s\n",
		    c->tool->manual->name, pkisn_time_span(left).text,
		    pkisn_time_format(c->last_due).text);
}

bool
uploader_announce_failures(const uploader *c)
{
	c->tool->error_reported = true;
	pkisn_error_set(&c->tool->error, c->worst, "%zu of %zu FAILED", c->failures, c->total);
	if (c->repeats > 0 && !c->tool->json)
		pkisn_error_add(&c->tool->error,
		    "%zu of them are not shown, since they failed like the one before", c->repeats);
	if (c->worst == PKISN_SYSTEM)
		pkisn_error_add(&c->tool->error,
		    "run it again once the log or the disk is back; that is safe");
	return false;
}
