#include <stdio.h>
#include <time.h>

#include <openssl/err.h>

#include "base/text.h"
#include "x509/cert.h"
#include "x509/key_identity.h"

static bool
read_time(const ASN1_TIME *time, int64_t *out)
{
	struct tm tm;

	if (ASN1_TIME_to_tm(time, &tm) != 1)
		return false;
	*out = timegm(&tm);
	return true;
}

int
pkisn_cert_find_revocation_key(const X509 *x509, int after)
{
	for (int i = after + 1; i < X509_get_ext_count(x509); i++) {
		const ASN1_OBJECT *oid = X509_EXTENSION_get_object(X509_get_ext(x509, i));

		if (OBJ_obj2nid(oid) == NID_undef && pkisn_oid_is(oid, PKISN_OID_REVOCATION_KEY))
			return i;
	}
	return -1;
}

/* An extension that is repeated, damaged or of another key type gives the CA no revocation key. */
static bool
read_revocation_key(pkisn_cert *cert, pkisn_error *err)
{
	int index = cert->ca ? pkisn_cert_find_revocation_key(cert->x509, -1) : -1;
	pkisn_error unusable;
	pkisn_span value;
	pkisn_key *key;

	if (index < 0 || pkisn_cert_find_revocation_key(cert->x509, index) >= 0)
		return true;
	value = pkisn_der_string(X509_EXTENSION_get_data(X509_get_ext(cert->x509, index)));
	if (!pkisn_key_parse(value.data, value.len, &key, &unusable))
		return unusable.status != PKISN_SYSTEM || pkisn_fail_memory(err);
	if (pkisn_key_type_suits_revocation(key->type))
		cert->revocation_key = key;
	else
		pkisn_key_free(key);
	return true;
}

bool
pkisn_cert_der_id(pkisn_span der, pkisn_hash *out)
{
	pkisn_signed parts;

	if (!pkisn_signed_split(der, &parts))
		return false;
	*out = pkisn_sha256(parts.tbs);
	return true;
}

/* X509_check_ca() adds the roots that predate basicConstraints. */
bool
pkisn_x509_is_ca(X509 *x509)
{
	return (X509_get_extension_flags(x509) & EXFLAG_CA) || X509_check_ca(x509) != 0;
}

typedef void *decoder(pkisn_span der, const ASN1_ITEM *item);

static bool
fill(pkisn_cert *cert, pkisn_span der, decoder *decode, pkisn_error *err)
{
	if (der.len > PKISN_CERT_MAX)
		return pkisn_fail(err, PKISN_INPUT, "the certificate is larger than %d bytes",
		    PKISN_CERT_MAX);
	if (!pkisn_cert_der_id(der, &cert->id) ||
	    (cert->x509 = decode(der, ASN1_ITEM_rptr(X509))) == NULL ||
	    !read_time(X509_get0_notBefore(cert->x509), &cert->not_before) ||
	    !read_time(X509_get0_notAfter(cert->x509), &cert->not_after))
		return pkisn_fail(err, PKISN_INPUT, "the certificate is damaged");
	ERR_set_mark();
	cert->ca = pkisn_x509_is_ca(cert->x509);
	ERR_pop_to_mark();
	cert->precertificate = X509_get_ext_by_NID(cert->x509, NID_ct_precert_poison, -1) >= 0;
	pkisn_put_span(&cert->der, der);
	return pkisn_buf_ok(&cert->der, err) &&
	    pkisn_key_from_x509(X509_get_X509_PUBKEY(cert->x509), &cert->key, err) &&
	    (!cert->ca ||
	        pkisn_key_identity(X509_get_X509_PUBKEY(cert->x509), &cert->key_identity, err)) &&
	    read_revocation_key(cert, err);
}

static pkisn_cert *
parse(pkisn_span der, decoder *decode, pkisn_error *err)
{
	pkisn_cert *cert = OPENSSL_zalloc(sizeof(*cert));

	if (cert == NULL) {
		(void)pkisn_fail_memory(err);
		return NULL;
	}
	atomic_init(&cert->references, 1);
	if (fill(cert, der, decode, err))
		return cert;
	pkisn_cert_free(cert);
	return NULL;
}

/* One bit for each part that OpenSSL could not read. */
static unsigned
unread_parts(const pkisn_cert *cert)
{
	bool extensions = X509_get_extension_flags(cert->x509) & EXFLAG_INVALID;
	bool revocation_key = cert->ca && cert->revocation_key == NULL &&
	    pkisn_cert_find_revocation_key(cert->x509, -1) >= 0;

	return (extensions ? 1U : 0) | (cert->key->pkey == NULL ? 2U : 0) |
	    (revocation_key ? 4U : 0);
}

/* OpenSSL does not tell damage from a lack of memory, but only damage is the same each time. */
static bool
check_unread_parts(const pkisn_cert *cert, pkisn_error *err)
{
	pkisn_cert *again;
	bool same;

	if (unread_parts(cert) == 0)
		return true;
	again = parse(pkisn_buf_span(&cert->der), pkisn_der_decode, err);
	same = again != NULL && again->ca == cert->ca && unread_parts(again) == unread_parts(cert);
	pkisn_cert_free(again);
	return same || pkisn_fail_memory(err);
}

bool
pkisn_cert_parse(const uint8_t *der, size_t len, pkisn_cert **out, pkisn_error *err)
{
	pkisn_cert *cert = parse((pkisn_span){der, len}, pkisn_der_decode, err);

	if (cert == NULL || !check_unread_parts(cert, err)) {
		pkisn_cert_free(cert);
		return false;
	}
	*out = cert;
	return true;
}

/*
 * Decoding the key is most of the parsing. The benchmark's "pkisn-submit's chains" take 6.5 s of
 * processor time with this, the log's included, and 7.9 s without.
 */
bool
pkisn_cert_parse_to_send(pkisn_span der, pkisn_cert **out, pkisn_error *err)
{
	pkisn_cert *cert = parse(der, pkisn_der_decode_keyless, err);

	/* OpenSSL needs the key of a version 1 root to take it for a CA. */
	if (cert != NULL && !cert->ca && X509_get_version(cert->x509) != X509_VERSION_1) {
		*out = cert;
		return true;
	}
	pkisn_cert_free(cert);
	return pkisn_cert_parse(der.data, der.len, out, err);
}

pkisn_cert *
pkisn_cert_ref(pkisn_cert *cert)
{
	atomic_fetch_add(&cert->references, 1);
	return cert;
}

void
pkisn_cert_free(pkisn_cert *cert)
{
	if (cert == NULL || atomic_fetch_sub(&cert->references, 1) > 1)
		return;
	X509_free(cert->x509);
	pkisn_buf_free(&cert->der);
	pkisn_key_free(cert->key);
	pkisn_key_free(cert->revocation_key);
	OPENSSL_free(cert);
}

pkisn_hash
pkisn_cert_id(const pkisn_cert *cert)
{
	return cert->id;
}

const pkisn_key *
pkisn_cert_revocation_key(const pkisn_cert *cert)
{
	return cert->revocation_key;
}

pkisn_hash
pkisn_cert_fingerprint(const pkisn_cert *cert)
{
	return pkisn_sha256(pkisn_buf_span(&cert->der));
}

pkisn_name_text
pkisn_cert_name(const pkisn_cert *cert)
{
	return pkisn_name_format(X509_get_subject_name(cert->x509));
}

pkisn_name_text
pkisn_cert_serial(const pkisn_cert *cert)
{
	BIGNUM *serial = ASN1_INTEGER_to_BN(X509_get0_serialNumber(cert->x509), NULL);
	char *hex = serial != NULL ? BN_bn2hex(serial) : NULL;
	pkisn_name_text out;

	snprintf(out.text, sizeof(out.text), "%s", hex != NULL ? hex : "?");
	OPENSSL_free(hex);
	BN_free(serial);
	return out;
}

pkisn_name_text
pkisn_cert_site(const pkisn_cert *cert)
{
	GENERAL_NAMES *names = X509_get_ext_d2i(cert->x509, NID_subject_alt_name, NULL, NULL);
	pkisn_name_text out = {""};

	for (int i = 0; i < sk_GENERAL_NAME_num(names) && out.text[0] == '\0'; i++) {
		const GENERAL_NAME *name = sk_GENERAL_NAME_value(names, i);

		if (name->type == GEN_DNS)
			pkisn_text_escape(out.text, sizeof(out.text),
			    pkisn_der_string(name->d.dNSName));
	}
	GENERAL_NAMES_free(names);
	return out.text[0] != '\0' ? out : pkisn_cert_name(cert);
}

bool
pkisn_cert_names_issuer(const pkisn_cert *child, const pkisn_cert *parent)
{
	const ASN1_OCTET_STRING *wanted = X509_get0_authority_key_id(child->x509);
	const ASN1_OCTET_STRING *offered = X509_get0_subject_key_id(parent->x509);

	return X509_NAME_cmp(X509_get_issuer_name(child->x509),
	           X509_get_subject_name(parent->x509)) == 0 &&
	    (wanted == NULL || offered == NULL || ASN1_OCTET_STRING_cmp(wanted, offered) == 0);
}

bool
pkisn_signature_algorithm_known(int nid)
{
	int digest, key;
	EVP_MD *found;
	bool known;

	if (!OBJ_find_sigid_algs(nid, &digest, &key))
		return false;
	if (digest == NID_undef)
		return true;
	ERR_set_mark();
	known = (found = EVP_MD_fetch(NULL, OBJ_nid2sn(digest), NULL)) != NULL;
	ERR_pop_to_mark();
	EVP_MD_free(found);
	return known;
}

bool
pkisn_cert_blame_algorithm(const pkisn_cert *cert, pkisn_error *err)
{
	char name[128];

	if (pkisn_signature_algorithm_known(X509_get_signature_nid(cert->x509)))
		return false;
	OBJ_obj2txt(name, sizeof(name), X509_get0_tbs_sigalg(cert->x509)->algorithm, 0);
	return pkisn_fail(err, PKISN_REFUSED,
	    "the signature on the certificate of %s is of an unsupported kind (%s)",
	    pkisn_cert_site(cert).text, name);
}

/* Remembers a success, or a batch would verify its CAs again for every leaf. */
static bool
signed_by(pkisn_cert *child, const pkisn_cert *parent)
{
	bool holds;

	if (parent->key->pkey == NULL || !pkisn_cert_names_issuer(child, parent))
		return false;
	if (atomic_load(&child->verified) &&
	    pkisn_hash_equal(&child->verified_by, &parent->key->id))
		return true;
	ERR_set_mark();
	holds = X509_verify(child->x509, parent->key->pkey) == 1;
	ERR_pop_to_mark();
	if (holds && !atomic_flag_test_and_set(&child->claimed)) {
		child->verified_by = parent->key->id;
		atomic_store(&child->verified, true);
	}
	return holds;
}

bool
pkisn_cert_issued(const pkisn_cert *parent, pkisn_cert *child)
{
	return parent->ca && signed_by(child, parent);
}

bool
pkisn_cert_same_key(const pkisn_cert *a, const pkisn_cert *b)
{
	return pkisn_hash_equal(&a->key_identity, &b->key_identity);
}

bool
pkisn_cert_self_signed(pkisn_cert *cert)
{
	return signed_by(cert, cert);
}

void
pkisn_put_cert_pem(pkisn_buf *out, pkisn_span der)
{
	pkisn_put_pem(out, "CERTIFICATE", der);
}
