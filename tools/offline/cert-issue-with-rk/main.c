/* Issues a CA certificate that carries a revocation key. */
#include <string.h>

#include "base/time.h"
#include "issue/preview.h"
#include "tools/offline/cert-issue-with-rk/parts.h"

#define CERT_SIZE_GUESS 4096
#define DAYS_MAX 36525
#define PATH_LEN_MAX 255

static const tool_manual manual = {
    .name = "cert-issue-with-rk",
    .usage = "--self-signed --subject NAME --days N ...\n"
             "       cert-issue-with-rk --csr CSR --issuer CERT --days N ...\n"
             "       cert-issue-with-rk --reissue CERT [--issuer CERT] ...\n"
             "           ... --key KEY --rk PUB --out CERT",
    .summary = "Issue a CA certificate that carries a revocation key.",
    .example =
        "cert-issue-with-rk --self-signed --subject '/O=Example/CN=Example Root' \\\n      --key "
        "'pkcs11:token=vault;object=root' --rk root-rk.pub \\\n      --days 7300 --out root.pem",
};

static bool
check_mode(const job *j, tool *t)
{
	if ((j->csr != NULL) + (j->reissue != NULL) + (j->self_signed && j->reissue == NULL) != 1)
		return tool_misuse(t, "give one of --self-signed, --csr and --reissue");
	if (j->self_signed && j->issuer != NULL)
		return tool_misuse(t, "a self-signed certificate has no --issuer");
	if (j->csr != NULL && j->issuer == NULL)
		return tool_misuse(t, "--csr needs --issuer");
	if (j->csr == NULL && (j->subject == NULL) == (j->reissue == NULL))
		return tool_misuse(t, "%s",
		    j->reissue != NULL ? "--reissue keeps the name, so it takes no --subject"
		                       : "--self-signed needs --subject");
	if (j->csr == NULL && j->order.copied.count > 0)
		return tool_misuse(t, "--copy-extension goes with --csr");
	if (j->days != NULL ? j->not_after != NULL : j->not_after == NULL && j->reissue == NULL)
		return tool_misuse(t, "give either --days or --not-after");
	return true;
}

/* Several CAs in the file are told apart by the key, if it signs for one of them. */
static bool
pick(const pkisn_certs *pool, const pkisn_key *key, const char *path, pkisn_certs *out,
    pkisn_error *err)
{
	pkisn_cert *chosen = NULL;
	size_t fits = 0;

	for (size_t i = 0; i < pool->count; i++)
		if (pkisn_key_matches(pool->at[i]->key, key) && fits++ == 0)
			chosen = pool->at[i];
	return (fits == 1 || pkisn_chain_tip(pool, path, &chosen, err)) &&
	    pkisn_chain_build(chosen, pool, out, err);
}

static bool
read_issuer_and_key(job *j, keyring *keys, pkisn_error *err)
{
	pkisn_certs pool = {0};
	bool ok = (j->issuer == NULL || pkisn_load_certs(&keys->loader, j->issuer, &pool, err)) &&
	    keyring_open_with(keys, j->key,
	        &(hsm_hints){.certs = j->issuer != NULL ? &pool : &j->old}) &&
	    pkisn_signer_check_ordinary(keys->signer, err) &&
	    (j->issuer == NULL ||
	        pick(&pool, keys->signer->key, j->issuer, &j->order.issuers, err));

	pkisn_certs_free(&pool);
	return ok;
}

static bool
read_old(job *j, ceremony *c)
{
	if (!pkisn_load_chain(&c->keys.loader, j->reissue, &j->old, &c->tool.error))
		return false;
	j->order.old = j->old.at[0];
	return j->issuer != NULL || !j->old.at[0]->ca || pkisn_cert_self_signed(j->old.at[0]) ||
	    tool_misuse(&c->tool, "%s is not self-signed, so --reissue needs --issuer", j->reissue);
}

static bool
read_terms(job *j, tool *t)
{
	pkisn_issuance *order = &j->order;
	int64_t days = 0, path_len = PKISN_PATH_LEN_DEFAULT;

	/* A reissued CA keeps its beginning, or what it issued would predate it. */
	order->now = pkisn_time_now();
	order->not_before = order->old != NULL ? order->old->not_before : order->now;
	order->not_after = order->old != NULL ? order->old->not_after : 0;
	if (!tool_number(t, "days", j->days, 1, DAYS_MAX, &days) ||
	    !tool_number(t, "path-len", j->path_len, 0, PATH_LEN_MAX, &path_len) ||
	    !tool_time(t, "not-before", j->not_before, &order->not_before) ||
	    !tool_time(t, "not-after", j->not_after, &order->not_after))
		return false;
	/* RFC 5280, 4.1.2.5 counts the last second too. */
	if (days > 0)
		order->not_after =
		    (j->not_before != NULL ? order->not_before : order->now) + days * PKISN_DAY - 1;
	order->path_len = (int)path_len;
	return order->not_after <= PKISN_TIME_MAX ||
	    tool_misuse(t, "the certificate would end after the year 9999");
}

static bool
read_inputs(job *j, ceremony *c)
{
	pkisn_issuance *order = &j->order;
	pkisn_error *err = &c->tool.error;

	if ((j->subject != NULL && !pkisn_name_parse(j->subject, &j->name, err)) ||
	    (j->reissue != NULL && !read_old(j, c)) || !read_terms(j, &c->tool) ||
	    !ceremony_reserve(c, j->out, CERT_SIZE_GUESS) ||
	    (j->csr != NULL &&
	        !pkisn_load_request(&c->keys.loader, j->csr, &order->request, err)) ||
	    !pkisn_load_public_key(&c->keys.loader, j->rk, &j->revocation_key, err) ||
	    !read_issuer_and_key(j, &c->keys, err))
		return false;
	if (order->old != NULL && order->issuers.count > 0 &&
	    pkisn_hash_equal(&order->issuers.at[0]->id, &order->old->id) &&
	    pkisn_cert_self_signed(j->old.at[0]))
		pkisn_certs_free(&order->issuers); /* a root, named as its own issuer */
	order->subject = j->name;
	order->revocation_key = j->revocation_key;
	order->signing_key = c->keys.signer->key;
	return true;
}

static bool
sign(job *j, ceremony *c)
{
	pkisn_cert *cert = NULL;
	pkisn_buf pem = {0};
	bool ok = pkisn_draft_sign(&j->order, j->draft.cert, c->keys.signer, &cert, &c->tool.error);

	if (ok)
		pkisn_put_cert_pem(&pem, pkisn_buf_span(&cert->der));
	if ((ok = ok && ceremony_write(c, j->out, &pem, 0))) {
		pkisn_hash fingerprint = pkisn_cert_fingerprint(cert);

		report_say(&c->tool.report, "Wrote %s.", j->out);
		report_spoken(&c->tool.report, "fingerprint", "Fingerprint", &fingerprint);
	}
	pkisn_buf_free(&pem);
	pkisn_cert_free(cert);
	return ok;
}

static const pkisn_cert *
issuer_of(const job *j)
{
	return j->order.issuers.count > 0 ? j->order.issuers.at[0] : NULL;
}

static bool
check_baseline(job *j, pkisn_error *err)
{
	pkisn_baseline_check(j->draft.cert, issuer_of(j), pkisn_time_now(), &j->baseline_result);
	if (!pkisn_buf_ok(&j->baseline_result.errors, err) ||
	    !pkisn_buf_ok(&j->baseline_result.advice, err))
		return false;
	pkisn_error_set(err, PKISN_REFUSED,
	    "the certificate would break the Baseline Requirements for %s:",
	    issuer_of(j) != NULL ? "a TLS sub-CA" : "a root");
	for (pkisn_reader lines = {.rest = pkisn_buf_span(&j->baseline_result.errors)};
	     lines.rest.len > 0;) {
		pkisn_span line = pkisn_get_line(&lines);

		pkisn_error_add(err, "%.*s", (int)line.len, line.data);
	}
	return j->baseline_result.errors.len == 0;
}

static bool
preview(const job *j, ceremony *c)
{
	pkisn_buf der = {0};
	bool ok = !ceremony_wants_preview(c) ||
	    (pkisn_preview_cert(j->draft.cert, issuer_of(j), &der, &c->tool.error) &&
	        ceremony_write_preview(c, "CERTIFICATE", &der));

	pkisn_buf_free(&der);
	return ok;
}

static bool
issue(job *j, ceremony *c)
{
	if (!check_mode(j, &c->tool) || !read_inputs(j, c) ||
	    !pkisn_draft_make(&j->order, &j->draft, &c->tool.error) ||
	    !pkisn_draft_check(&j->order, j->draft.cert, &c->tool.error) ||
	    (j->baseline && !check_baseline(j, &c->tool.error)))
		return false;
	show_plan(j, &c->tool.report);
	return ceremony_confirm(c, "issue") && (c->dry_run ? preview(j, c) : sign(j, c));
}

int
main(int argc, char **argv)
{
	job j = {0};
	pkisn_extensions *x = &j.order.extensions;
	const tool_option options[] = {
	    {"self-signed", NULL, "make a new root", .flag = &j.self_signed},
	    {"csr", "CSR", "make a sub-CA from this request", .text = &j.csr},
	    {"reissue", "CERT", "give this CA a revocation key", .text = &j.reissue},
	    {"issuer", "CERT", "the issuing CA, alone or with its chain", .text = &j.issuer},
	    {"subject", "NAME", "like /O=Example/CN=Example Root", .text = &j.subject},
	    {"key", "KEY", "the issuer's key: a file or a pkcs11: URI", .text = &j.key,
	        .required = true},
	    {"rk", "PUB", "the new certificate's revocation key", .text = &j.rk, .required = true},
	    {"out", "CERT", "where to write the certificate", .text = &j.out, .required = true},
	    {"days", "N", "how long it lasts", .text = &j.days},
	    {"not-before", "TIME", "when it begins (default: now)", .text = &j.not_before},
	    {"not-after", "TIME", "when it ends, in place of --days", .text = &j.not_after},
	    {"path-len", "N", "how many CAs may stand below it", .text = &j.path_len},
	    {"eku", "USAGES", "extended key usage, like serverAuth,clientAuth", .list = &x->usages},
	    {"permit", "TYPE:NAME", "a permitted subtree, like DNS:example.com",
	        .list = &x->permitted},
	    {"exclude", "TYPE:NAME", "an excluded subtree, like IP:0.0.0.0/0",
	        .list = &x->excluded},
	    {"policy", "OID[=URL]", "a certificate policy, and its practice statement",
	        .list = &x->policies},
	    {"issuer-url", "URL", "where the issuer's certificate is (AIA)",
	        .list = &x->issuer_urls},
	    {"ocsp-url", "URL", "the issuer's OCSP responder (AIA)", .list = &x->ocsp_urls},
	    {"crl-url", "URL", "the issuer's CRL", .list = &x->crl_urls},
	    {"copy-extension", "NAME", "let this extension of the request through",
	        .list = &j.order.copied},
	    {"baseline", NULL, "check it against the Baseline Requirements for TLS",
	        .flag = &j.baseline},
	    CEREMONY_PREVIEW_OPTION(&j.ceremony),
	    {0},
	};
	bool ok =
	    ceremony_begin(&j.ceremony, &manual, options, argc, argv) && issue(&j, &j.ceremony);

	pkisn_buf_free(&j.baseline_result.errors);
	pkisn_buf_free(&j.baseline_result.advice);
	pkisn_draft_free(&j.draft);
	pkisn_certs_free(&j.order.issuers);
	pkisn_certs_free(&j.old);
	pkisn_key_free(j.revocation_key);
	X509_REQ_free(j.order.request);
	X509_NAME_free(j.name);
	return ceremony_end(&j.ceremony, ok);
}
