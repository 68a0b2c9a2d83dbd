#include <stdlib.h>

#include "base/time.h"
#include "log/create.h"
#include "tools/common/keyring.h"
#include "tools/online/pkisn-log/commands.h"

const tool_manual init_manual = {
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

int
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
	    DATABASE_OPTION(&settings.database),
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
