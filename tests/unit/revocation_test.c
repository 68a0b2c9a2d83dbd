#include "tests/unit/unit.h"
#include "x509/key_identity.h"

static const char *const key_types[] = {
    "ED25519", "ED448", "P-256", "P-384", "P-521", "RSA", "RSA-PSS"};

enum {
	LEAF,
	SUB,
	ROOT
};

typedef struct {
	keypair keys[3], revocation_key, vendor;
	pkisn_cert *chain[3];
} family;

static family
family_new(const char *sub_type)
{
	static const char *const names[] = {"leaf.example", "Sub", "Root"};
	family f = {.revocation_key = keypair_new("ED25519"), .vendor = keypair_new("P-256")};

	for (int i = ROOT; i >= LEAF; i--) {
		f.keys[i] = keypair_new(i == SUB ? sub_type : "P-256");
		f.chain[i] = cert_forge(&(cert_order){.name = names[i],
		    .key = &f.keys[i],
		    .revocation_key = i == SUB ? &f.revocation_key : NULL,
		    .ca = i != LEAF,
		    .issuer = i < ROOT ? f.chain[i + 1] : NULL,
		    .issuer_key = i < ROOT ? &f.keys[i + 1] : NULL,
		    .not_before = T0,
		    .not_after = T0 + 1000});
	}
	return f;
}

static void
family_free(family *f)
{
	for (int i = LEAF; i <= ROOT; i++) {
		pkisn_cert_free(f->chain[i]);
		keypair_free(&f->keys[i]);
	}
	keypair_free(&f->revocation_key);
	keypair_free(&f->vendor);
}

static bool
accepts(const family *f, size_t target, pkisn_span der, pkisn_error *err)
{
	pkisn_revocation *revocation = NULL;
	bool ok = pkisn_revocation_parse(der.data, der.len, &revocation, err) &&
	    pkisn_revocation_verify(revocation, f->chain + target, 3 - target,
	        f->vendor.signer->key, err);

	pkisn_revocation_free(revocation);
	return ok;
}

static bool
accepts_forged(const family *f, size_t target, const keypair *key, pkisn_authority authority,
    int64_t from, pkisn_error *err)
{
	pkisn_revocation *revocation = revocation_forge(f->chain[target], key, authority, from);
	bool ok = accepts(f, target, pkisn_buf_span(&revocation->der), err);

	pkisn_revocation_free(revocation);
	return ok;
}

/* Every key claims every authority over every certificate. */
TEST(a_verifier_takes_the_policy_table_and_nothing_else)
{
	family f = family_new("P-384");
	const keypair *keys[] = {
	    &f.keys[LEAF], &f.keys[SUB], &f.keys[ROOT], &f.revocation_key, &f.vendor};
	static const int allowed[3][5] = {
	    [LEAF] = {PKISN_BY_OWNER, PKISN_BY_ISSUER, PKISN_BY_ISSUER, -1, PKISN_BY_VENDOR},
	    [SUB] = {-1, -1, PKISN_BY_ISSUER, PKISN_BY_REVOCATION_KEY, PKISN_BY_VENDOR},
	    [ROOT] = {-1, -1, -1, -1, PKISN_BY_VENDOR},
	};
	pkisn_error err;

	for (size_t target = LEAF; target <= ROOT; target++)
		for (size_t key = 0; key < PKISN_COUNT(keys); key++)
			for (int authority = PKISN_BY_VENDOR; authority <= PKISN_BY_OWNER;
			     authority++)
				assert_int_equal(accepts_forged(&f, target, keys[key],
				                     (pkisn_authority)authority, T0, &err),
				    authority == allowed[target][key]);
	/* A key can still revoke, and be stolen, after its certificate has expired. */
	assert_works(accepts_forged(&f, SUB, &f.vendor, PKISN_BY_VENDOR, T0 + 5000, &err), err);
	family_free(&f);
}

TEST(a_root_cannot_pose_as_its_own_issuer)
{
	family f = family_new("P-256");
	pkisn_revocation *revocation =
	    revocation_forge(f.chain[ROOT], &f.keys[ROOT], PKISN_BY_ISSUER, T0);
	pkisn_cert *twice[] = {f.chain[ROOT], f.chain[ROOT]};
	pkisn_error err;

	assert_fails(pkisn_revocation_verify(revocation, twice, 2, NULL, &err), err, PKISN_REFUSED,
	    "own key");
	pkisn_revocation_free(revocation);
	family_free(&f);
}

static void
flip_every_bit(const family *f, size_t target, pkisn_revocation *revocation)
{
	pkisn_buf *der = &revocation->der;
	pkisn_error err;

	assert_works(accepts(f, target, pkisn_buf_span(der), &err), err);
	for (size_t bit = 0; bit < 8 * der->len; bit++) {
		der->data[bit / 8] ^= (uint8_t)(1 << bit % 8);
		assert_false(accepts(f, target, pkisn_buf_span(der), &err));
		der->data[bit / 8] ^= (uint8_t)(1 << bit % 8);
	}
	assert_false(accepts(f, target, (pkisn_span){der->data, der->len - 1}, &err));
	assert_false(accepts(f, target, (pkisn_span){der->data, der->len + 1}, &err));
	pkisn_revocation_free(revocation);
}

TEST(a_flipped_bit_anywhere_is_rejected)
{
	for (size_t i = 0; i < PKISN_COUNT(key_types); i++) {
		family f = family_new(key_types[i]);

		flip_every_bit(&f, LEAF,
		    revocation_forge(f.chain[LEAF], &f.keys[SUB], PKISN_BY_ISSUER, 0));
		if (i == 0)
			flip_every_bit(&f, SUB,
			    revocation_forge(f.chain[SUB], &f.revocation_key,
			        PKISN_BY_REVOCATION_KEY, T0));
		family_free(&f);
	}
}

/* The signatures on these are good. */
TEST(only_strict_der_and_allowed_values_parse)
{
	family f = family_new("ED25519");
	pkisn_revocation *good = revocation_forge(f.chain[LEAF], &f.keys[SUB], PKISN_BY_ISSUER, 0),
	                 *bad;
	pkisn_claim claim = good->claim;
	pkisn_signer *signer = f.keys[SUB].signer;
	pkisn_buf loose = {0}, der = {0};
	pkisn_error err;

	claim.reason = CRL_REASON_CERTIFICATE_HOLD;
	assert_fails(pkisn_revocation_sign(&claim, &(pkisn_terms){0}, signer, signer->key, &bad,
	                 &err),
	    err, PKISN_INPUT, "reason");
	claim = (pkisn_claim){.ca = true, .from = -1};
	assert_fails(pkisn_revocation_sign(&claim, &(pkisn_terms){0}, signer, signer->key, &bad,
	                 &err),
	    err, PKISN_INPUT, "out of range");
	pkisn_put_text(&loose, "\x30\x81"); /* a length in two bytes where one would do */
	pkisn_put(&loose, good->parts.tbs.data + 1, good->parts.tbs.len - 1);
	assert_works(pkisn_sign_der(signer, signer->key, pkisn_buf_span(&loose), &der, &err), err);
	assert_fails(accepts(&f, LEAF, pkisn_buf_span(&der), &err), err, PKISN_INPUT, "strict DER");
	pkisn_buf_free(&der);
	pkisn_buf_free(&loose);
	pkisn_revocation_free(good);
	family_free(&f);
}

TEST(an_ecdsa_twin_has_the_same_id)
{
	family f = family_new("P-256");
	pkisn_cert *twin = cert_twin(f.chain[LEAF]);
	pkisn_hash a = pkisn_cert_fingerprint(twin), b = pkisn_cert_fingerprint(f.chain[LEAF]);

	assert_true(pkisn_cert_issued(f.chain[SUB], twin));
	assert_false(pkisn_hash_equal(&a, &b));
	assert_true(pkisn_hash_equal(&twin->id, &f.chain[LEAF]->id));
	pkisn_cert_free(twin);
	family_free(&f);
}

TEST(unused_bits_do_not_give_a_key_another_identity)
{
	uint8_t spki[44] = {0x30, 0x2a, 0x30, 0x05, 0x06, 0x03, 0x2b, 0x65, 0x70, 0x03, 0x21, 0, 9};
	pkisn_hash identities[2];
	pkisn_error err;

	for (uint8_t unused = 0; unused < 2; unused++) {
		X509_PUBKEY *key;

		spki[11] = unused;
		key = d2i_X509_PUBKEY(NULL, &(const uint8_t *){spki}, sizeof(spki));
		assert_works(pkisn_key_identity(key, &identities[unused], &err), err);
		X509_PUBKEY_free(key);
	}
	assert_memory_equal(&identities[0], &identities[1], sizeof(pkisn_hash));
}

TEST(an_rsa_key_in_ber_has_the_same_identity)
{
	uint8_t der[] = {0x30, 0x1d, 0x30, 0x0d, 0x06, 0x09, 0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 1,
	    1, 1, 0x05, 0, 0x03, 0x0c, 0, 0x30, 0x09, 0x02, 0x04, 0, 0, 0x81, 1, 0x02, 0x01, 3};
	const uint8_t indefinite[] = {0x30, 0x80, 0x02, 0x02, 0x81, 1, 0x02, 0x01, 3, 0, 0};
	pkisn_hash identities[2];
	pkisn_error err;

	for (size_t i = 0; i < 2; i++) {
		X509_PUBKEY *key = d2i_X509_PUBKEY(NULL, &(const uint8_t *){der}, sizeof(der));

		assert_non_null(X509_PUBKEY_get0(key));
		assert_works(pkisn_key_identity(key, &identities[i], &err), err);
		memcpy(der + sizeof(der) - sizeof(indefinite), indefinite, sizeof(indefinite));
		X509_PUBKEY_free(key);
	}
	assert_memory_equal(&identities[0], &identities[1], sizeof(pkisn_hash));
}

RUN(T(an_rsa_key_in_ber_has_the_same_identity), T(unused_bits_do_not_give_a_key_another_identity),
    T(a_verifier_takes_the_policy_table_and_nothing_else), T(a_root_cannot_pose_as_its_own_issuer),
    T(a_flipped_bit_anywhere_is_rejected), T(only_strict_der_and_allowed_values_parse),
    T(an_ecdsa_twin_has_the_same_id))
