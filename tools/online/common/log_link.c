#include "tools/online/common/log_link.h"
#include "api/replacement_client.h"
#include "base/time.h"
#include "tools/common/process.h"

#define RETRY_SECONDS 15
#define LATENESS_MS 60000 /* that an update is forgiven */
#define POLL_MS 100
#define SLOW_POLL_MS 2000

void
log_link_init(log_link *link)
{
	*link = (log_link){
	    .options =
	        {
	            {"log", "URL", "the log; may be repeated for its nodes", .list = &link->urls,
	                .required = true},
	            {"log-key", "VKEY", "the log's log.vkey, or the line in it",
	                .text = &link->key_text, .required = true},
	            {"ca-file", "FILE", "the roots to trust for HTTPS",
	                .text = &link->endpoint.ca_file},
	            {"retry", "SECONDS", "how long to try a log that is failing (default 15)",
	                .text = &link->retry_text},
	        },
	    .endpoint = {.name = "the log",
	        .retry_seconds = RETRY_SECONDS,
	        .interrupted = process_interrupted},
	};
}

bool
log_link_open(log_link *link, tool *t)
{
	link->endpoint.urls = link->urls.at;
	link->endpoint.url_count = link->urls.count;
	process_catch_signals();
	return tool_number(t, "retry", link->retry_text, 0, PKISN_DAY,
	           &link->endpoint.retry_seconds) &&
	    pkisn_log_key_load(link->key_text, &link->remote.key, &t->error) &&
	    pkisn_http_client_new(&link->endpoint, &link->remote.client, &t->error);
}

void
log_link_close(log_link *link)
{
	pkisn_http_client_free(link->remote.client);
}

static int64_t
clamp(int64_t value, int64_t least, int64_t most)
{
	return value < least ? least : value > most ? most : value;
}

static int64_t
deadline_ms(int64_t due)
{
	return pkisn_time_steady_ms() +
	    clamp(due * 1000 - pkisn_time_now_ms(), 0, PKISN_DAY * 1000) + LATENESS_MS;
}

static bool
check_deadline(int64_t deadline, int64_t due, pkisn_error *err)
{
	return pkisn_time_steady_ms() <= deadline ||
	    pkisn_fail(err, PKISN_SYSTEM,
	        "the log has still not published the update that it promised for %s",
	        pkisn_time_format(due).text);
}

static void
sleep_towards(int64_t due)
{
	pkisn_sleep_ms(clamp(due * 1000 - pkisn_time_now_ms() + 10, POLL_MS, SLOW_POLL_MS));
}

bool
log_link_await(const log_link *link, const pkisn_commitment *commitment, pkisn_request *request,
    pkisn_proof *out, pkisn_error *err)
{
	int64_t due = pkisn_commitment_due(commitment);
	bool ok = request->path.len > 0
	    ? pkisn_http_client_finish(link->remote.client, request, err) &&
	        pkisn_api_read_proof(&link->remote, request, commitment, out, err)
	    : pkisn_api_get_proof(&link->remote, commitment, request, out, err);
	int64_t deadline = deadline_ms(due);

	for (bool first = true;
	     ok && pkisn_proof_commitment_status(out, commitment) == PKISN_COMMITMENT_NOT_DUE;
	     first = false) {
		if (!check_deadline(deadline, due, err))
			return false;
		/* An answer that was asked for long ago is worth asking for again at once. */
		if (!first || pkisn_time_now() < due)
			sleep_towards(due);
		ok = pkisn_api_get_proof(&link->remote, commitment, request, out, err);
	}
	return ok &&
	    (pkisn_proof_commitment_status(out, commitment) == PKISN_COMMITMENT_KEPT ||
	        pkisn_fail(err, PKISN_REFUSED,
	            "the log BROKE its commitment for %s; give the receipt to pkisn-monitor "
	            "--check",
	            pkisn_time_format(due).text));
}

bool
log_link_await_replacement(const log_link *link, const pkisn_registration *promised,
    pkisn_error *err)
{
	int64_t deadline = deadline_ms(promised->time);
	pkisn_signed_root root;

	while (pkisn_api_get_head(&link->remote, &root, err)) {
		if (root.update.time >= promised->time)
			return pkisn_api_prove_replacement(&link->remote, &root.checkpoint.tree,
			    promised, err);
		if (!check_deadline(deadline, promised->time, err))
			return false;
		sleep_towards(promised->time);
	}
	return false;
}
