#include <openssl/asn1t.h>

#include "base/time.h"
#include "issue/crl.h"
#include "issue/preview.h"

#define refuse(...) pkisn_fail(err, PKISN_REFUSED, __VA_ARGS__)

#define NUMBER_BITS_MAX 159 /* 20 octets, and positive: RFC 5280, 5.2.3 */

/* OpenSSL 3.0 can fill in the algorithm of its own X509_CRL only by signing it itself. */
typedef struct {
	ASN1_INTEGER *version;
	X509_ALGOR *signature;
	X509_NAME *issuer;
	ASN1_TIME *this_update, *next_update;
	STACK_OF(X509_REVOKED) * entries;
	STACK_OF(X509_EXTENSION) * extensions;
} tbs_cert_list;

/* clang-format off */
ASN1_SEQUENCE(tbs_cert_list) = {
	ASN1_SIMPLE(tbs_cert_list, version, ASN1_INTEGER),
	ASN1_SIMPLE(tbs_cert_list, signature, X509_ALGOR),
	ASN1_SIMPLE(tbs_cert_list, issuer, X509_NAME),
	ASN1_SIMPLE(tbs_cert_list, this_update, ASN1_TIME),
	ASN1_SIMPLE(tbs_cert_list, next_update, ASN1_TIME),
	ASN1_SEQUENCE_OF_OPT(tbs_cert_list, entries, X509_REVOKED),
	ASN1_EXP_SEQUENCE_OF(tbs_cert_list, extensions, X509_EXTENSION, 0),
} static_ASN1_SEQUENCE_END(tbs_cert_list)

bool
pkisn_crl_begin(pkisn_crl *crl, const pkisn_cert *issuer, int64_t this_update, int64_t next_update,
    pkisn_error *err)
/* clang-format on */
{
	*crl = (pkisn_crl){.issuer = issuer,
	    .this_update = this_update,
	    .next_update = next_update,
	    .number = BN_dup(BN_value_one()),
	    .entries = sk_X509_REVOKED_new_null()};
	if (crl->number == NULL || crl->entries == NULL)
		return pkisn_fail_memory(err);
	if (!issuer->ca || !(X509_get_key_usage(issuer->x509) & KU_CRL_SIGN))
		return refuse("%s is no CA, or its key usage lacks cRLSign",
		    pkisn_cert_name(issuer).text);
	if (X509_get0_subject_key_id(issuer->x509) == NULL)
		return refuse("%s has no subject key identifier, which its CRL must name; give its "
		              "reissued certificate",
		    pkisn_cert_name(issuer).text);
	return (this_update >= issuer->not_before && this_update <= issuer->not_after) ||
	    refuse("%s is not valid at %s, which is this machine's time",
	        pkisn_cert_name(issuer).text, pkisn_time_format(this_update).text);
}

/* A critical extension makes it a delta, or gives it a scope that the next one would lose. */
static bool
check_previous(const pkisn_crl *crl, X509_CRL *previous, pkisn_error *err)
{
	if (X509_NAME_cmp(X509_CRL_get_issuer(previous),
	        X509_get_subject_name(crl->issuer->x509)) != 0 ||
	    X509_CRL_verify(previous, crl->issuer->key->pkey) != 1)
		return refuse("is not signed by %s", pkisn_cert_name(crl->issuer).text);
	if (X509_CRL_get_ext_by_critical(previous, 1, -1) >= 0)
		return refuse("has a critical extension, as a delta or a partial CRL does; give "
		              "the complete one");
	return ASN1_TIME_cmp_time_t(X509_CRL_get0_lastUpdate(previous), crl->this_update) <= 0 ||
	    refuse("is from later than this machine's time, %s; check the clock",
	        pkisn_time_format(crl->this_update).text);
}

static bool
take_number(pkisn_crl *crl, const X509_CRL *previous, pkisn_error *err)
{
	int found;
	ASN1_INTEGER *number = X509_CRL_get_ext_d2i(previous, NID_crl_number, &found, NULL);
	bool ok = found == -1 ||
	    (number != NULL && ASN1_INTEGER_to_BN(number, crl->number) != NULL &&
	        !BN_is_negative(crl->number) && BN_add_word(crl->number, 1) &&
	        BN_num_bits(crl->number) <= NUMBER_BITS_MAX);

	ASN1_INTEGER_free(number);
	return ok || refuse("has a CRL number that cannot be followed");
}

static const ASN1_INTEGER *
serial_at(const pkisn_crl *crl, uint32_t place)
{
	return X509_REVOKED_get0_serialNumber(sk_X509_REVOKED_value(crl->entries, (int)place));
}

static bool
is_listed(const pkisn_crl *crl, const ASN1_INTEGER *serial)
{
	pkisn_hash hash = pkisn_sha256(pkisn_der_string(serial));
	uint32_t at = pkisn_hash_index_first(&crl->by_serial, &hash);

	while (at != PKISN_NONE && ASN1_INTEGER_cmp(serial_at(crl, at), serial) != 0)
		at = pkisn_hash_index_next(&crl->by_serial, at);
	return at != PKISN_NONE;
}

/* Takes over the entry, which may be NULL for lack of memory. */
static bool
push(pkisn_crl *crl, X509_REVOKED *entry, pkisn_error *err)
{
	pkisn_hash hash;

	if (entry == NULL || sk_X509_REVOKED_push(crl->entries, entry) <= 0) {
		X509_REVOKED_free(entry);
		return pkisn_fail_memory(err);
	}
	hash = pkisn_sha256(pkisn_der_string(X509_REVOKED_get0_serialNumber(entry)));
	return pkisn_hash_index_add(&crl->by_serial, &hash, err);
}

bool
pkisn_crl_follow(pkisn_crl *crl, pkisn_span der, pkisn_error *err)
{
	X509_CRL *previous = pkisn_der_decode(der, ASN1_ITEM_rptr(X509_CRL));
	bool ok = (previous != NULL || pkisn_fail(err, PKISN_INPUT, "the CRL is damaged")) &&
	    check_previous(crl, previous, err) && take_number(crl, previous, err);

	for (int i = 0; ok && i < sk_X509_REVOKED_num(X509_CRL_get_REVOKED(previous));
	     i++, crl->carried++)
		ok = push(crl,
		    X509_REVOKED_dup(sk_X509_REVOKED_value(X509_CRL_get_REVOKED(previous), i)),
		    err);
	X509_CRL_free(previous);
	return ok;
}

/* The reason "unspecified" is left out: RFC 5280, 5.3.1. */
static X509_REVOKED *
make_entry(const pkisn_cert *cert, int64_t time, int crl_reason)
{
	X509_REVOKED *entry = X509_REVOKED_new();
	ASN1_TIME *date = ASN1_TIME_set(NULL, time);
	ASN1_ENUMERATED *code = ASN1_ENUMERATED_new();

	if (entry == NULL || date == NULL || code == NULL ||
	    !X509_REVOKED_set_serialNumber(entry, X509_get_serialNumber(cert->x509)) ||
	    !X509_REVOKED_set_revocationDate(entry, date) ||
	    (crl_reason != CRL_REASON_UNSPECIFIED &&
	        (!ASN1_ENUMERATED_set(code, crl_reason) ||
	            X509_REVOKED_add1_ext_i2d(entry, NID_crl_reason, code, 0, 0) != 1))) {
		X509_REVOKED_free(entry);
		entry = NULL;
	}
	ASN1_ENUMERATED_free(code);
	ASN1_TIME_free(date);
	return entry;
}

bool
pkisn_crl_add(pkisn_crl *crl, pkisn_cert *cert, int crl_reason, bool *was_listed, pkisn_error *err)
{
	if (!pkisn_cert_issued(crl->issuer, cert) || pkisn_cert_self_signed(cert))
		return refuse(
		    "%s was not issued by %s, or is a root, so that CA's CRL cannot revoke it",
		    pkisn_cert_site(cert).text, pkisn_cert_name(crl->issuer).text);
	*was_listed = is_listed(crl, X509_get0_serialNumber(cert->x509));
	return *was_listed || push(crl, make_entry(cert, crl->this_update, crl_reason), err);
}

static bool
add_extensions(const pkisn_crl *crl, tbs_cert_list *tbs)
{
	AUTHORITY_KEYID key = {
	    .keyid = (ASN1_OCTET_STRING *)X509_get0_subject_key_id(crl->issuer->x509)};
	ASN1_INTEGER *number = BN_to_ASN1_INTEGER(crl->number, NULL);
	bool ok = number != NULL &&
	    X509V3_add1_i2d(&tbs->extensions, NID_authority_key_identifier, &key, 0, 0) == 1 &&
	    X509V3_add1_i2d(&tbs->extensions, NID_crl_number, number, 0, 0) == 1;

	ASN1_INTEGER_free(number);
	return ok;
}

static void
put_tbs(pkisn_buf *out, const pkisn_crl *crl, pkisn_span algorithm)
{
	tbs_cert_list tbs = {ASN1_INTEGER_new(),
	    pkisn_der_decode(algorithm, ASN1_ITEM_rptr(X509_ALGOR)),
	    X509_get_subject_name(crl->issuer->x509), ASN1_TIME_set(NULL, crl->this_update),
	    ASN1_TIME_set(NULL, crl->next_update),
	    sk_X509_REVOKED_num(crl->entries) > 0 ? crl->entries : NULL, NULL};

	if (tbs.version != NULL && tbs.signature != NULL && tbs.this_update != NULL &&
	    tbs.next_update != NULL && ASN1_INTEGER_set(tbs.version, X509_CRL_VERSION_2) &&
	    add_extensions(crl, &tbs))
		pkisn_put_der(out, &tbs, ASN1_ITEM_rptr(tbs_cert_list));
	else
		out->failed = true;
	sk_X509_EXTENSION_pop_free(tbs.extensions, X509_EXTENSION_free);
	ASN1_TIME_free(tbs.next_update);
	ASN1_TIME_free(tbs.this_update);
	X509_ALGOR_free(tbs.signature);
	ASN1_INTEGER_free(tbs.version);
}

bool
pkisn_crl_sign(const pkisn_crl *crl, pkisn_signer *signer, pkisn_buf *out, pkisn_error *err)
{
	pkisn_buf algorithm = {0}, tbs = {0};
	pkisn_scheme scheme;
	bool ok;

	if (!pkisn_scheme_for(crl->issuer->key, &scheme, err))
		return false;
	pkisn_put_scheme(&algorithm, &scheme);
	put_tbs(&tbs, crl, pkisn_buf_span(&algorithm));
	ok = pkisn_buf_ok(&tbs, err) &&
	    (signer != NULL
	            ? pkisn_sign_der(signer, crl->issuer->key, pkisn_buf_span(&tbs), out, err)
	            : pkisn_preview_sign(crl->issuer->key, pkisn_buf_span(&tbs), out, err));
	pkisn_buf_free(&tbs);
	pkisn_buf_free(&algorithm);
	return ok;
}

void
pkisn_crl_free(pkisn_crl *crl)
{
	sk_X509_REVOKED_pop_free(crl->entries, X509_REVOKED_free);
	BN_free(crl->number);
	pkisn_hash_index_free(&crl->by_serial);
}
