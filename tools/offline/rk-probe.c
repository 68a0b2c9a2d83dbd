/* Tries a token with throwaway keys. */
#include <string.h>

#include "tools/common/process.h"
#include "tools/offline/common/trial.h"

static const tool_manual manual = {
    .name = "rk-probe",
    .usage = "--token URI [--algorithm NAME]...",
    .summary = "Try a PKCS#11 token with throwaway keys, and tell what it can do and "
               "which\noptions to use. Nothing is left in it.",
    .example = "rk-probe --token pkcs11:token=vault",
};

/* For each role, in order of preference. Browsers accept no Ed25519 in a CA's own key. */
static const char *const all_names[] = {"ed25519", "p256", "p384", "rsa3072", "rsa4096", NULL},
                         *const for_revocation[] = {"ed25519", "p256", "p384", NULL},
                         *const for_ca[] = {"p384", "p256", "rsa4096", "rsa3072", NULL};

typedef struct {
	const pkisn_algorithm *algorithm;
	bool generates, imports;
} support;

typedef struct {
	ceremony ceremony;
	const char *uri;
	pkisn_strings names;

	support supported[PKISN_COUNT(all_names)];
	size_t count;
	pkisn_buf remarks;   /* one a line, and none twice */
	pkisn_error refusal; /* the latest */
	bool extractable, keeps_records;
} job;

static bool
is_wanted(const job *j, const pkisn_algorithm *algorithm)
{
	for (size_t i = 0; i < j->names.count; i++)
		if (pkisn_algorithm_named(j->names.at[i]) == algorithm)
			return true;
	return j->names.count == 0;
}

static bool
choose_algorithms(job *j, tool *t)
{
	for (size_t i = 0; all_names[i] != NULL; i++)
		if (is_wanted(j, pkisn_algorithm_named(all_names[i])))
			j->supported[j->count++].algorithm = pkisn_algorithm_named(all_names[i]);
	return j->names.count == 0 || !is_wanted(j, NULL) ||
	    tool_misuse(t, "--algorithm is ed25519, p256, p384, rsa3072 or rsa4096");
}

static void
keep_remarks(job *j, pkisn_span text)
{
	for (pkisn_reader lines = {.rest = text}; lines.rest.len > 0;) {
		pkisn_span line = pkisn_get_line(&lines);

		if (memmem(pkisn_buf_text(&j->remarks), j->remarks.len, line.data, line.len) ==
		    NULL)
			pkisn_put_format(&j->remarks, "%.*s\n", (int)line.len, line.data);
	}
}

/* A refusal is a finding. Only a key that stays in the token, or a signal, stops the work. */
static bool
try_key(job *j, const pkisn_algorithm *algorithm, hsm_origin origin, bool *works)
{
	ceremony *c = &j->ceremony;
	pkisn_buf remarks = {0};

	*works = trial_run(c->keys.token, &(hsm_key_order){algorithm, PKISN_ROLE_CA, origin, NULL},
	    &remarks, &j->refusal);
	keep_remarks(j, pkisn_buf_span(&remarks));
	pkisn_buf_free(&remarks);
	if (!*works)
		report_append(&c->tool.report, "refusals",
		    json_pack("{s:s,s:b,s:s}", "algorithm", algorithm->name, "import",
		        hsm_origin_is_import(origin), "error", j->refusal.message));
	if (*works || !hsm_key_may_remain(c->keys.token))
		return process_may_continue(&c->tool.error);
	c->tool.error = j->refusal;
	return false;
}

static bool
try_all(job *j)
{
	const support *first = NULL;

	for (support *f = j->supported; f < j->supported + j->count; f++) {
		if (!try_key(j, f->algorithm, HSM_ORIGIN_TOKEN, &f->generates) ||
		    !try_key(j, f->algorithm, HSM_ORIGIN_BACKED_UP, &f->imports))
			return false;
		first = first == NULL && f->generates ? f : first;
	}
	j->keeps_records = hsm_keeps_records(j->ceremony.keys.token);
	return first == NULL ||
	    try_key(j, first->algorithm, HSM_ORIGIN_EXTRACTABLE, &j->extractable);
}

static const char *
yes_or_no(bool value)
{
	return value ? "yes" : "no";
}

static void
report_findings(const job *j, report *out)
{
	report_gap(out);
	report_text(out, NULL, "", "generates  imports");
	for (const support *f = j->supported; f < j->supported + j->count; f++) {
		report_text(out, NULL, f->algorithm->name, "%-10s %s", yes_or_no(f->generates),
		    yes_or_no(f->imports));
		report_append(out, "algorithms",
		    json_pack("{s:s,s:b,s:b}", "name", f->algorithm->name, "generates",
		        f->generates, "imports", f->imports));
	}
	report_flag(out, "extractable", j->extractable);
	report_text(out, NULL, "Extractable keys", "%s", yes_or_no(j->extractable));
	report_flag(out, "once_only_record", j->keeps_records);
	report_text(out, NULL, "Once-only record", "%s", yes_or_no(j->keeps_records));
	trial_report_remarks(out, &j->remarks);
	if (!j->keeps_records)
		report_note(out,
		    "This token cannot tell whether a revocation key was used. Keep the "
		    "transcripts.");
}

/* The first of the names that can be backed up with shares or, failing that, made at all. */
static const support *
best_of(const job *j, const char *const *names)
{
	const support *best = NULL;

	for (; *names != NULL; names++)
		for (const support *f = j->supported; f < j->supported + j->count; f++)
			if (strcmp(f->algorithm->name, *names) == 0 &&
			    (best == NULL ? f->generates || f->imports
			                  : f->imports && !best->imports))
				best = f;
	return best;
}

static bool
advise(const job *j, report *out, const char *key, const char *label, const char *role,
    const support *best)
{
	if (best == NULL) {
		report_set(out, key, json_null());
		report_text(out, NULL, label, "none of the algorithms that were tried");
		return false;
	}
	report_text(out, key, label, "%s--algorithm %s%s", role, best->algorithm->name,
	    best->imports        ? " --backup M/N"
	        : j->extractable ? " [--extractable]"
	                         : "");
	return true;
}

static bool
probe(job *j, ceremony *c)
{
	report *out = &c->tool.report;
	bool usable;

	if (!try_all(j))
		return false;
	report_findings(j, out);
	report_say(out, "The throwaway keys were removed. Give rk-keygen these options:");
	usable = advise(j, out, "revocation_key_options", "Revocation key", "",
	    best_of(j, for_revocation));
	usable |=
	    advise(j, out, "ca_key_options", "CA's signing key", "--role ca ", best_of(j, for_ca));
	if (!usable)
		c->tool.error = j->refusal;
	return usable ||
	    pkisn_fail_also(&c->tool.error, "the token makes none of the keys that were tried");
}

int
main(int argc, char **argv)
{
	job j = {0};
	ceremony *c = &j.ceremony;
	const tool_option options[] = {
	    {"token", "URI", "the token, like pkcs11:token=NAME", .text = &j.uri, .required = true},
	    {"algorithm", "NAME", "try only this one (repeatable)", .list = &j.names},
	    {0},
	};
	bool ok = ceremony_begin(c, &manual, options, argc, argv) &&
	    choose_algorithms(&j, &c->tool) &&
	    (hsm_is_uri(j.uri) || tool_misuse(&c->tool, "--token is like 'pkcs11:token=NAME'")) &&
	    keyring_open_token(&c->keys, j.uri);

	if (ok) {
		report_line(&c->tool.report, "Make, test and remove throwaway keys in this token:");
		keyring_report_token(&c->keys);
	}
	ok = ok && ceremony_confirm(c, "probe") && (c->dry_run || probe(&j, c));
	pkisn_buf_free(&j.remarks);
	return ceremony_end(c, ok);
}
