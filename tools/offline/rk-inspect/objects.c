/* Files of PEM or DER: revocations, certificates and keys. */
#include <string.h>

#include "base/time.h"
#include "revocation/export.h"
#include "tools/common/explain.h"
#include "tools/offline/rk-inspect/inspect.h"

typedef struct {
	inspection *in;
	size_t shown, invalid, revocations, certs;
	pkisn_error first; /* problem */
} file_summary;

static bool
conclude(file_summary *s, const pkisn_error *problem, pkisn_error *err)
{
	s->shown++;
	if (problem != NULL && s->invalid++ == 0)
		s->first = *problem;
	return inspection_end(s->in, problem, err);
}

static bool
show_public_key(file_summary *s, pkisn_span der, pkisn_error *err)
{
	report *out = &s->in->tool.report;
	pkisn_key *key;

	if (!pkisn_key_parse(der.data, der.len, &key, err))
		return false;
	inspection_begin(s->in, "public_key", "A public key:");
	report_text(out, "key_type", "Key", "%s", pkisn_key_describe(key).text);
	report_spoken(out, "key_id", "Key id", &key->id);
	pkisn_key_free(key);
	return conclude(s, NULL, err);
}

static bool
show_other(file_summary *s, const pkisn_object *object, pkisn_error *err)
{
	pkisn_buf bytes = {0};
	inspection_check *check = check_for_object(object, &bytes);
	pkisn_error problem;
	bool ok = check == NULL
	    ? !pkisn_span_starts(pkisn_span_of(object->label), "PKISN") ||
	        pkisn_fail(err, PKISN_INPUT, "this version does not know a %s block", object->label)
	    : conclude(s, check(s->in, pkisn_buf_span(&bytes), &problem) ? NULL : &problem, err);

	pkisn_buf_free(&bytes);
	return ok;
}

static bool
visit_object(void *arg, const pkisn_object *object, pkisn_error *err)
{
	file_summary *s = arg;

	s->revocations += object->kind == PKISN_OBJECT_REVOCATION;
	s->certs += object->kind == PKISN_OBJECT_CERT;
	if (object->kind == PKISN_OBJECT_PUBLIC_KEY)
		return show_public_key(s, object->data, err);
	if (strcmp(object->label, PKISN_SPARED_LABEL) == 0)
		return true; /* it is checked with what names its list */
	if (object->kind == PKISN_OBJECT_UNKNOWN)
		return show_other(s, object, err);
	if (object->kind != PKISN_OBJECT_CERT && object->kind != PKISN_OBJECT_REVOCATION)
		tool_warn(&s->in->tool, "%s: holds %s, which is not shown", s->in->path,
		    pkisn_object_describe(object->kind));
	return pkisn_export_check_count(s->revocations, err);
}

/* Finds fault only where the issuer is at hand. */
static bool
check_signature(pkisn_cert *cert, const pkisn_certs *pool, report *out, pkisn_error *problem)
{
	const pkisn_cert *named = NULL;

	for (size_t i = 0; i < pool->count; i++) {
		if (pool->at[i] == cert ? pkisn_cert_self_signed(cert)
		                        : pkisn_cert_issued(pool->at[i], cert)) {
			report_text(out, "signature", "Cert signature", "verified");
			return true;
		}
		if (pkisn_cert_names_issuer(cert, pool->at[i]))
			named = pool->at[i];
	}
	report_text(out, "signature", NULL, "unchecked");
	report_text(out, NULL, named == NULL ? "Cert signature" : NULL,
	    "not checked: its issuer was not given (--chain)");
	return named == NULL ||
	    pkisn_fail(problem, PKISN_REFUSED,
	        "the signature on the certificate of %s does not verify",
	        pkisn_cert_site(cert).text) ||
	    pkisn_cert_blame_algorithm(cert, problem);
}

/* OpenSSL also wants the issuer's serial to be the one that the certificate names, if it names one.
 */
static bool
check_named_serial(pkisn_cert *cert, const pkisn_certs *pool, pkisn_error *problem)
{
	const pkisn_cert *other = NULL;

	for (size_t i = 0; i < pool->count; i++) {
		if (!pkisn_cert_issued(pool->at[i], cert))
			continue;
		if (X509_check_issued(pool->at[i]->x509, cert->x509) !=
		    X509_V_ERR_AKID_ISSUER_SERIAL_MISMATCH)
			return true;
		other = pool->at[i];
	}
	return other == NULL ||
	    pkisn_fail(problem, PKISN_REFUSED,
	        "%s names another certificate of its issuer by serial, so OpenSSL will not chain "
	        "it to the one with serial %s; give it the issuer's earlier certificate",
	        pkisn_cert_site(cert).text, pkisn_cert_serial(other).text);
}

static void
report_revocation_key(report *out, const pkisn_cert *cert)
{
	pkisn_buf pem = {0};

	if (cert->revocation_key == NULL) {
		report_set(out, "revocation_key", json_null());
		report_text(out, NULL, "Revocation key", "none%s",
		    pkisn_cert_find_revocation_key(cert->x509, -1) >= 0
		        ? " (the extension is there, but unusable)"
		        : "");
		return;
	}
	report_spoken(out, "revocation_key", "Revocation key", &cert->revocation_key->id);
	report_text(out, NULL, "", "(%s)", pkisn_key_describe(cert->revocation_key).text);
	report_text(out, "revocation_key_type", NULL, "%s",
	    pkisn_key_describe(cert->revocation_key).text);
	pkisn_put_key_pem(&pem, cert->revocation_key);
	report_set(out, "revocation_key_pem", json_string(pkisn_buf_text(&pem)));
	pkisn_put_span(&out->text, pkisn_buf_span(&pem));
	out->text.failed |= pem.failed;
	pkisn_buf_free(&pem);
}

static bool
show_cert(file_summary *s, pkisn_cert *cert, const pkisn_certs *pool, pkisn_error *err)
{
	pkisn_hash fingerprint = pkisn_cert_fingerprint(cert);
	report *out = &s->in->tool.report;
	pkisn_error problem;
	bool valid;

	inspection_begin(s->in, "certificate",
	    cert->precertificate ? "A CT precertificate:"
	        : cert->ca       ? "A CA certificate:"
	                         : "A leaf certificate:");
	report_flag(out, "ca", cert->ca);
	report_cert(out, cert);
	report_spoken(out, "fingerprint", "Fingerprint", &fingerprint);
	report_text(out, "key_type", "Key", "%s", pkisn_key_describe(cert->key).text);
	report_hash(out, "key_id", "Key id", &cert->key->id);
	report_extensions(out, cert);
	valid =
	    check_named_serial(cert, pool, &problem) && check_signature(cert, pool, out, &problem);
	if (cert->ca)
		report_revocation_key(out, cert);
	return conclude(s, valid ? NULL : &problem, err);
}

static bool
show_certs(file_summary *s, pkisn_error *err)
{
	pkisn_certs pool = {0};
	bool ok = pkisn_load_certs(&s->in->keys.loader, s->in->path, &pool, err);
	size_t count = pool.count;

	ok = ok && pkisn_certs_add_all(&pool, &s->in->known, err);
	for (size_t i = 0; ok && i < count; i++)
		ok = show_cert(s, pool.at[i], &pool, err);
	pkisn_certs_free(&pool);
	return ok;
}

static bool
check_revocation(const file_summary *s, const pkisn_exported *item, pkisn_error *problem)
{
	const pkisn_certs *chain = item->chain;
	report unseen = {0};
	bool valid = pkisn_revocation_verify(item->revocation, chain->at, chain->count,
	    s->in->vendor, problem);

	/* A log would refuse the file if the last certificate of its chain were damaged. */
	valid =
	    valid && check_signature(chain->at[chain->count - 1], &s->in->known, &unseen, problem);
	report_free(&unseen);
	return valid;
}

static bool
show_revocation(void *arg, const pkisn_exported *item, pkisn_error *err)
{
	file_summary *s = arg;
	report *out = &s->in->tool.report;
	const pkisn_claim *claim;
	pkisn_hash fingerprint;
	pkisn_error problem;

	if (item->revocation == NULL) {
		inspection_begin(s->in, "revocation", "A revocation that cannot be used:");
		return conclude(s, item->problem, err);
	}
	claim = &item->revocation->claim;
	fingerprint = pkisn_cert_fingerprint(item->chain->at[0]);
	inspection_begin(s->in, "revocation",
	    claim->ca ? "A revocation of this CA:" : "A revocation of this leaf:");
	report_cert(out, item->chain->at[0]);
	report_hash(out, "fingerprint", "Fingerprint", &fingerprint);
	report_claim(out, claim, &item->revocation->terms);
	(s->revocations > 1 ? report_hash : report_spoken)(out, "revocation_id", "Revocation id",
	    &item->revocation->id);
	if (!check_revocation(s, item, &problem) ||
	    !inspection_check_list(s->in, &item->revocation->terms.spared, &problem))
		return conclude(s, &problem, err);
	report_text(out, NULL, "Verified",
	    "the signature holds, and the policy allows this signer");
	if (claim->ca)
		explain_revocation_effect(out, claim, &item->revocation->terms);
	return conclude(s, NULL, err);
}

bool
inspect_objects(inspection *in)
{
	pkisn_error *err = &in->tool.error;
	file_summary s = {.in = in};
	size_t count;

	if (!pkisn_load_each(&in->keys.loader, in->path, PKISN_BATCH_FILE_MAX, visit_object, &s,
	        err))
		return false;
	if (s.revocations > 0 ? !pkisn_export_read(&in->keys.loader, in->path, &in->known,
	                            show_revocation, &s, &count, err)
	                      : s.certs > 0 && !show_certs(&s, err))
		return false;
	if (s.shown == 0)
		return pkisn_fail(err, PKISN_INPUT,
		    "%s: holds no certificate, public key or file of PKISN's, or is cut short",
		    in->path);
	if (s.invalid > 0) {
		*err = s.first;
		return s.shown == 1 ? pkisn_fail_in(err, "%s", in->path)
		                    : pkisn_fail_in(err, "%s: %zu of %zu are not valid; the first",
		                          in->path, s.invalid, s.shown);
	}
	if (s.revocations > 1)
		report_line(&in->tool.report, "All %zu revocations verify.", s.revocations);
	return true;
}
