/*
 * paths CA CA_KEY COUNT FOLDER: what a hostile CA can log. One leaf has COUNT paths, each through
 * another CA that revokes it there. The file "bad" in the current folder is a request with a badly
 * signed revocation of that leaf.
 */
#include <stdio.h>
#include <stdlib.h>

#include <sodium.h>

#include "base/output.h"
#include "base/time.h"
#include "revocation/export.h"
#include "tests/support/pki.h"

static pkisn_error err;

static pkisn_cert *
issue(const char *name, bool ca, const keypair *key, const pkisn_cert *issuer,
    const keypair *issuer_key)
{
	int64_t now = pkisn_time_now();

	return cert_forge(&(cert_order){.name = name,
	    .key = key,
	    .ca = ca,
	    .issuer = issuer,
	    .issuer_key = issuer_key,
	    .not_before = now,
	    .not_after = now + PKISN_DAY});
}

/* Frees the revocation. */
static void
write_export(const char *path, pkisn_revocation *revocation, const pkisn_cert *leaf,
    pkisn_cert *const *above, size_t count)
{
	pkisn_buf file = {0};

	pkisn_put_export(&file, revocation, pkisn_buf_span(&leaf->der), above, count);
	must_work(pkisn_file_write(path, pkisn_buf_span(&file), 0, &err), &err);
	pkisn_buf_free(&file);
	pkisn_revocation_free(revocation);
}

int
main(int argc, char **argv)
{
	keypair top_key = {0}, issuing_key, leaf_key;
	pkisn_certs top = {0};
	pkisn_cert *leaf = NULL;

	must(argc == 5 && sodium_init() >= 0);
	must_work(pkisn_load_certs(NULL, argv[1], &top, &err) &&
	        pkisn_load_private_key(NULL, argv[2], &top_key.signer, &err),
	    &err);
	issuing_key = keypair_new("P-256");
	leaf_key = keypair_new("P-256");
	for (long i = strtol(argv[3], NULL, 10); i-- > 0;) {
		keypair key = keypair_new("P-256");
		pkisn_cert *above[] = {NULL, NULL, top.at[0]};
		pkisn_revocation *bad;
		char name[32];

		snprintf(name, sizeof(name), "%ld", i);
		above[1] = issue(name, true, &key, top.at[0], &top_key);
		above[0] = issue("issuing", true, &issuing_key, above[1], &key);
		leaf = leaf != NULL
		    ? leaf
		    : issue("many.example", false, &leaf_key, above[0], &issuing_key);
		write_export(pkisn_file_in(argv[4], name).text,
		    revocation_forge(leaf, &key, PKISN_BY_ISSUER, 0), leaf, above,
		    PKISN_COUNT(above));
		if (i == 0) {
			bad = revocation_forge(leaf, &issuing_key, PKISN_BY_ISSUER, 0);
			bad->der.data[bad->der.len - 1] ^= 1;
			write_export("bad", bad, leaf, NULL, 0);
		}
		pkisn_cert_free(above[0]);
		pkisn_cert_free(above[1]);
		keypair_free(&key);
	}
	return 0;
}
