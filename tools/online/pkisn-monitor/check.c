#include <string.h>

#include "base/time.h"
#include "monitor/commitment_check.h"
#include "monitor/light_sync.h"
#include "monitor/light_verdict.h"
#include "state/validation.h"
#include "tools/common/explain.h"
#include "tools/online/common/logged_chain.h"
#include "tools/online/pkisn-monitor/parts.h"

typedef struct {
	pkisn_monitor *monitor;
	tool *tool;
	const char *path, *chain;
	size_t found;
	bool failed;
	pkisn_error first;
} checking;

static bool
check_staple(const checking *c, pkisn_span bytes, bool *kept, pkisn_error *err)
{
	logged_chain s = {0};
	bool ok = pkisn_staple_parse(bytes, &s.staple, err);

	if (ok && !s.staple.has_ids)
		ok = c->chain != NULL
		    ? logged_chain_find(&s, &c->monitor->remote, c->chain, c->path, err)
		    : pkisn_fail(err, PKISN_USAGE,
		          "a staple in this form names no certificates; give its chain with "
		          "--cert");
	ok = ok && pkisn_monitor_check_staple(c->monitor, &s.staple, kept, err);
	logged_chain_free(&s);
	return ok;
}

/* One that is broken does not keep the others from being looked at. */
static bool
report_result(checking *c, const pkisn_error *failure, bool kept, pkisn_error *err)
{
	report *r = &c->tool->report;

	c->found++;
	if (failure != NULL && !c->failed) {
		c->failed = true;
		c->first = *failure;
		pkisn_error_prefix(&c->first, "%s", c->path);
	}
	report_text(r, "event", NULL, "checked");
	report_text(r, "file", NULL, "%s", c->path);
	report_text(r, "result", NULL, "%s",
	    failure != NULL ? "failed"
	        : kept      ? "kept"
	                    : "not_due");
	report_line(r, "%s: %s", c->path,
	    failure != NULL ? "FAILED"
	        : kept      ? "the log has kept its commitment"
	                    : "the commitment is not due yet");
	return report_emit(r, c->tool->json, err);
}

static bool
check_object(void *arg, const pkisn_object *object, pkisn_error *err)
{
	checking *c = arg;
	bool is_commitment = strcmp(object->label, PKISN_COMMITMENT_LABEL) == 0, kept = false, ok;
	pkisn_buf staple = {0};
	pkisn_commitment commitment;
	pkisn_error why;

	if (!is_commitment && !pkisn_staple_unwrap(object, &staple))
		return true;
	ok = is_commitment ? pkisn_commitment_parse(object->data, &commitment, &why) &&
	        pkisn_monitor_check_commitment(c->monitor, &commitment, &kept, &why)
	                   : check_staple(c, pkisn_buf_span(&staple), &kept, &why);
	pkisn_buf_free(&staple);
	return report_result(c, ok ? NULL : &why, kept, err);
}

static bool
check_tcrl(checking *c, pkisn_error *err)
{
	pkisn_buf bytes = {0};
	bool kept = false, ok;
	pkisn_error why;
	pkisn_tcrl tcrl;

	ok = pkisn_file_read_bytes(c->path, PKISN_TCRL_FILE_MAX, &bytes, &why) &&
	    pkisn_tcrl_parse(pkisn_buf_span(&bytes), &tcrl, &why) &&
	    pkisn_monitor_check_commitment(c->monitor, &tcrl.commitment, &kept, &why);
	pkisn_buf_free(&bytes);
	return report_result(c, ok ? NULL : &why, kept, err);
}

static bool
check_file(void *arg, const char *path, pkisn_error *err)
{
	checking *c = arg;
	pkisn_input in;
	bool ok = pkisn_input_open(&in, path, PKISN_BATCH_FILE_MAX, false, err) &&
	    pkisn_input_more(&in, err);

	c->path = path;
	ok = ok &&
	    (pkisn_span_starts(pkisn_buf_span(&in.window), PKISN_TCRL_MAGIC)
	            ? check_tcrl(c, err)
	            : pkisn_load_input(NULL, &in, check_object, c, err));
	pkisn_input_close(&in);
	return ok;
}

bool
check_commitments(pkisn_monitor *m, tool *t, const char *path, const char *chain)
{
	checking c = {.monitor = m, .tool = t, .chain = chain};

	if (!pkisn_file_walk(path, check_file, &c, &t->error))
		return false;
	if (c.failed)
		t->error = c.first;
	return !c.failed &&
	    (c.found > 0 ||
	        pkisn_fail(&t->error, PKISN_INPUT, "%s: holds no receipt, staple or TCRL", path));
}

static bool
validate_by_full_copy(const pkisn_monitor *m, logged_chain *s, int64_t now, pkisn_error *err)
{
	s->validation.as_of = pkisn_state_update_time(m->ledger.state);
	return pkisn_state_validate(m->ledger.state, &s->validation, &s->staple.commitment, false,
	    now, err);
}

/* The log may hold the same leaf with another signature. Then only its proof can confirm it. */
static bool
validate_by_light_copy(pkisn_monitor *m, logged_chain *s, int64_t now, pkisn_error *err)
{
	const pkisn_commitment *chain = &s->staple.commitment;
	bool confirmed = pkisn_light_has_leaf(&m->light, &s->validation.path, chain);

	if (!confirmed && pkisn_commitment_due(chain) <= m->light.tree.signed_root.update.time &&
	    !pkisn_monitor_check_commitment(m, chain, &confirmed, err))
		return false;
	return pkisn_light_fetch_revocations(m, &pkisn_commitment_registration(chain)->id, err) &&
	    pkisn_light_validate(&m->light, &s->validation, chain, confirmed, now, err);
}

bool
check_chain(pkisn_monitor *m, tool *t, const char *chain, const char *staple)
{
	int64_t now = pkisn_time_now();
	logged_chain s = {0};
	bool ok = logged_chain_find(&s, &m->remote, chain, staple, &t->error);

	if (ok) {
		ok = m->is_light ? validate_by_light_copy(m, &s, now, &t->error)
		                 : validate_by_full_copy(m, &s, now, &t->error);
		report_text(&t->report, "event", NULL, "chain");
		explain_verdict(&t->report, &s.validation.verdict, &t->error);
	}
	if (s.validation.judged)
		explain_validation(&t->report, &s.validation, now);
	logged_chain_free(&s);
	return ok;
}
