/* All that a monitor is asked for is its own root and the sizes of ours, which name no site. */
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "api/client.h"
#include "base/time.h"
#include "evidence/evidence.h"
#include "tools/online/pkisn-verify/parts.h"
#include "validate/seen_roots.h"

#define RETRY_SECONDS 3

static bool
report_evidence(const root_check *r, tool *t, pkisn_buf *evidence, pkisn_error *err)
{
	pkisn_finding finding;
	bool filed = pkisn_evidence_file(evidence, r->key,
	    r->evidence_folder != NULL ? r->evidence_folder : ".", &finding, err);

	pkisn_buf_free(evidence);
	err->status = PKISN_REFUSED;
	if (!filed)
		return false;
	report_text(&t->report, "evidence", NULL, "%s", finding.file.text);
	return pkisn_fail(err, PKISN_REFUSED, "MISBEHAVIOUR: %s; the evidence is %s",
	    finding.account.message, finding.file.text);
}

static bool
check_conflicts(const root_check *r, tool *t, const pkisn_seen_roots *seen,
    const pkisn_signed_root *signed_root, pkisn_error *err)
{
	pkisn_buf evidence = {0};

	for (size_t i = 0; i < seen->count; i++) {
		if (pkisn_signed_roots_conflict(&seen->roots[i], signed_root)) {
			pkisn_put_roots_evidence(&evidence, &seen->roots[i], signed_root);
			return report_evidence(r, t, &evidence, err);
		}
	}
	return true;
}

static bool
confirm(const root_check *r, tool *t, const pkisn_api_client *monitor,
    const pkisn_checkpoint *theirs, const pkisn_checkpoint *ours, pkisn_error *err)
{
	pkisn_tree prefix = {.size = ours->tree.size};
	pkisn_buf evidence = {0};
	pkisn_hashes proof;

	if (!pkisn_api_get_consistency(monitor, &theirs->tree, &prefix, &proof, err)) {
		err->status = PKISN_SYSTEM;
		return false;
	}
	if (pkisn_hash_equal(&prefix.root, &ours->tree.root))
		return true;
	pkisn_put_fork_evidence(&evidence, ours, theirs, &prefix.root, &proof);
	return report_evidence(r, t, &evidence, err);
}

/* Forgets the roots that the monitor confirms. Those that it has not reached wait for next time. */
static bool
compare(const root_check *r, tool *t, pkisn_seen_roots *seen, pkisn_error *err)
{
	pkisn_api_client monitor = {.key = *r->key};
	size_t confirmed = 0;
	pkisn_signed_root theirs;
	bool ok = pkisn_http_client_new(&(pkisn_endpoint){.name = "the log",
	                                    .urls = &r->monitor,
	                                    .url_count = 1,
	                                    .ca_file = r->ca_file,
	                                    .retry_seconds = RETRY_SECONDS},
	    &monitor.client, err);

	if (ok && !(ok = pkisn_api_get_head(&monitor, &theirs, err)))
		err->status = PKISN_SYSTEM;
	ok = ok && check_conflicts(r, t, seen, &theirs, err);
	for (size_t i = seen->count; ok && i-- > 0;) {
		if (seen->roots[i].checkpoint.tree.size <= theirs.checkpoint.tree.size &&
		    (ok = confirm(r, t, &monitor, &theirs.checkpoint, &seen->roots[i].checkpoint,
		         err))) {
			pkisn_seen_roots_remove(seen, i);
			confirmed++;
		}
	}
	report_number(&t->report, "roots_confirmed", "Roots confirmed", confirmed);
	report_number(&t->report, "roots_waiting", "Roots waiting", seen->count);
	pkisn_http_client_free(monitor.client);
	return ok;
}

static bool
add_and_compare(const root_check *r, tool *t, pkisn_seen_roots *seen, pkisn_error *err)
{
	if (r->tcrl_time != 0 && r->tcrl_time < seen->tcrl_time)
		return pkisn_fail(err, PKISN_REFUSED,
		    "the TCRL is older than one that was seen before, of %s",
		    pkisn_time_format(seen->tcrl_time).text);
	seen->tcrl_time = r->tcrl_time != 0 ? r->tcrl_time : seen->tcrl_time;
	if (r->signed_root != NULL &&
	    (!check_conflicts(r, t, seen, r->signed_root, err) ||
	        !pkisn_seen_roots_add(seen, r->signed_root, err)))
		return false;
	if (r->monitor == NULL || compare(r, t, seen, err))
		return true;
	if (r->must_compare || err->status != PKISN_SYSTEM)
		return false;
	tool_warn(t, "the roots were not compared: %s", err->message);
	return true;
}

/* The file itself is replaced, so the lock that keeps two clients apart is on another. */
static bool
load(const root_check *r, int *lock, pkisn_seen_roots *seen, pkisn_error *err)
{
	pkisn_buf name = {0}, bytes = {0};
	bool ok;

	pkisn_put_format(&name, "%s.lock", r->state);
	*lock = open(pkisn_buf_text(&name), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
	ok = ((*lock >= 0 && flock(*lock, LOCK_EX) == 0) ||
	         pkisn_fail_errno(err, PKISN_SYSTEM, r->state, "lock")) &&
	    (!pkisn_file_exists(r->state) ||
	        (pkisn_load_block(NULL, r->state, PKISN_SEEN_ROOTS_LABEL, &bytes, err) &&
	            (pkisn_seen_roots_parse(pkisn_buf_span(&bytes), r->key, seen, err) ||
	                pkisn_fail_in(err, "%s", r->state))));
	pkisn_buf_free(&bytes);
	pkisn_buf_free(&name);
	return ok;
}

static bool
save(const root_check *r, const pkisn_seen_roots *seen, pkisn_error *err)
{
	pkisn_buf bytes = {0};
	bool ok;

	pkisn_put_seen_roots(&bytes, seen, r->key);
	ok = pkisn_file_write_pem(r->state, PKISN_SEEN_ROOTS_LABEL, &bytes,
	    PKISN_OUTPUT_REPLACE | PKISN_OUTPUT_PRIVATE, err);
	pkisn_buf_free(&bytes);
	return ok;
}

bool
root_check_run(const root_check *r, tool *t, pkisn_error *err)
{
	pkisn_seen_roots seen = {0};
	int lock = -1;
	bool ok = (r->state == NULL || load(r, &lock, &seen, err)) &&
	    add_and_compare(r, t, &seen, err) && (r->state == NULL || save(r, &seen, err));

	if (lock >= 0)
		close(lock);
	pkisn_seen_roots_free(&seen);
	return ok;
}
