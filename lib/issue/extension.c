#include <stdio.h>
#include <string.h>

#include <openssl/conf.h>
#include <openssl/err.h>

#include "base/text.h"
#include "issue/extension.h"
#include "issue/name_constraints.h"

/*
 * Values go to OpenSSL one by one, never as a configuration string: there a comma in a URL would
 * start a new value, and "@" would name a section.
 */
typedef STACK_OF(CONF_VALUE) values;

bool
pkisn_extension_is_in(const X509 *x509, int nid)
{
	return X509_get_ext_by_NID(x509, nid, -1) >= 0;
}

bool
pkisn_extension_set(X509 *draft, int nid, void *value, bool critical, pkisn_error *err)
{
	return (value != NULL &&
	           X509_add1_ext_i2d(draft, nid, value, critical, X509V3_ADD_REPLACE) == 1) ||
	    pkisn_fail_openssl(err, "add an extension");
}

bool
pkisn_extension_set_revocation_key(X509 *draft, const pkisn_key *key, pkisn_error *err)
{
	ASN1_OBJECT *oid = OBJ_txt2obj(PKISN_OID_REVOCATION_KEY, 1);
	ASN1_OCTET_STRING *value = ASN1_OCTET_STRING_new();
	X509_EXTENSION *extension = NULL;
	bool ok;

	for (int old; (old = pkisn_cert_find_revocation_key(draft, -1)) >= 0;)
		X509_EXTENSION_free(X509_delete_ext(draft, old));
	ok = oid != NULL && value != NULL &&
	    ASN1_OCTET_STRING_set(value, key->spki.data, (int)key->spki.len) &&
	    (extension = X509_EXTENSION_create_by_OBJ(NULL, oid, 0, value)) != NULL &&
	    X509_add_ext(draft, extension, -1);
	X509_EXTENSION_free(extension);
	ASN1_OCTET_STRING_free(value);
	ASN1_OBJECT_free(oid);
	return ok || pkisn_fail_openssl(err, "add the revocation key");
}

/* Turns the values, if there are any, into an extension, and frees them. */
static bool
set_from_values(X509 *draft, int nid, values *list, bool ok, pkisn_error *err)
{
	const X509V3_EXT_METHOD *method = X509V3_EXT_get_nid(nid);

	if (ok && list != NULL) {
		X509V3_CTX ctx = {0};
		const char *detail = "";
		void *value;

		ERR_clear_error();
		if ((value = method->v2i(method, &ctx, list)) == NULL) {
			ERR_peek_last_error_data(&detail, NULL);
			ok = pkisn_fail(err, PKISN_USAGE, "not a valid value for %s: %s",
			    OBJ_nid2sn(nid), detail);
		}
		ok = ok && pkisn_extension_set(draft, nid, value, false, err);
		ASN1_item_free(value, ASN1_ITEM_ptr(method->it));
	}
	sk_CONF_VALUE_pop_free(list, X509V3_conf_free);
	return ok;
}

static bool
add_value(values **list, const char *name, const char *value, pkisn_error *err)
{
	return X509V3_add_value(name, value, list) == 1 || pkisn_fail_memory(err);
}

static bool
is_graphic_ascii(const char *text)
{
	for (const char *at = text; *at != '\0'; at++)
		if (*at <= ' ' || *at > '~')
			return false;
	return text[0] != '\0';
}

static bool
check_url(const char *url, pkisn_error *err)
{
	const char *separator = strstr(url, "://");

	return (is_graphic_ascii(url) && separator != NULL && separator != url &&
	           separator[3] != '\0') ||
	    pkisn_fail(err, PKISN_USAGE,
	        "\"%s\" is not a URL in ASCII, like http://ca.example/root.crl", url);
}

static bool
add_urls(values **list, const char *name, const pkisn_strings *urls, pkisn_error *err)
{
	for (size_t i = 0; i < urls->count; i++)
		if (!check_url(urls->at[i], err) || !add_value(list, name, urls->at[i], err))
			return false;
	return true;
}

/* OpenSSL knows some names that have no OID. */
static bool
check_usage(const char *name, pkisn_error *err)
{
	ASN1_OBJECT *oid = OBJ_txt2obj(name, 0);
	bool known = OBJ_length(oid) > 0;

	ASN1_OBJECT_free(oid);
	return known ||
	    pkisn_fail(err, PKISN_USAGE, "\"%s\" is not a usage, like serverAuth, or an OID", name);
}

static bool
add_usages(values **list, const pkisn_strings *usages, pkisn_error *err)
{
	bool ok = true;

	for (size_t i = 0; ok && i < usages->count; i++) {
		values *parts = X509V3_parse_list(usages->at[i]);

		ok = parts != NULL ||
		    pkisn_fail(err, PKISN_USAGE,
		        "\"%s\" is not a list of usages, like serverAuth,clientAuth",
		        usages->at[i]);
		for (int j = 0; ok && j < sk_CONF_VALUE_num(parts); j++) {
			const char *name = sk_CONF_VALUE_value(parts, j)->name;

			ok = check_usage(name, err) && add_value(list, name, NULL, err);
		}
		sk_CONF_VALUE_pop_free(parts, X509V3_conf_free);
	}
	return ok;
}

static bool
add_practice_statement(POLICYINFO *policy, const char *url)
{
	POLICYQUALINFO *qualifier = POLICYQUALINFO_new();

	if (qualifier == NULL || (policy->qualifiers = sk_POLICYQUALINFO_new_null()) == NULL ||
	    sk_POLICYQUALINFO_push(policy->qualifiers, qualifier) <= 0) {
		POLICYQUALINFO_free(qualifier);
		return false;
	}
	qualifier->pqualid = OBJ_nid2obj(NID_id_qt_cps);
	return (qualifier->d.cpsuri = ASN1_IA5STRING_new()) != NULL &&
	    ASN1_STRING_set(qualifier->d.cpsuri, url, -1);
}

/* "OID" or "OID=URL". */
static bool
add_policy(CERTIFICATEPOLICIES *policies, const char *text, pkisn_error *err)
{
	const char *url = strchr(text, '=');
	POLICYINFO *policy = POLICYINFO_new();
	char oid[256];

	if (policy == NULL || sk_POLICYINFO_push(policies, policy) <= 0) {
		POLICYINFO_free(policy);
		return pkisn_fail_memory(err);
	}
	if (snprintf(oid, sizeof(oid), "%.*s", (int)strcspn(text, "="), text) >= (int)sizeof(oid) ||
	    (policy->policyid = OBJ_txt2obj(oid, strcmp(oid, "anyPolicy") != 0)) == NULL)
		return pkisn_fail(err, PKISN_USAGE,
		    "\"%s\" is not a policy OID, like 2.23.140.1.2.1", oid);
	for (int i = 0; i < sk_POLICYINFO_num(policies) - 1; i++)
		if (OBJ_cmp(sk_POLICYINFO_value(policies, i)->policyid, policy->policyid) == 0)
			return pkisn_fail(err, PKISN_USAGE,
			    "the policy %s is given twice (RFC 5280, 4.2.1.4)", oid);
	return url == NULL ||
	    (check_url(url + 1, err) &&
	        (add_practice_statement(policy, url + 1) || pkisn_fail_memory(err)));
}

static bool
set_policies(X509 *draft, const pkisn_strings *wanted, pkisn_error *err)
{
	CERTIFICATEPOLICIES *policies = CERTIFICATEPOLICIES_new();
	bool ok = policies != NULL || pkisn_fail_memory(err);

	for (size_t i = 0; ok && i < wanted->count; i++)
		ok = add_policy(policies, wanted->at[i], err);
	ok = ok &&
	    (wanted->count == 0 ||
	        pkisn_extension_set(draft, NID_certificate_policies, policies, false, err));
	CERTIFICATEPOLICIES_free(policies);
	return ok;
}

/* RFC 5280, 4.2.1.10: they must be critical. */
static bool
set_name_constraints(X509 *draft, const pkisn_extensions *wanted, pkisn_error *err)
{
	NAME_CONSTRAINTS *constraints = NAME_CONSTRAINTS_new();
	bool ok = constraints != NULL || pkisn_fail_memory(err);

	for (size_t i = 0; ok && i < wanted->permitted.count; i++)
		ok = pkisn_name_constraints_add(constraints, true, wanted->permitted.at[i], err);
	for (size_t i = 0; ok && i < wanted->excluded.count; i++)
		ok = pkisn_name_constraints_add(constraints, false, wanted->excluded.at[i], err);
	ok = ok &&
	    (wanted->permitted.count + wanted->excluded.count == 0 ||
	        pkisn_extension_set(draft, NID_name_constraints, constraints, true, err));
	NAME_CONSTRAINTS_free(constraints);
	return ok;
}

bool
pkisn_extensions_apply(X509 *draft, const pkisn_extensions *wanted, pkisn_error *err)
{
	values *usages = NULL, *access = NULL, *crls = NULL;
	bool ok = add_usages(&usages, &wanted->usages, err) &&
	    add_urls(&access, "OCSP;URI", &wanted->ocsp_urls, err) &&
	    add_urls(&access, "caIssuers;URI", &wanted->issuer_urls, err) &&
	    add_urls(&crls, "URI", &wanted->crl_urls, err);

	ok = set_from_values(draft, NID_ext_key_usage, usages, ok, err);
	ok = ok && set_name_constraints(draft, wanted, err);
	ok = set_from_values(draft, NID_info_access, access, ok, err);
	ok = set_from_values(draft, NID_crl_distribution_points, crls, ok, err);
	return ok && set_policies(draft, &wanted->policies, err);
}

pkisn_name_text
pkisn_extension_name(X509_EXTENSION *extension)
{
	const ASN1_OBJECT *oid = X509_EXTENSION_get_object(extension);
	pkisn_name_text name = {""};

	if (OBJ_obj2nid(oid) != NID_undef)
		snprintf(name.text, sizeof(name.text), "%s", OBJ_nid2sn(OBJ_obj2nid(oid)));
	else
		OBJ_obj2txt(name.text, sizeof(name.text), oid, 1);
	return name;
}

void
pkisn_put_extension(pkisn_buf *out, X509_EXTENSION *extension)
{
	BIO *bio = BIO_new(BIO_s_mem());
	bool gap = false;
	char *text = NULL;
	long len = bio != NULL && X509V3_EXT_print(bio, extension, 0, 0) == 1
	    ? BIO_get_mem_data(bio, &text)
	    : 0;

	if (len <= 0)
		pkisn_put_hex(out, pkisn_der_string(X509_EXTENSION_get_data(extension)));
	for (long i = 0; i < len; i++) {
		bool space = text[i] == ' ' || text[i] == '\n';

		if (!space)
			pkisn_put_format(out, "%s%c", gap ? " " : "", text[i]);
		gap = space && out->len > 0;
	}
	BIO_free(bio);
	ERR_clear_error();
}
