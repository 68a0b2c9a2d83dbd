/* Signs the statement that replaces the vendor's key, with the old key and the new one. */
#include "revocation/vendor_key.h"
#include "tools/offline/common/ceremony.h"

#define FILE_SIZE_GUESS 16384

static const tool_manual manual = {
    .name = "rk-replace-vendor",
    .usage = "--key KEY --new-key KEY --out FILE",
    .summary = "Sign, with both keys, that a new key takes the place of the vendor's.",
    .example = "rk-replace-vendor --key 'pkcs11:token=vendor;object=first' \\\n      --new-key "
               "'pkcs11:token=vendor;object=second' --out vendor.change",
};

typedef struct {
	ceremony ceremony; /* its keyring has the old key */
	keyring new_keys;
	const char *old_key, *new_key, *out;
} job;

static bool
open_key(keyring *keys, const char *key, pkisn_error *err)
{
	return keyring_open(keys, key) &&
	    (keys->signer->role == PKISN_ROLE_UNKNOWN || keys->signer->role == PKISN_ROLE_VENDOR ||
	        pkisn_fail(err, PKISN_REFUSED,
	            "a key that was made with --role %s cannot be the vendor's",
	            pkisn_role_name(keys->signer->role)));
}

static bool
open_keys(job *j, pkisn_error *err)
{
	keyring *old_keys = &j->ceremony.keys;

	if (j->new_keys.access.module == NULL)
		j->new_keys.access.module = old_keys->access.module;
	return open_key(&j->new_keys, j->new_key, err) && open_key(old_keys, j->old_key, err) &&
	    (!pkisn_key_matches(old_keys->signer->key, j->new_keys.signer->key) ||
	        pkisn_fail(err, PKISN_REFUSED, "the new key is the same as the old one"));
}

static void
show_plan(job *j, report *out)
{
	report_line(out, "Replace the vendor's key:");
	report_spoken(out, "old_key_id", "Old key id", &j->ceremony.keys.signer->key->id);
	report_spoken(out, "new_key_id", "New key id", &j->new_keys.signer->key->id);
	report_text(out, "out", "Output", "%s", j->out);
	report_say(out,
	    "Once a log has it, that log takes revocations and TCRLs from the new key only. What "
	    "the old key revoked stays revoked. Clients that use TCRLs need the new public key. "
	    "This cannot be undone.");
}

static bool
sign(job *j, pkisn_error *err)
{
	ceremony *c = &j->ceremony;
	pkisn_buf statement = {0}, bytes = {0}, pem = {0};
	bool ok;

	pkisn_put_replacement_statement(&statement, c->keys.signer->key, j->new_keys.signer->key);
	pkisn_put_span(&bytes, pkisn_buf_span(&statement));
	ok = pkisn_buf_ok(&statement, err) &&
	    pkisn_sign_into(c->keys.signer, pkisn_buf_span(&statement), &bytes, err) &&
	    pkisn_sign_into(j->new_keys.signer, pkisn_buf_span(&statement), &bytes, err);
	pkisn_put_pem(&pem, PKISN_REPLACEMENT_LABEL, pkisn_buf_span(&bytes));
	if ((ok = ok && ceremony_write(c, j->out, &pem, 0)))
		report_say(&c->tool.report,
		    "Wrote %s. Nothing changes until a log has it. Take it to a networked machine "
		    "and run: pkisn-submit --log URL --log-key VKEY --wait FILE",
		    j->out);
	pkisn_buf_free(&pem);
	pkisn_buf_free(&bytes);
	pkisn_buf_free(&statement);
	return ok;
}

int
main(int argc, char **argv)
{
	job j = {0};
	ceremony *c = &j.ceremony;
	const tool_option options[] = {
	    {"key", "KEY", "the vendor's present key: a file or a pkcs11: URI", .text = &j.old_key,
	        .required = true},
	    {"new-key", "KEY", "the key that takes its place", .text = &j.new_key,
	        .required = true},
	    {"new-module", "PATH", "--module for the new key, if it differs",
	        .text = &j.new_keys.access.module},
	    {"new-pin-file", "FILE", "--pin-file for the new key",
	        .text = &j.new_keys.access.pin_file},
	    {"new-pass-file", "FILE", "--pass-file for the new key",
	        .text = &j.new_keys.passphrase.file},
	    {"out", "FILE", "the file to carry to pkisn-submit", .text = &j.out, .required = true},
	    {0},
	};
	bool ok;

	keyring_init(&j.new_keys, &c->tool);
	ok = ceremony_begin(c, &manual, options, argc, argv) &&
	    ceremony_reserve(c, j.out, FILE_SIZE_GUESS) && open_keys(&j, &c->tool.error);
	if (ok)
		show_plan(&j, &c->tool.report);
	ok = ok && ceremony_confirm(c, "replace") && (c->dry_run || sign(&j, &c->tool.error));
	keyring_close(&j.new_keys);
	return ceremony_end(c, ok);
}
