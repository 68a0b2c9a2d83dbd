#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

#include "api/witness_request.h"
#include "base/text.h"
#include "base/time.h"
#include "http/client.h"
#include "log/publish.h"
#include "log/witnesses.h"

#define CHECKPOINTS_KEPT 16 /* so many checkpoints can wait for a slow witness */
#define POLL_MS 50
#define FIRST_DELAY_MS 250
#define LAST_DELAY_MS 4000

/* What has come in for one checkpoint, by the witnesses' places in the policy. */
typedef struct {
	pkisn_checkpoint checkpoint;
	bool cosigned[PKISN_POLICY_NAMES_MAX];
	pkisn_cosignature cosignatures[PKISN_POLICY_NAMES_MAX];
} gathered;

typedef struct {
	pkisn_log *log;
	const pkisn_policy_member *member;
	pkisn_buf url;
	const char *url_text;
	pkisn_http_client *client;
	pthread_t thread;
	bool started;
	uint64_t its_size; /* that it cosigned last, as far as we know */
	uint64_t answered; /* the size of the last checkpoint whose cosignature we have */
} witness;

struct pkisn_witnesses {
	const pkisn_witness_policy *policy;
	witness at[PKISN_POLICY_NAMES_MAX];
	atomic_bool stopping;

	pthread_mutex_t mutex;
	gathered checkpoints[CHECKPOINTS_KEPT];
	atomic_bool changed;
};

static void
keep(const witness *w, const pkisn_checkpoint *checkpoint, const pkisn_cosignature *cosignature)
{
	struct pkisn_witnesses *all = w->log->witnesses;
	gathered *found = all->checkpoints;

	pthread_mutex_lock(&all->mutex);
	for (gathered *r = all->checkpoints; r < all->checkpoints + CHECKPOINTS_KEPT &&
	     found->checkpoint.tree.size != checkpoint->tree.size;
	     r++)
		if (r->checkpoint.tree.size == checkpoint->tree.size ||
		    r->checkpoint.tree.size < found->checkpoint.tree.size)
			found = r;
	if (found->checkpoint.tree.size != checkpoint->tree.size)
		*found = (gathered){.checkpoint = *checkpoint};
	found->cosigned[w - all->at] = true;
	found->cosignatures[w - all->at] = *cosignature;
	all->changed = true;
	pthread_mutex_unlock(&all->mutex);
	pthread_cond_signal(&w->log->work);
}

/* The body stays empty if there is nothing new to ask about. */
static bool
prepare_request(witness *w, pkisn_checkpoint *checkpoint, pkisn_buf *body, pkisn_error *err)
{
	pkisn_witness_request request = {0};
	pkisn_log *log = w->log;
	pkisn_buf note = {0};
	bool ok = true;

	pthread_rwlock_rdlock(&log->reads.lock);
	*checkpoint = log->published.checkpoint;
	request.old_size = w->its_size <= checkpoint->tree.size ? w->its_size : 0;
	if (checkpoint->tree.size > w->answered &&
	    (ok = request.old_size == 0 ||
	            pkisn_merkle_consistency(&log->reads.source, request.old_size,
	                checkpoint->tree.size, &request.consistency, err))) {
		pkisn_put_checkpoint_note(&note, checkpoint, &log->ledger.key);
		request.note = pkisn_buf_span(&note);
		pkisn_put_witness_request(body, &request);
		body->failed |= note.failed;
	}
	pthread_rwlock_unlock(&log->reads.lock);
	pkisn_buf_free(&note);
	return ok;
}

static bool
take_cosignature(witness *w, const pkisn_checkpoint *checkpoint, const pkisn_buf *answer,
    pkisn_error *err)
{
	pkisn_cosignature cosignature;
	pkisn_buf list = {0};
	bool found;

	pkisn_put_cosignatures_of(&list, pkisn_buf_span(answer));
	found = pkisn_cosignature_find(pkisn_buf_span(&list),
	    &(pkisn_log_tree){&w->log->ledger.key, checkpoint->tree}, &w->member->key,
	    &cosignature);
	pkisn_buf_free(&list);
	if (!found)
		return pkisn_fail(err, PKISN_REFUSED,
		    "its answer has no cosignature by the key that the policy names");
	keep(w, checkpoint, &cosignature);
	w->its_size = w->answered = checkpoint->tree.size;
	return true;
}

/* A witness says so when it is at another size than we thought, and is then asked again. */
static bool
take_size(witness *w, const pkisn_checkpoint *checkpoint, const pkisn_buf *answer, pkisn_error *err)
{
	uint64_t before = w->its_size;

	if (!pkisn_text_number(pkisn_get_line(&(pkisn_reader){.rest = pkisn_buf_span(answer)}),
	        INT64_MAX, &w->its_size))
		return false;
	if (w->its_size > checkpoint->tree.size)
		return pkisn_fail(err, PKISN_REFUSED,
		    "it has cosigned %" PRIu64
		    " entries, more than this log has; if the log was restored, stop it",
		    w->its_size);
	return w->its_size != before;
}

static bool
ask(witness *w, pkisn_error *err)
{
	pkisn_request request = {.limit = PKISN_NOTE_MAX};
	pkisn_checkpoint checkpoint;
	bool ok = prepare_request(w, &checkpoint, &request.body, err);

	pkisn_put_text(&request.path, PKISN_WITNESS_ROUTE);
	if (ok && request.body.len > 0)
		ok = pkisn_http_client_call(w->client, &request, err)
		    ? take_cosignature(w, &checkpoint, &request.answer, err)
		    : request.status == PKISN_WITNESS_CONFLICT &&
		        take_size(w, &checkpoint, &request.answer, err);
	pkisn_request_free(&request);
	return ok;
}

static void *
keep_asking(void *arg)
{
	witness *w = arg;
	const atomic_bool *stopping = &w->log->witnesses->stopping;
	int64_t delay_ms = 0, next_ms = 0;

	for (; !*stopping; pkisn_sleep_ms(POLL_MS)) {
		uint64_t answered = w->answered;
		pkisn_error why;

		if (!w->log->reads.writes || pkisn_time_steady_ms() < next_ms)
			continue;
		if (!ask(w, &why)) {
			if (delay_ms == 0 && !*stopping)
				pkisn_log_say(w->log, "witness %s: %s", w->member->key.name,
				    why.message);
			delay_ms =
			    delay_ms == 0 ? FIRST_DELAY_MS : MIN(2 * delay_ms, LAST_DELAY_MS);
			next_ms = pkisn_time_steady_ms() + delay_ms;
		} else if (delay_ms > 0 && w->answered > answered) {
			pkisn_log_say(w->log, "witness %s: it cosigns again", w->member->key.name);
			delay_ms = 0;
		}
	}
	return NULL;
}

static bool
start(witness *w, const char *ca_file, pkisn_error *err)
{
	pkisn_put_span(&w->url, w->member->url);
	w->url_text = pkisn_buf_text(&w->url);
	if (!pkisn_buf_ok(&w->url, err) ||
	    !pkisn_http_client_new(&(pkisn_endpoint){.name = "it",
	                               .urls = &w->url_text,
	                               .url_count = 1,
	                               .ca_file = ca_file,
	                               .stop = &w->log->witnesses->stopping},
	        &w->client, err))
		return pkisn_fail_in(err, "witness %s", w->member->key.name);
	w->started = pthread_create(&w->thread, NULL, keep_asking, w) == 0;
	return w->started || pkisn_fail(err, PKISN_SYSTEM, "cannot start a thread");
}

bool
pkisn_witnesses_start(pkisn_log *log, const pkisn_witness_policy *policy, const char *ca_file,
    pkisn_error *err)
{
	struct pkisn_witnesses *all = log->witnesses = OPENSSL_zalloc(sizeof(*all));
	bool asked[PKISN_POLICY_NAMES_MAX] = {0};

	if (all == NULL)
		return pkisn_fail_memory(err);
	all->policy = policy;
	pthread_mutex_init(&all->mutex, NULL);
	for (size_t i = 0; i < policy->count; i++) {
		all->at[i] = (witness){.log = log, .member = &policy->members[i]};
		asked[i] = policy->members[i].has_key && policy->members[i].url.len > 0;
		if (asked[i] && !start(&all->at[i], ca_file, err))
			return false;
	}
	return pkisn_witness_policy_is_met(policy, asked) ||
	    pkisn_fail(err, PKISN_USAGE,
	        "too few of the policy's witnesses have a URL and an Ed25519 key to make a quorum");
}

void
pkisn_witnesses_stop(pkisn_log *log)
{
	struct pkisn_witnesses *all = log->witnesses;

	if (all == NULL)
		return;
	all->stopping = true;
	for (witness *w = all->at; w < all->at + all->policy->count; w++) {
		if (w->started)
			pthread_join(w->thread, NULL);
		pkisn_http_client_free(w->client);
		pkisn_buf_free(&w->url);
	}
	OPENSSL_free(all);
	log->witnesses = NULL;
}

static void
put_note(pkisn_buf *out, const pkisn_log *log, const gathered *r)
{
	const pkisn_witness_policy *policy = log->witnesses->policy;

	pkisn_buf_truncate(out, 0);
	pkisn_put_checkpoint_note(out, &r->checkpoint, &log->ledger.key);
	for (size_t i = 0; i < policy->count; i++)
		if (r->cosigned[i])
			pkisn_put_signature_line(out, &policy->members[i].key,
			    (pkisn_span){r->cosignatures[i].bytes, sizeof(pkisn_cosignature)});
}

/* Each stays empty if there is no such checkpoint. The cosigned note never goes back to a smaller
 * tree. */
static void
put_notes(pkisn_log *log, pkisn_buf *latest, pkisn_buf *cosigned)
{
	struct pkisn_witnesses *all = log->witnesses;
	pkisn_checkpoint best = {0};
	pkisn_error ignored;

	if (!pkisn_checkpoint_open(pkisn_buf_span(&log->reads.cosigned), &log->ledger.key, &best,
	        &ignored))
		best.tree.size = 0;
	pthread_mutex_lock(&all->mutex);
	all->changed = false;
	for (const gathered *r = all->checkpoints; r < all->checkpoints + CHECKPOINTS_KEPT; r++) {
		if (r->checkpoint.tree.size == log->published.checkpoint.tree.size)
			put_note(latest, log, r);
		if (r->checkpoint.tree.size >= MAX(best.tree.size, 1) &&
		    pkisn_witness_policy_is_met(all->policy, r->cosigned)) {
			best = r->checkpoint;
			put_note(cosigned, log, r);
		}
	}
	pthread_mutex_unlock(&all->mutex);
}

bool
pkisn_witnesses_publish(pkisn_log *log, pkisn_error *err)
{
	pkisn_store *store = log->ledger.store;
	pkisn_buf latest = {0}, cosigned = {0};
	bool ok;

	if (log->witnesses == NULL || !log->witnesses->changed)
		return true;
	put_notes(log, &latest, &cosigned);
	ok = (latest.len == 0 ||
	         (pkisn_store_set(store, PKISN_CHECKPOINT_NAME, &latest, err) &&
	             pkisn_log_adopt_checkpoint(log, &latest, err))) &&
	    (cosigned.len == 0 ||
	        (pkisn_store_set(store, PKISN_COSIGNED_NAME, &cosigned, err) &&
	            pkisn_log_adopt_cosigned(log, &cosigned, err)));
	if (!ok)
		log->witnesses->changed = true;
	else if (cosigned.len > 0)
		log->reads.last_cosignature = pkisn_time_now();
	pkisn_buf_free(&latest);
	pkisn_buf_free(&cosigned);
	return ok;
}
