#include <string.h>

#include <sodium.h>

#include "base/text.h"
#include "issue/issue.h"

#define SERIAL_LEN 16
#define BIT_DIGITAL_SIGNATURE 0
#define BIT_KEY_CERT_SIGN 5
#define BIT_CRL_SIGN 6

static const pkisn_cert *
issuer_of(const pkisn_issuance *order)
{
	return order->issuers.count > 0 ? order->issuers.at[0] : NULL;
}

/* The signing key as verifiers will know it. */
static const pkisn_key *
verifying_key(const pkisn_issuance *order)
{
	if (issuer_of(order) != NULL)
		return issuer_of(order)->key;
	return order->old != NULL ? order->old->key : order->signing_key;
}

static void
note_change(const pkisn_issuance *order, pkisn_draft *draft, const char *change)
{
	if (order->old != NULL)
		pkisn_put_format(&draft->changes, "%s\n", change);
}

/* 126 random bits, positive and always of the same length. */
static bool
set_serial(X509 *x509)
{
	uint8_t serial[SERIAL_LEN];

	randombytes_buf(serial, sizeof(serial));
	serial[0] = (serial[0] & 0x3f) | 0x40;
	return ASN1_STRING_set(X509_get_serialNumber(x509), serial, sizeof(serial)) == 1;
}

static bool
set_names(X509 *x509, const pkisn_issuance *order)
{
	const X509_NAME *subject = order->subject;

	if (order->old != NULL)
		subject = X509_get_subject_name(order->old->x509);
	else if (subject == NULL)
		subject = X509_REQ_get_subject_name(order->request);
	/* An X509_NAME remembers its encoding, so these copies are byte for byte. */
	return X509_set_subject_name(x509, subject) &&
	    X509_set_issuer_name(x509,
	        issuer_of(order) ? X509_get_subject_name(issuer_of(order)->x509) : subject);
}

/* Copies the encoding of the key, which X509_set_pubkey() would write anew. */
static bool
set_key(X509 *x509, const pkisn_issuance *order)
{
	X509_PUBKEY *own = NULL, *to = X509_get_X509_PUBKEY(x509);
	const X509_PUBKEY *from;
	X509_ALGOR *algorithm, *slot;
	const uint8_t *bits;
	uint8_t *copy = NULL;
	int len;
	bool ok;

	if (order->old != NULL)
		from = X509_get_X509_PUBKEY(order->old->x509);
	else if (order->request != NULL)
		from = X509_REQ_get_X509_PUBKEY(order->request);
	else
		from = own = pkisn_der_decode(pkisn_buf_span(&order->signing_key->spki),
		    ASN1_ITEM_rptr(X509_PUBKEY));
	ok = from != NULL && X509_PUBKEY_get0_param(NULL, &bits, &len, &algorithm, from) &&
	    (copy = OPENSSL_memdup(bits, (size_t)len)) != NULL &&
	    X509_PUBKEY_set0_param(to, NULL, V_ASN1_UNDEF, NULL, copy, len);
	if (!ok)
		OPENSSL_free(copy);
	ok = ok && X509_PUBKEY_get0_param(NULL, NULL, NULL, &slot, to) &&
	    X509_ALGOR_copy(slot, algorithm);
	X509_PUBKEY_free(own);
	return ok;
}

static bool
set_fields(X509 *x509, const pkisn_issuance *order, pkisn_error *err)
{
	return (X509_set_version(x509, X509_VERSION_3) && set_serial(x509) &&
	           set_names(x509, order) && set_key(x509, order) &&
	           ASN1_TIME_set(X509_getm_notBefore(x509), order->not_before) &&
	           ASN1_TIME_set(X509_getm_notAfter(x509), order->not_after)) ||
	    pkisn_fail_openssl(err, "draft the certificate");
}

static bool
copy_from_old(X509 *x509, const pkisn_issuance *order, pkisn_draft *draft, pkisn_error *err)
{
	for (int i = 0; order->old != NULL && i < X509_get_ext_count(order->old->x509); i++) {
		X509_EXTENSION *extension = X509_get_ext(order->old->x509, i);

		if (OBJ_obj2nid(X509_EXTENSION_get_object(extension)) == NID_ct_precert_scts)
			note_change(order, draft,
			    "its CT timestamps, which hold only for the old one, are left out");
		else if (!X509_add_ext(x509, extension, -1))
			return pkisn_fail_memory(err);
	}
	return true;
}

static bool
is_listed(const pkisn_strings *names, const char *name)
{
	for (size_t i = 0; i < names->count; i++)
		if (OPENSSL_strcasecmp(names->at[i], name) == 0)
			return true;
	return false;
}

static bool
check_copies_exist(const X509 *x509, const pkisn_strings *names, pkisn_error *err)
{
	for (size_t i = 0; i < names->count; i++) {
		bool found = false;

		for (int j = 0; j < X509_get_ext_count(x509); j++)
			found |= OPENSSL_strcasecmp(names->at[i],
			             pkisn_extension_name(X509_get_ext(x509, j)).text) == 0;
		if (!found)
			return pkisn_fail(err, PKISN_USAGE,
			    "the request has no extension named %s to copy", names->at[i]);
	}
	return true;
}

static bool
copy_from_request(X509 *x509, const pkisn_issuance *order, pkisn_draft *draft, pkisn_error *err)
{
	STACK_OF(X509_EXTENSION) *asked =
	    order->request ? X509_REQ_get_extensions(order->request) : NULL;
	bool ok = true;

	for (int i = 0; ok && i < sk_X509_EXTENSION_num(asked); i++) {
		X509_EXTENSION *extension = sk_X509_EXTENSION_value(asked, i);
		pkisn_name_text name = pkisn_extension_name(extension);

		int nid = OBJ_obj2nid(X509_EXTENSION_get_object(extension));

		/* RFC 5280, 4.2.1.3 and 4.2.1.10. */
		if (nid == NID_key_usage || nid == NID_name_constraints)
			X509_EXTENSION_set_critical(extension, 1);
		if (is_listed(&order->copied, name.text))
			ok = X509_add_ext(x509, extension, -1) || pkisn_fail_memory(err);
		else
			pkisn_put_format(&draft->dropped, "%s\n", name.text);
	}
	sk_X509_EXTENSION_pop_free(asked, X509_EXTENSION_free);
	return ok && check_copies_exist(x509, &order->copied, err);
}

/* The longest path that the issuer allows below the new CA, or -1 for any. */
static long
inherited_path_len(const pkisn_issuance *order)
{
	long limit = issuer_of(order) ? X509_get_pathlen(issuer_of(order)->x509) : -1;

	return limit > 0 ? limit - 1 : -1;
}

static bool
set_basic_constraints(X509 *x509, const pkisn_issuance *order, pkisn_draft *draft, pkisn_error *err)
{
	int critical;
	BASIC_CONSTRAINTS *value = X509_get_ext_d2i(x509, NID_basic_constraints, &critical, NULL);
	long path_len = order->path_len;
	bool ok;

	if (critical != 1)
		note_change(order, draft,
		    "basicConstraints is now present and critical, as RFC 5280 requires");
	if (value == NULL && (value = BASIC_CONSTRAINTS_new()) != NULL) {
		value->ca = 0xff;
		path_len = path_len < 0 ? inherited_path_len(order) : path_len;
	}
	ok = value != NULL;
	if (ok && path_len >= 0)
		ok = (value->pathlen != NULL || (value->pathlen = ASN1_INTEGER_new()) != NULL) &&
		    ASN1_INTEGER_set(value->pathlen, path_len);
	ok = (ok || pkisn_fail_memory(err)) &&
	    pkisn_extension_set(x509, NID_basic_constraints, value, true, err);
	BASIC_CONSTRAINTS_free(value);
	return ok;
}

static bool
add_key_usage(X509 *x509, const pkisn_issuance *order, pkisn_draft *draft, pkisn_error *err)
{
	ASN1_BIT_STRING *usage;
	bool ok;

	if (pkisn_extension_is_in(x509, NID_key_usage))
		return true;
	note_change(order, draft, "keyUsage is added, as RFC 5280 requires");
	/* digitalSignature lets the CA sign its own OCSP responses. */
	ok = (usage = ASN1_BIT_STRING_new()) != NULL &&
	    ASN1_BIT_STRING_set_bit(usage, BIT_DIGITAL_SIGNATURE, 1) &&
	    ASN1_BIT_STRING_set_bit(usage, BIT_KEY_CERT_SIGN, 1) &&
	    ASN1_BIT_STRING_set_bit(usage, BIT_CRL_SIGN, 1);
	ok = (ok || pkisn_fail_memory(err)) &&
	    pkisn_extension_set(x509, NID_key_usage, usage, true, err);
	ASN1_BIT_STRING_free(usage);
	return ok;
}

/* The certificate's key identifier, or the one that RFC 5280, 4.2.1.2 (1) would give it. */
static ASN1_OCTET_STRING *
key_identifier(const X509 *x509)
{
	ASN1_OCTET_STRING *id = X509_get_ext_d2i(x509, NID_subject_key_identifier, NULL, NULL);
	uint8_t digest[EVP_MAX_MD_SIZE];
	unsigned len;

	if (id != NULL)
		return id;
	if ((id = ASN1_OCTET_STRING_new()) != NULL &&
	    X509_pubkey_digest(x509, EVP_sha1(), digest, &len) &&
	    ASN1_OCTET_STRING_set(id, digest, (int)len))
		return id;
	ASN1_OCTET_STRING_free(id);
	return NULL;
}

static bool
set_subject_key_id(X509 *x509, const pkisn_issuance *order, pkisn_draft *draft, pkisn_error *err)
{
	ASN1_OCTET_STRING *id = key_identifier(x509);
	bool ok;

	if (!pkisn_extension_is_in(x509, NID_subject_key_identifier))
		note_change(order, draft, "subjectKeyIdentifier is added, as RFC 5280 requires");
	ok = pkisn_extension_set(x509, NID_subject_key_identifier, id, false, err);
	ASN1_OCTET_STRING_free(id);
	return ok;
}

/* By key alone: naming the issuer's serial would break when the issuer is reissued. */
static bool
set_authority_key_id(X509 *x509, const pkisn_issuance *order, pkisn_draft *draft, pkisn_error *err)
{
	AUTHORITY_KEYID *id;
	bool ok;

	if (issuer_of(order) == NULL && !pkisn_extension_is_in(x509, NID_authority_key_identifier))
		return true;
	if (order->old != NULL && X509_get0_authority_serial(order->old->x509) != NULL)
		note_change(order, draft, "authorityKeyIdentifier now names a key, and no serial");
	ok = (id = AUTHORITY_KEYID_new()) != NULL &&
	    (id->keyid = key_identifier(issuer_of(order) ? issuer_of(order)->x509 : x509)) != NULL;
	ok = (ok || pkisn_fail_memory(err)) &&
	    pkisn_extension_set(x509, NID_authority_key_identifier, id, false, err);
	AUTHORITY_KEYID_free(id);
	return ok;
}

/*
 * An option replaces a whole extension, and with it perhaps a constraint that no one meant to lift.
 */
static void
note_replacements(const X509 *x509, const pkisn_issuance *order, pkisn_draft *draft)
{
	for (int i = 0; order->old != NULL && i < X509_get_ext_count(order->old->x509); i++) {
		X509_EXTENSION *old = X509_get_ext(order->old->x509, i);
		int at = X509_get_ext_by_OBJ(x509, X509_EXTENSION_get_object(old), -1);
		pkisn_buf value = {0};

		if (at < 0 ||
		    ASN1_STRING_cmp(X509_EXTENSION_get_data(old),
		        X509_EXTENSION_get_data(X509_get_ext(x509, at))) == 0)
			continue;
		pkisn_put_extension(&value, old);
		pkisn_put_format(&draft->changes, "%s is replaced; it was ",
		    pkisn_extension_name(old).text);
		pkisn_put_escaped(&draft->changes, pkisn_buf_span(&value));
		pkisn_put_text(&draft->changes, "\n");
		pkisn_buf_free(&value);
	}
}

static bool
apply_options(X509 *x509, const pkisn_issuance *order, pkisn_draft *draft, pkisn_error *err)
{
	if (!pkisn_extensions_apply(x509, &order->extensions, err))
		return false;
	note_replacements(x509, order, draft);
	return pkisn_extension_set_revocation_key(x509, order->revocation_key, err);
}

static bool
set_algorithm(X509 *x509, pkisn_span der, pkisn_error *err)
{
	X509_ALGOR *algorithm = pkisn_der_decode(der, ASN1_ITEM_rptr(X509_ALGOR));
	/* OpenSSL has no setter for this field, short of signing with a key of its own. */
	bool ok = algorithm != NULL &&
	    X509_ALGOR_copy((X509_ALGOR *)X509_get0_tbs_sigalg(x509), algorithm);

	X509_ALGOR_free(algorithm);
	return ok || pkisn_fail_memory(err);
}

/* Encodes and parses again, so that what is checked and shown is what will be signed. */
static bool
encode_draft(X509 *x509, const pkisn_key *key, pkisn_cert **out, pkisn_error *err)
{
	pkisn_buf algorithm = {0}, der = {0};
	pkisn_scheme scheme;
	uint8_t *tbs = NULL;
	int len = 0;
	bool ok = pkisn_scheme_for(key, &scheme, err);

	if (ok)
		pkisn_put_scheme(&algorithm, &scheme);
	ok = ok && set_algorithm(x509, pkisn_buf_span(&algorithm), err) &&
	    ((len = i2d_re_X509_tbs(x509, &tbs)) > 0 ||
	        pkisn_fail_openssl(err, "encode the certificate"));
	if (ok)
		pkisn_put_signed(&der,
		    &(pkisn_signed){
		        {tbs, (size_t)len}, pkisn_buf_span(&algorithm), pkisn_span_of("")});
	ok = ok && pkisn_buf_ok(&der, err) && pkisn_cert_parse(der.data, der.len, out, err);
	OPENSSL_free(tbs);
	pkisn_buf_free(&der);
	pkisn_buf_free(&algorithm);
	return ok;
}

bool
pkisn_draft_make(const pkisn_issuance *order, pkisn_draft *out, pkisn_error *err)
{
	X509 *x509 = X509_new();
	bool ok;

	*out = (pkisn_draft){0};
	ok = (x509 != NULL || pkisn_fail_memory(err)) && set_fields(x509, order, err) &&
	    copy_from_old(x509, order, out, err) && copy_from_request(x509, order, out, err) &&
	    set_basic_constraints(x509, order, out, err) && add_key_usage(x509, order, out, err) &&
	    set_subject_key_id(x509, order, out, err) &&
	    set_authority_key_id(x509, order, out, err) && apply_options(x509, order, out, err) &&
	    pkisn_buf_ok(&out->dropped, err) && pkisn_buf_ok(&out->changes, err) &&
	    encode_draft(x509, verifying_key(order), &out->cert, err);
	X509_free(x509);
	return ok;
}

void
pkisn_draft_free(pkisn_draft *draft)
{
	pkisn_cert_free(draft->cert);
	pkisn_buf_free(&draft->dropped);
	pkisn_buf_free(&draft->changes);
	draft->cert = NULL;
}

bool
pkisn_draft_sign(const pkisn_issuance *order, const pkisn_cert *draft, pkisn_signer *signer,
    pkisn_cert **out, pkisn_error *err)
{
	pkisn_buf der = {0};
	pkisn_signed parts;
	bool ok = (pkisn_signed_split(pkisn_buf_span(&draft->der), &parts) ||
	              pkisn_fail(err, PKISN_INPUT, "the draft is damaged")) &&
	    pkisn_sign_der(signer, verifying_key(order), parts.tbs, &der, err) &&
	    pkisn_cert_parse(der.data, der.len, out, err);

	pkisn_buf_free(&der);
	return ok;
}
