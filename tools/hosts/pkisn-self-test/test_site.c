#include <unistd.h>

#include <openssl/pem.h>

#include "base/text.h"
#include "base/time.h"
#include "list/self_test_key.h"
#include "tools/hosts/pkisn-self-test/test_site.h"
#include "x509/cert.h"
#include "x509/der.h"

static const char *const ca_extensions[] = {"basicConstraints", "critical,CA:TRUE", "keyUsage",
    "critical,keyCertSign", "subjectKeyIdentifier", "hash", NULL};
static const char *const leaf_extensions[] = {"basicConstraints", "CA:FALSE", "subjectAltName",
    "IP:127.0.0.1,DNS:localhost", "authorityKeyIdentifier", "keyid", NULL};

static bool
add_extensions(X509 *cert, X509 *issuer, const char *const *pairs)
{
	X509V3_CTX ctx;
	bool ok = true;

	X509V3_set_ctx(&ctx, issuer, cert, NULL, NULL, 0);
	for (; ok && *pairs != NULL; pairs += 2) {
		X509_EXTENSION *extension = X509V3_EXT_nconf(NULL, &ctx, pairs[0], pairs[1]);

		ok = extension != NULL && X509_add_ext(cert, extension, -1) == 1;
		X509_EXTENSION_free(extension);
	}
	return ok;
}

/* Without an issuer it is a root. NULL after a failure. */
static X509 *
make_cert(const char *name, EVP_PKEY *key, X509 *issuer, EVP_PKEY *issuer_key)
{
	X509 *cert = X509_new(), *above = issuer != NULL ? issuer : cert;

	if (cert != NULL && X509_set_version(cert, X509_VERSION_3) &&
	    ASN1_INTEGER_set(X509_get_serialNumber(cert), issuer != NULL ? 2 : 1) &&
	    X509_NAME_add_entry_by_txt(X509_get_subject_name(cert), "CN", MBSTRING_ASC,
	        (const uint8_t *)name, -1, -1, 0) &&
	    X509_set_issuer_name(cert, X509_get_subject_name(above)) &&
	    X509_gmtime_adj(X509_getm_notBefore(cert), -PKISN_DAY) != NULL &&
	    X509_gmtime_adj(X509_getm_notAfter(cert), PKISN_DAY) != NULL &&
	    X509_set_pubkey(cert, key) &&
	    add_extensions(cert, above, issuer != NULL ? leaf_extensions : ca_extensions) &&
	    X509_sign(cert, issuer_key, NULL) > 0)
		return cert;
	X509_free(cert);
	return NULL;
}

/* Fills an empty buffer with what it writes. */
static bool
save_cert(const X509 *cert, const char *path, pkisn_buf *pem, pkisn_error *err)
{
	pkisn_buf der = {0};

	pkisn_put_der(&der, cert, ASN1_ITEM_rptr(X509));
	pkisn_put_cert_pem(pem, pkisn_buf_span(&der));
	pem->failed |= der.failed;
	pkisn_buf_free(&der);
	return pkisn_buf_ok(pem, err) && pkisn_file_write(path, pkisn_buf_span(pem), 0, err);
}

static bool
put_key(pkisn_buf *out, const EVP_PKEY *key)
{
	uint8_t *der = NULL;
	int len = i2d_PrivateKey(key, &der);

	if (len > 0)
		pkisn_put_pem(out, "EC PRIVATE KEY", (pkisn_span){der, (size_t)len});
	OPENSSL_free(der);
	return len > 0 && !out->failed;
}

static bool
make_files(test_site *site, bool forged, pkisn_error *err)
{
	EVP_PKEY *ca_key = pkisn_self_test_key(forged), *key = EVP_EC_gen("P-256");
	X509 *ca = ca_key != NULL ? make_cert("PKISN self-test CA", ca_key, NULL, ca_key) : NULL;
	X509 *leaf = ca != NULL && key != NULL
	    ? make_cert(forged ? "PKISN self-test forgery" : "PKISN self-test site", key, ca,
	          ca_key)
	    : NULL;
	pkisn_buf ca_pem = {0};
	bool ok = ((leaf != NULL && put_key(&site->key, key)) ||
	              pkisn_fail_openssl(err, "make a certificate")) &&
	    save_cert(ca, site->ca_path.text, &ca_pem, err) &&
	    save_cert(leaf, site->cert_path.text, &site->cert, err);

	pkisn_buf_free(&ca_pem);
	X509_free(leaf);
	X509_free(ca);
	EVP_PKEY_free(key);
	EVP_PKEY_free(ca_key);
	return ok;
}

static bool
answer(void *arg, pkisn_exchange *x, pkisn_error *err)
{
	(void)arg, (void)err;
	x->type = "text/plain";
	return true;
}

bool
test_site_start(test_site *site, bool forged, const char *folder, pkisn_error *err)
{
	static const pkisn_route routes[] = {{"GET", "/", answer}, {0}};
	static const pkisn_service services[] = {{routes, NULL}, {0}};

	site->ca_path = pkisn_file_in(folder, "ca.pem");
	site->cert_path = pkisn_file_in(folder, "cert.pem");
	return make_files(site, forged, err) &&
	    pkisn_server_start_tls("127.0.0.1:0", pkisn_buf_text(&site->cert),
	        pkisn_buf_text(&site->key), services, &site->server, err);
}

void
test_site_stop(test_site *site)
{
	pkisn_server_stop(site->server);
	unlink(site->ca_path.text);
	unlink(site->cert_path.text);
	pkisn_buf_free(&site->cert);
	pkisn_buf_free(&site->key);
}
