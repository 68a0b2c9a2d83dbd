/* What a ceremony leaves behind: shares and transcripts. */
#include <string.h>

#include "base/time.h"
#include "ceremony/share.h"
#include "ceremony/transcript.h"
#include "ceremony/words.h"
#include "tools/offline/rk-inspect/inspect.h"

#define WITNESSES 3

bool
inspect_share(inspection *in)
{
	report *out = &in->tool.report;
	pkisn_share share;
	pkisn_hash digest;
	bool ok = pkisn_share_load(in->path, &share, &digest, &in->tool.error);

	if (ok) {
		inspection_begin(in, "share", "A backup share, with no typo:");
		report_number(out, "number", "Number", share.number);
		report_number(out, "threshold", "Shares needed", share.backup.threshold);
		report_number(out, "shares", "Shares made", share.backup.total);
		report_text(out, "backup", "Backup", "%s",
		    pkisn_backup_describe(&share.backup).text);
		report_text(out, "role", "Role", "%s", pkisn_role_name(share.backup.role));
		report_text(out, "algorithm", "Algorithm", "%s", share.backup.algorithm->name);
		report_spoken(out, "key_id", "Key id", &share.backup.key_id);
	}
	pkisn_share_free(&share);
	return ok && inspection_end(in, NULL, &in->tool.error);
}

typedef struct {
	report *out;
	pkisn_hash head;
	json_int_t head_at; /* the record whose hash is the head that was given */
	json_t *open_runs;  /* by number: those with no outcome so far */
	json_t *shown;      /* the details of the record before */
} reading;

static const char *
member(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));

	return text != NULL ? text : "?";
}

static void
put_value(pkisn_buf *out, const char *key, json_t *value)
{
	static const char *const times[] = {"revoke_from", "not_before", "not_after", "used_at"};
	bool is_time = false;

	for (size_t i = 0; i < PKISN_COUNT(times); i++)
		is_time |= strcmp(key, times[i]) == 0;
	if (json_is_integer(value) && is_time)
		pkisn_put_text(out, pkisn_time_format(json_integer_value(value)).text);
	else if (json_is_integer(value))
		pkisn_put_format(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	else if (json_is_object(value))
		pkisn_put_format(out, "%s, SHA-256 %s", member(value, "file"),
		    member(value, "sha256"));
	else if (json_is_string(value))
		pkisn_put_text(out, json_string_value(value));
	else
		pkisn_put_text(out,
		    json_is_true(value)        ? "yes"
		        : json_is_false(value) ? "no"
		                               : "unknown");
}

/* A list takes a line for each member, unless it is the command line. */
static void
show_detail(report *out, const char *key, json_t *value)
{
	size_t count = json_is_array(value) ? json_array_size(value) : 1;
	pkisn_buf label = {0}, line = {0};

	pkisn_put_text(&label, "    ");
	pkisn_put_escaped(&label, pkisn_span_of(key));
	for (size_t i = 0; i < count; i++) {
		pkisn_put_text(&line, line.len > 0 ? " " : "");
		put_value(&line, key, json_is_array(value) ? json_array_get(value, i) : value);
		if (i + 1 < count && strcmp(key, "arguments") == 0)
			continue;
		report_text(out, NULL, pkisn_buf_text(&label), "%s", pkisn_buf_text(&line));
		pkisn_buf_truncate(&line, 0);
	}
	out->text.failed |= label.failed || line.failed;
	pkisn_buf_free(&line);
	pkisn_buf_free(&label);
}

static void
track_run(reading *r, const json_t *record, json_int_t number)
{
	const char *event = member(record, "event");
	bool start = strcmp(event, "start") == 0;
	char run[32];

	snprintf(run, sizeof(run), "%" JSON_INTEGER_FORMAT,
	    start ? number : json_integer_value(json_object_get(record, "run")));
	if (start || strcmp(event, "intent") == 0)
		r->out->text.failed |=
		    json_object_set_new(r->open_runs, run, json_boolean(!start)) != 0;
	else
		json_object_del(r->open_runs, run);
}

static void
show_record(void *arg, json_t *record)
{
	json_int_t number = json_integer_value(json_object_get(record, "record"));
	json_t *details = json_object_get(record, "details"), *value;
	reading *r = arg;
	const char *key;

	report_gap(r->out);
	report_line(r->out, "%4" JSON_INTEGER_FORMAT "  %s  %s %s  %s  (operator: %s)", number,
	    pkisn_time_format(json_integer_value(json_object_get(record, "time"))).text,
	    member(record, "program"), member(record, "version"), member(record, "event"),
	    member(record, "operator"));
	json_object_foreach (details, key, value)
		if (strstr(key, "_words") == NULL &&
		    !json_equal(json_object_get(r->shown, key), value))
			show_detail(r->out, key, value);
	json_decref(r->shown);
	r->shown = json_incref(details);
	if (strcmp(member(record, "hash"), pkisn_hash_hex(&r->head).text) == 0)
		r->head_at = number;
	track_run(r, record, number);
}

static bool
check_head(const reading *r, const pkisn_transcript *end, pkisn_error *err)
{
	if (r->head_at == (json_int_t)end->count)
		return true;
	if (r->head_at > 0)
		return pkisn_fail(err, PKISN_REFUSED,
		    "the head is that of record %" JSON_INTEGER_FORMAT
		    " of %zu; the later records were added after it was written down",
		    r->head_at, end->count);
	return pkisn_fail(err, PKISN_REFUSED,
	    "the head does not match: the transcript was cut short or rewritten, or is another "
	    "one");
}

static void
show_closing(const inspection *in, reading *r, const pkisn_transcript *end)
{
	const char *run;
	json_t *had_intent;

	json_object_foreach (r->open_runs, run, had_intent)
		report_note(r->out, "The run that began at record %s was interrupted %s", run,
		    json_is_true(had_intent)
		        ? "after its intent was recorded, so it may have made a key or a "
		          "signature. rk-drill and rk-keygen --export tell."
		        : "before it could change anything.");
	report_say(r->out, "The chain of records is unbroken. %s",
	    in->head != NULL
	        ? "It ends in the head that was given."
	        : "Only the head shows that it is complete: compare it with the one written down.");
	report_number(r->out, "records", "Records", end->count);
	report_spoken(r->out, "head", "Head", &end->head);
	report_say(r->out, "We saw these steps, and heard this head read aloud:");
	for (int i = 0; i < WITNESSES; i++) {
		report_gap(r->out);
		report_line(r->out,
		    "  Witness ____________________  Signature ____________________  Date "
		    "__________");
	}
}

bool
inspect_transcript(inspection *in)
{
	reading r = {.out = &in->tool.report, .open_runs = json_object()};
	pkisn_error *err = &in->tool.error;
	pkisn_transcript end;
	pkisn_buf text = {0};
	bool ok = (in->head == NULL || pkisn_words_parse(in->head, &r.head, err) ||
	              pkisn_fail_in(err, "--head")) &&
	    pkisn_file_read(in->path, PKISN_FILE_MAX, &text, err);

	if (ok) {
		inspection_begin(in, "transcript", "A PKISN ceremony transcript:");
		ok = (pkisn_transcript_check(pkisn_buf_span(&text), show_record, &r, &end, err) &&
		         (in->head == NULL || check_head(&r, &end, err))) ||
		    pkisn_fail_in(err, "%s", in->path);
		report_flag(r.out, "valid", ok);
	}
	if (ok)
		show_closing(in, &r, &end);
	json_decref(r.shown);
	json_decref(r.open_runs);
	pkisn_buf_free(&text);
	return ok;
}
