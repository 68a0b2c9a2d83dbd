/* One section's ruling on a chain. */

#include "base/time.h"
#include "tools/hosts/openssl/parts.h"

typedef struct {
	STACK_OF(X509) * certs;
	pkisn_chain_summary summary;
} presented;

static X509 *
cert_at(const presented *p, size_t level)
{
	return sk_X509_value(p->certs, sk_X509_num(p->certs) - 1 - (int)level);
}

/* NULL for a leaf. */
static const pkisn_hash *
key_at(const presented *p, size_t level)
{
	return level + 1 < p->summary.count || p->summary.ends_in_ca ? &p->summary.at[level].key
	                                                             : NULL;
}

static bool
find_cover(section *s, const presented *p, ruling *r)
{
	for (size_t i = 0; !r->covered && i < p->summary.count; i++)
		if (key_at(p, i) != NULL &&
		    !pkisn_module_list_covers(&s->list, key_at(p, i), &r->covered, &r->why))
			return false;
	return true;
}

/* What cannot be told counts as guarded, and then err says why. */
static bool
is_guarded(section *s, const presented *p, pkisn_error *err)
{
	bool match = s->roots.text == NULL;

	for (size_t i = 0; !match && i < p->summary.count; i++)
		if (!roots_match(&s->roots, cert_at(p, i), key_at(p, i), &match, err))
			return !pkisn_fail_in(err, "%s", s->roots_path);
	return match;
}

static void
explain(const presented *p, const pkisn_list_verdict *verdict, pkisn_error *out)
{
	const X509 *cert = cert_at(p, verdict->culprit);
	char subject[256] = "", issuer[256] = "", id[2 * PKISN_HASH_LEN + 1];

	X509_NAME_oneline(X509_get_subject_name(cert), subject, sizeof(subject));
	X509_NAME_oneline(X509_get_issuer_name(cert), issuer, sizeof(issuer));
	for (size_t i = 0; i < PKISN_HASH_LEN; i++)
		snprintf(id + 2 * i, 3, "%02x", p->summary.at[verdict->culprit].id.bytes[i]);
	if (verdict->reason == PKISN_REVOKED)
		pkisn_error_set(out, PKISN_REFUSED, "%s is revoked (id %s)", subject, id);
	else
		pkisn_error_set(out, PKISN_REFUSED,
		    "%s was not logged before its issuer %s was revoked (id %s)", subject, issuer,
		    id);
}

static bool
judge(section *s, presented *p, ruling *r)
{
	int64_t now = pkisn_time_now();
	pkisn_list_verdict verdict;

	if (r->covered && now > s->list.expires)
		return pkisn_fail(&r->why, PKISN_REFUSED, "expired at %s; run pkisn-export again",
		    pkisn_time_format(s->list.expires).text);
	for (size_t i = 0; i < p->summary.count; i++)
		if (pkisn_hash_is_zero(&p->summary.at[i].id))
			return pkisn_fail(&r->why, PKISN_INPUT,
			    "a certificate of the chain is not in DER");
	if (!pkisn_module_list_judge(&s->list, &p->summary, now, &verdict, &r->why))
		return false;
	r->code = verdict.reason == PKISN_VALID ? X509_V_OK : X509_V_ERR_CERT_REVOKED;
	r->depth =
	    verdict.reason == PKISN_VALID ? 0 : sk_X509_num(p->certs) - 1 - (int)verdict.culprit;
	if (r->code != X509_V_OK)
		explain(p, &verdict, &r->why);
	return true;
}

/* The error is made only if it is needed, because making one empties OpenSSL's error queue. */
static void
check_uncovered(section *s, const presented *p, ruling *r)
{
	r->why.status = PKISN_OK;
	if (s->roots.text == NULL || !is_guarded(s, p, &r->why))
		r->code = X509_V_OK;
	else if (r->why.status == PKISN_OK)
		pkisn_error_set(&r->why, PKISN_INPUT,
		    "%s: has no CA of this chain, which %s guards; log the CA, or use its log's "
		    "list",
		    s->list_path, s->roots_path);
}

static void
check_with_list(section *s, presented *p, ruling *r)
{
	bool lone_leaf = key_at(p, 0) == NULL; /* which the program trusts by itself */

	r->code = X509_V_ERR_APPLICATION_VERIFICATION;
	r->covered = false;
	if (!pkisn_module_list_follow(&s->list, s->list_path, &r->why) || !find_cover(s, p, r)) {
		pkisn_error_prefix(&r->why, "%s", s->list_path);
		if (!r->covered && !is_guarded(s, p, &r->why))
			r->code = X509_V_OK;
	} else if (!r->covered && !lone_leaf) {
		check_uncovered(s, p, r);
	} else if (!judge(s, p, r)) {
		pkisn_error_prefix(&r->why, "%s", s->list_path);
	}
	pkisn_module_list_close_file(&s->list);
}

static void
check_summary(section *s, presented *p, ruling *r)
{
	if (s->mistake.status != PKISN_OK) {
		r->why = s->mistake;
		if (!is_guarded(s, p, &r->why))
			r->code = X509_V_OK;
		return;
	}
	do
		check_with_list(s, p, r);
	while (s->list.replaced);
}

/* A list's trouble is not given as a CRL's, because many programs are set to ignore that. */
void
section_check(section *s, STACK_OF(X509) * chain, ruling *out)
{
	presented p = {.certs = chain};
	int first = 0;

	out->code = X509_V_ERR_APPLICATION_VERIFICATION;
	out->depth = 0;
	out->covered = false;
	/* A proxy certificate (RFC 3820) stands or falls with the leaf that signed it. */
	while (first + 1 < sk_X509_num(chain) &&
	    (X509_get_extension_flags(sk_X509_value(chain, first)) & EXFLAG_PROXY))
		first++;
	if (summarize(&s->seen, chain, first, &p.summary, &out->why))
		check_summary(s, &p, out);
}
