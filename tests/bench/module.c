/*
 * module KEY_TYPE CONFIG: writes a list of 1,000,000 survivors as "list", and one of their chains.
 * Then it times OpenSSL's parsing and verifying of a chain, without the module and with it, in
 * turn. Each round has another leaf, whose part of the list has not been read yet.
 */
#include <openssl/conf.h>

#include "base/output.h"
#include "base/time.h"
#include "list/verdict.h"
#include "tests/bench/clock.h"
#include "tests/support/pki.h"

#define ENTRIES 1000000
#define ROUNDS 2001

static pkisn_error error;
static pkisn_cert *root, *ca, *leaves[ROUNDS];

static void
make_certs(const char *type)
{
	keypair root_key = keypair_new(type), ca_key = keypair_new(type), key = keypair_new(type);
	cert_order order = {.name = "Root",
	    .key = &root_key,
	    .ca = true,
	    .not_before = T0,
	    .not_after = pkisn_time_now() + PKISN_DAY};

	root = cert_forge(&order);
	order = (cert_order){"CA", &ca_key, NULL, true, root, &root_key, T0, order.not_after, 0, 0};
	ca = cert_forge(&order);
	for (size_t i = 0; i < ROUNDS; i++)
		leaves[i] = cert_forge(&(cert_order){
		    "leaf.example", &key, NULL, false, ca, &ca_key, T0, order.not_after, i + 1, 0});
}

static void
write_list(void)
{
	const pkisn_limits open = {.issuing_end = PKISN_TIME_MAX},
	                   cut_off = {.issuing_end = PKISN_TIME_MAX,
	                       .cutoff_count = 1,
	                       .cutoffs = {{.from = T0 + 1}}};
	pkisn_hash top = pkisn_place_below(&(pkisn_hash){{0}}, &root->key_identity);
	pkisn_hash below = pkisn_place_below(&top, &ca->key_identity);
	pkisn_module_list_draft draft = {0};
	pkisn_buf file = {0};

	pkisn_list_key(&draft, &root->key_identity, &(pkisn_listed_key){0});
	pkisn_list_key(&draft, &ca->key_identity,
	    &(pkisn_listed_key){root->key_identity, top, true});
	pkisn_list_place_limits(&draft, &top, &open);
	pkisn_list_place_limits(&draft, &below, &cut_off);
	pkisn_list_cert_limits(&draft, &top, &ca->id, &cut_off);
	for (size_t i = 0; i < ENTRIES; i++)
		pkisn_list_registration(&draft, &ca->key_identity,
		    &(pkisn_registration){.time = T0,
		        .id = i < ROUNDS ? leaves[i]->id
		                         : pkisn_sha256((pkisn_span){(uint8_t *)&i, sizeof(i)})});
	must_work(pkisn_module_list_encode(&draft, T0, ca->not_after, &file, &error) &&
	        pkisn_file_write("list", pkisn_buf_span(&file), PKISN_OUTPUT_REPLACE, &error) &&
	        pkisn_file_write_pem("root.pem", "CERTIFICATE", &root->der, PKISN_OUTPUT_REPLACE,
	            &error) &&
	        pkisn_file_write_pem("ca.pem", "CERTIFICATE", &ca->der, PKISN_OUTPUT_REPLACE,
	            &error) &&
	        pkisn_file_write_pem("leaf.pem", "CERTIFICATE", &leaves[0]->der,
	            PKISN_OUTPUT_REPLACE, &error),
	    &error);
	pkisn_buf_free(&draft.records);
	pkisn_buf_free(&file);
}

static X509 *
parse(const pkisn_cert *cert)
{
	return d2i_X509(NULL, &(const uint8_t *){cert->der.data}, (long)cert->der.len);
}

typedef struct {
	double whole[ROUNDS], after_parsing[ROUNDS];
} times;

static void
time_one(X509_STORE *store, size_t round, X509_STORE_CTX_verify_fn in_place_of_module, times *out)
{
	STACK_OF(X509) *sent = sk_X509_new_null();
	double start = milliseconds(), parsed;
	X509_STORE_CTX *ctx;

	must(sk_X509_push(sent, parse(leaves[round])) && sk_X509_push(sent, parse(ca)));
	parsed = milliseconds();
	must((ctx = X509_STORE_CTX_new()) != NULL &&
	    X509_STORE_CTX_init(ctx, store, sk_X509_value(sent, 0), sent));
	must(X509_STORE_CTX_get_verify(ctx) != in_place_of_module);
	if (in_place_of_module != NULL)
		X509_STORE_CTX_set_verify(ctx, in_place_of_module);
	must(X509_verify_cert(ctx) == 1);
	X509_STORE_CTX_free(ctx);
	out->whole[round] = milliseconds() - start;
	out->after_parsing[round] = out->whole[round] - (parsed - start);
	sk_X509_pop_free(sent, X509_free);
}

static void
print(const char *name, times *t)
{
	printf("%s %.1f\n%s_after_parsing %.1f\n", name, median(t->whole, ROUNDS) * 1000, name,
	    median(t->after_parsing, ROUNDS) * 1000);
}

int
main(int argc, char **argv)
{
	static times without, with;
	X509_STORE_CTX *before = X509_STORE_CTX_new();
	X509_STORE *store = X509_STORE_new();

	must(argc == 3);
	make_certs(argv[1]);
	write_list();
	must(X509_STORE_add_cert(store, root->x509) &&
	    X509_STORE_CTX_init(before, store, NULL, NULL) &&
	    CONF_modules_load_file(argv[2], NULL, 0) == 1);
	for (size_t i = 0; i < ROUNDS; i++) {
		time_one(store, i, X509_STORE_CTX_get_verify(before), &without);
		time_one(store, i, NULL, &with);
	}
	print("without", &without);
	print("with", &with);
	return 0;
}
