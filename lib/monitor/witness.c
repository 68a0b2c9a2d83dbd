#include <inttypes.h>
#include <sys/param.h>

#include "api/witness_request.h"
#include "base/refresh.h"
#include "base/time.h"
#include "monitor/consistency.h"
#include "monitor/witness.h"

#define SETTING "witness"
#define SETTING_VERSION 1
#define AUDIT_WAIT_MS 20000
#define POLL_MS 20

#define FORBIDDEN 403
#define NOT_FOUND 404

#define refuse(...) pkisn_fail(err, PKISN_REFUSED, __VA_ARGS__)

static bool
load(pkisn_witness *w, pkisn_error *err)
{
	pkisn_buf bytes = {0};
	bool ok = pkisn_store_get(w->monitor->ledger.store, SETTING, &bytes, err);
	pkisn_reader reader = {.rest = pkisn_buf_span(&bytes)};

	if (ok && bytes.len > 0) {
		pkisn_expect(&reader, SETTING_VERSION);
		w->cosigned.size = pkisn_get_uint(&reader, 8);
		w->cosigned.root = pkisn_get_hash(&reader);
		w->monitor->reads.last_cosignature = w->time = pkisn_get_time(&reader);
		ok = pkisn_reader_done(&reader) ||
		    pkisn_fail(err, PKISN_INPUT,
		        "%s: the witness's record is damaged, or needs a later PKISN",
		        w->monitor->folder);
	}
	pkisn_buf_free(&bytes);
	return ok;
}

static bool
save(pkisn_witness *w, const pkisn_tree *tree, int64_t time, pkisn_error *err)
{
	pkisn_buf bytes = {0};
	bool ok;

	pkisn_put_uint(&bytes, SETTING_VERSION, 1);
	pkisn_put_uint(&bytes, tree->size, 8);
	pkisn_put_hash(&bytes, &tree->root);
	pkisn_put_time(&bytes, time);
	if ((ok = pkisn_store_set(w->monitor->ledger.store, SETTING, &bytes, err))) {
		w->cosigned = *tree;
		w->monitor->reads.last_cosignature = w->time = time;
	}
	pkisn_buf_free(&bytes);
	return ok;
}

bool
pkisn_witness_open(pkisn_witness *w, const char *name, pkisn_error *err)
{
	pkisn_buf line = {0};
	bool ok;

	pthread_mutex_init(&w->mutex, NULL);
	if (w->signer->key->type != PKISN_KEY_ED25519)
		return refuse("a witness's key must be Ed25519, not %s",
		    pkisn_key_describe(w->signer->key).text);
	if (!pkisn_note_key_set(&w->key, PKISN_NOTE_BY_WITNESS, pkisn_span_of(name),
	        w->signer->key->bits))
		return pkisn_fail(err, PKISN_USAGE,
		    "a witness's name has no spaces or plus signs, like witness.example/1");
	pkisn_put_log_key(&line, &w->key);
	pkisn_put_text(&line, "\n");
	ok = pkisn_signer_check_ordinary(w->signer, err) && load(w, err) &&
	    pkisn_buf_ok(&line, err) &&
	    pkisn_file_refresh(pkisn_file_in(w->monitor->folder, "witness.vkey").text,
	        pkisn_buf_span(&line), &(bool){0}, err);
	pkisn_buf_free(&line);
	return ok;
}

static bool
open_note(const pkisn_witness *w, pkisn_span note, pkisn_exchange *x, pkisn_checkpoint *out,
    pkisn_error *err)
{
	const pkisn_log_key *log = &w->monitor->remote.key;

	if (!pkisn_span_equal(pkisn_get_line(&(pkisn_reader){.rest = note}),
	        pkisn_span_of(log->name))) {
		x->status = NOT_FOUND;
		return refuse("this witness knows only %s", log->name);
	}
	if (pkisn_checkpoint_open(note, log, out, err))
		return true;
	x->status = err->status == PKISN_REFUSED ? FORBIDDEN : 0;
	return pkisn_fail_in(err, "the checkpoint");
}

static void
await_audit(pkisn_witness *w, uint64_t size)
{
	int64_t until_ms = pkisn_time_steady_ms() + AUDIT_WAIT_MS;

	if (w->monitor->audited < size)
		w->waiting = true;
	while (w->monitor->audited < size && !w->stopping && pkisn_time_steady_ms() < until_ms)
		pkisn_sleep_ms(POLL_MS);
}

/* Leaves *time as it is unless an update ends at that size. */
static bool
read_copy(pkisn_monitor *m, uint64_t size, pkisn_hash *root, int64_t *time, pkisn_error *err)
{
	const pkisn_timetree *tree = &m->ledger.tree;
	pkisn_tree_source source = pkisn_timetree_source(tree);
	bool ok;

	pthread_rwlock_rdlock(&m->reads.lock);
	for (size_t i = tree->update_count; i-- > 0 && tree->updates[i].size >= size;)
		if (tree->updates[i].size == size)
			*time = tree->updates[i].time;
	ok = pkisn_merkle_root(&source, size, root, err);
	pthread_rwlock_unlock(&m->reads.lock);
	return ok;
}

/* Gives the time of its update, or 0. */
static bool
check_audited(pkisn_witness *w, const pkisn_checkpoint *checkpoint, int64_t *time, pkisn_error *err)
{
	pkisn_hash root;

	*time = 0;
	if (w->monitor->audited < checkpoint->tree.size)
		return pkisn_fail(err, PKISN_SYSTEM, "the copy is not that far");
	if (!read_copy(w->monitor, checkpoint->tree.size, &root, time, err))
		return false;
	if (pkisn_hash_equal(&root, &checkpoint->tree.root))
		return true;
	w->conflicting = *checkpoint;
	w->waiting = true;
	return refuse("the checkpoint is of another history than the one that was audited");
}

static bool
check_time(const pkisn_witness *w, int64_t time, int64_t now, pkisn_error *err)
{
	if (time == 0)
		return refuse("the checkpoint does not end in an update");
	return pkisn_check_fresh("the checkpoint's update", time, now, w->max_delay, err);
}

static bool
check_proof(const pkisn_witness *w, const pkisn_witness_request *request, const pkisn_tree *tree,
    pkisn_error *err)
{
	return (request->old_size == 0
	               ? request->consistency.count == 0
	               : pkisn_merkle_extends(tree, &w->cosigned, &request->consistency)) ||
	    refuse("the consistency proof does not hold");
}

/* A checkpoint that comes again gets the cosignature that it had, with the same time. */
static bool
cosign(pkisn_witness *w, const pkisn_witness_request *request, const pkisn_checkpoint *checkpoint,
    pkisn_exchange *x, pkisn_error *err)
{
	const pkisn_tree *tree = &checkpoint->tree;
	int64_t clock = pkisn_time_now(), now = MAX(clock, w->time), time;
	bool audited = check_audited(w, checkpoint, &time, err),
	     again = tree->size == w->cosigned.size;
	pkisn_cosignature cosignature;

	if (request->old_size != w->cosigned.size ||
	    (again && !pkisn_hash_equal(&tree->root, &w->cosigned.root))) {
		x->status = PKISN_WITNESS_CONFLICT;
		x->type = "text/x.tlog.size";
		pkisn_put_format(&x->answer, "%" PRIu64 "\n", w->cosigned.size);
		return true;
	}
	if (!check_proof(w, request, tree, err) || !audited ||
	    (!again && (!check_time(w, time, now, err) || !save(w, tree, now, err))) ||
	    !pkisn_cosign(&(pkisn_log_tree){&w->monitor->remote.key, *tree}, w->time, &w->key,
	        w->signer, &cosignature, err))
		return false;
	x->type = "text/plain; charset=utf-8";
	pkisn_put_signature_line(&x->answer, &w->key,
	    (pkisn_span){cosignature.bytes, sizeof(cosignature)});
	return true;
}

static bool
post_checkpoint(void *arg, pkisn_exchange *x, pkisn_error *err)
{
	pkisn_witness_request request;
	pkisn_checkpoint checkpoint;
	pkisn_witness *w = arg;
	bool ok;

	if (!pkisn_witness_request_parse(x->body, &request, err) ||
	    !open_note(w, request.note, x, &checkpoint, err))
		return false;
	if (request.old_size > checkpoint.tree.size)
		return pkisn_fail(err, PKISN_USAGE, "the old size is larger than the checkpoint's");
	await_audit(w, checkpoint.tree.size);
	pthread_mutex_lock(&w->mutex);
	ok = cosign(w, &request, &checkpoint, x, err);
	pthread_mutex_unlock(&w->mutex);
	return ok;
}

bool
pkisn_witness_check_requests(pkisn_witness *w, pkisn_error *err)
{
	pkisn_checkpoint conflicting;

	w->waiting = false;
	pthread_mutex_lock(&w->mutex);
	conflicting = w->conflicting;
	pthread_mutex_unlock(&w->mutex);
	return conflicting.tree.size == 0 || pkisn_monitor_compare(w->monitor, &conflicting, err);
}

const pkisn_route pkisn_witness_routes[] = {{"POST", PKISN_WITNESS_ROUTE, post_checkpoint}, {0}};
