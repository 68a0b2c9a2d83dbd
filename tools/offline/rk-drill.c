/* Proves that a key would work today, without using it up. */
#include "base/time.h"
#include "tools/offline/common/quorum.h"

static const tool_manual manual = {
    .name = "rk-drill",
    .usage = "--cert CERT (--key URI | --typed | SHARE...)",
    .summary = "Prove that a token, or a quorum of shares, still holds a CA's revocation key\nor "
               "signing key. Tell whether a revocation key was used, and do not spend it.",
    .example = "rk-drill --cert root.pem --key 'pkcs11:token=vault;object=root-rk'",
    .operands = true,
};

typedef struct {
	ceremony ceremony;
	const char *cert_path, *public_key_path, *key;
	bool signing;

	pkisn_certs certs;
	pkisn_key *public_key;
	quorum quorum;
	pkisn_signer *signer;
	pkisn_role role;
	const pkisn_cert *cert; /* the one that carries the key */
	bool signing_key;       /* as its own */
} job;

static bool
read_inputs(job *j, ceremony *c)
{
	pkisn_error *err = &c->tool.error;

	if ((j->cert_path == NULL) == (j->public_key_path == NULL))
		return tool_misuse(&c->tool, "give either --cert or --public-key");
	if ((j->key == NULL) == (c->tool.operands.count == 0 && !j->quorum.typed))
		return tool_misuse(&c->tool, "give either --key or a quorum of shares");
	if (!(j->cert_path != NULL ? pkisn_load_certs(&c->keys.loader, j->cert_path, &j->certs, err)
	                           : pkisn_load_public_key(&c->keys.loader, j->public_key_path,
	                                 &j->public_key, err)) ||
	    !(j->key != NULL ? keyring_open_with(&c->keys, j->key,
	                           &(hsm_hints){.certs = &j->certs, .key = j->public_key})
	                     : quorum_open(&j->quorum, c, &c->tool.operands)))
		return false;
	j->signer = j->key != NULL ? c->keys.signer : j->quorum.signer;
	j->role = j->key != NULL ? j->signer->role : j->quorum.backup.role;
	/* Shares say on their page what they are for. A label in a URI is easily the wrong one. */
	j->signing |= j->key == NULL && j->role == PKISN_ROLE_CA;
	return true;
}

static bool
match(job *j, pkisn_error *err)
{
	const pkisn_key *key = j->signer->key;
	const char *why = "has no revocation key; cert-issue-with-rk --reissue gives a CA one";

	if (j->public_key != NULL)
		return pkisn_key_matches(key, j->public_key) ||
		    pkisn_fail(err, PKISN_REFUSED, "the drill FAILED: the key does not match %s",
		        j->public_key_path);
	for (size_t i = 0; i < j->certs.count; i++) {
		j->signing_key = j->signing && pkisn_key_matches(key, j->certs.at[i]->key);
		if (j->signing_key ||
		    (!j->signing && pkisn_key_matches(key, j->certs.at[i]->revocation_key))) {
			j->cert = j->certs.at[i];
			return true;
		}
		if (pkisn_key_matches(key, j->certs.at[i]->key))
			return pkisn_fail(err, PKISN_REFUSED,
			    "the drill FAILED: this is the signing key of %s, and not its "
			    "revocation key; if that was meant, give --signing-key",
			    j->cert_path);
		if (j->signing)
			why = "has another signing key than this one";
		else if (j->certs.at[i]->revocation_key != NULL)
			why = "carries another revocation key than this one";
	}
	return pkisn_fail(err, PKISN_REFUSED, "the drill FAILED: %s %s", j->cert_path, why);
}

static void
show_plan(job *j, report *out)
{
	report_line(out, "Test this key:");
	if (j->key != NULL)
		keyring_report(&j->ceremony.keys, j->key);
	else
		quorum_report(&j->quorum, out);
	report_spoken(out, "key_id", "Key id", &j->signer->key->id);
	if (j->cert != NULL) {
		report_flag(out, "signing_key", j->signing_key);
		report_line(out,
		    "It is the %s of:", j->signing_key ? "SIGNING key" : "revocation key");
		report_cert(out, j->cert);
	}
}

static void
report_unknown_use(report *out, const char *why)
{
	report_set(out, "used", json_null());
	report_note(out, "Whether it was used is unknown: %s.", why);
}

static bool
report_use(const hsm_key *key, report *out, pkisn_error *err)
{
	hsm_use use;

	if (key == NULL) {
		report_unknown_use(out, "shares and files keep no record");
		return true;
	}
	if (!hsm_use_read(key, &use, err))
		return false;
	report_flag(out, "used", use.count > 0);
	if (use.count > 0)
		report_note(out, "This key was ALREADY USED to sign a revocation.");
	else if (use.keeps_no_records)
		report_unknown_use(out, "this token stores no data objects, so it keeps no record");
	else if (hsm_key_origin(key) == HSM_ORIGIN_RESTORED)
		report_unknown_use(out,
		    "this token has no record, but the key was restored from shares");
	else
		report_say(out,
		    "Unused: this token has no record of a revocation. It cannot speak for a copy "
		    "of %s.",
		    hsm_key_origin(key) == HSM_ORIGIN_TOKEN ? "the token"
		                                            : "the token or of the key");
	if (use.latest != NULL) {
		report_time(out, "used_at", "Signed at", use.signed_at);
		report_claim(out, &use.latest->claim, &use.latest->terms);
		if (!pkisn_revocation_is_about_key(use.latest))
			report_note(out,
			    "That was a retirement, so the key can still sign one compromise.");
	}
	pkisn_revocation_free(use.latest);
	return true;
}

static bool
drill(job *j, ceremony *c)
{
	pkisn_error exposed;

	if (!c->dry_run) {
		if (!pkisn_signer_prove(j->signer, &c->tool.error))
			return false;
		report_flag(&c->tool.report, "proven", true);
		report_say(&c->tool.report,
		    "The drill passed: the key signed a random challenge, which cannot serve as a "
		    "revocation.");
	}
	if (c->keys.token_key != NULL && !hsm_key_check_sealed(c->keys.token_key, &exposed))
		tool_warn(&c->tool, "%s", exposed.message);
	if (j->cert != NULL && j->cert->not_after < pkisn_time_now())
		tool_warn(&c->tool, "the certificate has expired");
	return j->signing_key || (j->cert == NULL && j->role != PKISN_ROLE_REVOCATION) ||
	    report_use(c->keys.token_key, &c->tool.report, &c->tool.error);
}

int
main(int argc, char **argv)
{
	job j = {.ceremony.yes = true};
	ceremony *c = &j.ceremony;
	const tool_option options[] = {
	    {"cert", "CERT", "the CA's certificate", .text = &j.cert_path},
	    {"public-key", "PUB", "in place of --cert, for a key of any role",
	        .text = &j.public_key_path},
	    {"key", "KEY", "the key to test: a pkcs11: URI or a file", .text = &j.key},
	    QUORUM_OPTION(&j.quorum),
	    {"signing-key", NULL, "expect the CA's signing key", .flag = &j.signing},
	    {0},
	};
	bool ok = ceremony_begin(c, &manual, options, argc, argv) && read_inputs(&j, c) &&
	    match(&j, &c->tool.error);

	if (ok)
		show_plan(&j, &c->tool.report);
	ok = ok && ceremony_confirm(c, "drill") && drill(&j, c);
	quorum_close(&j.quorum);
	pkisn_key_free(j.public_key);
	pkisn_certs_free(&j.certs);
	return ceremony_end(c, ok);
}
