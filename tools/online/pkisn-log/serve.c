#include "tools/online/common/serve.h"
#include "base/time.h"
#include "log/load.h"
#include "log/sequencer.h"
#include "log/snapshot_file.h"
#include "log/witnesses.h"
#include "log/write_routes.h"
#include "tools/common/keyring.h"
#include "tools/common/process.h"
#include "tools/online/pkisn-log/commands.h"

#define DEFAULT_ADDRESS "127.0.0.1:8480"
#define TICK_MS 100

const tool_manual serve_manual = {
    .name = "pkisn-log serve",
    .usage = "--dir DIR [--listen HOST:PORT]",
    .summary = "Run the log until SIGTERM or SIGINT.",
    .example = "pkisn-log serve --dir /var/lib/pkisn-log --listen " DEFAULT_ADDRESS,
};

static void
print_status(const char *message)
{
	fprintf(stderr, "pkisn-log: %s\n", message);
}

static bool
open_key(keyring *keys, const pkisn_log *log, const char *key)
{
	if (key == NULL && log->key_name.len > 0)
		key = pkisn_buf_text(&log->key_name);
	return keyring_open(keys, key != NULL ? key : pkisn_file_in(log->folder, "log.key").text);
}

static bool
run_server(tool *t, pkisn_log *log, const char *address)
{
	const pkisn_service services[] = {{pkisn_write_routes, log},
	    {pkisn_tree_routes, &log->reads}, {pkisn_ledger_routes, &log->reads}, {0}};
	pkisn_server *server = NULL;
	bool ok;

	process_catch_signals();
	ok = pkisn_log_start(log, &t->error) && serve_at(t, address, services, &server) &&
	    pkisn_log_start_snapshots(log, &t->error);
	while (ok && !process_interrupted()) {
		pkisn_sleep_ms(TICK_MS);
		pkisn_server_drop_slow(server);
		ok = pkisn_log_alive(log, &t->error);
	}
	pkisn_server_stop(server);
	pkisn_log_stop(log);
	pkisn_log_stop_snapshots(log);
	return ok;
}

int
serve_main(int argc, char **argv)
{
	const char *folder = NULL, *address = NULL, *key = NULL, *database = NULL,
	           *policy_path = NULL, *ca_file = NULL;
	pkisn_witness_policy *policy = NULL;
	bool accept_clock = false;
	const tool_option options[] = {
	    {"dir", "DIR", "the log's folder", .text = &folder, .required = true},
	    {"listen", "HOST:PORT", "where to listen (default " DEFAULT_ADDRESS ")",
	        .text = &address},
	    {"key", "KEY", "the log's key, if it has moved or this is a new node", .text = &key},
	    DATABASE_OPTION(&database),
	    {"witness-policy", "FILE", "have these witnesses cosign each checkpoint",
	        .text = &policy_path},
	    {"ca-file", "FILE", "the roots to trust for HTTPS to the witnesses", .text = &ca_file},
	    {"accept-clock", NULL, "believe the clock, though it is far past the last update",
	        .flag = &accept_clock, .consent = true},
	    {0},
	};
	keyring keys;
	tool t = {0};
	bool ok;

	keyring_init(&keys, &t);
	keys.access.reconnects = true;
	if ((ok = tool_begin(&t, &serve_manual,
	         (const tool_option *[]){options, keys.options, NULL}, argc, argv))) {
		pkisn_log log;

		ok = pkisn_log_open(&log, folder, database, PKISN_STORE_WRITE, &t.error);
		log.accept_clock = accept_clock;
		log.emit = print_status;
		ok = ok &&
		    pkisn_witness_policy_load(policy_path, &log.ledger.key, &policy, &t.error) &&
		    open_key(&keys, &log, key) && pkisn_log_load(&log, keys.signer, &t.error) &&
		    (policy == NULL || pkisn_witnesses_start(&log, policy, ca_file, &t.error)) &&
		    run_server(&t, &log, address != NULL ? address : DEFAULT_ADDRESS);
		pkisn_witnesses_stop(&log);
		pkisn_log_close(&log);
		pkisn_witness_policy_free(policy);
	}
	keyring_close(&keys);
	return tool_end(&t, ok);
}
