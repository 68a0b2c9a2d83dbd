#include "tests/support/sample.h"

static pkisn_error error;

pkisn_cert *
sample_leaf(const sample *s, const char *name, int64_t not_after)
{
	return cert_forge(&(cert_order){.name = name,
	    .key = &s->leaf_key,
	    .issuer = s->ca.at[0],
	    .issuer_key = &s->ca_key,
	    .not_before = T0,
	    .not_after = not_after});
}

/* Takes over the first certificate. */
static void
join(pkisn_certs *chain, pkisn_cert *first, const pkisn_certs *rest)
{
	must_work(pkisn_certs_add(chain, first, &error) && pkisn_certs_add_all(chain, rest, &error),
	    &error);
	pkisn_cert_free(first);
}

void
sample_begin(sample *s)
{
	pkisn_cert *root;

	*s = (sample){.root_key = keypair_new("P-256"),
	    .ca_key = keypair_new("P-256"),
	    .revocation_key = keypair_new("ED25519"),
	    .leaf_key = keypair_new("P-256")};
	root = cert_forge(&(cert_order){.name = "Root",
	    .key = &s->root_key,
	    .ca = true,
	    .not_before = T0,
	    .not_after = T0 + 900 * SAMPLE_LIFE});
	join(&s->ca,
	    cert_forge(&(cert_order){.name = "CA",
	        .key = &s->ca_key,
	        .revocation_key = &s->revocation_key,
	        .ca = true,
	        .issuer = root,
	        .issuer_key = &s->root_key,
	        .not_before = T0,
	        .not_after = T0 + 900 * SAMPLE_LIFE}),
	    &(pkisn_certs){&root, 1});
	join(&s->chain, sample_leaf(s, "leaf.example", T0 + SAMPLE_LIFE), &s->ca);
	join(&s->other, sample_leaf(s, "other.example", T0 + SAMPLE_LIFE), &s->ca);
	test_log_begin(&s->test_log);
	test_log_accept(&s->test_log, root);
	pkisn_cert_free(root);
	test_log_update(&s->test_log, 10);
	must_work(test_log_submit(&s->test_log, &s->chain, NULL, &s->commitment, &error) &&
	        test_log_submit(&s->test_log, &s->other, NULL, &s->other_commitment, &error),
	    &error);
	test_log_update(&s->test_log, 10);
}

void
sample_end(sample *s)
{
	test_log_end(&s->test_log);
	pkisn_certs_free(&s->chain);
	pkisn_certs_free(&s->other);
	pkisn_certs_free(&s->ca);
	keypair_free(&s->root_key);
	keypair_free(&s->ca_key);
	keypair_free(&s->revocation_key);
	keypair_free(&s->leaf_key);
}

bool
sample_revoke(sample *s, const pkisn_certs *chain, const keypair *key, pkisn_authority authority,
    int64_t from, pkisn_commitment *out, pkisn_error *err)
{
	pkisn_revocation *revocation = revocation_forge(chain->at[0], key, authority, from);
	pkisn_commitment ignored;
	bool ok =
	    test_log_submit(&s->test_log, chain, revocation, out != NULL ? out : &ignored, err);

	pkisn_revocation_free(revocation);
	return ok;
}
