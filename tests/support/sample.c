#include "tests/support/sample.h"

static pkisn_error error;

pkisn_cert *
scene_leaf(const scene *s, const char *name, int64_t not_after)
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
scene_begin(scene *s)
{
	pkisn_cert *root;

	*s = (scene){.root_key = keypair_new("P-256"),
	    .ca_key = keypair_new("P-256"),
	    .revocation_key = keypair_new("ED25519"),
	    .leaf_key = keypair_new("P-256")};
	root = cert_forge(&(cert_order){.name = "Root",
	    .key = &s->root_key,
	    .ca = true,
	    .not_before = T0,
	    .not_after = T0 + 900 * SCENE_LIFE});
	join(&s->ca,
	    cert_forge(&(cert_order){.name = "CA",
	        .key = &s->ca_key,
	        .revocation_key = &s->revocation_key,
	        .ca = true,
	        .issuer = root,
	        .issuer_key = &s->root_key,
	        .not_before = T0,
	        .not_after = T0 + 900 * SCENE_LIFE}),
	    &(pkisn_certs){&root, 1});
	join(&s->chain, scene_leaf(s, "leaf.example", T0 + SCENE_LIFE), &s->ca);
	join(&s->other, scene_leaf(s, "other.example", T0 + SCENE_LIFE), &s->ca);
	world_begin(&s->world);
	world_accept(&s->world, root);
	pkisn_cert_free(root);
	world_update(&s->world, 10);
	must_work(world_submit(&s->world, &s->chain, NULL, &s->commitment, &error) &&
	        world_submit(&s->world, &s->other, NULL, &s->other_commitment, &error),
	    &error);
	world_update(&s->world, 10);
}

void
scene_end(scene *s)
{
	world_end(&s->world);
	pkisn_certs_free(&s->chain);
	pkisn_certs_free(&s->other);
	pkisn_certs_free(&s->ca);
	keypair_free(&s->root_key);
	keypair_free(&s->ca_key);
	keypair_free(&s->revocation_key);
	keypair_free(&s->leaf_key);
}

bool
scene_revoke(scene *s, const pkisn_certs *chain, const keypair *key, pkisn_authority authority,
    int64_t from, pkisn_commitment *out, pkisn_error *err)
{
	pkisn_revocation *revocation = revocation_forge(chain->at[0], key, authority, from);
	pkisn_commitment ignored;
	bool ok = world_submit(&s->world, chain, revocation, out != NULL ? out : &ignored, err);

	pkisn_revocation_free(revocation);
	return ok;
}
