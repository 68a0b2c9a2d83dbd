/* All that a monitor is asked for is its own root and the sizes of ours, which name no site. */
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "api/client.h"
#include "base/time.h"
#include "ledger/evidence.h"
#include "tools/online/pkisn-verify/parts.h"
#include "validate/seen_roots.h"

#define PATIENCE 3

static bool
accuse(const recollection *r, tool *t, pkisn_buf *evidence, pkisn_error *err)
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
check_conflicts(const recollection *r, tool *t, const pkisn_diary *diary,
    const pkisn_signed_root *signed_root, pkisn_error *err)
{
	pkisn_buf evidence = {0};

	for (size_t i = 0; i < diary->count; i++) {
		if (pkisn_signed_roots_conflict(&diary->roots[i], signed_root)) {
			pkisn_put_roots_evidence(&evidence, &diary->roots[i], signed_root);
			return accuse(r, t, &evidence, err);
		}
	}
	return true;
}

static bool
confirm(const recollection *r, tool *t, const pkisn_remote *monitor, const pkisn_checkpoint *theirs,
    const pkisn_checkpoint *ours, pkisn_error *err)
{
	pkisn_tree prefix = {.size = ours->tree.size};
	pkisn_buf evidence = {0};
	pkisn_hashes proof;

	if (!pkisn_remote_consistency(monitor, &theirs->tree, &prefix, &proof, err)) {
		err->status = PKISN_SYSTEM;
		return false;
	}
	if (pkisn_hash_equal(&prefix.root, &ours->tree.root))
		return true;
	pkisn_put_fork_evidence(&evidence, ours, theirs, &prefix.root, &proof);
	return accuse(r, t, &evidence, err);
}

/* Forgets the roots that the monitor confirms. Those that it has not reached wait for next time. */
static bool
compare(const recollection *r, tool *t, pkisn_diary *diary, pkisn_error *err)
{
	pkisn_remote monitor = {.key = *r->key};
	size_t confirmed = 0;
	pkisn_signed_root theirs;
	bool ok =
	    pkisn_client_new(&(pkisn_endpoint){"the log", r->monitor, r->ca_file, PATIENCE, NULL},
	        &monitor.client, err);

	if (ok && !(ok = pkisn_remote_head(&monitor, &theirs, err)))
		err->status = PKISN_SYSTEM;
	ok = ok && check_conflicts(r, t, diary, &theirs, err);
	for (size_t i = diary->count; ok && i-- > 0;) {
		if (diary->roots[i].checkpoint.tree.size <= theirs.checkpoint.tree.size &&
		    (ok = confirm(r, t, &monitor, &theirs.checkpoint, &diary->roots[i].checkpoint,
		         err))) {
			pkisn_diary_remove(diary, i);
			confirmed++;
		}
	}
	report_number(&t->report, "roots_confirmed", "Roots confirmed", confirmed);
	report_number(&t->report, "roots_waiting", "Roots waiting", diary->count);
	pkisn_client_free(monitor.client);
	return ok;
}

static bool
learn(const recollection *r, tool *t, pkisn_diary *diary, pkisn_error *err)
{
	if (r->tcrl_time != 0 && r->tcrl_time < diary->tcrl_time)
		return pkisn_fail(err, PKISN_REFUSED,
		    "the TCRL is older than one that was seen before, of %s",
		    pkisn_time_format(diary->tcrl_time).text);
	diary->tcrl_time = r->tcrl_time != 0 ? r->tcrl_time : diary->tcrl_time;
	if (r->signed_root != NULL &&
	    (!check_conflicts(r, t, diary, r->signed_root, err) ||
	        !pkisn_diary_add(diary, r->signed_root, err)))
		return false;
	if (r->monitor == NULL || compare(r, t, diary, err))
		return true;
	if (r->must_compare || err->status != PKISN_SYSTEM)
		return false;
	tool_warn(t, "the roots were not compared: %s", err->message);
	return true;
}

/* The file itself is replaced, so the lock that keeps two clients apart is on another. */
static bool
load(const recollection *r, int *lock, pkisn_diary *diary, pkisn_error *err)
{
	pkisn_buf name = {0}, bytes = {0};
	bool ok;

	pkisn_put_format(&name, "%s.lock", r->state);
	*lock = open(pkisn_buf_text(&name), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
	ok = ((*lock >= 0 && flock(*lock, LOCK_EX) == 0) ||
	         pkisn_fail_errno(err, PKISN_SYSTEM, r->state, "lock")) &&
	    (!pkisn_file_exists(r->state) ||
	        (pkisn_load_block(NULL, r->state, PKISN_DIARY_LABEL, &bytes, err) &&
	            (pkisn_diary_parse(pkisn_buf_span(&bytes), r->key, diary, err) ||
	                pkisn_fail_in(err, "%s", r->state))));
	pkisn_buf_free(&bytes);
	pkisn_buf_free(&name);
	return ok;
}

static bool
save(const recollection *r, const pkisn_diary *diary, pkisn_error *err)
{
	pkisn_buf bytes = {0};
	bool ok;

	pkisn_put_diary(&bytes, diary, r->key);
	ok = pkisn_file_write_pem(r->state, PKISN_DIARY_LABEL, &bytes,
	    PKISN_OUTPUT_REPLACE | PKISN_OUTPUT_PRIVATE, err);
	pkisn_buf_free(&bytes);
	return ok;
}

bool
recollect(const recollection *r, tool *t, pkisn_error *err)
{
	pkisn_diary diary = {0};
	int lock = -1;
	bool ok = (r->state == NULL || load(r, &lock, &diary, err)) && learn(r, t, &diary, err) &&
	    (r->state == NULL || save(r, &diary, err));

	if (lock >= 0)
		close(lock);
	pkisn_diary_free(&diary);
	return ok;
}
