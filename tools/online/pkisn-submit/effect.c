#include "tools/online/pkisn-submit/effect.h"

#define ANSWER_MAX ((size_t)1 << 20)
#define NOT_FOUND 404

static void
start(effect_query *q, const log_link *link, const char *route, const pkisn_hash *id)
{
	q->request.limit = ANSWER_MAX;
	pkisn_put_format(&q->request.path, "%s%s", route, pkisn_hash_hex(id).text);
	pkisn_http_client_start(link->remote.client, &q->request);
}

void
effect_start(effect_query *q, const log_link *link, const pkisn_hash *revocation)
{
	start(q, link, "/v1/effect?revocation=", revocation);
}

void
effect_finish(effect_query *q, const log_link *link)
{
	pkisn_error ignored;

	if (q->request.path.len > 0 &&
	    pkisn_http_client_finish(link->remote.client, &q->request, &ignored) &&
	    q->answer == NULL)
		q->answer =
		    json_loadb(pkisn_buf_text(&q->request.answer), q->request.answer.len, 0, NULL);
}

static const char *
text_in(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));

	return text != NULL ? text : "";
}

static bool
flag_in(const json_t *object, const char *key)
{
	return json_is_true(json_object_get(object, key));
}

/* A log of 0.1 has no such route. */
static bool
log_cannot_tell(const effect_query *q)
{
	return q->request.status == NOT_FOUND;
}

bool
effect_read(effect_query *q, const log_link *link, const pkisn_hash *revocation, pkisn_error *err)
{
	if (q->request.path.len == 0)
		effect_start(q, link, revocation);
	effect_finish(q, link);
	if (log_cannot_tell(q) || flag_in(q->answer, "in_force"))
		return true;
	if (json_is_false(json_object_get(q->answer, "in_force")))
		return pkisn_fail(err, PKISN_REFUSED,
		    "the revocation is logged, but NOT IN FORCE: %" JSON_INTEGER_FORMAT
		    " of the logged paths stay valid",
		    json_integer_value(json_object_get(q->answer, "open_count")));
	return pkisn_fail(err, PKISN_SYSTEM,
	    "the revocation is logged, but whether it is in force is unknown: %s",
	    q->request.error.status != PKISN_OK ? q->request.error.message
	                                        : "the log's answer cannot be read");
}

/* The names are a stranger's or a thief's, so they are escaped like any other text. */
static void
report_path(report *r, const char *key, const char *lead, const json_t *path)
{
	const json_t *names = json_object_get(path, "path"), *ids = json_object_get(path, "ids");
	json_t *safe_names = json_array(), *safe_ids = json_array();
	pkisn_buf line = {0};

	for (size_t i = 0; i < json_array_size(ids); i++) {
		const char *name = json_string_value(json_array_get(names, i)),
		           *id = json_string_value(json_array_get(ids, i));

		line.failed |= id == NULL ||
		    json_array_append_new(safe_ids, report_string(id)) != 0 ||
		    (name != NULL && json_array_append_new(safe_names, report_string(name)) != 0);
		if (name != NULL)
			pkisn_put_format(&line, "%s%s", i > 0 ? " > " : "", name);
	}
	report_append(r, key,
	    json_pack("{s:o,s:o,s:o}", "path", safe_names, "ids", safe_ids, "closed_by",
	        report_string(text_in(path, "closed_by"))));
	report_line(r, "  %s: %s", lead, pkisn_buf_text(&line));
	report_line(r, "    who can close it: %s", text_in(path, "closed_by"));
	pkisn_buf_free(&line);
}

static void
report_paths(report *r, const json_t *answer, const char *key, const char *lead)
{
	const json_t *paths = json_object_get(answer, key);

	report_set(r, key, json_array());
	for (size_t i = 0; i < json_array_size(paths); i++)
		report_path(r, key, lead, json_array_get(paths, i));
}

void
effect_report(const effect_query *q, report *r)
{
	const json_t *answer = q->answer;

	if (!json_is_boolean(json_object_get(answer, "in_force"))) {
		report_set(r, "in_force", json_null());
		if (log_cannot_tell(q))
			report_note(r,
			    "BEWARE: this log cannot tell whether the revocation is in force on "
			    "every path. It has the first rules, which leave a key's other "
			    "certificates valid. Ask its operator to upgrade it.");
		return;
	}
	report_flag(r, "in_force", flag_in(answer, "in_force"));
	report_flag(r, "changes", flag_in(answer, "changes"));
	if (!flag_in(answer, "changes")) {
		report_text(r, "why", NULL, "%s", text_in(answer, "why"));
		report_line(r, "  It changes nothing: %s.", text_in(answer, "why"));
	}
	report_paths(r, answer, "open_paths", "STAYS VALID");
	report_paths(r, answer, "possible_paths", "not logged there, but would be valid below");
	if (text_in(answer, "not_spared_by")[0] != '\0')
		report_note(r,
		    "BEWARE: %s, cuts off what this one spares, unless it spares that too.",
		    text_in(answer, "not_spared_by"));
}

void
effect_free(effect_query *q)
{
	pkisn_request_free(&q->request);
	json_decref(q->answer);
	q->answer = NULL;
}

static void
report_home(report *r, const json_t *answer)
{
	report_text(r, "home", NULL, "%s", text_in(answer, "home"));
	report_flag(r, "key_wide", flag_in(answer, "key_wide"));
	if (flag_in(answer, "key_wide"))
		report_line(r,
		    "  Its revocation key can revoke this CA's key under all of its certificates.");
	else if (!flag_in(answer, "same_issuer"))
		report_note(r,
		    "This key already has a home under another issuer: %s. A revocation key in "
		    "this certificate reaches only the paths through its own issuer. If that home "
		    "is not this CA's doing, ask the vendor to look into it.",
		    text_in(answer, "home"));
	else if (flag_in(answer, "has_revocation_key"))
		report_note(r,
		    "BEWARE: its revocation key does not reach every certificate for this CA's "
		    "key. The issuer is cut off, or has given this key too many revocation keys.");
	if (text_in(answer, "earlier")[0] != '\0')
		report_note(r,
		    "BEWARE: this key was first logged under another issuer: %s. That certificate "
		    "is cut off now. If that is undone, it becomes the key's home.",
		    text_in(answer, "earlier"));
}

void
effect_report_home(const log_link *link, const pkisn_hash *ca, report *r)
{
	effect_query q = {0};

	start(&q, link, "/v1/home?certificate=", ca);
	effect_finish(&q, link);
	if (json_is_boolean(json_object_get(q.answer, "key_wide")))
		report_home(r, q.answer);
	effect_free(&q);
}
