/* What the officer confirms. */
#include "base/time.h"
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
explain_cross_signing(const job *j, report *out)
{
	const pkisn_extensions *given = &j->order.extensions;

	report_note(out,
	    "The issuer differs from the old certificate's, so this cross-signs the CA.");
	if (pkisn_extension_is_in(j->draft.cert->x509, NID_crl_distribution_points) &&
	    given->crl_urls.count == 0)
		report_note(out,
		    "The CRL's URL is still the OLD issuer's, whose CRL cannot revoke this "
		    "certificate. Give --crl-url.");
	if (pkisn_extension_is_in(j->draft.cert->x509, NID_info_access) &&
	    given->issuer_urls.count + given->ocsp_urls.count == 0)
		report_note(out,
		    "The URLs for OCSP and for the issuer's certificate are still the OLD "
		    "issuer's. Give --ocsp-url or --issuer-url.");
}

/* OpenSSL names the issuer's serial if it is told to, as by easy-rsa, or if it has no key id to
 * name. */
static bool
may_be_named_by_serial(const pkisn_cert *old)
{
	return X509_get0_authority_serial(old->x509) != NULL ||
	    X509_get0_subject_key_id(old->x509) == NULL;
}

static void
explain_reissue(const job *j, report *out)
{
	const pkisn_cert *old = j->order.old, *draft = j->draft.cert;

	report_hash(out, "replaces", "Replaces the id", &old->id);
	report_lines(out, "changes", "Changed", &j->draft.changes);
	if (X509_NAME_cmp(X509_get_issuer_name(old->x509), X509_get_issuer_name(draft->x509)) != 0)
		explain_cross_signing(j, out);
	if (j->order.issuers.count == 0 && draft->not_before < j->order.now - PKISN_DAY)
		report_note(out,
		    "This root begins at %s. A publicly trusted one may begin a day before it is "
		    "signed at most (Baseline Requirements, 7.1.2.1.1): for that, give "
		    "--not-before now.",
		    pkisn_time_format(draft->not_before).text);
	if (may_be_named_by_serial(old))
		report_note(out,
		    "What this CA issued probably names the OLD SERIAL, as easy-rsa's certificates "
		    "do, and will not chain to the new certificate. So keep the old one in every "
		    "chain and root store, and only log the new one. To test a leaf: rk-inspect "
		    "--chain NEW LEAF");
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
	if (j->baseline)
		report_say(out, "The check of the Baseline Requirements found no error.");
	report_lines(out, "baseline_advice", "Advice", &j->baseline_result.advice);
	if (j->order.old != NULL)
		explain_reissue(j, out);
}
