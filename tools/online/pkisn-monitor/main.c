/* Keeps a copy of a log, and keeps the log honest. */
#include <string.h>
#include <unistd.h>

#include "base/time.h"
#include "impact/alarm.h"
#include "monitor/events.h"
#include "monitor/notices.h"
#include "monitor/sync.h"
#include "monitor/tcrl_check.h"
#include "monitor/watch.h"
#include "tools/common/process.h"
#include "tools/online/common/log_link.h"
#include "tools/online/common/serve.h"
#include "tools/online/pkisn-monitor/parts.h"

#define DEFAULT_INTERVAL 5
#define DEFAULT_BURST 10
#define DEFAULT_GRACE 300
#define TICK_MS 100
#define HOOK_SECONDS 30
#define ON_UPDATE_SECONDS 600

static const tool_manual manual = {
    .name = "pkisn-monitor",
    .usage = "--log URL --log-key VKEY --vendor-key PUB --dir DIR\n                     [--once] "
             "[--light] [--watch CERT] [--listen HOST:PORT]",
    .summary = "Copy a log and check all that it does. Misbehaviour becomes a file "
               "in\nDIR/evidence, and status 1.",
    .example = "pkisn-monitor --log https://log.example --log-key log.vkey \\\n      --vendor-key "
               "vendor.pub --dir monitor --watch our-ca.pem --hook ./page-us",
};

typedef struct {
	tool tool;
	log_link link;
	const char *vendor_path, *address, *hook, *on_update, *interval_text, *burst_text,
	    *grace_text, *cert, *staple;
	pkisn_strings watch_paths, known_paths, check_paths;
	bool once;

	int64_t interval, burst;
	pkisn_key *vendor;
	pkisn_certs *watched; /* a chain for each of the paths */
	pkisn_monitor monitor;
	pkisn_server *server;
	pkisn_alarm alarm;
	cosigning cosigning;
	bool reported_quorum, reported_stale, reported_unreachable, reported_records;
	uint64_t reported; /* the size of the copy at the last "synced" */
} job;

/* With the CA's records at hand, its own work is no reason to wake anyone. */
static bool
is_routine(const job *j, const json_t *event)
{
	const char *name = json_string_value(json_object_get(event, "event"));

	return j->alarm.path_count > 0 &&
	    (strcmp(name, "issued") == 0 || strcmp(name, "revoked") == 0);
}

/* Events are JSON, with or without --json. */
static bool
emit(void *arg, json_t *event, pkisn_error *err)
{
	const job *j = arg;
	report line = {.facts = json_incref(event)};

	return report_emit(&line, true, err) &&
	    (j->hook == NULL || is_routine(j, event) ||
	        run_hook(j->hook, event, HOOK_SECONDS, err));
}

static bool
load_watched(job *j, pkisn_error *err)
{
	if ((j->watched = OPENSSL_zalloc((j->watch_paths.count + 1) * sizeof(*j->watched))) == NULL)
		return pkisn_fail_memory(err);
	for (size_t i = 0; i < j->watch_paths.count; i++)
		if (!pkisn_load_ca_chain(j->watch_paths.at[i], &j->watched[i], err))
			return false;
	return true;
}

/* A mistyped path must show now, and not on the day of the first unknown entry. */
static bool
prepare_alarm(job *j, tool *t)
{
	if (j->watch_paths.count == 0 || j->known_paths.count == 0)
		return (!tool_is_typed(t, j->grace_text) &&
		           (j->known_paths.count == 0 ||
		               !tool_is_typed(t, j->known_paths.at[0]))) ||
		    tool_misuse(t, "--grace goes with --known, and that with --watch");
	j->alarm = (pkisn_alarm){j->known_paths.at, j->known_paths.count, DEFAULT_GRACE};
	for (size_t i = 0; i < j->known_paths.count; i++)
		if (access(j->known_paths.at[i], R_OK) != 0)
			return pkisn_fail_errno(&t->error, PKISN_INPUT, j->known_paths.at[i],
			    "open");
	return tool_number(t, "grace", j->grace_text, 0, 30 * PKISN_DAY, &j->alarm.grace);
}

static bool
prepare(job *j, tool *t)
{
	j->once |= j->check_paths.count > 0 || j->cert != NULL;
	t->json |= j->watch_paths.count > 0;
	if (j->monitor.is_light && j->watch_paths.count > 0)
		return tool_misuse(t, "a light monitor sees no certificates, so it cannot --watch");
	if (j->once && tool_is_typed(t, j->address))
		return tool_misuse(t,
		    "--listen needs a monitor that keeps running, so no --once, --check or --cert");
	if (!tool_number(t, "interval", j->interval_text, 1, PKISN_DAY, &j->interval) ||
	    !tool_number(t, "burst", j->burst_text, 1, INT32_MAX, &j->burst) ||
	    !prepare_alarm(j, t) ||
	    !pkisn_load_public_key(NULL, j->vendor_path, &j->vendor, &t->error) ||
	    !log_link_open(&j->link, t) || !load_watched(j, &t->error))
		return false;
	j->monitor.remote = j->link.remote;
	j->monitor.vendor = j->vendor;
	j->monitor.quorum_seconds = j->link.endpoint.retry_seconds;
	return cosigning_prepare(&j->cosigning, &j->monitor, j->address != NULL && !j->once, t) &&
	    pkisn_monitor_open(&j->monitor, &t->error) && cosigning_open(&j->cosigning, t);
}

static bool
report_progress(job *j, tool *t)
{
	const pkisn_signed_root *signed_root = &j->monitor.reads.tree->signed_root;

	if (signed_root->checkpoint.tree.size == j->reported)
		return true;
	report_text(&t->report, "event", NULL, "synced");
	report_number(&t->report, "size", NULL, signed_root->checkpoint.tree.size);
	report_hash(&t->report, "root", NULL, &signed_root->checkpoint.tree.root);
	report_time(&t->report, "time", NULL, signed_root->update.time);
	if (j->on_update != NULL &&
	    !run_hook(j->on_update, t->report.facts, ON_UPDATE_SECONDS, &t->error)) {
		j->monitor.reads.failing = true;
		report_free(&t->report);
		return false;
	}
	j->reported = signed_root->checkpoint.tree.size;
	report_line(&t->report, "In step with %s: %zu entries, as of %s.", j->link.remote.key.name,
	    (size_t)j->reported, pkisn_time_format(signed_root->update.time).text);
	return tool_emit(t);
}

/* Tells of some trouble once, until it has passed. With no trouble, that is NULL. */
static bool
report_trouble(job *j, const char *event, const pkisn_error *trouble, bool *reported,
    pkisn_error *err)
{
	if (trouble != NULL && !*reported &&
	    (!j->once || j->hook != NULL || j->watch_paths.count > 0) && !process_interrupted() &&
	    !pkisn_monitor_emit(&j->monitor,
	        json_pack("{ssss}", "event", event, "reason", trouble->message), err))
		return false;
	*reported = trouble != NULL;
	return true;
}

/* Records that cannot be read leave the alarm blind, which is worth an alarm too. */
static bool
check_alarm(job *j, pkisn_error *err)
{
	bool ok = true, unreadable;
	pkisn_error why;

	for (size_t i = 0; ok && j->alarm.path_count > 0 && i < j->watch_paths.count; i++)
		ok = pkisn_alarm_check(&j->alarm, &j->monitor, j->watched[i].at[0],
		    pkisn_time_now(), &why);
	unreadable = !ok && why.status == PKISN_INPUT;
	j->monitor.reads.failing |= unreadable;
	if (!report_trouble(j, "records_unreadable", unreadable ? &why : NULL, &j->reported_records,
	        err))
		return false;
	if (!ok)
		*err = why;
	if (unreadable && !j->once)
		err->status = PKISN_SYSTEM;
	return ok;
}

static bool
report_findings(job *j, pkisn_error *err)
{
	pkisn_monitor *m = &j->monitor;
	bool ok = true;

	for (size_t i = 0; ok && i < j->watch_paths.count; i++)
		ok = pkisn_watch_ca(m, &j->watched[i], (size_t)j->burst, err);
	return ok &&
	    (m->is_light ||
	        (pkisn_monitor_check_tcrls(m, err) && pkisn_monitor_report_vendor_keys(m, err) &&
	            (j->watch_paths.count > 0 || pkisn_monitor_report_overrules(m, err)) &&
	            check_alarm(j, err)));
}

/* What was copied before a failure is still reported. */
static bool
round_once(job *j, tool *t)
{
	pkisn_monitor *m = &j->monitor;
	bool synced = pkisn_monitor_sync(m, &t->error), emitted;
	pkisn_error why;

	emitted =
	    report_trouble(j, "unreachable",
	        !synced && t->error.status == PKISN_SYSTEM && !m->lacks_quorum ? &t->error : NULL,
	        &j->reported_unreachable, &why) &&
	    report_trouble(j, "stale", m->stale ? &m->staleness : NULL, &j->reported_stale, &why) &&
	    report_trouble(j, "no_quorum", m->lacks_quorum ? &m->lack : NULL, &j->reported_quorum,
	        &why) &&
	    report_findings(j, &why);
	if (synced && m->stale && j->once)
		tool_warn(t, "%s", m->staleness.message);
	/* An alert that cannot be sent must not keep a cure from being exported. */
	if (!synced || !report_progress(j, t))
		return false;
	if (!emitted)
		t->error = why;
	return emitted;
}

static bool
run_once(job *j, tool *t)
{
	bool ok = round_once(j, t);
	pkisn_error first = t->error;

	if (j->monitor.lacks_quorum && j->monitor.findings == 0) {
		t->error = j->monitor.lack;
		return false;
	}
	/* Against a log that has misbehaved, a receipt may still give better evidence. */
	for (size_t i = 0; (ok || j->monitor.findings > 0) && i < j->check_paths.count; i++) {
		if (!check_commitments(&j->monitor, t, j->check_paths.at[i], j->cert) && ok) {
			first = t->error;
			ok = false;
		}
	}
	t->error = first;
	return ok &&
	    (j->cert == NULL || j->check_paths.count > 0 ||
	        check_chain(&j->monitor, t, j->cert, j->staple));
}

/* A witness that is asked about more than it has does not wait out its interval. */
static void
await_next_round(const job *j)
{
	for (int64_t ms = 0;
	     ms < j->interval * 1000 && !process_interrupted() && !j->cosigning.witness.waiting;
	     ms += TICK_MS) {
		pkisn_sleep_ms(TICK_MS);
		if (j->server != NULL)
			pkisn_server_drop_slow(j->server);
	}
}

/* The network and the hook may fail for a while. Anything else ends the monitor. */
static bool
keep_running(job *j, tool *t)
{
	static const pkisn_route none[] = {{0}};
	pkisn_witness *witness = &j->cosigning.witness;
	const pkisn_service services[] = {{pkisn_tree_routes, &j->monitor.reads},
	    {j->monitor.is_light ? none : pkisn_ledger_routes, &j->monitor.reads},
	    {witness->signer != NULL ? pkisn_witness_routes : none, witness}, {0}};
	bool ok = true;

	while (ok && !process_interrupted()) {
		bool worked =
		    (witness->signer == NULL || pkisn_witness_check_requests(witness, &t->error)) &&
		    round_once(j, t);

		if (!worked && !process_interrupted() &&
		    (ok = t->error.status == PKISN_SYSTEM && !j->monitor.broken))
			fprintf(stderr, "%s: will try again: %s\n", manual.name, t->error.message);
		if ((ok = ok &&
		            (j->address == NULL || j->server != NULL ||
		                serve_at(t, j->address, services, &j->server))))
			await_next_round(j);
	}
	witness->stopping = true;
	pkisn_server_stop(j->server);
	return ok;
}

int
main(int argc, char **argv)
{
	job j = {.interval = DEFAULT_INTERVAL,
	    .burst = DEFAULT_BURST,
	    .monitor = {.emit = emit, .arg = &j}};
	tool *t = &j.tool;
	const tool_option options[] = {
	    {"vendor-key", "PUB", "the software vendor's public key", .text = &j.vendor_path,
	        .required = true},
	    {"dir", "DIR", "where the copy is kept", .text = &j.monitor.folder, .required = true},
	    {"once", NULL, "catch up, then stop", .flag = &j.once},
	    {"interval", "SECONDS", "without --once, how often to look (default 5)",
	        .text = &j.interval_text},
	    {"light", NULL, "keep only hashes, and the entries about CAs",
	        .flag = &j.monitor.is_light},
	    {"watch", "CERT", "report all that this CA's key does (repeatable)",
	        .list = &j.watch_paths},
	    {"known", "PATH", "its records, to tell its work from a thief's (repeatable)",
	        .list = &j.known_paths},
	    {"grace", "SECONDS", "how long a record may take to appear (default 300)",
	        .text = &j.grace_text},
	    {"burst", "N", "how many revocations in an hour are a burst (default 10)",
	        .text = &j.burst_text},
	    {"hook", "PROGRAM", "run this with each event on its standard input", .text = &j.hook},
	    {"on-update", "PROGRAM", "run this, such as pkisn-export, when the copy has grown",
	        .text = &j.on_update},
	    {"listen", "HOST:PORT", "answer clients, as a read-only mirror", .text = &j.address},
	    {"check", "PATH", "check these receipts, staples or TCRLs (repeatable)",
	        .list = &j.check_paths},
	    {"cert", "CHAIN", "give this chain's legitimacy periods", .text = &j.cert},
	    {"staple", "FILE", "its staple or receipt, so that the log is not asked",
	        .text = &j.staple},
	    {0},
	};
	bool ok;

	log_link_init(&j.link);
	cosigning_init(&j.cosigning, t);
	ok = tool_begin(t, &manual,
	         (const tool_option *[]){
	             j.link.options, options, j.cosigning.options, j.cosigning.keys.options, NULL},
	         argc, argv) &&
	    prepare(&j, t) && (j.once ? run_once(&j, t) : keep_running(&j, t)) &&
	    (j.monitor.findings == 0 ||
	        pkisn_fail(&t->error, PKISN_REFUSED,
	            "MISBEHAVIOUR: the vendor logged a TCRL that is not the log's list of "
	            "revocations"));
	pkisn_monitor_close(&j.monitor);
	for (size_t i = 0; j.watched != NULL && i < j.watch_paths.count; i++)
		pkisn_certs_free(&j.watched[i]);
	OPENSSL_free(j.watched);
	cosigning_close(&j.cosigning);
	pkisn_key_free(j.vendor);
	log_link_close(&j.link);
	return tool_end(t, ok);
}
