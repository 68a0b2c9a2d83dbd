/* The parsers for what a CA is given to sign, and for the options that shape it. */
#include <string.h>

#include "ceremony/key_material.h"
#include "http/address.h"
#include "input/load.h"
#include "issue/baseline.h"
#include "issue/crl.h"
#include "issue/extension.h"
#include "revocation/message.h"
#include "tests/fuzz/targets.h"
#include "tests/support/pki.h"
#include "x509/cert_fields.h"
#include "x509/twin.h"

static pkisn_error err;

static void
try_extensions(const pkisn_extensions *wanted)
{
	X509 *draft = X509_new();

	if (pkisn_extensions_apply(draft, wanted, &err)) {
		const X509V3_EXT_METHOD *method = X509V3_EXT_get(X509_get_ext(draft, 0));
		void *value = X509V3_EXT_d2i(X509_get_ext(draft, 0));

		must(value != NULL);
		ASN1_item_free(value, ASN1_ITEM_ptr(method->it));
	} else {
		must(err.status == PKISN_USAGE);
	}
	X509_free(draft);
}

static void
fuzz_options(pkisn_span input)
{
	pkisn_buf buf = {0};
	pkisn_address address;
	const char *text;
	pkisn_strings one = {&text, 1};
	int reason;

	pkisn_put_span(&buf, input);
	text = pkisn_buf_text(&buf);
	try_extensions(&(pkisn_extensions){.usages = one});
	try_extensions(&(pkisn_extensions){.permitted = one, .excluded = one});
	try_extensions(&(pkisn_extensions){.policies = one});
	try_extensions(&(pkisn_extensions){.issuer_urls = one, .ocsp_urls = one, .crl_urls = one});
	if (pkisn_address_parse(text, &address, &err))
		must(address.host[0] != '\0' && strstr(text, address.host) != NULL);
	if (pkisn_crl_reason_parse(text, &reason, &err))
		must(pkisn_crl_reason_name(reason) != NULL);
	pkisn_buf_free(&buf);
}

static const pkisn_cert *
seed_ca(void)
{
	static pkisn_certs chain;

	if (chain.count == 0)
		must_work(pkisn_load_ca_chain(golden("../fuzz/corpus/objects/ca"), &chain, &err),
		    &err);
	return chain.at[0];
}

/* What is found without parsing a certificate agrees with what parsing it gives. */
static void
try_fields(pkisn_span input, const pkisn_cert *cert)
{
	pkisn_cert_fields fields, twins;
	pkisn_buf twin = {0};
	pkisn_hash id, twins_id;
	bool issued;

	if (!pkisn_cert_fields_of(input, &fields))
		return;
	issued = pkisn_cert_fields_name_issuer(&fields, seed_ca());
	id = pkisn_cert_fields_common_id(&fields);
	if (cert == NULL || (X509_get_extension_flags(cert->x509) & EXFLAG_INVALID))
		return;
	must(issued || !pkisn_cert_names_issuer(cert, seed_ca()));
	pkisn_put_ecdsa_twin(&twin, input, seed_ca()->key);
	if (twin.len > 0 && !twin.failed) {
		must(pkisn_cert_fields_of(pkisn_buf_span(&twin), &twins));
		twins_id = pkisn_cert_fields_common_id(&twins);
		must(pkisn_hash_equal(&id, &twins_id));
	}
	pkisn_buf_free(&twin);
}

static void
try_extensions_of(const pkisn_cert *cert)
{
	pkisn_baseline_result baseline = {0};

	for (int i = 0; i < X509_get_ext_count(cert->x509); i++) {
		pkisn_buf text = {0};

		pkisn_put_extension(&text, X509_get_ext(cert->x509, i));
		must(strchr(pkisn_buf_text(&text), '\n') == NULL);
		pkisn_buf_free(&text);
	}
	pkisn_baseline_check(cert, seed_ca(), T0, &baseline);
	pkisn_baseline_check(cert, NULL, T0, &baseline);
	pkisn_buf_free(&baseline.errors);
	pkisn_buf_free(&baseline.advice);
}

static void
try_crl(const char *path)
{
	const pkisn_cert *ca = seed_ca();
	pkisn_buf der = {0};
	pkisn_crl crl = {0};

	if (pkisn_load_crl(NULL, path, &der, &err)) {
		must_work(pkisn_crl_begin(&crl, ca, ca->not_after, ca->not_after, &err), &err);
		if (pkisn_crl_follow(&crl, pkisn_buf_span(&der), &err))
			must(crl.carried == (size_t)sk_X509_REVOKED_num(crl.entries));
	}
	pkisn_crl_free(&crl);
	pkisn_buf_free(&der);
}

/* As the shares of a backup give it. */
static void
try_key_material(pkisn_span input)
{
	static const char *const names[] = {"ed25519", "p256", "p384", "rsa3072"};

	for (size_t i = 0; i < PKISN_COUNT(names); i++) {
		const pkisn_algorithm *algorithm = pkisn_algorithm_named(names[i]);
		EVP_PKEY *pkey = NULL;

		if (input.len == pkisn_key_material_len(algorithm) &&
		    pkisn_key_material_expand(algorithm, input, &pkey, &err))
			must(EVP_PKEY_can_sign(pkey));
		EVP_PKEY_free(pkey);
	}
}

static bool
give_passphrase(void *arg, const char *path, pkisn_buf *passphrase, pkisn_error *why)
{
	(void)arg, (void)path;
	pkisn_put_text(passphrase, "fuzz");
	return pkisn_buf_ok(passphrase, why);
}

/* Only the traditional form is ours to parse. The others name how long they take to open. */
static void
try_locked_key(pkisn_span input, const char *path)
{
	pkisn_signer *signer = NULL;

	if (pkisn_span_find(input, "DEK-Info") < input.len &&
	    pkisn_load_private_key(&(pkisn_loader){.ask = give_passphrase}, path, &signer, &err))
		must(signer->key->pkey != NULL);
	pkisn_signer_free(signer);
}

/* Certificates, requests, public keys, CRLs and private keys. */
static void
fuzz_objects(pkisn_span input)
{
	const char *path = as_file(input);
	X509_REQ *request = NULL;
	pkisn_key *key = NULL, *again = NULL;
	pkisn_cert *cert = NULL;

	if (pkisn_cert_parse(input.data, input.len, &cert, &err))
		try_extensions_of(cert);
	try_fields(input, cert);
	try_crl(path);
	try_locked_key(input, path);
	try_key_material(input);
	if (pkisn_load_request(NULL, path, &request, &err))
		must(X509_REQ_verify(request, X509_REQ_get0_pubkey(request)) == 1);
	if (pkisn_load_public_key(NULL, path, &key, &err))
		must(pkisn_key_parse(key->spki.data, key->spki.len, &again, &err) &&
		    pkisn_hash_equal(&again->id, &key->id));
	pkisn_key_free(again);
	pkisn_cert_free(cert);
	pkisn_key_free(key);
	X509_REQ_free(request);
}

const fuzz_target issuing_targets[] = {{"options", fuzz_options}, {"objects", fuzz_objects}, {0}};
