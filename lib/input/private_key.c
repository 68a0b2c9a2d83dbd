#include <string.h>

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/pkcs12.h>
#include <openssl/provider.h>

#include "input/private_key.h"
#include "x509/der.h"

static bool
ask(const pkisn_passphrase *source, pkisn_buf *passphrase, pkisn_error *err)
{
	if (source->ask == NULL)
		return pkisn_fail(err, PKISN_INPUT,
		    "is encrypted, and no passphrase can be given here");
	return source->ask(source->arg, source->path, passphrase, err);
}

static bool
wrong_passphrase(pkisn_error *err)
{
	return pkisn_fail(err, PKISN_INPUT, "wrong passphrase");
}

static bool
unknown_cipher(pkisn_error *err)
{
	return pkisn_fail(err, PKISN_INPUT,
	    "is damaged, or encrypted in a way that OpenSSL does not support here; export it again "
	    "with AES");
}

/* RC2, single DES and their like are within reach only while a file is being opened. */
static OSSL_PROVIDER *
old_ciphers_begin(void)
{
	return OSSL_PROVIDER_try_load(NULL, "legacy", 1);
}

static void
old_ciphers_end(OSSL_PROVIDER *provider)
{
	if (provider != NULL)
		OSSL_PROVIDER_unload(provider);
	ERR_clear_error();
}

static EVP_PKEY *
decode_plain(pkisn_span der)
{
	return d2i_AutoPrivateKey(NULL, &der.data, (long)der.len);
}

/* Decrypts into guarded memory. Past these checks, only the passphrase can be at fault. */
static bool
decrypt(EVP_CIPHER_CTX *ctx, pkisn_span sealed, EVP_PKEY **out, pkisn_error *err)
{
	pkisn_buf plain = PKISN_SECRET;
	uint8_t *to = pkisn_buf_extend(&plain, sealed.len + EVP_MAX_BLOCK_LENGTH);
	int len = 0, last = 0;
	bool ok;

	if (to == NULL)
		return pkisn_fail_memory(err);
	if (sealed.len == 0 || sealed.len % (size_t)EVP_CIPHER_CTX_get_block_size(ctx) != 0)
		ok = pkisn_fail(err, PKISN_INPUT,
		    "the encrypted key is cut short; copy the file again");
	else
		ok = (EVP_DecryptUpdate(ctx, to, &len, sealed.data, (int)sealed.len) == 1 &&
		         EVP_DecryptFinal_ex(ctx, to + len, &last) == 1 &&
		         (*out = decode_plain((pkisn_span){to, (size_t)len + (size_t)last})) !=
		             NULL) ||
		    wrong_passphrase(err);
	pkisn_buf_free(&plain);
	return ok;
}

static bool
decode_pkcs8(EVP_CIPHER_CTX *ctx, pkisn_span der, const pkisn_buf *passphrase, EVP_PKEY **out,
    pkisn_error *err)
{
	X509_SIG *info = pkisn_der_decode(der, ASN1_ITEM_rptr(X509_SIG));
	const ASN1_OCTET_STRING *sealed;
	const X509_ALGOR *algorithm;
	bool ok;

	if (info == NULL)
		return unknown_cipher(err);
	X509_SIG_get0(info, &algorithm, &sealed);
	ok = (EVP_PBE_CipherInit(algorithm->algorithm, pkisn_buf_text(passphrase),
	          (int)passphrase->len, algorithm->parameter, ctx, 0) == 1 ||
	         unknown_cipher(err)) &&
	    decrypt(ctx, pkisn_der_string(sealed), out, err);
	X509_SIG_free(info);
	return ok;
}

/* OpenSSL wants the headers exactly as it writes them, so they are written again. */
static bool
read_dek_info(pkisn_span headers, EVP_CIPHER_INFO *info)
{
	pkisn_reader reader = {.rest = headers};
	pkisn_buf tidy = {0};
	bool ok;

	pkisn_get(&reader, pkisn_span_find(headers, "DEK-Info:"));
	pkisn_put_text(&tidy, "Proc-Type: 4,ENCRYPTED\n");
	pkisn_put_span(&tidy, pkisn_get_line(&reader));
	pkisn_put_text(&tidy, "\n");
	ok = !tidy.failed && PEM_get_EVP_CIPHER_INFO((char *)tidy.data, info) == 1 &&
	    info->cipher != NULL;
	pkisn_buf_free(&tidy);
	return ok;
}

static bool
decode_traditional(EVP_CIPHER_CTX *ctx, const pkisn_object *object, const pkisn_buf *passphrase,
    EVP_PKEY **out, pkisn_error *err)
{
	uint8_t key[EVP_MAX_KEY_LENGTH];
	EVP_CIPHER_INFO info;
	bool ok = read_dek_info(object->headers, &info) &&
	    EVP_BytesToKey(info.cipher, EVP_md5(), info.iv, pkisn_buf_span(passphrase).data,
	        (int)passphrase->len, 1, key, NULL) > 0 &&
	    EVP_DecryptInit_ex(ctx, info.cipher, NULL, key, info.iv) == 1;

	OPENSSL_cleanse(key, sizeof(key));
	return (ok || unknown_cipher(err)) && decrypt(ctx, object->data, out, err);
}

bool
pkisn_private_key_decode(const pkisn_object *object, const pkisn_passphrase *source, EVP_PKEY **out,
    pkisn_error *err)
{
	pkisn_buf passphrase = PKISN_SECRET;
	OSSL_PROVIDER *old_ciphers;
	EVP_CIPHER_CTX *ctx;
	bool ok;

	if (object->kind == PKISN_OBJECT_PRIVATE_KEY)
		return (*out = decode_plain(object->data)) != NULL ||
		    pkisn_fail(err, PKISN_INPUT,
		        "the private key is damaged or of an unknown type");
	if ((ctx = EVP_CIPHER_CTX_new()) == NULL)
		return pkisn_fail_memory(err);
	old_ciphers = old_ciphers_begin();
	ok = ask(source, &passphrase, err) &&
	    (object->headers.len > 0 ? decode_traditional(ctx, object, &passphrase, out, err)
	                             : decode_pkcs8(ctx, object->data, &passphrase, out, err));
	EVP_CIPHER_CTX_free(ctx);
	old_ciphers_end(old_ciphers);
	pkisn_buf_free(&passphrase);
	return ok;
}

static bool
open_pkcs12(PKCS12 *bundle, bool lacks_mac, const char *passphrase, EVP_PKEY **key,
    STACK_OF(X509) * certs)
{
	X509 *own = NULL;

	ERR_clear_error();
	/* OpenSSL 3.0 takes a passphrase only for a bundle with a MAC, so it is given one here. */
	if ((lacks_mac && PKCS12_set_mac(bundle, passphrase, -1, NULL, 0, 1, NULL) != 1) ||
	    PKCS12_parse(bundle, passphrase, key, &own, &certs) != 1)
		return false;
	if (own == NULL || sk_X509_unshift(certs, own) > 0)
		return true;
	X509_free(own);
	EVP_PKEY_free(*key);
	return false;
}

/* The MAC tells a wrong passphrase from damage. Without one, assume the likelier. */
static bool
explain_pkcs12(PKCS12 *bundle, bool lacks_mac, const pkisn_buf *passphrase, pkisn_error *err)
{
	ERR_clear_error();
	if (!lacks_mac &&
	    (PKCS12_verify_mac(bundle, pkisn_buf_text(passphrase), -1) == 1 ||
	        ERR_peek_error() != 0))
		return unknown_cipher(err);
	return wrong_passphrase(err);
}

bool
pkisn_pkcs12_decode(pkisn_span der, const pkisn_passphrase *source, EVP_PKEY **key,
    STACK_OF(X509) * certs, pkisn_error *err)
{
	PKCS12 *bundle = d2i_PKCS12(NULL, &der.data, (long)der.len);
	pkisn_buf passphrase = PKISN_SECRET;
	OSSL_PROVIDER *old_ciphers;
	bool lacks_mac = bundle != NULL && !PKCS12_mac_present(bundle), ok;

	if (bundle == NULL)
		return pkisn_fail(err, PKISN_INPUT, "the PKCS#12 bundle is damaged");
	old_ciphers = old_ciphers_begin();
	ok = open_pkcs12(bundle, false, "", key, certs) ||
	    (ask(source, &passphrase, err) &&
	        (open_pkcs12(bundle, lacks_mac, pkisn_buf_text(&passphrase), key, certs) ||
	            explain_pkcs12(bundle, lacks_mac, &passphrase, err)));
	if (!ok)
		*key = NULL;
	PKCS12_free(bundle);
	old_ciphers_end(old_ciphers);
	pkisn_buf_free(&passphrase);
	return ok;
}

size_t
pkisn_pkcs12_key_count(pkisn_span der)
{
	PKCS12 *bundle = d2i_PKCS12(NULL, &der.data, (long)der.len);
	STACK_OF(PKCS7) *safes = bundle != NULL ? PKCS12_unpack_authsafes(bundle) : NULL;
	size_t count = 0;

	for (int i = 0; i < sk_PKCS7_num(safes); i++) {
		STACK_OF(PKCS12_SAFEBAG) *bags = PKCS12_unpack_p7data(sk_PKCS7_value(safes, i));

		for (int j = 0; j < sk_PKCS12_SAFEBAG_num(bags); j++) {
			int type = PKCS12_SAFEBAG_get_nid(sk_PKCS12_SAFEBAG_value(bags, j));

			count += type == NID_keyBag || type == NID_pkcs8ShroudedKeyBag;
		}
		sk_PKCS12_SAFEBAG_pop_free(bags, PKCS12_SAFEBAG_free);
	}
	sk_PKCS7_pop_free(safes, PKCS7_free);
	PKCS12_free(bundle);
	ERR_clear_error();
	return count;
}
