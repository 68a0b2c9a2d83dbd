/* The log: timestamps certificates and revocations, and proves what it holds. */
#include <stdlib.h>

#include "base/time.h"
#include "ledger/effect_text.h"
#include "ledger/upgrade.h"
#include "log/create.h"
#include "log/roots.h"
#include "log/sequencer.h"
#include "log/write_routes.h"
#include "tools/common/keyring.h"
#include "tools/common/process.h"
#include "tools/online/common/log_link.h"
#include "tools/online/common/serve.h"

#define DEFAULT_PERIOD 60
#define DEFAULT_ADDRESS "127.0.0.1:8480"
#define TICK_MS 100

static const tool_manual init_manual = {
    .name = "pkisn-log init",
    .usage = "--dir DIR --origin NAME --roots FILE --vendor-key PUB",
    .summary = "Make a new log.\nClients need the key that it writes to DIR/log.vkey.",
    .example = "pkisn-log init --dir /var/lib/pkisn-log --origin log.example/2027 \\\n      "
               "--roots roots.pem --vendor-key vendor.pub",
};

/* How the server will find the key again, from any folder, and with no PIN in it. */
static bool
name_key(const keyring *keys, const char *key, pkisn_buf *out, pkisn_error *err)
{
	char *path;

	if (keys->token_key != NULL) {
		hsm_put_persistent_uri(out, keys->token_key);
		return pkisn_buf_ok(out, err);
	}
	if ((path = realpath(key, NULL)) == NULL)
		return pkisn_fail_errno(err, PKISN_INPUT, key, "find");
	pkisn_put_text(out, path);
	free(path);
	return pkisn_buf_ok(out, err);
}

static bool
announce(tool *t, const char *folder)
{
	pkisn_filename path = pkisn_file_in(folder, "log.vkey");
	pkisn_buf line = {0};
	pkisn_log_key key;

	if (!pkisn_log_key_load(path.text, &key, &t->error))
		return false;
	pkisn_put_log_key(&line, &key);
	report_line(&t->report,
	    "The log is ready. Give clients its key, which is in %s:", path.text);
	report_line(&t->report, "%s", pkisn_buf_text(&line));
	report_text(&t->report, "log_key", NULL, "%s", pkisn_buf_text(&line));
	pkisn_buf_free(&line);
	return true;
}

static int
init_main(int argc, char **argv)
{
	const char *folder = NULL, *roots_path = NULL, *vendor_path = NULL, *period = NULL,
	           *key = NULL;
	pkisn_certs roots = {0};
	pkisn_log_settings settings = {.period = DEFAULT_PERIOD, .roots = &roots};
	const tool_option options[] = {
	    {"dir", "DIR", "the log's folder", .text = &folder, .required = true},
	    {"origin", "NAME", "its name, like log.example/2027", .text = &settings.origin,
	        .required = true},
	    {"roots", "FILE", "the roots that it accepts", .text = &roots_path, .required = true},
	    {"vendor-key", "PUB", "the software vendor's public key", .text = &vendor_path,
	        .required = true},
	    {"period", "SECONDS", "the time between updates (default 60)", .text = &period},
	    {"key", "KEY", "an Ed25519 key, in place of a new DIR/log.key", .text = &key},
	    {0},
	};
	pkisn_buf key_name = {0};
	pkisn_key *vendor = NULL;
	keyring keys;
	tool t = {0};
	bool ok;

	keyring_init(&keys, &t);
	ok = tool_begin(&t, &init_manual, (const tool_option *[]){options, keys.options, NULL},
	         argc, argv) &&
	    tool_number(&t, "period", period, 1, PKISN_PERIOD_MAX, &settings.period) &&
	    pkisn_load_certs(&keys.loader, roots_path, &roots, &t.error) &&
	    pkisn_load_public_key(&keys.loader, vendor_path, &vendor, &t.error) &&
	    (key == NULL ||
	        (keyring_open(&keys, key) && name_key(&keys, key, &key_name, &t.error)));
	settings.vendor = vendor;
	settings.signer = keys.signer;
	settings.key_name = pkisn_buf_text(&key_name);
	ok = ok && pkisn_log_create(folder, &settings, pkisn_time_now(), &t.error) &&
	    announce(&t, folder);
	pkisn_buf_free(&key_name);
	pkisn_key_free(vendor);
	pkisn_certs_free(&roots);
	keyring_close(&keys);
	return tool_end(&t, ok);
}

static const tool_manual serve_manual = {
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

	log->emit = print_status;
	process_catch_signals();
	ok = pkisn_log_start(log, &t->error) && serve_at(t, address, services, &server);
	while (ok && !process_interrupted()) {
		pkisn_sleep_ms(TICK_MS);
		pkisn_server_drop_slow(server);
		ok = pkisn_log_alive(log, &t->error);
	}
	pkisn_server_stop(server);
	pkisn_log_stop(log);
	return ok;
}

static int
serve_main(int argc, char **argv)
{
	const char *folder = NULL, *address = NULL, *key = NULL;
	bool accept_clock = false;
	const tool_option options[] = {
	    {"dir", "DIR", "the log's folder", .text = &folder, .required = true},
	    {"listen", "HOST:PORT", "where to listen (default " DEFAULT_ADDRESS ")",
	        .text = &address},
	    {"key", "KEY", "the log's key, if it has moved since init", .text = &key},
	    {"accept-clock", NULL, "believe the clock, though it is far past the last update",
	        .flag = &accept_clock, .consent = true},
	    {0},
	};
	keyring keys;
	tool t = {0};
	bool ok;

	keyring_init(&keys, &t);
	if ((ok = tool_begin(&t, &serve_manual,
	         (const tool_option *[]){options, keys.options, NULL}, argc, argv))) {
		pkisn_log log;

		ok = pkisn_log_open(&log, folder, PKISN_STORE_WRITE, &t.error) &&
		    open_key(&keys, &log, key) && pkisn_log_load(&log, keys.signer, &t.error);
		log.accept_clock = accept_clock;
		ok = ok && run_server(&t, &log, address != NULL ? address : DEFAULT_ADDRESS);
		pkisn_log_close(&log);
	}
	keyring_close(&keys);
	return tool_end(&t, ok);
}

static const tool_manual add_roots_manual = {
    .name = "pkisn-log add-roots",
    .usage = "--dir DIR --roots FILE",
    .summary = "Accept more roots from the next update on.\nThe log may be running.",
    .example = "pkisn-log add-roots --dir /var/lib/pkisn-log --roots new-root.pem",
};

static int
add_roots_main(int argc, char **argv)
{
	const char *folder = NULL, *path = NULL;
	const tool_option options[] = {
	    {"dir", "DIR", "the log's folder", .text = &folder, .required = true},
	    {"roots", "FILE", "the roots, which can never be taken back", .text = &path,
	        .required = true},
	    {0},
	};
	pkisn_certs roots = {0};
	tool t = {0};
	size_t added;
	bool ok =
	    tool_begin(&t, &add_roots_manual, (const tool_option *[]){options, NULL}, argc, argv) &&
	    pkisn_load_certs(NULL, path, &roots, &t.error) &&
	    pkisn_log_offer_roots(folder, &roots, &added, &t.error);

	if (ok) {
		report_number(&t.report, "added", NULL, added);
		report_line(&t.report,
		    "%zu of %zu are new. The log accepts them from its next update on.", added,
		    roots.count);
	}
	pkisn_certs_free(&roots);
	return tool_end(&t, ok);
}

static const tool_manual check_manual = {
    .name = "pkisn-log check",
    .usage = "--dir DIR",
    .summary =
        "Check a stopped log's own data.\nEvery entry is admitted again, and every tile compared.",
    .example = "pkisn-log check --dir /var/lib/pkisn-log",
};

static void
report_change(report *r, const pkisn_state *state, const pkisn_ca_change *change)
{
	const pkisn_cert *cert = pkisn_state_cert(state, change->node);
	pkisn_buf path = {0};

	pkisn_put_path_names(&path, state, change->node);
	report_append(r, "changed_cas",
	    json_pack("{s:s,s:s,s:s,s:I,s:I,s:I,s:I}", "subject", pkisn_cert_name(cert).text, "id",
	        pkisn_hash_hex(&cert->id).text, "path", pkisn_buf_text(&path), "end_before",
	        (json_int_t)change->end_before, "end_after", (json_int_t)change->end_after,
	        "leaves_now_invalid", (json_int_t)change->now_invalid, "leaves_now_valid",
	        (json_int_t)change->now_valid));
	report_line(r, "  %s", pkisn_buf_text(&path));
	report_line(r, "    certificate %s", pkisn_hash_hex(&cert->id).text);
	if (change->end_before != change->end_after)
		report_line(r, "    its period ends at %s, and no longer at %s",
		    pkisn_time_format(change->end_after).text,
		    pkisn_time_format(change->end_before).text);
	report_line(r, "    of its leaves, %zu become invalid and %zu become valid",
	    change->now_invalid, change->now_valid);
	r->text.failed |= path.failed;
	pkisn_buf_free(&path);
}

static bool
report_upgrade(report *r, const pkisn_state *state, pkisn_error *err)
{
	pkisn_ca_change *changes;
	size_t count;

	report_number(r, "rules", "Rules, version", state->rules);
	report_set(r, "changed_cas", json_array());
	if (state->rules == PKISN_RULES)
		return true;
	if (!pkisn_upgrade_changes(state, &changes, &count, err))
		return false;
	report_note(r,
	    "The next pkisn-log serve upgrades this log to version %d of the rules, for good; "
	    "pkisn-rules(7) says what to do first. %s",
	    PKISN_RULES,
	    count > 0 ? "That changes the verdicts under these CAs:" : "That changes no verdict.");
	for (size_t i = 0; i < count; i++)
		report_change(r, state, &changes[i]);
	OPENSSL_free(changes);
	return true;
}

static int
check_main(int argc, char **argv)
{
	const char *folder = NULL;
	const tool_option options[] = {
	    {"dir", "DIR", "the log's folder", .text = &folder, .required = true}, {0}};
	pkisn_log log;
	tool t = {0};
	bool ok;

	if (!tool_begin(&t, &check_manual, (const tool_option *[]){options, NULL}, argc, argv))
		return tool_end(&t, false);
	if ((ok = pkisn_log_open(&log, folder, PKISN_STORE_READ, &t.error) &&
	            pkisn_log_check(&log, &t.error))) {
		report_line(&t.report, "The log %s is sound.", log.ledger.key.name);
		report_number(&t.report, "entries", "Entries", log.ledger.state.size);
		report_number(&t.report, "published", "Published", log.files.size);
		report_number(&t.report, "certificates", "Certificates",
		    log.ledger.state.node_count);
		report_number(&t.report, "revocations", "Revocations",
		    log.ledger.state.revocation_count);
		ok = report_upgrade(&t.report, &log.ledger.state, &t.error);
	}
	pkisn_log_close(&log);
	return tool_end(&t, ok);
}

int
main(int argc, char **argv)
{
	static const tool_manual manual = {
	    .name = "pkisn-log",
	    .usage = "COMMAND --dir DIR ...",
	    .summary = "Timestamp certificates and revocations, and prove what is logged.",
	    .example = "pkisn-log init --help",
	};
	static const tool_command commands[] = {{&init_manual, init_main},
	    {&serve_manual, serve_main}, {&add_roots_manual, add_roots_main},
	    {&check_manual, check_main}, {0}};

	return tool_dispatch(&manual, commands, argc, argv);
}
