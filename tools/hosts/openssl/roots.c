/* The roots whose chains are refused while there is no usable list. */
#include <stdio.h>

#include <openssl/err.h>
#include <openssl/pem.h>

#include "tools/hosts/openssl/parts.h"
#include "x509/key_identity.h"

#define ROOTS_FILE_MAX (16 << 20)

/* At the program's start, before it can give up its rights or change its root folder. */
bool
roots_read(guarded_roots *roots, const char *path, pkisn_error *err)
{
	FILE *file = fopen(path, "re");
	char chunk[4096];
	bool ok = file != NULL && (roots->text = BIO_new(BIO_s_mem())) != NULL, fits = true;

	for (size_t len; ok && fits && (len = fread(chunk, 1, sizeof(chunk), file)) > 0;) {
		ok = BIO_write(roots->text, chunk, (int)len) == (int)len;
		fits = BIO_ctrl_pending(roots->text) <= ROOTS_FILE_MAX;
	}
	ok = ((ok && !ferror(file)) || pkisn_fail_errno(err, PKISN_INPUT, path, "read")) &&
	    (fits ||
	        pkisn_fail(err, PKISN_INPUT, "%s: too large (the limit is %d bytes)", path,
	            ROOTS_FILE_MAX));
	if (!ok)
		roots_free(roots);
	if (file != NULL)
		fclose(file);
	return ok;
}

static void
forget_parsed(guarded_roots *roots)
{
	sk_X509_pop_free(roots->certs, X509_free);
	OPENSSL_free(roots->keys);
	*roots = (guarded_roots){.text = roots->text};
}

void
roots_free(guarded_roots *roots)
{
	forget_parsed(roots);
	BIO_free(roots->text);
	roots->text = NULL;
}

/* Fails unless the text is read to its end: a root that was left out would go unguarded. */
static bool
read_certs(guarded_roots *roots)
{
	char *data;
	long len = BIO_get_mem_data(roots->text, &data);
	BIO *in = len > 0 ? BIO_new_mem_buf(data, (int)len) : NULL;
	bool ok = in != NULL && (roots->certs = sk_X509_new_null()) != NULL;

	ERR_set_mark();
	for (X509 *cert; ok && (cert = PEM_read_bio_X509_AUX(in, NULL, NULL, (void *)"")) != NULL;)
		if (!(ok = sk_X509_push(roots->certs, cert) > 0))
			X509_free(cert);
	ok = ok && ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE && BIO_eof(in);
	ERR_pop_to_mark();
	BIO_free(in);
	return ok && sk_X509_num(roots->certs) > 0;
}

static bool
parse(guarded_roots *roots, pkisn_error *err)
{
	bool ok = (read_certs(roots) ||
	              pkisn_fail(err, PKISN_INPUT, "is not a file of certificates in PEM")) &&
	    ((roots->keys = OPENSSL_malloc((size_t)sk_X509_num(roots->certs) *
	          sizeof(pkisn_hash))) != NULL ||
	        pkisn_fail_memory(err));

	for (int i = 0; ok && i < sk_X509_num(roots->certs); i++) {
		const X509 *root = sk_X509_value(roots->certs, i);

		ok = (X509_get0_pubkey(root) != NULL ||
		         pkisn_fail(err, PKISN_INPUT, "has an unreadable key")) &&
		    pkisn_key_identity(X509_get_X509_PUBKEY(root), &roots->keys[i], err);
	}
	if (!ok)
		forget_parsed(roots);
	return ok;
}

bool
roots_match(guarded_roots *roots, const X509 *cert, const pkisn_hash *key, bool *out,
    pkisn_error *err)
{
	if (roots->certs == NULL && !parse(roots, err))
		return false;
	*out = false;
	for (int i = 0; !*out && i < sk_X509_num(roots->certs); i++)
		*out = (key != NULL && pkisn_hash_equal(key, &roots->keys[i])) ||
		    X509_NAME_cmp(X509_get_issuer_name(cert),
		        X509_get_subject_name(sk_X509_value(roots->certs, i))) == 0;
	return true;
}
