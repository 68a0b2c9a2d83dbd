#include <inttypes.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>

#include "api/effect_answers.h"
#include "api/light_delta.h"
#include "api/read_routes.h"
#include "state/proof.h"

#define LOCK_WAIT_SECONDS 5
#define NOT_FOUND 404

/* An update is waited for. A monitor that is far behind is not. */
static bool
lock(pkisn_read_context *reads, pkisn_error *err)
{
	struct timespec until;

	clock_gettime(CLOCK_REALTIME, &until);
	until.tv_sec += LOCK_WAIT_SECONDS;
	return pthread_rwlock_timedrdlock(&reads->lock, &until) == 0 ||
	    pkisn_fail(err, PKISN_SYSTEM, "busy");
}

typedef bool reader(const pkisn_read_context *reads, pkisn_exchange *x, pkisn_error *err);

static const pkisn_signed_root *
root_of(const pkisn_read_context *reads)
{
	return reads->published != NULL ? reads->published : &reads->tree->signed_root;
}

static pkisn_tree_source
source_of(const pkisn_read_context *reads)
{
	return reads->published != NULL ? reads->source : pkisn_timetree_source(reads->tree);
}

static bool
has_signed_root(const pkisn_read_context *reads)
{
	return reads->published != NULL ? reads->published->checkpoint.tree.size > 0
	                                : reads->tree->has_signature;
}

/* Nothing is told of a tree until its root is signed. */
static bool
under_signed_root(reader *read, pkisn_read_context *reads, pkisn_exchange *x, pkisn_error *err)
{
	bool ok;

	if (!lock(reads, err))
		return false;
	ok = (has_signed_root(reads) || pkisn_fail(err, PKISN_SYSTEM, "no signed root")) &&
	    read(reads, x, err);
	pthread_rwlock_unlock(&reads->lock);
	return ok;
}

#define READER(name)                                                                \
	static reader read_##name;                                                  \
	static bool get_##name(void *reads, pkisn_exchange *x, pkisn_error *err)    \
	{                                                                           \
		return under_signed_root(read_##name, reads, x, err);               \
	}                                                                           \
	static bool read_##name(const pkisn_read_context *reads, pkisn_exchange *x, \
	    pkisn_error *err)

READER(checkpoint)
{
	x->type = "text/plain; charset=utf-8";
	pkisn_put_span(&x->answer, pkisn_buf_span(&reads->note));
	if (reads->note.len == 0)
		pkisn_put_checkpoint_note(&x->answer, &root_of(reads)->checkpoint, reads->key);
	return pkisn_buf_ok(&x->answer, err);
}

READER(signed_root)
{
	pkisn_put_signed_root(&x->answer, root_of(reads));
	return pkisn_buf_ok(&x->answer, err);
}

static bool
unknown(pkisn_exchange *x, const char *what, pkisn_error *err)
{
	x->status = NOT_FOUND;
	return pkisn_fail(err, PKISN_REFUSED, "%s", what);
}

READER(cosigned)
{
	x->type = "text/plain; charset=utf-8";
	pkisn_put_span(&x->answer, pkisn_buf_span(&reads->cosigned));
	return reads->cosigned.len > 0 ||
	    unknown(x, "no checkpoint here has a quorum of witnesses", err);
}

/* Opens a JSON object with the size of the tree, or of a part of it, and its root. */
static bool
put_tree(const pkisn_read_context *reads, pkisn_exchange *x, const char *prefix, uint64_t size,
    pkisn_error *err)
{
	pkisn_tree_source source = source_of(reads);
	pkisn_hash root;

	if (size == 0 || size > root_of(reads)->checkpoint.tree.size)
		return unknown(x, "the tree has not had that size", err);
	if (!pkisn_merkle_root(&source, size, &root, err))
		return false;
	x->type = "application/json";
	pkisn_put_format(&x->answer, "%s\"%ssize\":%" PRIu64 ",\"%sroot\":\"%s\"",
	    x->answer.len == 0 ? "{" : ",", prefix, size, prefix, pkisn_hash_hex(&root).text);
	return true;
}

static void
put_proof(pkisn_exchange *x, const pkisn_hashes *proof)
{
	pkisn_put_text(&x->answer, ",\"proof\":[");
	for (size_t i = 0; i < proof->count; i++)
		pkisn_put_format(&x->answer, "%s\"%s\"", i > 0 ? "," : "",
		    pkisn_hash_hex(&proof->at[i]).text);
	pkisn_put_text(&x->answer, "]}\n");
}

READER(root)
{
	uint64_t last = (uint64_t)root_of(reads)->update.time, time = last;
	const pkisn_update_position *position;

	if (!pkisn_exchange_number(x, "time", false, &time, err))
		return false;
	if ((position = pkisn_timetree_at(reads->tree, (int64_t)MIN(time, last))) == NULL)
		return unknown(x, "no update that early is known here", err);
	if (!put_tree(reads, x, "", position->size, err))
		return false;
	pkisn_put_format(&x->answer, ",\"time\":%" PRId64 "}\n", position->time);
	return true;
}

READER(inclusion)
{
	pkisn_tree_source source = source_of(reads);
	uint64_t index, size = root_of(reads)->checkpoint.tree.size;
	pkisn_hashes proof;
	pkisn_hash leaf;

	if (!pkisn_exchange_number(x, "index", true, &index, err) ||
	    !pkisn_exchange_number(x, "size", false, &size, err) ||
	    !put_tree(reads, x, "", size, err) ||
	    !(index < size || unknown(x, "that tree has no such entry", err)) ||
	    !source.node(source.arg, 0, index, &leaf, err) ||
	    !pkisn_merkle_inclusion(&source, index, size, &proof, err))
		return false;
	pkisn_put_format(&x->answer, ",\"index\":%" PRIu64 ",\"leaf_hash\":\"%s\"", index,
	    pkisn_hash_hex(&leaf).text);
	put_proof(x, &proof);
	return true;
}

READER(consistency)
{
	pkisn_tree_source source = source_of(reads);
	uint64_t old, size = root_of(reads)->checkpoint.tree.size;
	pkisn_hashes proof;

	if (!pkisn_exchange_number(x, "old", true, &old, err) ||
	    !pkisn_exchange_number(x, "size", false, &size, err) ||
	    !put_tree(reads, x, "", size, err) ||
	    !(old <= size || unknown(x, "the old tree is the larger", err)) ||
	    !put_tree(reads, x, "old_", old, err) ||
	    !pkisn_merkle_consistency(&source, old, size, &proof, err))
		return false;
	put_proof(x, &proof);
	return true;
}

READER(proof)
{
	const char *keys = pkisn_exchange_text(x, "path");
	pkisn_query query = {0};

	for (; keys != NULL && query.count < PKISN_PATH_MAX; keys++) {
		pkisn_span key = {(const uint8_t *)keys, strcspn(keys, ",")};

		if (!pkisn_hash_from_hex(key, &query.keys[query.count++]))
			break;
		if (*(keys += key.len) == '\0')
			return pkisn_state_prove(reads->ledger->state, root_of(reads), &query,
			    reads->signer, reads->ledger->saved, &x->answer, err);
	}
	return pkisn_fail(err, PKISN_USAGE,
	    "the parameter path must be 1 to %d keys in hex, with commas between", PKISN_PATH_MAX);
}

READER(roots)
{
	pkisn_certs roots = pkisn_state_roots(reads->ledger->state);

	x->type = "application/pem-certificate-chain";
	for (size_t i = 0; i < roots.count; i++)
		pkisn_put_cert_pem(&x->answer, pkisn_buf_span(&roots.at[i]->der));
	return pkisn_buf_ok(&x->answer, err);
}

static bool
answer_about(const char *parameter, pkisn_answer_maker *make, const pkisn_read_context *reads,
    pkisn_exchange *x, pkisn_error *err)
{
	const char *text = pkisn_exchange_text(x, parameter);
	pkisn_hash id;

	if (text == NULL || !pkisn_hash_from_hex(pkisn_span_of(text), &id))
		return pkisn_fail(err, PKISN_USAGE, "the parameter %s must be an id in hex",
		    parameter);
	x->type = "application/json";
	return make(reads->ledger->state, &id, &x->answer, err);
}

READER(effect)
{
	return answer_about("revocation", pkisn_answer_effect, reads, x, err);
}

READER(home)
{
	return answer_about("certificate", pkisn_answer_home, reads, x, err);
}

READER(replacement)
{
	return answer_about("id", pkisn_answer_replacement, reads, x, err);
}

/* What is on disk never changes, so this takes no lock. */
static bool
get_delta(void *arg, pkisn_exchange *x, pkisn_error *err)
{
	const pkisn_read_context *reads = arg;
	pkisn_store *store = reads->bulk_store != NULL ? reads->bulk_store : reads->ledger->store;
	uint64_t from, to, whole_cas = 0;

	if (!pkisn_exchange_number(x, "from", true, &from, err) ||
	    !pkisn_exchange_number(x, "to", true, &to, err) ||
	    !pkisn_exchange_number(x, "whole_cas", false, &whole_cas, err))
		return false;
	if (from >= to || to - from > PKISN_DELTA_MAX)
		return pkisn_fail(err, PKISN_USAGE, "ask for 1 to %d entries", PKISN_DELTA_MAX);
	x->immutable = true;
	if (to > reads->ledger->saved)
		return unknown(x, "the tree has not had that size", err);
	if (pkisn_light_delta_build(store, from, to, whole_cas != 0, &x->answer, err))
		return true;
	if (err->status != PKISN_SYSTEM)
		pkisn_store_reconnect(store);
	err->status = PKISN_SYSTEM;
	return false;
}

static bool
is_healthy(const pkisn_read_context *reads)
{
	return !reads->failing && !reads->ahead;
}

static bool
get_health(void *reads, pkisn_exchange *x, pkisn_error *err)
{
	x->type = "text/plain";
	pkisn_put_text(&x->answer, "ok\n");
	return is_healthy(reads) || pkisn_fail(err, PKISN_SYSTEM, "failing");
}

static void
put_gauge(pkisn_exchange *x, const char *name, const char *help, uint64_t value)
{
	pkisn_put_format(&x->answer,
	    "# HELP pkisn_%s %s.\n# TYPE pkisn_%s gauge\npkisn_%s %" PRIu64 "\n", name, help, name,
	    name, value);
}

static bool
get_metrics(void *arg, pkisn_exchange *x, pkisn_error *err)
{
	pkisn_read_context *reads = arg;
	const pkisn_signed_root *signed_root = root_of(reads);

	if (!lock(reads, err))
		return false;
	put_gauge(x, "healthy", "1 unless writing or following the log has failed",
	    is_healthy(reads));
	put_gauge(x, "tree_size", "Entries up to the last update",
	    signed_root->checkpoint.tree.size);
	put_gauge(x, "pending_entries", "Entries that await an update",
	    reads->tree->frontier.size - signed_root->checkpoint.tree.size);
	put_gauge(x, "last_update_seconds", "The last update's time",
	    (uint64_t)signed_root->update.time);
	put_gauge(x, "revocations", "Revocations up to the last update",
	    signed_root->update.revocations);
	if (reads->signer != NULL)
		put_gauge(x, "writer", "1 if this node of the log takes writes", reads->writes);
	if (reads->last_cosignature != 0)
		put_gauge(x, "last_cosignature_seconds", "When a checkpoint was last cosigned",
		    (uint64_t)reads->last_cosignature);
	if (reads->signer == NULL)
		put_gauge(x, "last_unknown_seconds", "When the last unknown entry was found, or 0",
		    (uint64_t)reads->last_unknown);
	if (reads->ledger != NULL)
		put_gauge(x, "certificates", "Certificates up to the last update",
		    pkisn_state_counts_hashed(reads->ledger->state).nodes);
	pthread_rwlock_unlock(&reads->lock);
	pkisn_exchange_put_metrics(x);
	return true;
}

const pkisn_route pkisn_tree_routes[] = {
    {"GET", "/checkpoint", get_checkpoint},
    {"GET", "/cosigned", get_cosigned},
    {"GET", "/v1/head", get_signed_root},
    {"GET", "/v1/root", get_root},
    {"GET", "/v1/inclusion", get_inclusion},
    {"GET", "/v1/consistency", get_consistency},
    {"GET", "/health", get_health},
    {"GET", "/metrics", get_metrics},
    {0},
};

const pkisn_route pkisn_ledger_routes[] = {
    {"GET", "/v1/proof", get_proof},
    {"GET", "/v1/roots", get_roots},
    {"GET", "/v1/effect", get_effect},
    {"GET", "/v1/home", get_home},
    {"GET", "/v1/replacement", get_replacement},
    {"GET", "/v1/delta", get_delta},
    {0},
};
