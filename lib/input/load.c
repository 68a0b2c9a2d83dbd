#include <stdio.h>
#include <string.h>

#include <openssl/pkcs7.h>

#include "input/load.h"
#include "input/private_key.h"
#include "input/wrapping.h"

#define JKS_MAGIC "\xfe\xed\xfe\xed"

typedef struct {
	pkisn_passphrase passphrase;
	pkisn_object_visitor *visit;
	void *arg;
} unpacker;

/* A search for one kind of object, which remembers what else it met. */
typedef struct {
	pkisn_object_kind kind;
	const char *label; /* in place of the kind */
	pkisn_passphrase passphrase;
	pkisn_certs *certs;
	pkisn_buf *data;
	EVP_PKEY *key;
	size_t found;
	char instead[128];
} search;

static pkisn_passphrase
passphrase_for(const pkisn_loader *loader, const char *path)
{
	return (pkisn_passphrase){loader ? loader->ask : NULL, loader ? loader->arg : NULL, path};
}

static bool
visit_stack(const unpacker *u, const STACK_OF(X509) * certs, pkisn_error *err)
{
	bool ok = true;

	for (int i = 0; ok && i < sk_X509_num(certs); i++) {
		pkisn_buf der = {0};

		pkisn_put_der(&der, sk_X509_value(certs, i), ASN1_ITEM_rptr(X509));
		ok = pkisn_buf_ok(&der, err) &&
		    u->visit(u->arg,
		        &(pkisn_object){
		            PKISN_OBJECT_CERT, "", pkisn_span_of(""), pkisn_buf_span(&der)},
		        err);
		pkisn_buf_free(&der);
	}
	return ok;
}

static bool
unpack_pkcs7(const unpacker *u, pkisn_span der, pkisn_error *err)
{
	PKCS7 *bundle = pkisn_der_decode(der, ASN1_ITEM_rptr(PKCS7));
	bool ok = (bundle != NULL && PKCS7_type_is_signed(bundle) && bundle->d.sign != NULL) ||
	    pkisn_fail(err, PKISN_INPUT, "the PKCS#7 bundle is damaged or holds no certificates");

	ok = ok && visit_stack(u, bundle->d.sign->cert, err);
	PKCS7_free(bundle);
	return ok;
}

/* Gives the key if u->visit is NULL, and visits the certificates otherwise. */
static bool
unpack_pkcs12(const unpacker *u, pkisn_span der, EVP_PKEY **key, pkisn_error *err)
{
	STACK_OF(X509) *certs = sk_X509_new_null();
	bool ok = (certs != NULL || pkisn_fail_memory(err)) &&
	    pkisn_pkcs12_decode(der, &u->passphrase, key, certs, err) &&
	    (u->visit == NULL || visit_stack(u, certs, err));

	sk_X509_pop_free(certs, X509_free);
	return ok;
}

static bool
unpack(void *arg, const pkisn_object *object, pkisn_error *err)
{
	const unpacker *u = arg;
	EVP_PKEY *key = NULL;
	bool ok;

	if (object->kind == PKISN_OBJECT_PKCS7)
		return unpack_pkcs7(u, object->data, err);
	if (object->kind != PKISN_OBJECT_PKCS12)
		return u->visit(u->arg, object, err);
	ok = unpack_pkcs12(u, object->data, &key, err);
	EVP_PKEY_free(key);
	return ok;
}

bool
pkisn_load_input(const pkisn_loader *loader, pkisn_input *in, pkisn_object_visitor *visit,
    void *arg, pkisn_error *err)
{
	return pkisn_objects_scan(in, unpack,
	    &(unpacker){passphrase_for(loader, in->path), visit, arg}, err);
}

bool
pkisn_load_each(const pkisn_loader *loader, const char *path, uint64_t limit,
    pkisn_object_visitor *visit, void *arg, pkisn_error *err)
{
	pkisn_input in;
	bool ok = pkisn_input_open(&in, path, limit, false, err) &&
	    pkisn_load_input(loader, &in, visit, arg, err);

	if (ok && loader != NULL && loader->seen != NULL)
		loader->seen(loader->arg, path, &in.digest);
	pkisn_input_close(&in);
	return ok;
}

static bool
skip_object(search *s, const pkisn_object *object)
{
	if (object->kind != PKISN_OBJECT_UNKNOWN)
		snprintf(s->instead, sizeof(s->instead), "%s", pkisn_object_describe(object->kind));
	else if (s->instead[0] == '\0' && object->label[0] != '\0')
		snprintf(s->instead, sizeof(s->instead), "a PEM block labelled %s", object->label);
	else if (pkisn_container_name(object->data) != NULL)
		snprintf(s->instead, sizeof(s->instead), "%s", pkisn_container_name(object->data));
	else if (pkisn_span_starts(object->data, JKS_MAGIC))
		snprintf(s->instead, sizeof(s->instead),
		    "a JKS keystore (keytool -importkeystore makes PKCS#12 of it)");
	return true;
}

static bool
conclude(const search *s, const char *path, pkisn_error *err)
{
	const char *needed = s->label != NULL ? s->label : pkisn_object_describe(s->kind);

	if (s->found > 0)
		return true;
	if (s->instead[0] != '\0')
		return pkisn_fail(err, PKISN_INPUT, "%s: holds %s, but %s is needed", path,
		    s->instead, needed);
	return pkisn_fail(err, PKISN_INPUT,
	    "%s: is not PEM, DER or base64, or is cut short; %s is needed", path, needed);
}

static bool
several(const search *s, pkisn_error *err)
{
	return pkisn_fail(err, PKISN_INPUT,
	    "holds %s and then a different one; put the right one in a file of its own",
	    s->label != NULL ? s->label : pkisn_object_describe(s->kind));
}

static bool
collect(void *arg, const pkisn_object *object, pkisn_error *err)
{
	search *s = arg;

	if (s->label != NULL ? strcmp(object->label, s->label) != 0 : object->kind != s->kind)
		return skip_object(s, object);
	s->found++;
	if (s->certs != NULL)
		return pkisn_certs_add_der(s->certs, object->data, err);
	if (s->found > 1)
		return pkisn_span_equal(pkisn_buf_span(s->data), object->data) || several(s, err);
	pkisn_put_span(s->data, object->data);
	return pkisn_buf_ok(s->data, err);
}

static bool
run(const pkisn_loader *loader, const char *path, search s, pkisn_error *err)
{
	return pkisn_load_each(loader, path,
	           s.label != NULL ? PKISN_BATCH_FILE_MAX : PKISN_FILE_MAX, collect, &s, err) &&
	    conclude(&s, path, err);
}

bool
pkisn_load_certs(const pkisn_loader *loader, const char *path, pkisn_certs *out, pkisn_error *err)
{
	return run(loader, path, (search){.kind = PKISN_OBJECT_CERT, .certs = out}, err);
}

bool
pkisn_load_chain(const pkisn_loader *loader, const char *path, pkisn_certs *out, pkisn_error *err)
{
	pkisn_certs pool = {0};
	pkisn_cert *tip;
	bool ok = pkisn_load_certs(loader, path, &pool, err) &&
	    pkisn_chain_tip(&pool, path, &tip, err) && pkisn_chain_build(tip, &pool, out, err);

	pkisn_certs_free(&pool);
	return ok;
}

bool
pkisn_load_ca_chain(const char *path, pkisn_certs *out, pkisn_error *err)
{
	return pkisn_load_chain(NULL, path, out, err) &&
	    (out->at[0]->ca ||
	        pkisn_fail(err, PKISN_INPUT, "%s: holds a leaf, but a CA's certificate is needed",
	            path));
}

bool
pkisn_load_block(const pkisn_loader *loader, const char *path, const char *label, pkisn_buf *out,
    pkisn_error *err)
{
	return run(loader, path, (search){.label = label, .data = out}, err);
}

bool
pkisn_load_crl(const pkisn_loader *loader, const char *path, pkisn_buf *out, pkisn_error *err)
{
	return run(loader, path, (search){.kind = PKISN_OBJECT_CRL, .data = out}, err);
}

bool
pkisn_load_public_key(const pkisn_loader *loader, const char *path, pkisn_key **out,
    pkisn_error *err)
{
	pkisn_buf der = {0};
	bool ok = run(loader, path, (search){.kind = PKISN_OBJECT_PUBLIC_KEY, .data = &der}, err) &&
	    (pkisn_key_parse(der.data, der.len, out, err) || pkisn_fail_in(err, "%s", path));

	pkisn_buf_free(&der);
	return ok;
}

bool
pkisn_load_request(const pkisn_loader *loader, const char *path, X509_REQ **out, pkisn_error *err)
{
	pkisn_buf der = {0};
	X509_REQ *request = NULL;
	bool ok = run(loader, path, (search){.kind = PKISN_OBJECT_REQUEST, .data = &der}, err);

	if (ok &&
	    ((request = pkisn_der_decode(pkisn_buf_span(&der), ASN1_ITEM_rptr(X509_REQ))) == NULL ||
	        (X509_REQ_get0_pubkey(request) == NULL &&
	            pkisn_signature_algorithm_known(X509_REQ_get_signature_nid(request)))))
		ok = pkisn_fail(err, PKISN_INPUT, "%s: the request is damaged", path);
	if (ok && !pkisn_signature_algorithm_known(X509_REQ_get_signature_nid(request)))
		ok = pkisn_fail(err, PKISN_REFUSED,
		    "%s: the request's signature is of an unsupported kind (%s)", path,
		    OBJ_nid2ln(X509_REQ_get_signature_nid(request)));
	if (ok && X509_REQ_verify(request, X509_REQ_get0_pubkey(request)) != 1)
		ok = pkisn_fail(err, PKISN_REFUSED,
		    "%s: the request's signature does not verify; ask for a new request", path);
	if (ok)
		*out = request;
	else
		X509_REQ_free(request);
	pkisn_buf_free(&der);
	return ok;
}

static bool
collect_key(void *arg, const pkisn_object *object, pkisn_error *err)
{
	search *s = arg;
	EVP_PKEY *key = NULL;
	bool ok;

	if (object->kind == PKISN_OBJECT_PKCS12)
		ok = (pkisn_pkcs12_key_count(object->data) <= 1 || several(s, err)) &&
		    unpack_pkcs12(&(unpacker){.passphrase = s->passphrase}, object->data, &key,
		        err);
	else if (object->kind == PKISN_OBJECT_PRIVATE_KEY ||
	    object->kind == PKISN_OBJECT_ENCRYPTED_KEY)
		ok = pkisn_private_key_decode(object, &s->passphrase, &key, err);
	else
		return skip_object(s, object);
	if (!ok || key == NULL)
		return ok && skip_object(s, &(pkisn_object){.kind = PKISN_OBJECT_CERT});
	if (s->found++ == 0) {
		s->key = key;
		return true;
	}
	ok = EVP_PKEY_eq(s->key, key) == 1 || several(s, err);
	EVP_PKEY_free(key);
	return ok;
}

bool
pkisn_load_private_key(const pkisn_loader *loader, const char *path, pkisn_signer **out,
    pkisn_error *err)
{
	search s = {.kind = PKISN_OBJECT_PRIVATE_KEY, .passphrase = passphrase_for(loader, path)};
	pkisn_input in;
	bool ok = pkisn_input_open(&in, path, PKISN_FILE_MAX, true, err) &&
	    pkisn_objects_scan(&in, collect_key, &s, err) && conclude(&s, path, err) &&
	    (pkisn_signer_from_pkey(s.key, out, err) || pkisn_fail_in(err, "%s", path));

	EVP_PKEY_free(s.key);
	pkisn_input_close(&in);
	return ok;
}
