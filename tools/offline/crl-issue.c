/* Signs a CA's classic CRL. */
#include "base/input.h"
#include "base/time.h"
#include "issue/crl.h"
#include "tools/offline/common/ceremony.h"

#define DAYS_MAX 3660
#define SIZE_GUESS 16384

static const tool_manual manual = {
    .name = "crl-issue",
    .usage = "--issuer CERT --key KEY --days N [--previous CRL]\n                 [--revoke "
             "CERT]... [--reason R] --out FILE",
    .summary = "Sign a CA's classic CRL, for the clients that do not know PKISN.",
    .example = "crl-issue --issuer root.pem --key 'pkcs11:token=vault;object=root' --days 365 \\\n "
               "     --previous root-1.crl --revoke ca.pem --reason cACompromise --out root-2.crl",
};

typedef struct {
	ceremony ceremony;
	const char *issuer_path, *key, *days_text, *previous_path, *crl_reason_text, *out;
	pkisn_strings revoke_paths;

	int crl_reason;
	pkisn_certs issuer;
	pkisn_crl crl;
} job;

static bool
begin(job *j, ceremony *c)
{
	pkisn_error *err = &c->tool.error;
	int64_t days = 0, now = pkisn_time_now();

	return tool_number(&c->tool, "days", j->days_text, 1, DAYS_MAX, &days) &&
	    (j->crl_reason_text == NULL ||
	        pkisn_crl_reason_parse(j->crl_reason_text, &j->crl_reason, err)) &&
	    pkisn_load_chain(&c->keys.loader, j->issuer_path, &j->issuer, err) &&
	    pkisn_crl_begin(&j->crl, j->issuer.at[0], now, now + days * PKISN_DAY, err);
}

static bool
follow_previous(job *j, ceremony *c)
{
	pkisn_buf der = {0};
	bool ok = (j->previous_path == NULL ||
	              (pkisn_load_crl(&c->keys.loader, j->previous_path, &der, &c->tool.error) &&
	                  (pkisn_crl_follow(&j->crl, pkisn_buf_span(&der), &c->tool.error) ||
	                      pkisn_fail_in(&c->tool.error, "%s", j->previous_path)))) &&
	    ceremony_reserve(c, j->out, SIZE_GUESS + 2 * der.len);

	pkisn_buf_free(&der);
	return ok;
}

static void
show_header(const job *j, report *out)
{
	char *number = BN_bn2dec(j->crl.number);

	report_line(out, "Sign this CRL:");
	report_text(out, "issuer", "Issuer", "%s", pkisn_cert_name(j->crl.issuer).text);
	report_text(out, "number", "Number", "%s", number != NULL ? number : "");
	report_time(out, "this_update", "This update", j->crl.this_update);
	report_time(out, "next_update", "Next update", j->crl.next_update);
	report_number(out, "carried", "Earlier entries", j->crl.carried);
	report_text(out, "reason", j->revoke_paths.count > 0 ? "Reason" : NULL, "%s",
	    pkisn_crl_reason_name(j->crl_reason));
	report_set(out, "revoked", json_array());
	out->text.failed |= number == NULL;
	OPENSSL_free(number);
}

static bool
add_cert(job *j, ceremony *c, const char *path)
{
	report *out = &c->tool.report;
	pkisn_certs chain = {0};
	bool was_listed = false;
	bool ok = pkisn_load_chain(&c->keys.loader, path, &chain, &c->tool.error) &&
	    (pkisn_crl_add(&j->crl, chain.at[0], j->crl_reason, &was_listed, &c->tool.error) ||
	        pkisn_fail_in(&c->tool.error, "%s", path));

	if (ok) {
		const pkisn_cert *cert = chain.at[0];

		report_append(out, "revoked",
		    json_pack("{s:s,s:s,s:b}", "subject", pkisn_cert_name(cert).text, "serial",
		        pkisn_cert_serial(cert).text, "already_listed", was_listed));
		report_text(out, NULL, was_listed ? "Listed already" : "Revoke", "%s (serial %s)",
		    pkisn_cert_site(cert).text, pkisn_cert_serial(cert).text);
	}
	pkisn_certs_free(&chain);
	return ok;
}

static bool
open_key(job *j, ceremony *c)
{
	return keyring_open_with(&c->keys, j->key, &(hsm_hints){.certs = &j->issuer}) &&
	    pkisn_signer_check_ordinary(c->keys.signer, &c->tool.error) &&
	    (pkisn_key_matches(c->keys.signer->key, j->crl.issuer->key) ||
	        pkisn_fail(&c->tool.error, PKISN_REFUSED, "the key is not that of %s",
	            pkisn_cert_name(j->crl.issuer).text));
}

static bool
make_plan(job *j, ceremony *c)
{
	report *out = &c->tool.report;
	bool ok = true;

	show_header(j, out);
	for (size_t i = 0; ok && i < j->revoke_paths.count; i++)
		ok = add_cert(j, c, j->revoke_paths.at[i]);
	if (!ok || !open_key(j, c)) {
		pkisn_buf_truncate(&out->text, 0);
		return false;
	}
	keyring_report(&c->keys, j->key);
	report_text(out, "out", "Output", "%s", j->out);
	if (j->previous_path == NULL)
		report_note(out,
		    "This is the CA's FIRST CRL. If it has signed one before, give that as "
		    "--previous, or what it revoked is valid again.");
	return true;
}

static bool
sign(const job *j, ceremony *c)
{
	pkisn_buf der = {0}, pem = {0};
	bool ok = pkisn_crl_sign(&j->crl, c->keys.signer, &der, &c->tool.error);

	pkisn_put_pem(&pem, "X509 CRL", pkisn_buf_span(&der));
	if ((ok = ok && ceremony_write(c, j->out, &pem, 0)))
		report_say(&c->tool.report,
		    "Wrote %s. Publish it in DER, and keep it as the next --previous.", j->out);
	if (ok && pem.len > PKISN_FILE_MAX)
		report_note(&c->tool.report,
		    "This file is larger than the %d MiB that --previous reads. %s",
		    (int)(PKISN_FILE_MAX >> 20),
		    der.len > PKISN_FILE_MAX ? "Another program must sign the next CRL."
		                             : "Give it in DER next time, which still fits.");
	pkisn_buf_free(&pem);
	pkisn_buf_free(&der);
	return ok;
}

static bool
preview(const job *j, ceremony *c)
{
	pkisn_buf der = {0};
	bool ok = !ceremony_wants_preview(c) ||
	    (pkisn_crl_sign(&j->crl, NULL, &der, &c->tool.error) &&
	        ceremony_write_preview(c, "X509 CRL", &der));

	pkisn_buf_free(&der);
	return ok;
}

int
main(int argc, char **argv)
{
	job j = {0};
	ceremony *c = &j.ceremony;
	const tool_option options[] = {
	    {"issuer", "CERT", "the CA", .text = &j.issuer_path, .required = true},
	    {"key", "KEY", "its signing key: a file or a pkcs11: URI", .text = &j.key,
	        .required = true},
	    {"days", "N", "the days until the next CRL is due", .text = &j.days_text,
	        .required = true},
	    {"previous", "CRL", "the CA's last CRL, whose entries are kept",
	        .text = &j.previous_path},
	    {"revoke", "CERT", "add this certificate (repeatable)", .list = &j.revoke_paths},
	    {"reason", "R", "an RFC 5280 reason, like keyCompromise", .text = &j.crl_reason_text},
	    {"out", "FILE", "the CRL, in PEM", .text = &j.out, .required = true},
	    CEREMONY_PREVIEW_OPTION(c),
	    {0},
	};
	bool ok = ceremony_begin(c, &manual, options, argc, argv) && begin(&j, c) &&
	    follow_previous(&j, c) && make_plan(&j, c) && ceremony_confirm(c, "issue") &&
	    (c->dry_run ? preview(&j, c) : sign(&j, c));

	pkisn_crl_free(&j.crl);
	pkisn_certs_free(&j.issuer);
	return ceremony_end(c, ok);
}
