/* Makes a key in a token. */
#include <string.h>

#include "tools/offline/common/trial.h"
#include "tools/offline/rk-keygen/shares.h"

#define PUBLIC_KEY_SIZE 1024

static const tool_manual manual = {
    .name = "rk-keygen",
    .usage = "--key URI --out PUB [--backup M/N --backup-dir DIR]",
    .summary = "Make a key that cannot leave its PKCS#11 token, and write its public half.",
    .example = "rk-keygen --key 'pkcs11:token=vault;object=root-rk' --out root-rk.pub",
};

typedef struct {
	ceremony ceremony;
	const char *uri, *out, *algorithm, *role, *backup;
	bool export, extractable;

	hsm_key_order order;
	share_files shares;
} job;

static bool
read_options(job *j, tool *t)
{
	hsm_key_order *order = &j->order;

	if (j->export && (j->algorithm != NULL || j->role != NULL || j->backup != NULL))
		return tool_misuse(t,
		    "--export makes no key, so it takes no --algorithm, --role or --backup");
	if ((order->algorithm = pkisn_algorithm_named(j->algorithm ? j->algorithm : "ed25519")) ==
	    NULL)
		return tool_misuse(t, "--algorithm is ed25519, p256, p384, rsa3072 or rsa4096");
	if ((order->role = pkisn_role_named(j->role ? j->role : "revocation")) ==
	    PKISN_ROLE_UNKNOWN)
		return tool_misuse(t, "--role is revocation, ca, vendor or log");
	if (order->algorithm->type == PKISN_KEY_RSA && order->role != PKISN_ROLE_CA)
		return tool_misuse(t,
		    "RSA is for CA keys only; give --role ca, or another --algorithm");
	if (order->role == PKISN_ROLE_LOG && order->algorithm->type != PKISN_KEY_ED25519)
		return tool_misuse(t, "a log's key is always Ed25519");
	if ((j->shares.folder != NULL) + (j->shares.command != NULL) != (j->backup != NULL))
		return tool_misuse(t, "--backup goes with one of --backup-dir and --backup-pipe");
	if (j->extractable && (j->backup != NULL || j->export))
		return tool_misuse(t, "--extractable goes with neither --backup nor --export");
	order->origin = j->backup != NULL ? HSM_ORIGIN_BACKED_UP
	    : j->extractable              ? HSM_ORIGIN_EXTRACTABLE
	                                  : HSM_ORIGIN_TOKEN;
	return j->backup == NULL || share_files_plan(&j->shares, &j->ceremony, j->backup, order);
}

static void
show_plan(job *j, report *out)
{
	report_line(out, "Make this key:");
	keyring_report_token(&j->ceremony.keys);
	report_text(out, "label", "Label", "%s", hsm_wanted_label(j->ceremony.keys.token));
	report_text(out, "role", "Role", "%s", pkisn_role_name(j->order.role));
	report_text(out, "algorithm", "Algorithm", "%s", j->order.algorithm->name);
	report_text(out, "out", "Public key", "%s", j->out);
	report_flag(out, "extractable", j->extractable);
	if (j->extractable) {
		report_say(out,
		    "The token makes the key EXTRACTABLE: whoever can log in and use a wrapping "
		    "key "
		    "can copy it out. Back it up with the token's own tools.");
		return;
	}
	if (j->backup == NULL) {
		report_say(out,
		    "The token makes the key, which never leaves it. There is no backup: if the "
		    "token is lost, so is the key.");
		return;
	}
	if (j->shares.command != NULL)
		report_text(out, "backup_pipe", "Shares go to", "%s", j->shares.command);
	else
		report_text(out, "backup_dir", "Shares", "%s", j->shares.folder);
	report_number(out, "threshold", "Shares needed", j->shares.backup.threshold);
	report_number(out, "shares", "Shares made", j->shares.backup.total);
	report_say(out,
	    "The key is made in this machine's memory, split into shares, and sealed into the "
	    "token.");
}

static bool
write_public_key(job *j, report *out)
{
	const keyring *keys = &j->ceremony.keys;
	pkisn_buf pem = {0};
	bool ok;

	pkisn_put_key_pem(&pem, keys->signer->key);
	if ((ok = ceremony_write(&j->ceremony, j->out, &pem, 0))) {
		report_say(out, "The key passed a test signature. Its public half is in %s.",
		    j->out);
		report_spoken(out, "key_id", "Key id", &keys->signer->key->id);
		report_say(out, "To use the key, give this URI in single quotes:");
		report_line(out, "%s", hsm_key_uri(keys->token_key));
	}
	pkisn_buf_free(&pem);
	return ok;
}

/* Shares come first, so that no kill can leave a key whose backup is incomplete. */
static bool
create(job *j, ceremony *c)
{
	hsm_key *key = NULL;
	bool ok = (j->backup == NULL || share_files_write(&j->shares, c, &j->order.secret)) &&
	    hsm_key_create(c->keys.token, &j->order, &key, &c->tool.error);

	if (ok)
		keyring_adopt(&c->keys, key);
	if (ok && write_public_key(j, &c->tool.report)) {
		if (j->shares.command != NULL)
			report_note(&c->tool.report,
			    "The pages were not read back. Prove them now with rk-drill --typed. "
			    "Unlike a key that the token made, this one was once in host memory.");
		else if (j->backup != NULL)
			report_note(&c->tool.report,
			    "The shares were read back from %s, and restore the key. Hand each to "
			    "its holder, and erase the files. Unlike a key that the token made, "
			    "this one was once in host memory.",
			    j->shares.folder);
		return true;
	}
	if (key != NULL)
		hsm_key_withdraw(key, &c->tool.error);
	if (j->backup != NULL && hsm_key_may_remain(c->keys.token))
		return pkisn_fail_also(&c->tool.error, "its shares are good, and were kept");
	share_files_remove(&j->shares, c);
	return false;
}

static bool
generate(job *j, ceremony *c)
{
	if (!keyring_open_for_creation(&c->keys, j->uri) ||
	    !hsm_key_check_order(c->keys.token, &j->order, &c->tool.error))
		return false;
	show_plan(j, &c->tool.report);
	/* Pages that were printed cannot be taken back, so the token is tried before that too. */
	return ((!c->dry_run && j->shares.command == NULL) || trial_for_plan(c, &j->order)) &&
	    ceremony_confirm(c, "generate") && (c->dry_run || create(j, c));
}

static bool export(job *j, ceremony *c)
{
	if (!keyring_require_uri(&c->keys, j->uri) || !keyring_open(&c->keys, j->uri) ||
	    !hsm_key_check_sealed(c->keys.token_key, &c->tool.error))
		return false;
	report_line(&c->tool.report, "Test this key and write its public half:");
	keyring_report(&c->keys, j->uri);
	report_text(&c->tool.report, "out", "Public key", "%s", j->out);
	return ceremony_confirm(c, "export") &&
	    (c->dry_run ||
	        (pkisn_signer_prove(c->keys.signer, &c->tool.error) &&
	            write_public_key(j, &c->tool.report)));
}

int
main(int argc, char **argv)
{
	job j = {0};
	ceremony *c = &j.ceremony;
	const tool_option options[] = {
	    {"key", "URI", "the token, and the new key's label as object=", .text = &j.uri,
	        .required = true},
	    {"out", "PUB", "where to write the public key", .text = &j.out, .required = true},
	    {"algorithm", "NAME", "ed25519 (default), p256, p384, rsa3072 or rsa4096",
	        .text = &j.algorithm},
	    {"role", "ROLE", "revocation (default), ca, vendor or log", .text = &j.role},
	    {"backup", "M/N", "write N shares, of which any M restore the key", .text = &j.backup},
	    {"backup-dir", "DIR", "where to write the shares", .text = &j.shares.folder},
	    {"backup-pipe", "COMMAND", "in place of --backup-dir, pipe each share to this",
	        .text = &j.shares.command},
	    {"extractable", NULL, "allow a backup by the token's own wrapping",
	        .flag = &j.extractable},
	    {"export", NULL, "write the public half of a key that exists", .flag = &j.export},
	    {0},
	};
	bool ok = ceremony_begin(c, &manual, options, argc, argv) && read_options(&j, &c->tool) &&
	    ceremony_reserve(c, j.out, PUBLIC_KEY_SIZE) &&
	    (j.export ? export(&j, c) : generate(&j, c));

	EVP_PKEY_free(j.order.secret);
	return ceremony_end(c, ok);
}
