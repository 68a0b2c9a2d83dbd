/* Puts a key from its backup shares into a token. */
#include "tools/offline/common/quorum.h"
#include "tools/offline/common/trial.h"

static const tool_manual manual = {
    .name = "rk-restore",
    .usage = "--key URI (--typed | SHARE...)",
    .summary = "Seal a key into a PKCS#11 token, from a quorum of its backup shares.",
    .example = "rk-restore --key 'pkcs11:token=spare;object=root-rk' \\\n      share-1.txt "
               "share-3.txt share-4.txt",
    .operands = true,
};

static bool
seal(ceremony *c, const hsm_key_order *order)
{
	hsm_key *key;

	if (!hsm_key_create(c->keys.token, order, &key, &c->tool.error))
		return false;
	keyring_adopt(&c->keys, key);
	report_say(&c->tool.report,
	    "The key is in the token, and passed a test signature. %sTo use the key, give this URI "
	    "in single quotes:",
	    c->tool.operands.count > 0 ? "Erase the share files. " : "");
	report_line(&c->tool.report, "%s", hsm_key_uri(key));
	return true;
}

static bool
restore(ceremony *c, const quorum *q)
{
	hsm_key_order order = {q->backup.algorithm, q->backup.role, HSM_ORIGIN_RESTORED, q->secret};
	report *out = &c->tool.report;

	if (!hsm_key_check_order(c->keys.token, &order, &c->tool.error))
		return false;
	report_line(out, "Restore this key:");
	quorum_report(q, out);
	report_spoken(out, "key_id", "Key id", &q->backup.key_id);
	keyring_report_token(&c->keys);
	report_text(out, "label", "Label", "%s", hsm_wanted_label(c->keys.token));
	if (order.role == PKISN_ROLE_REVOCATION)
		report_note(out,
		    "A restored key does not know whether it was used. Before you revoke with it, "
		    "look in the transcripts and the log for an earlier message.");
	return (!c->dry_run || trial_for_plan(c, &order)) && ceremony_confirm(c, "restore") &&
	    (c->dry_run || seal(c, &order));
}

int
main(int argc, char **argv)
{
	ceremony c = {0};
	quorum q = {0};
	const char *uri = NULL;
	const tool_option options[] = {
	    {"key", "URI", "the token, and the key's new label as object=", .text = &uri,
	        .required = true},
	    QUORUM_OPTION(&q),
	    {0},
	};
	/* The token comes first, so that a wrong PIN wastes no one's typing. */
	bool ok = ceremony_begin(&c, &manual, options, argc, argv) &&
	    keyring_open_for_creation(&c.keys, uri) && quorum_open(&q, &c, &c.tool.operands) &&
	    restore(&c, &q);

	quorum_close(&q);
	return ceremony_end(&c, ok);
}
