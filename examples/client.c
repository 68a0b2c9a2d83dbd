/*
 * A TLS client that requires PKISN.
 *
 *   cc client.c $(pkg-config --cflags --libs pkisn) -o client
 *   ./client log.vkey vendor.pub roots.pem www.example www.example:443
 */
#include <stdio.h>

#include <openssl/ssl.h>
#include <pkisn/ssl.h>

static bool
visit(SSL_CTX *ctx, const char *name, const char *address, pkisn_error *err)
{
	BIO *bio = BIO_new_ssl_connect(ctx);
	pkisn_verdict verdict;
	SSL *ssl = NULL;
	bool ok = false;

	snprintf(err->message, sizeof(err->message), "cannot set up a connection");
	if (bio != NULL && BIO_get_ssl(bio, &ssl) == 1 &&
	    SSL_set_tlsext_host_name(ssl, name) == 1 && SSL_set1_host(ssl, name) == 1 &&
	    BIO_set_conn_hostname(bio, address) == 1) {
		/* If the verdict is against the server, the handshake fails. This only asks why. */
		bool connected = BIO_do_handshake(bio) == 1;

		ok = pkisn_ssl_verdict(ssl, &verdict, err) && connected;
	}
	if (ok)
		printf("%s is valid over %s\n", name, SSL_get_version(ssl));
	BIO_free_all(bio);
	return ok;
}

int
main(int argc, char **argv)
{
	SSL_CTX *ctx = SSL_CTX_new(TLS_client_method());
	pkisn_error err = {PKISN_USAGE, "usage: client LOG_KEY VENDOR_KEY ROOTS NAME HOST:PORT"};
	pkisn_verifier *verifier = NULL;
	bool ok = argc == 6 && ctx != NULL &&
	    pkisn_verifier_load(argv[1], argv[2], argv[3], &verifier, &err) &&
	    pkisn_ssl_require(ctx, verifier, &err) && visit(ctx, argv[4], argv[5], &err);

	if (!ok)
		fprintf(stderr, "%s\n", err.message);
	pkisn_verifier_free(verifier);
	SSL_CTX_free(ctx);
	return ok ? 0 : 1;
}
