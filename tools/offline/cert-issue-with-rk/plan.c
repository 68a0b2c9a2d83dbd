/* What the officer confirms. */
#include "tools/offline/cert-issue-with-rk/parts.h"

static void
report_lines(report *out, const char *key, const char *label, const pkisn_buf *lines)
{
	for (pkisn_reader reader = {.rest = pkisn_buf_span(lines)}; reader.rest.len > 0;) {
		pkisn_span line = pkisn_get_line(&reader);

		report_append(out, key, json_stringn((const char *)line.data, line.len));
		report_text(out, NULL, label, "%.*s", (int)line.len, line.data);
	}
}

static void
explain_reissue(const job *j, report *out)
{
	const pkisn_cert *old = j->order.old;

	report_hash(out, "replaces", "Replaces the id", &old->id);
	report_lines(out, "changes", "Changed", &j->draft.changes);
	if (X509_NAME_cmp(X509_get_issuer_name(old->x509),
	        X509_get_issuer_name(j->draft.cert->x509)) != 0)
		report_note(out,
		    "The issuer differs from the old certificate's, so this cross-signs the CA.");
	report_note(out,
	    "The name, key and key identifier are kept, so what this CA issued still chains, "
	    "unless it names the old serial. Log the new certificate with pkisn-submit, or for a "
	    "root with pkisn-log add-roots. Its revocation key then protects the CA's key under "
	    "the old certificate too, and nothing needs to be retired or redeployed.");
}

void
show_plan(job *j, report *out)
{
	const pkisn_cert *draft = j->draft.cert;

	report_line(out, "Issue this CA certificate:");
	report_cert(out, draft);
	report_text(out, "key_type", "Key", "%s", pkisn_key_describe(draft->key).text);
	report_hash(out, "key_id", "Key id", &draft->key->id);
	report_extensions(out, draft);
	report_spoken(out, "revocation_key", "Revocation key", &j->revocation_key->id);
	keyring_report(&j->ceremony.keys, j->key);
	report_text(out, "out", "Output", "%s", j->out);
	report_lines(out, "dropped", "Dropped", &j->draft.dropped);
	if (j->draft.dropped.len > 0)
		report_say(out,
		    "The request asked for the dropped extensions. Its values are not used; "
		    "--copy-extension NAME lets one through.");
	if (j->order.old != NULL)
		explain_reissue(j, out);
}
