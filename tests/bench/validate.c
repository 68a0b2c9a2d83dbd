/*
 * validate LOG_KEY VENDOR_KEY ROOT CHAIN STAPLE NAME: times pkisn_verify() in turn with OpenSSL's
 * parsing and verifying of the same chain. Both have the root in their store beforehand.
 */
#include "base/time.h"
#include "input/load.h"
#include "tests/bench/clock.h"
#include "tests/support/pki.h"
#include "validate/verifier.h"

#define ROUNDS 1001
#define LENGTH 3

static pkisn_span chain[LENGTH];
static pkisn_buf staple;
static pkisn_error error;

static double
time_openssl(X509_STORE *store, const char *name)
{
	double start = milliseconds();
	STACK_OF(X509) *certs = sk_X509_new_null();
	X509_STORE_CTX *ctx = X509_STORE_CTX_new();

	for (size_t i = 0; i < LENGTH; i++)
		must(sk_X509_push(certs,
		         d2i_X509(NULL, &(const uint8_t *){chain[i].data}, (long)chain[i].len)) >
		    0);
	must(X509_STORE_CTX_init(ctx, store, sk_X509_value(certs, 0), certs) &&
	    X509_STORE_CTX_set_purpose(ctx, X509_PURPOSE_SSL_SERVER) &&
	    X509_VERIFY_PARAM_set1_host(X509_STORE_CTX_get0_param(ctx), name, 0) &&
	    X509_verify_cert(ctx) == 1);
	X509_STORE_CTX_free(ctx);
	sk_X509_pop_free(certs, X509_free);
	return milliseconds() - start;
}

static double
time_pkisn(pkisn_verifier *verifier, const char *name)
{
	double start = milliseconds();
	pkisn_verdict verdict;

	must_work(pkisn_verify(verifier, chain, LENGTH, pkisn_buf_span(&staple), name,
	              pkisn_time_now(), &verdict, &error),
	    &error);
	must(verdict.reissue && verdict.ignored == 0);
	return milliseconds() - start;
}

static pkisn_verifier *
new_verifier(char **paths)
{
	pkisn_verifier *verifier = NULL;

	must_work(pkisn_verifier_load(paths[0], paths[1], paths[2], &verifier, &error), &error);
	return verifier;
}

int
main(int argc, char **argv)
{
	static double plain[ROUNDS], cold[ROUNDS], warm[ROUNDS];
	X509_STORE *store = X509_STORE_new();
	pkisn_certs certs = {0};

	must(argc == 7 && X509_STORE_load_file(store, argv[3]));
	must_work(pkisn_load_chain(NULL, argv[4], &certs, &error) &&
	        pkisn_staple_load(argv[5], &staple, &error),
	    &error);
	must(certs.count == LENGTH);
	for (size_t i = 0; i < LENGTH; i++)
		chain[i] = pkisn_buf_span(&certs.at[i]->der);
	for (size_t i = 0; i < ROUNDS; i++) {
		pkisn_verifier *verifier = new_verifier(argv + 1);

		plain[i] = time_openssl(store, argv[6]);
		cold[i] = time_pkisn(verifier, argv[6]);
		warm[i] = time_pkisn(verifier, argv[6]);
		pkisn_verifier_free(verifier);
	}
	printf("openssl %.3f\ncold %.3f\nwarm %.3f\n", median(plain, ROUNDS), median(cold, ROUNDS),
	    median(warm, ROUNDS));
	pkisn_buf_free(&staple);
	pkisn_certs_free(&certs);
	X509_STORE_free(store);
	return 0;
}
