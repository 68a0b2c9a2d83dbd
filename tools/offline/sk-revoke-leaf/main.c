/* Signs "revoke" for a leaf certificate, or for many. */
#include "tools/offline/sk-revoke-leaf/batch.h"

static const tool_manual manual = {
    .name = "sk-revoke-leaf",
    .usage = "(--cert CERT | --batch DIR_OR_BUNDLE) [--chain FILE]\n                      --key "
             "KEY --out FILE",
    .summary =
        "Sign \"revoke\" for a leaf with its own key, the key of a CA above it, or the\nvendor's.",
    .example = "sk-revoke-leaf --cert fullchain.pem --key privkey.pem \\\n      --reason "
               "keyCompromise --out site.rev",
};

static bool
revoke_one(revoker *r)
{
	ceremony *c = &r->ceremony;

	if (!revoker_decide(r, false, 0))
		return false;
	report_line(&c->tool.report, "Revoke this certificate:");
	revoker_report(r);
	report_say(&c->tool.report,
	    "Clients that check PKISN will refuse it, so put its replacement in place first. Other "
	    "certificates, even with the same key, stay valid. Once a log has it, this cannot be "
	    "undone.");
	return ceremony_confirm(c, "revoke") &&
	    (c->dry_run || (revoker_sign(r) && revoker_export(r)));
}

int
main(int argc, char **argv)
{
	revoker r = {0};
	const char *batch = NULL;
	bool skip_others = false;
	const tool_option options[] = {
	    {"cert", "CERT", "the leaf to revoke, alone or with its chain", .text = &r.cert_path},
	    {"batch", "PATH", "a folder or bundle of leaves, all to be revoked", .text = &batch},
	    {"skip-other-files", NULL, "pass over files in the folder that are not PEM or DER",
	        .flag = &skip_others},
	    REVOKER_OPTIONS(&r),
	    {0},
	};
	bool ok = ceremony_begin(&r.ceremony, &manual, options, argc, argv) &&
	    ((r.cert_path == NULL) != (batch == NULL) ||
	        tool_misuse(&r.ceremony.tool, "give either --cert or --batch")) &&
	    revoker_prepare(&r) &&
	    (batch != NULL ? batch_revoke(&r, batch, skip_others) : revoke_one(&r));

	return revoker_end(&r, ok);
}
