#include <stdio.h>

#include "base/time.h"
#include "issue/baseline.h"
#include "issue/extension.h"

#define ROOT_DAYS_MIN 2922
#define ROOT_DAYS_MAX 9132
#define OID_PRECERTIFICATE_SIGNING "1.3.6.1.4.1.11129.2.4.4"

typedef struct {
	const pkisn_cert *cert;
	X509 *x509;
	bool root;
	pkisn_buf *errors, *advice;
} review;

typedef enum {
	MUST,
	SHOULD,
	MAY,
	SHOULD_NOT,
	MUST_NOT
} presence;

__attribute__((format(printf, 4, 5))) static void
require(bool holds, pkisn_buf *to, const char *section, const char *fmt, ...)
{
	char text[768];
	va_list ap;

	if (holds)
		return;
	va_start(ap, fmt);
	vsnprintf(text, sizeof(text), fmt, ap);
	va_end(ap);
	pkisn_put_format(to, "%s: %s\n", section, text);
}

static void
check_presence(const review *r, const char *section, const char *name, presence wanted,
    bool present)
{
	require(present || wanted != MUST, r->errors, section, "%s must be present", name);
	require(present || wanted != SHOULD, r->advice, section, "%s should be present", name);
	require(!present || wanted != SHOULD_NOT, r->advice, section, "%s is not recommended",
	    name);
	require(!present || wanted != MUST_NOT, r->errors, section, "%s must not be present", name);
}

static void
check_key(const review *r, const pkisn_key *key, const char *whose)
{
	require(!pkisn_key_type_is_edwards(key->type), r->errors, "6.1.5",
	    "%s key must be RSA, P-256, P-384 or P-521", whose);
	require(key->type != PKISN_KEY_RSA_PSS, r->errors, "7.1.3.1.1",
	    "%s key must be called rsaEncryption, not RSA-PSS", whose);
	require(!pkisn_key_type_is_rsa(key->type) || EVP_PKEY_get_bits(key->pkey) % 8 == 0,
	    r->errors, "6.1.5", "%s modulus must be a whole number of bytes", whose);
}

static void
check_validity(const review *r, int64_t now)
{
	int64_t seconds = r->cert->not_after - r->cert->not_before + 1;

	require(r->cert->not_before >= now - PKISN_DAY && r->cert->not_before <= now, r->errors,
	    r->root ? "7.1.2.1.1" : "7.1.2.10.1",
	    "notBefore must lie in the day before the signing; give --not-before now");
	require(!r->root ||
	        (seconds >= (int64_t)ROOT_DAYS_MIN * PKISN_DAY &&
	            seconds <= (int64_t)ROOT_DAYS_MAX * PKISN_DAY),
	    r->errors, "7.1.2.1.1", "a root must last from %d to %d days", ROOT_DAYS_MIN,
	    ROOT_DAYS_MAX);
}

/* In the order of 7.1.4.2. */
static const struct {
	int nid;
	presence wanted;
} attributes[] = {{NID_domainComponent, SHOULD_NOT}, {NID_countryName, MUST},
    {NID_stateOrProvinceName, MAY}, {NID_localityName, MAY}, {NID_postalCode, MAY},
    {NID_streetAddress, MAY}, {NID_organizationName, MUST}, {NID_surname, SHOULD_NOT},
    {NID_givenName, SHOULD_NOT}, {NID_organizationalUnitName, MUST_NOT}, {NID_commonName, MUST}};

/* *last is the place of the attribute before it. */
static void
check_attribute(const review *r, const X509_NAME *name, int index, size_t *last)
{
	const X509_NAME_ENTRY *entry = X509_NAME_get_entry(name, index);
	int nid = OBJ_obj2nid(X509_NAME_ENTRY_get_object(entry)),
	    type = ASN1_STRING_type(X509_NAME_ENTRY_get_data(entry));
	size_t place = 0;

	while (place < PKISN_COUNT(attributes) && attributes[place].nid != nid)
		place++;
	require(X509_NAME_ENTRY_set(entry) == index, r->errors, "7.1.4.1",
	    "%s must have a part of the name to itself", OBJ_nid2ln(nid));
	require(X509_NAME_get_index_by_NID(name, nid, index) < 0 || nid == NID_streetAddress ||
	        nid == NID_domainComponent,
	    r->errors, "7.1.4.1", "%s must not be repeated", OBJ_nid2ln(nid));
	if (place == PKISN_COUNT(attributes)) {
		check_presence(r, "7.1.2.10.2", OBJ_nid2ln(nid), SHOULD_NOT, true);
		return;
	}
	require(place >= *last, r->errors, "7.1.4.2", "%s must come before %s", OBJ_nid2ln(nid),
	    OBJ_nid2ln(attributes[*last].nid));
	require(nid == NID_domainComponent ? type == V_ASN1_IA5STRING
	                                   : type == V_ASN1_PRINTABLESTRING ||
	            (type == V_ASN1_UTF8STRING && nid != NID_countryName),
	    r->errors, "7.1.4.2", "%s must not be a %s", OBJ_nid2ln(nid), ASN1_tag2str(type));
	*last = place;
}

static void
check_subject(const review *r)
{
	const X509_NAME *name = X509_get_subject_name(r->x509);
	size_t last = 0;

	for (size_t i = 0; i < PKISN_COUNT(attributes); i++)
		check_presence(r, "7.1.2.10.2", OBJ_nid2ln(attributes[i].nid), attributes[i].wanted,
		    X509_NAME_get_index_by_NID(name, attributes[i].nid, -1) >= 0);
	for (int i = 0; i < X509_NAME_entry_count(name); i++)
		check_attribute(r, name, i, &last);
}

static const struct {
	int nid;
	presence in_root, in_sub_ca;
	bool critical;
} extensions[] = {
    {NID_authority_key_identifier, SHOULD, MUST, false},
    {NID_basic_constraints, MUST, MUST, true},
    {NID_key_usage, MUST, MUST, true},
    {NID_subject_key_identifier, MUST, MUST, false},
    {NID_ext_key_usage, MUST_NOT, MUST, false},
    {NID_certificate_policies, SHOULD_NOT, MUST, false},
    {NID_crl_distribution_points, SHOULD_NOT, MUST, false},
    {NID_info_access, SHOULD_NOT, SHOULD, false},
    {NID_name_constraints, SHOULD_NOT, MAY, true},
    {NID_ct_precert_scts, MAY, MAY, false},
};

static void
check_extensions(const review *r)
{
	const char *section = r->root ? "7.1.2.1.2" : "7.1.2.6.1";

	for (size_t i = 0; i < PKISN_COUNT(extensions); i++) {
		int nid = extensions[i].nid, at = X509_get_ext_by_NID(r->x509, nid, -1);

		check_presence(r, section, OBJ_nid2sn(nid),
		    r->root ? extensions[i].in_root : extensions[i].in_sub_ca, at >= 0);
		require(at < 0 ||
		        X509_EXTENSION_get_critical(X509_get_ext(r->x509, at)) ==
		            extensions[i].critical,
		    nid == NID_name_constraints ? r->advice : r->errors, section,
		    "%s is to be %scritical", OBJ_nid2sn(nid),
		    extensions[i].critical ? "" : "non-");
	}
	for (int at = 0; at < X509_get_ext_count(r->x509); at++) {
		X509_EXTENSION *extension = X509_get_ext(r->x509, at);
		bool listed = false;

		for (size_t i = 0; i < PKISN_COUNT(extensions); i++)
			listed |=
			    extensions[i].nid == OBJ_obj2nid(X509_EXTENSION_get_object(extension));
		require(listed, r->advice, "7.1.2.11.5",
		    "%s is not in the profile, so the CA must be able to give a reason for it",
		    at == pkisn_cert_find_revocation_key(r->x509, -1)
		        ? "the revocation key"
		        : pkisn_extension_name(extension).text);
	}
	require((X509_get_key_usage(r->x509) | KU_DIGITAL_SIGNATURE) ==
	        (KU_DIGITAL_SIGNATURE | KU_KEY_CERT_SIGN | KU_CRL_SIGN),
	    r->errors, "7.1.2.10.7",
	    "keyUsage must have keyCertSign and cRLSign, and besides them only digitalSignature");
	require(!r->root || X509_get_pathlen(r->x509) < 0, r->advice, "7.1.2.1.4",
	    "a path length is not recommended in a root");
}

static void
check_usages(const review *r)
{
	EXTENDED_KEY_USAGE *usages = X509_get_ext_d2i(r->x509, NID_ext_key_usage, NULL, NULL);
	bool server = false;

	for (int i = 0; i < sk_ASN1_OBJECT_num(usages); i++) {
		const ASN1_OBJECT *oid = sk_ASN1_OBJECT_value(usages, i);
		int nid = OBJ_obj2nid(oid);
		bool forbidden = nid == NID_code_sign || nid == NID_email_protect ||
		    nid == NID_time_stamp || nid == NID_OCSP_sign ||
		    nid == NID_anyExtendedKeyUsage || pkisn_oid_is(oid, OID_PRECERTIFICATE_SIGNING);
		char name[128];

		OBJ_obj2txt(name, sizeof(name), oid, 0);
		server |= nid == NID_server_auth;
		if (nid != NID_server_auth && nid != NID_client_auth)
			check_presence(r, "7.1.2.10.6", name, forbidden ? MUST_NOT : SHOULD_NOT,
			    true);
	}
	require(usages == NULL || server, r->errors, "7.1.2.10.6",
	    "extendedKeyUsage must have serverAuth");
	EXTENDED_KEY_USAGE_free(usages);
}

static bool
is_reserved_policy(const ASN1_OBJECT *oid)
{
	return pkisn_oid_is(oid, "2.23.140.1.1") || pkisn_oid_is(oid, "2.23.140.1.2.1") ||
	    pkisn_oid_is(oid, "2.23.140.1.2.2") || pkisn_oid_is(oid, "2.23.140.1.2.3");
}

static void
check_policies(const review *r)
{
	CERTIFICATEPOLICIES *policies =
	    X509_get_ext_d2i(r->x509, NID_certificate_policies, NULL, NULL);
	int count = sk_POLICYINFO_num(policies), any = 0, reserved = 0;
	bool qualified = false;

	for (int i = 0; i < count; i++) {
		const POLICYINFO *policy = sk_POLICYINFO_value(policies, i);

		any += OBJ_obj2nid(policy->policyid) == NID_any_policy;
		reserved += is_reserved_policy(policy->policyid);
		qualified |= policy->qualifiers != NULL;
		for (int j = 0; j < sk_POLICYQUALINFO_num(policy->qualifiers); j++)
			require(OBJ_obj2nid(sk_POLICYQUALINFO_value(policy->qualifiers, j)
			                        ->pqualid) == NID_id_qt_cps,
			    r->errors, "7.1.2.10.5",
			    "a policy's only qualifier may be its practice statement");
	}
	require(policies == NULL || (any > 0 ? count == 1 : reserved == 1), r->errors, "7.1.2.10.5",
	    "the policies must be anyPolicy alone, or have exactly one of the Forum's, like "
	    "2.23.140.1.2.1");
	require(any == 0 || r->root, r->advice, "7.1.2.10.5",
	    "anyPolicy is only for a CA that is affiliated with its issuer");
	check_presence(r, "7.1.2.10.5", "a policy qualifier", SHOULD_NOT, qualified);
	CERTIFICATEPOLICIES_free(policies);
}

static bool
is_http_url(const GENERAL_NAME *name)
{
	return name->type == GEN_URI &&
	    pkisn_span_starts(pkisn_der_string(name->d.uniformResourceIdentifier), "http://");
}

static void
check_urls(const review *r)
{
	AUTHORITY_INFO_ACCESS *access = X509_get_ext_d2i(r->x509, NID_info_access, NULL, NULL);
	CRL_DIST_POINTS *points =
	    X509_get_ext_d2i(r->x509, NID_crl_distribution_points, NULL, NULL);
	bool access_fits = true, points_fit = true;

	for (int i = 0; i < sk_ACCESS_DESCRIPTION_num(access); i++) {
		const ACCESS_DESCRIPTION *one = sk_ACCESS_DESCRIPTION_value(access, i);
		int method = OBJ_obj2nid(one->method);

		access_fits &= (method == NID_ad_OCSP || method == NID_ad_ca_issuers) &&
		    is_http_url(one->location);
	}
	for (int i = 0; i < sk_DIST_POINT_num(points); i++) {
		const DIST_POINT *point = sk_DIST_POINT_value(points, i);

		points_fit &= point->distpoint != NULL && point->distpoint->type == 0 &&
		    point->reasons == NULL && point->CRLissuer == NULL;
		for (int j = 0;
		     points_fit && j < sk_GENERAL_NAME_num(point->distpoint->name.fullname); j++)
			points_fit =
			    is_http_url(sk_GENERAL_NAME_value(point->distpoint->name.fullname, j));
	}
	require(access_fits, r->errors, "7.1.2.10.3",
	    "authorityInfoAccess must have only http:// URLs, for OCSP and the issuer");
	require(points_fit, r->errors, "7.1.2.11.2",
	    "crlDistributionPoints must have only http:// URLs");
	CRL_DIST_POINTS_free(points);
	AUTHORITY_INFO_ACCESS_free(access);
}

void
pkisn_baseline_check(const pkisn_cert *draft, const pkisn_cert *issuer, int64_t now,
    pkisn_baseline_result *out)
{
	review r = {draft, draft->x509, issuer == NULL, &out->errors, &out->advice};

	check_key(&r, draft->key, "the subject's");
	if (issuer != NULL) {
		check_key(&r, issuer->key, "the issuer's");
		check_usages(&r);
	}
	check_validity(&r, now);
	check_subject(&r);
	check_extensions(&r);
	check_policies(&r);
	check_urls(&r);
}
